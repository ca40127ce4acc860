"""Tables of places: site lists, user positions and coverage maps."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.columns import SiteKeys, SpotKeys
from mmassoc.inputs.sector_columns import (
    ALL_ROUND,
    AZIMUTH,
    SECTOR,
    SECTOR_FIELDS,
    sector_words,
    settle_sector_numbers,
)
from mmassoc.inputs.tables import units
from mmassoc.inputs.tables.choice import note_guesses
from mmassoc.inputs.tables.fields import Field, Request, name_and_unit, plain_name
from mmassoc.inputs.tables.numerals import MISSING, Numerals, column_unit
from mmassoc.inputs.tables.reader import read_table
from mmassoc.inputs.tables.table import OTHERS, Table
from mmassoc.inputs.tables.totals import check_site_totals, check_total
from mmassoc.model import limits
from mmassoc.model.arrays import Floats

_SITE = "(site|station|base_station|bs|cell|ap|gnb|enb|node|tower)"
_AXIS = "((pos|position|coord|loc|location)_?)?{0}(_?(pos|position|coord))?"

_X = Field("x", "x_column", (units.LENGTH,), _AXIS.format("x") + "|east(ing)?")
_Y = Field("y", "y_column", (units.LENGTH,), _AXIS.format("y") + "|north(ing)?")
_LATITUDE = Field("latitude", "latitude_column", (units.LATITUDE,), r"(\w+_)?lat(itude)?")
_LONGITUDE = Field(
    "longitude", "longitude_column", (units.LONGITUDE,), r"(\w+_)?(lon|lng|long(itude)?)"
)
_POSITIONS = [[_LATITUDE, _LONGITUDE], [_X, _Y]]
_WEIGHT = Field("weight", "weight_column", usual="weights", last_resort="users|population")

_NAME = Field("name", "name_column", (), f"{_SITE}_?name", f"{_SITE}(_?id)?|id|label")
_ID = Field("id", None, (), f"{_SITE}_?id")
_RATE = Field("rate", "rate_column", (units.NUMBER, units.DATA_RATE), "service_rate")
_DATA_RATE = Field(
    "data_rate",
    "data_rate_column",
    (units.DATA_RATE,),
    r"(data|bit|link|peak|max)_?rate|throughput|(link_)?speed|capacity|[kmg]?bps|[kmg]?bit_s",
)
_STATION_FIELDS = [
    _NAME,
    Field("cost", "cost_column", usual="(holding_)?costs?"),
    Field("channels", "channels_column", usual="(n|num|number_of)_?channels"),
    Field("blockage", "blockage_column", usual="blockage_prob(ability)?"),
]
_RADIO_FIELDS = [
    Field("power_dbm", "power_column", (units.POWER,), "((tx|transmit)_?)?power"),
    Field("gain_db", "gain_column", (units.DECIBELS,), "((antenna|ant)_?)?gain"),
    Field("height_m", "height_column", (units.LENGTH,), "((antenna|ant|mast)_?)?height"),
    Field("bias_db", "bias_column", (units.DECIBELS,), "(cell_)?bias"),
    *SECTOR_FIELDS,
]
_NO_PATH = MISSING | {"inf", "+inf", "infinity"}
_NOT_A_STATION = re.compile(
    r"z|id|index|row|name|(note|remark|comment)s?|(spot|point|user)(_?id)?|unnamed:_0|"
)

StationEntries = dict[str, dict[str, Any]]
"""Each station's keys, by the place to name in a message about it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Spots:
    """Where users stand. Columns that the file lacks are None; `place(row)` names a row."""

    place: Callable[[int], str]
    weight: Floats
    x: Floats | None = None
    y: Floats | None = None
    latitude: Floats | None = None
    longitude: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Coverage(Spots):
    """Spots with their path loss in dB, by (spot, station). NaN is no path."""

    station_names: list[str]
    loss_db: Floats


def entry_names(entries: StationEntries) -> list[str]:
    """The stations' names, before their keys have been checked."""
    return [str(keys.get("name", f"bs{n}")) for n, keys in enumerate(entries.values(), start=1)]


def read_sites(
    path: Path, keys: SiteKeys, code_page: str | None, *, deployed: bool = False
) -> StationEntries:
    """A site list. Positions and radio columns are read if it is `deployed`, or has no rates."""
    table, request = read_table(path, _site_requests(keys, deployed), code_page, keys.sheet)
    limits.whole_number(f"{path}: the number of stations", len(table), 1, limits.MAX_STATIONS)
    names = _names(table, request)
    missing = {field.name: MISSING for field in _RADIO_FIELDS} | {AZIMUTH.name: ALL_ROUND}
    numbers, words = _numbers(table, missing), sector_words(table, request)
    settle_sector_numbers(table, numbers)
    rates = [numbers[name] for name in ("rate", "data_rate") if name in numbers]
    if rates and keys.check_totals is not False:
        additive = [numbers[name] for name in ("cost", "channels") if name in numbers]
        check_site_totals(table, rates + additive, names)
    if names and "" in names:
        raise table.error(names.index(""), "name is empty")
    _announce(table, request)

    entries = {}
    for row in range(len(table)):
        given = {name: float(values[row]) for name, values in numbers.items()}
        entry: dict[str, Any] = {"name": names[row]} if names else {}
        entry |= {name: values[row] for name, values in words.items() if values[row] is not None}
        entries[table.place(row)] = entry | {k: v for k, v in given.items() if not math.isnan(v)}
    return entries


def read_spots(path: Path, keys: SpotKeys, code_page: str | None) -> Spots:
    """A file of user positions."""
    request = Request(
        _POSITIONS, keys.chosen_columns(), [_WEIGHT], first_layout_wins=True, near_misses=True
    )
    table, _ = read_table(path, [request], code_page, keys.sheet)
    numbers = {"weight": np.ones(len(table))} | _numbers(table)
    _announce(table, request)
    return Spots(place=table.place, **numbers)


def read_coverage(
    path: Path, station_names: Sequence[str] | None, code_page: str | None
) -> Coverage:
    """A coverage map. Without `station_names`, every other column is a station's."""
    # Stations may be called north and east, or users.
    plane = [replace(field, key=None, usual="") for field in (_X, _Y)]
    globe = [replace(field, key=None) for field in (_LATITUDE, _LONGITUDE)]
    weight = replace(_WEIGHT, key=None, last_resort="")
    placed = Request([globe, plane], {}, [weight], first_layout_wins=True, others=())
    bare = replace(placed, layouts=[[]])
    requests = [placed, replace(bare, others=station_names or ()), bare]
    table, request = read_table(path, requests, code_page)
    names, picked = _station_columns(table, station_names)
    column = table.columns[OTHERS.name]
    width = len(column.positions)
    column.chunks = [chunk.reshape(-1, width)[:, picked].ravel() for chunk in column.chunks]
    column.positions = [column.positions[i] for i in picked]
    column.headings = [column.headings[i] for i in picked]
    column.meaning = "path loss in dB"

    loss = Numerals(table, table.columns).floats(OTHERS.name, units.DECIBELS, Decimal(1), _NO_PATH)
    numbers = {"weight": np.ones(len(table))} | _numbers(table)
    _announce(table, request)
    column.chunks = []
    return Coverage(
        place=table.place, station_names=names, loss_db=loss.reshape(len(table), -1), **numbers
    )


def _site_requests(keys: SiteKeys, deployed: bool) -> list[Request]:
    chosen = keys.chosen_columns()
    rated = Request(
        [[_RATE], [_DATA_RATE]], chosen, _STATION_FIELDS, literal=True, near_misses=True
    )
    # Beside positions, a column such as capacity is seldom the model's rate.
    optional = [*_STATION_FIELDS, _ID, _RATE, replace(_DATA_RATE, usual=""), *_RADIO_FIELDS, SECTOR]
    placed = Request(_POSITIONS, chosen, optional, first_layout_wins=True, near_misses=True)
    if any(field.key in chosen for layout in _POSITIONS for field in layout):
        return [placed]
    if deployed:
        return [placed, replace(placed, layouts=[[_NAME]]), replace(rated, optional=optional)]
    return [rated, placed]


def _names(table: Table, request: Request) -> list[str] | None:
    """The name column, or identifiers of sites or sectors if names are missing or repeat."""
    sector = table.columns.pop(SECTOR.name, None)
    name, identifier = table.columns.get("name"), table.columns.pop("id", None)
    is_guess = name and not request.choice(_NAME) and plain_name(name.headings[0]) != "name"
    for column in filter(None, [name, *([] if request.choice(_NAME) else [identifier, sector])]):
        texts = column.texts()
        if all(texts) and len(set(texts)) == len(texts):
            table.columns["name"] = replace(
                column, meaning="" if column is name else "as the names repeat or have gaps"
            )
            return texts
    if name and sector:
        pairs = list(zip(name.texts(), sector.texts(), strict=True))
        if all(map(all, pairs)) and len(set(pairs)) == len(pairs):
            name.meaning = f"with {sector.headings[0]!r} after a hyphen"
            return list(map("-".join, pairs))
    if name and is_guess and all(name.texts()):
        table.notes.append(f"{table.path}: {name.headings[0]!r} repeats, so stations are numbered")
        del table.columns["name"]
        return None
    return name.texts() if name else None


def _numbers(
    table: Table, missing: Mapping[str, Collection[str]] | None = None
) -> dict[str, Floats]:
    """The columns of numbers, in the model's units. A rate in bit/s becomes a data rate.

    `missing` has, for the columns that may lack a value, the cells that say so.
    """
    numeric = [name for name, column in table.columns.items() if column.field.dimensions]
    if "rate" in numeric and "data_rate" not in numeric and _has_data_rates(table):
        table.columns["data_rate"] = replace(table.columns.pop("rate"), field=_DATA_RATE)
        numeric[numeric.index("rate")] = "data_rate"
    numerals = Numerals(table, numeric, counts=["channels"])
    numbers = {}
    for name in numeric:
        column = table.columns[name]
        if column.field is OTHERS:
            continue
        dimension = column.field.dimensions[0]
        if name in ("cost", "channels", "weight", "data_rate") and not dimension.factor(
            column.unit or ""
        ):
            column.unit = None  # euros or people: any one unit will do
        unit = column_unit(table, column, dimension, None)
        values = numerals.floats(name, dimension, unit, (missing or {}).get(name, ()))
        spelt = numerals.units[name]
        column.meaning = (
            ", ".join(filter(None, {u or column.unit or "": 0 for u in spelt})) or dimension.base
        )
        if name == "data_rate":
            if None in spelt and set(spelt) - {None, "%"} and not column.unit:
                raise table.cell_error(column, spelt[None], "{} has no unit, and other rows have")
            column.meaning = column.meaning if column.unit or any(spelt) else "any one unit"
            values /= float(unit)  # zeta is in the heading's unit
        if name in ("x", "latitude"):
            check_total(table, name, values)
        numbers[name] = values
    return numbers


def _has_data_rates(table: Table) -> bool:
    column = table.columns["rate"]
    spelt = [column.unit or "", *(re.sub(r"^[\W\d]*", "", cell) for cell in column.texts())]
    return any(map(units.DATA_RATE.factor, spelt))


def _station_columns(table: Table, names: Sequence[str] | None) -> tuple[list[str], list[int]]:
    """The stations, and which of the other columns is each one's."""
    headings = table.columns[OTHERS.name].headings
    bare = [re.sub(r"\s*[(\[]dB[)\]]$", "", text, flags=re.IGNORECASE) for text in headings]
    spare = {
        i
        for i, text in enumerate(bare)
        if _NOT_A_STATION.fullmatch(plain_name(text)) or (name_and_unit(text, _X)[0] == "z")
    }
    if names is None:
        names = [text for i, text in enumerate(bare) if i not in spare]
        if any(re.fullmatch(r"-?\d+[.,]\d+", name) for name in names) or not names:
            raise InputError(f"{table.path} needs a header that names a station for each column")
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for i, text in enumerate(bare):
        exact.setdefault(text, []).append(i)
        loose.setdefault(plain_name(text), []).append(i)
    picked = []
    for name in names:
        found = exact.get(name) or loose.get(plain_name(name), [])
        if not found:
            raise InputError(
                f"{table.path} has no column for the station {name!r}. {suggestion(name, bare)}"
            )
        if len(found) > 1:
            raise InputError(f"{table.path}: the header has two columns called {name}")
        picked.append(found[0])
    if ignored := sorted(set(range(len(bare))) - spare - set(picked)):
        more = f" and {len(ignored) - 1:,} more" if len(ignored) > 1 else ""
        table.notes.append(
            f"{table.path}: no station has the name of the column {bare[ignored[0]]!r}{more}. "
            "Such columns are ignored"
        )
    return list(names), picked


def _announce(table: Table, request: Request) -> None:
    note_guesses(table, request)
    table.reading().announce()
