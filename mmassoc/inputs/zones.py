"""Reads zones and the site map: [[zones]] sections, or the packed columns that results hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mmassoc.errors import InputError, located
from mmassoc.inputs.packed import PackedColumn, require_counts
from mmassoc.inputs.schema import ZoneSection, parse
from mmassoc.inputs.section import Real, Section, Whole
from mmassoc.model import SiteMap, Zone, Zones, limits

_PLACES = ["sites", "spots", "uncovered"]


class _ZoneColumns(Section):
    weights: PackedColumn
    counts: PackedColumn
    stations: PackedColumn
    links: PackedColumn
    sinr_db: PackedColumn = None
    names: list[str] | None = None


class SiteMapColumns(Section):
    coverage: Real
    drop_seed: Whole | None = None
    recipe: dict[str, Any] | None = None
    sites: PackedColumn = None
    spots: PackedColumn = None
    uncovered: PackedColumn = None
    azimuths_deg: list[Real | None] | None = None
    frequencies_ghz: list[Real] | None = None
    station_ids: list[str] | None = None
    spot_numbers: PackedColumn = None
    spot_ids: list[str] | None = None


def are_deployed(zones: object) -> bool:
    """Whether the value of the key `zones` came from a deployment, which alone knows the SINR."""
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
    is_kept = zones.stations < kept
    starts = np.append(0, np.cumsum(is_kept))[zones.starts]
    with located(f"with stations = {kept}"):
        return Zones(
            zones.weights, starts, zones.stations[is_kept], zones.links[is_kept], names=zones.names
        )


def read_site_map(value: object) -> SiteMap | None:
    if value is None or isinstance(value, SiteMap):
        return value
    with located("site_map"):
        columns = parse(SiteMapColumns, value)
        places = columns.given(*_PLACES)
        if any(len(values) % 2 for values in places.values()):
            raise InputError("each position needs two numbers")
        numbers = columns.spot_numbers
        if numbers is not None and ((numbers < 1) | (numbers > 1e15) | (numbers % 1 != 0)).any():
            raise InputError("spot_numbers must be whole numbers from 1")
        return SiteMap(
            limits.real_number("coverage", columns.coverage, 0, 1),
            **{key: values.reshape(-1, 2) for key, values in places.items()},
            **columns.given("drop_seed", "recipe", "azimuths_deg", "frequencies_ghz"),
            **columns.given("station_ids", "spot_ids"),
            spot_numbers=None if numbers is None else numbers.astype(np.int64),
        )


def _zone(entry: object, number: int) -> Zone:
    if isinstance(entry, Zone):
        return entry
    with located(f"zone {number}"):
        return Zone(**parse(ZoneSection, entry).given("links", "weight", "name"))


def _unpacked_zones(columns: _ZoneColumns) -> Zones:
    require_counts(columns.given("counts", "stations"))
    starts = np.append(0, np.cumsum(columns.counts))
    optional = columns.given("sinr_db", "names")
    return Zones(columns.weights, starts, columns.stations, columns.links, **optional)
