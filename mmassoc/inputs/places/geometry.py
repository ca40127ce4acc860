"""Points as a GIS writes them: east before north, in a coordinate system that it may not name."""

import re
from collections.abc import Collection

import numpy as np

from mmassoc.inputs.places.angles import parse_angle
from mmassoc.inputs.tables.column import Column
from mmassoc.inputs.tables.table import Table
from mmassoc.model.arrays import Floats
from mmassoc.radio.geography import from_web_mercator

_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)"
_WKT = re.compile(
    rf"(?:srid=(\d+);\s*)?(?:multi)?point\s*z?m?\s*\(\s*\(?\s*{_NUMBER}\s+{_NUMBER}[^(),]*\)\s*\)?",
    re.IGNORECASE,
)
_PAIR = re.compile(r"\(?\s*([+-]?\d+\.\d+)\s*[,; ]\s*([+-]?\d+\.\d+)\s*\)?")
_DIGITS = r"\d[^A-Za-z]*?"
_SPELT_PAIR = re.compile(rf"({_DIGITS}[NS]|[NS] ?{_DIGITS})[\s,;/]*({_DIGITS}[EW]|[EW] ?{_DIGITS})")
_GEOMETRY = re.compile(r"(srid=\d+;\s*)?(multi)?(point|linestring|polygon)\s*z?m?\s*\(", re.I)
_WEB_MERCATOR = re.compile(r"(?<!\d)(3857|900913|102100)$")
_GEOGRAPHIC = re.compile(r"(?<!\d)(CRS84|4326)$", re.IGNORECASE)


def is_point(cell: str) -> bool:
    """Whether a column with this cell is meant to hold positions."""
    return bool(_GEOMETRY.match(cell) or _PAIR.fullmatch(cell) or _SPELT_PAIR.fullmatch(cell[:100]))


def read_points(table: Table, column: Column, missing: Collection[str]) -> dict[str, Floats]:
    """A column of well-known text (WKT), or of pairs such as `48.2, 16.3`, by position key."""
    pairs, system = np.full((len(table), 2), np.nan), None
    for row, cell in enumerate(column.texts()):
        if point := _WKT.fullmatch(cell[:500]):
            system, pairs[row] = point[1] or system, (float(point[2]), float(point[3]))
            column.meaning = "WKT"
        elif pair := _PAIR.fullmatch(cell[:500]):
            pairs[row] = float(pair[2]), float(pair[1])
            column.meaning, system = "latitude, then longitude", "4326"
        elif spelt := _SPELT_PAIR.fullmatch(cell[:100]):
            try:
                pairs[row, 1] = parse_angle(spelt[1], "latitude")
                pairs[row, 0] = parse_angle(spelt[2], "longitude")
            except ValueError as fault:
                raise table.cell_error(column, row, f"{{}} {fault}") from None
            column.meaning, system = "latitude, then longitude", "4326"
        elif not (missing and cell.casefold() in (*missing, "point empty")):
            raise table.cell_error(column, row, "must be such as POINT (16.37 48.21), not {}")
    return axes_of(pairs, system, table, prefers_degrees=False)


def axes_of(
    pairs: Floats, system: str | None, table: Table, *, prefers_degrees: bool
) -> dict[str, Floats]:
    """Rows of east and north, by position key.

    Where no `system` is named, the numbers decide. Whole ones that could be degrees are metres,
    unless the format `prefers_degrees`.
    """
    if system and _WEB_MERCATOR.search(system):
        latitude, longitude = from_web_mercator(pairs).T
        return {"latitude": latitude, "longitude": longitude}
    known = pairs[np.isfinite(pairs).all(axis=1)]
    could_be_degrees = 2 * (np.abs(known) <= 360).all(axis=1).sum() > len(known)
    if system:
        are_degrees = could_be_degrees or bool(_GEOGRAPHIC.search(system))
    else:
        are_degrees = could_be_degrees and (prefers_degrees or bool((known % 1).any()))
    if are_degrees:
        return {"latitude": pairs[:, 1], "longitude": pairs[:, 0]}
    check = f". Check that the system {system[-40:]} is not in feet" if system else ""
    table.notes.append(f"{table.path}: its points are taken to be metres east and north{check}")
    return {"x": pairs[:, 0], "y": pairs[:, 1]}
