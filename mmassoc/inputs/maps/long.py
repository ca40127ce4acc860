"""A coverage map as a table with a row for each pair of a spot and a station."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.maps import evidence
from mmassoc.inputs.maps.coverage import Coverage, gain_as_loss, matching_columns, pivoted
from mmassoc.inputs.places.coordinates import AXIS, LATITUDE, LONGITUDE, X, Y, read_placed
from mmassoc.inputs.places.numbers import NO_PATH, announce, read_numbers
from mmassoc.inputs.places.spots import SPOT_ID, WEIGHT, Spots, spot_columns
from mmassoc.inputs.tables import units
from mmassoc.inputs.tables.fields import Field, Request, find
from mmassoc.inputs.tables.table import Table
from mmassoc.machine import require_memory
from mmassoc.model.arrays import Floats

_USERS = "((rx|ue|user)_?)?"
GLOBE = [  # a list of links may place the transmitter too
    replace(field, key=None, usual=f"(?!(tx|transmitter)_){field.usual}")
    for field in (LATITUDE, LONGITUDE)
]
PLANE = [  # north and east may be stations
    replace(field, key=None, usual=f"{_USERS}{AXIS.format(field.name)}|{word}")
    for field, word in [(X, "easting"), (Y, "northing")]
]

_LABEL = "(_?(id|name|no|number|index|idx))?"
_BEST = "((best|serving)_?)?"
_STATION = Field(
    "station",
    None,
    (),
    f"{_BEST}((cell|sector|tx|transmitter|antenna|server){_LABEL}|pci|[en]ci)",
    f"{_BEST}{evidence.STATION}{_LABEL}",
)
_SITE = Field("site", None, (), f"(site|base_station|bs|gnb|enb|tower){_LABEL}")
_LOSS = Field("path_loss", None, (units.DECIBELS,), evidence.LOSS)
_GAIN = Field("path_gain", None, (units.DECIBELS,), "pathgain|pg|channel_gain", "gain")
_RECEIVED = Field(
    "rsrp", None, (units.POWER, units.DECIBELS), r"(\w+_)?(rsrp|rssi?|power|level|signal|si?nr)"
)
_HEIGHT = Field("z", None, (units.LENGTH,), f"{_USERS}({AXIS.format('z')}|height)")
_SPOT = replace(SPOT_ID, last_resort="spot|point|user|ue|rx|receiver")
_LEVELS = re.compile(rf"(?i){_USERS}(z|height|alt(itude)?|floor|level|storey)(\W.*|_m)?")
LINKS = Request([[_STATION, _LOSS], [_STATION, _GAIN]], {}, first_layout_wins=True)
_MOST_LONE_STATIONS = 20
_ADVICE = "Head its columns x, y, station and path_loss, or give each station a column of its own"


def is_long(headings: Sequence[str], names: Sequence[str] | None) -> bool:
    """Whether one column says which station a row is about, and no station has its own."""
    if names and all(matching_columns(names, headings)):
        return False
    if any(map(evidence.is_named_as_station, headings)):
        return False
    request = Request([], {})
    station = find(_STATION, headings, request)
    if station and (find(_LOSS, headings, request) or find(_GAIN, headings, request)):
        return True
    if not (station and (received := find(_RECEIVED, headings, request))):
        return False
    return set(evidence.by_heading(headings)) <= {*station.positions, *received.positions}


def read_long(path: Path, names: Sequence[str] | None, code_page: str | None) -> Coverage:
    """Without `names`, the stations come in the order of their first rows."""
    weight = replace(WEIGHT, key=None, last_resort="")
    optional = [_STATION, _SITE, _LOSS, _GAIN, _HEIGHT, _SPOT, weight]
    placed = Request([GLOBE, PLANE], {}, optional, first_layout_wins=True)
    table, request = read_placed(
        path, placed, code_page, after=[replace(placed, layouts=[[_STATION]])]
    )
    rows = Spots(**spot_columns(table))
    keys = [*rows.coordinates.values(), *read_numbers(table, [_HEIGHT.name]).values()]
    if not rows.coordinates and rows.ids is not None:
        keys = [np.unique(rows.ids, return_inverse=True)[1].astype(float)]
    elif not rows.coordinates or _STATION.name not in table.columns:
        raise InputError(f"{path} has a row for each link, but not its spot. {_ADVICE}")
    stations = _stations(table)
    if names is None and len(set(stations)) == len(stations) > _MOST_LONE_STATIONS:
        raise InputError(
            f"{path}: {table.columns[_STATION.name].headings[0]!r} differs in every row, so it can "
            f"name no stations. If it numbers the spots, call it id. {_ADVICE}"
        )
    coverage = pivoted(rows, np.column_stack(keys), stations, _losses(table, rows))
    table.format += f", with a row for each link of {len(coverage):,} spots"
    coverage = _for_stations(coverage, names, table) if names else coverage
    announce(table, request)
    return coverage


def refuse_if_long(path: Path, coverage: Coverage, ignored: Mapping[str, list[str]]) -> None:
    """A map that was read as wide may be long, under headings that were not understood.

    `ignored` has the first cells of its other columns, by heading.
    """
    if not coverage.coordinates or any(map(_LEVELS.fullmatch, ignored)):
        return
    east, north = coverage.coordinates.values()
    spots, spot_of = np.unique(east + 1j * north, return_inverse=True)
    if 4 * len(spots) > 3 * len(coverage):
        return
    names = coverage.station_names

    def tells_stations_apart(column: Floats) -> bool:
        has_few_values = not (column % 1).any() and 2 * len(np.unique(column)) <= len(column)
        return has_few_values and len(np.unique(spot_of + 1j * column)) == len(column)

    with np.errstate(invalid="ignore"):
        has_key = len(names) == 2 and any(map(tells_stations_apart, coverage.loss_db.T))
    has_others = any(1 < len(set(cells)) < len(cells) for cells in ignored.values())
    if (has_key or (len(names) == 1 and has_others)) and not any(
        map(evidence.is_named_as_station, names)
    ):
        raise InputError(
            f"{path}: its {len(coverage):,} rows are at only {len(spots):,} positions, so it seems "
            f"to have a row for each spot and station. {_ADVICE} and list the stations"
        )


def _stations(table: Table) -> list[str]:
    """By row. Where each site numbers its own sectors, they are called as in north-1."""
    column, site = table.columns[_STATION.name], table.columns.pop(_SITE.name, None)
    if "" in (stations := column.texts()):
        raise table.cell_error(column, stations.index(""), "is empty")
    pairs = list(zip(site.texts(), stations, strict=True)) if site else []
    if not site or len({pair for pair in pairs if pair[0]}) <= len(set(stations)):
        return stations
    column.meaning = f"after {site.headings[0]!r} and a hyphen"
    return list(map("-".join, pairs))


def _losses(table: Table, rows: Spots) -> Floats:
    if _LOSS.name in table.columns:
        table.columns.pop(_GAIN.name, None)
        return read_numbers(table, [_LOSS.name], {_LOSS.name: NO_PATH})[_LOSS.name]
    if _GAIN.name not in table.columns:
        raise InputError(
            f"{table.path} has a row for each spot and station, but no column path_loss. That is "
            "the power sent less the power received, in dB"
        )
    column = table.columns[_GAIN.name]
    gains = read_numbers(table, [_GAIN.name], {_GAIN.name: NO_PATH | {"-inf"}})[_GAIN.name]
    if column.unit or (gains < 0).any():
        return -gains
    column.meaning = "a ratio of powers"
    return gain_as_loss(gains[:, None], rows, ["of this row"]).ravel()


def _for_stations(coverage: Coverage, names: Sequence[str], table: Table) -> Coverage:
    """With the listed stations' columns. One that has no rows reaches no spot."""
    mapped = coverage.station_names
    matches = matching_columns(names, mapped)
    if lacking := [name for name, found in zip(names, matches, strict=True) if not found]:
        fault = f"{table.path} has no row for the station {lacking[0]!r}"
        if len(lacking) == len(names):
            raise InputError(f"{fault}. {suggestion(lacking[0], mapped)}")
        more = f" or {len(lacking) - 1:,} more" if len(lacking) > 1 else ""
        table.notes.append(f"{fault}{more}. Such stations reach no spot")
    columns = [found[0] if found else -1 for found in matches]
    if spare := sorted(set(range(len(mapped))) - set(columns)):
        more = f" and {len(spare) - 1:,} more" if len(spare) > 1 else ""
        table.notes.append(
            f"{table.path}: the rows of {mapped[spare[0]]!r}{more} are ignored, as no station has "
            "that name"
        )
    require_memory(32 * len(coverage) * len(names), f"a map for {len(names):,} stations")
    loss_db = np.where(np.array(columns) < 0, np.nan, coverage.loss_db[:, columns])
    return replace(coverage, station_names=list(names), loss_db=loss_db)
