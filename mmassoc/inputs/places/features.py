"""The points of a GeoJSON, KML or KMZ file, as a table whose columns are their properties."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from mmassoc.errors import InputError, located
from mmassoc.inputs.archives import archive_names, first_bytes, opened_archive
from mmassoc.inputs.places.geometry import axes_of
from mmassoc.inputs.positions import POSITION_KEYS
from mmassoc.inputs.tables.fields import Request, plain_name
from mmassoc.inputs.tables.files import File
from mmassoc.inputs.tables.reader import read_rows, read_table
from mmassoc.inputs.tables.table import Table
from mmassoc.inputs.text import as_utf8
from mmassoc.machine import require_memory

_JSON_START = re.compile(rb'[\s\x1e]*(\[\s*\{\s*"|\{.*"(type|features|geometry)"\s*:)', re.DOTALL)
_KML_START = re.compile(rb"\s*(<!--.*?-->\s*)?<(\?xml|!DOCTYPE kml|(\w+:)?kml\b)", re.DOTALL)
_DECLARED_ENCODING = re.compile(rb"""(?i)<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""")
_JSON_GAP = re.compile(r"[\s\x1e]*")
_MEMORY_PER_BYTE = 20  # once parsed


class _Feature(NamedTuple):
    """`point` has east before north, and is None for a line, an area or no geometry at all."""

    point: Sequence[Any] | None
    properties: dict[str, Any]


def read_places(
    path: Path, requests: Sequence[Request], code_page: str | None, sheet: str | None = None
) -> tuple[Table, Request]:
    """As `read_table`, and for the files of a GIS too."""
    start, archived = first_bytes(path), archive_names(path)
    if start.startswith(b"SQLite format") or _ending([path.name, *archived], ".shp"):
        raise InputError(f"{path} is a shapefile or a database. Export it as GeoJSON, KML or CSV")
    system: str | None = "EPSG:4326"
    if (layers := _ending(archived, ".kml")) or _KML_START.match(start):
        table = Table(path, "KML", decimal_point=True, row_noun="placemark")
        if not code_page and (declared := _DECLARED_ENCODING.match(start)):
            code_page = declared[1].decode()
        texts = [_text(path, blocks, code_page) for blocks in _contents(path, layers)]
        with located(str(path)):
            features = [own for text in texts for own in _placemarks(text)]
    elif _ending(archived, "json") or _JSON_START.match(start):
        table = Table(path, "GeoJSON", decimal_point=True, row_noun="feature")
        text = _text(path, _contents(path, [])[0], code_page)
        with located(str(path)):
            features, system = _json_features(text)
    else:
        return read_table(path, requests, code_page, sheet)
    return read_rows(table, _rows(table, features, system), requests)


def _ending(names: Sequence[str], suffix: str) -> list[str]:
    return [name for name in names if name.lower().endswith(suffix)]


def _contents(path: Path, layers: Sequence[str]) -> list[list[bytes]]:
    """The blocks of each of these files in a KMZ archive, or else of the file itself."""
    if not layers:
        file = File(path)
        require_memory(_MEMORY_PER_BYTE * sum(map(len, file.blocks())), str(path))
        return [list(file.blocks())]
    with opened_archive(path) as archive:
        size = sum(archive.getinfo(name).file_size for name in layers)
        require_memory(_MEMORY_PER_BYTE * size, str(path))
        return [[archive.read(name)] for name in layers]


def _text(path: Path, blocks: list[bytes], code_page: str | None) -> str:
    return b"".join(as_utf8(partial(iter, blocks), path, code_page)()).decode().lstrip()


def _rows(table: Table, features: list[_Feature], system: str | None) -> dict[int, list[object]]:
    """By the feature's number. The table gets the headings, of which the position's come first."""
    numbered = enumerate(features, start=1)
    points = {number: feature for number, feature in numbered if feature.point is not None}
    if not points:
        raise InputError(
            f"{table.path} has no {table.row_noun} that is a single point. A GIS can split "
            "multipoints, and turn areas into their centroids"
        )
    if others := len(features) - len(points):
        first = next(n for n in range(1, len(features) + 1) if n not in points)
        table.skipped["no point"] = others
        table.notes.append(
            f"{table.path}: {table.row_noun} {first} is no single point, and is skipped"
            + (f", as are {others - 1:,} more" if others > 1 else "")
        )
    pairs = np.array([_pair(table, number, feature) for number, feature in points.items()])
    axes = axes_of(pairs, system, table, prefers_degrees=True)
    given = dict.fromkeys(
        key for own in points.values() for key, value in own.properties.items() if value is not None
    )
    keys = [key for key in given if plain_name(key) not in POSITION_KEYS]
    require_memory(100 * len(points) * len(keys), f"{table.path}, with {len(keys):,} properties,")
    table.headings = [*axes, *(str(_cell(key)) for key in keys)]
    positions = np.column_stack(list(axes.values())).tolist()
    return {
        number: [*position, *(_cell(feature.properties.get(key)) for key in keys)]
        for position, (number, feature) in zip(positions, points.items(), strict=True)
    }


def _pair(table: Table, number: int, feature: _Feature) -> tuple[float, float]:
    try:
        east, north = map(float, (feature.point or ())[:2])
        if math.isfinite(east + north):
            return east, north
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{table.path}, {table.row_noun} {number}: its coordinates must be a longitude and a "
        f"latitude, not {str(feature.point)[:60]}"
    )


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value.encode(errors="replace").decode()  # JSON can escape half a character
    return value if isinstance(value, int | float) else None


def _json_features(text: str) -> tuple[list[_Feature], str | None]:
    """Also the coordinate system, which files from before RFC 7946 may name."""
    documents = list(_json_values(text))
    items = [item for document in documents for item in _members(document)]
    if not items:
        raise InputError("this GeoJSON has no features")
    if not all(isinstance(item, dict) and "type" in item for item in items):
        raise InputError("this is JSON, but no GeoJSON. Export it as GeoJSON, or as CSV")
    name = _inside(documents[0], "crs", "properties", "name")
    return [_json_feature(item) for item in items], name if isinstance(name, str) else None


def _json_values(text: str) -> Iterator[object]:
    """A file has one, or else a feature on each line."""
    decoder, at = json.JSONDecoder(), 0
    while (gap := _JSON_GAP.match(text, at)) and gap.end() < len(text):
        try:
            value, at = decoder.raw_decode(text, gap.end())
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid GeoJSON: {error}") from None
        yield value


def _members(document: object) -> list[Any]:
    for members in (document, _inside(document, "features"), _inside(document, "geometries")):
        if isinstance(members, list):
            return members
    return [document]


def _json_feature(item: dict[str, Any]) -> _Feature:
    geometry = item.get("geometry", item)
    kind, point = _inside(geometry, "type"), _inside(geometry, "coordinates")
    if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
        kind, point = "Point", point[0]
    given = item.get("properties")
    properties = dict(given) if isinstance(given, dict) else {}
    if "id" in item and "id" not in map(plain_name, properties):
        properties["id"] = item["id"]
    if kind != "Point" or not point:
        return _Feature(None, properties)
    point = point if isinstance(point, list) else [point]
    # The third number is above sea level, and so no antenna's height.
    return _Feature(point, ({"altitude": point[2]} if any(point[2:3]) else {}) | properties)


def _inside(value: object, *keys: str) -> object:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _placemarks(text: str) -> list[_Feature]:
    root = _xml(text)
    if root.tag not in ("kml", "Document", "Folder"):
        raise InputError("this is XML, but no KML. Export it as KML, GeoJSON or CSV")
    return [_placemark(element) for element in root.iter("Placemark")]


def _xml(text: str) -> Element:
    """Without namespaces. Refusing a document type rules out entities and external files."""

    def refuse(*_: object) -> None:
        raise InputError("KML needs no <!DOCTYPE>, and what one declares is not read; remove it")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, keys: builder.start(tag.rpartition(":")[2], keys)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"this is not valid KML: {error}") from None
    return builder.close()


def _placemark(element: Element) -> _Feature:
    properties = {"name": element.findtext("name")}
    for data in (*element.iter("Data"), *element.iter("SimpleData")):
        key = data.get("name", "")
        properties["name" if plain_name(key) == "name" else key] = data.findtext("value", data.text)
    points = list(element.iter("Point"))
    if len(points) != 1:
        return _Feature(None, properties)
    point = [part.strip() for part in points[0].findtext("coordinates", "").split(",")]
    if len(point) > 3:  # as decimal commas would make it
        return _Feature([",".join(point)], properties)
    if len(point) == 3 and point[2].strip("0."):
        is_height = points[0].findtext("altitudeMode", "").strip() == "relativeToGround"
        properties.setdefault("z" if is_height else "altitude", point[2])
    return _Feature(point, properties)
