"""Zones and the site map as keys: [[zones]] sections, or the packed columns that results hold."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mmassoc.errors import InputError, located
from mmassoc.inputs.packed import packed, unpacked
from mmassoc.inputs.schema import ZoneSection, parse
from mmassoc.inputs.section import Real, Section, Whole
from mmassoc.model import SiteMap, Zone, Zones, limits

_MOST_LISTED_LINKS = 2_000
_PLACES = ["sites", "spots", "uncovered"]

_Column = Annotated[Any, BeforeValidator(unpacked)]


class _ZoneColumns(Section):
    weights: _Column
    counts: _Column
    stations: _Column
    links: _Column
    sinr_db: _Column = None
    names: list[str] | None = None


class _MapColumns(Section):
    coverage: Real
    drop_seed: Whole | None = None
    recipe: dict[str, Any] | None = None
    sites: _Column = None
    spots: _Column = None
    uncovered: _Column = None


def has_strengths(zones: object) -> bool:
    """Whether the value of the key `zones` came from a deployment."""
    if isinstance(zones, Zones):
        return zones.sinr_db is not None
    return isinstance(zones, dict) and "sinr_db" in zones


def read_zones(value: object, station_names: Sequence[str], kept: int) -> Zones | None:
    """The zones, with their links to the first `kept` stations."""
    if value is None:
        return None
    if isinstance(value, Zones):
        zones = value
    elif isinstance(value, list):
        listed = [_zone(entry, number) for number, entry in enumerate(value, start=1)]
        zones = Zones.listed(listed, station_names)
    elif isinstance(value, dict) and "counts" in value:
        with located("zones"):
            zones = _unpacked_zones(parse(_ZoneColumns, value))
    else:
        raise InputError("zones must be [[zones]] sections, with two brackets on each side")
    if kept == len(station_names):
        return zones
    stays = zones.stations < kept
    starts = np.append(0, np.cumsum(stays))[zones.starts]
    with located(f"with stations = {kept}"):
        links = starts, zones.stations[stays], zones.links[stays]
        return Zones(zones.weights, *links, names=zones.names)


def read_site_map(value: object) -> SiteMap | None:
    if value is None or isinstance(value, SiteMap):
        return value
    with located("site_map"):
        columns = parse(_MapColumns, value)
        places = columns.given(*_PLACES)
        if any(len(values) % 2 for values in places.values()):
            raise InputError("each position needs two numbers")
        return SiteMap(
            limits.real_number("coverage", columns.coverage, 0, 1),
            **{key: values.reshape(-1, 2) for key, values in places.items()},
            **columns.given("drop_seed", "recipe"),
        )


def listed_zones(zones: Zones, station_names: Sequence[str]) -> list[dict[str, Any]] | None:
    """As [[zones]] sections, if those can say everything in a length that someone would read."""
    names = zones.names or [""] * len(zones)
    is_blank = any(name and not name.strip() for name in names)
    if zones.sinr_db is not None or len(zones.links) > _MOST_LISTED_LINKS or is_blank:
        return None
    stations = [station_names[station] for station in zones.stations]
    links = list(zip(stations, zones.links.tolist(), strict=True))
    return [
        ({"name": name} if name else {})
        | {"weight": weight, "links": dict(links[zones.starts[z] : zones.starts[z + 1]])}
        for z, (name, weight) in enumerate(zip(names, zones.weights.tolist(), strict=True))
    ]


def packed_zones(zones: Zones) -> dict[str, Any]:
    columns = {
        "weights": zones.weights,
        "counts": np.diff(zones.starts),
        "stations": zones.stations,
        "links": zones.links,
        "sinr_db": zones.sinr_db,
    }
    names = {"names": list(zones.names)} if zones.names else {}
    return {key: packed(values) for key, values in columns.items() if values is not None} | names


def packed_site_map(site_map: SiteMap) -> dict[str, Any]:
    keys = {key: getattr(site_map, key) for key in _MapColumns.model_fields}
    return {
        key: packed(value) if key in _PLACES else value
        for key, value in keys.items()
        if value is not None
    }


def _zone(entry: object, number: int) -> Zone:
    if isinstance(entry, Zone):
        return entry
    with located(f"zone {number}"):
        return Zone(**parse(ZoneSection, entry).given("links", "weight", "name"))


def _unpacked_zones(columns: _ZoneColumns) -> Zones:
    for key, values in columns.given("counts", "stations").items():
        if ((values < 0) | (values > limits.MAX_STATIONS) | (values % 1 != 0)).any():
            raise InputError(f"{key} must be whole numbers from 0 to {limits.MAX_STATIONS:,}")
    starts = np.append(0, np.cumsum(columns.counts))
    links = starts, columns.stations, columns.links
    return Zones(columns.weights, *links, **columns.given("sinr_db", "names"))
