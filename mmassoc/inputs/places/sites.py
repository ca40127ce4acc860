"""A site list: a row for each station, with its rate or its position."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.columns import SiteKeys
from mmassoc.inputs.entries import StationEntries
from mmassoc.inputs.places.antennas import (
    ANTENNA_FIELDS,
    POWER,
    POWER_UNIT,
    drop_unlikely_heights,
    note_ignored_antennas,
    read_powers,
)
from mmassoc.inputs.places.coordinates import POSITIONS, read_coordinates, read_placed
from mmassoc.inputs.places.numbers import DATA_RATE, numeric_columns, read_numbers
from mmassoc.inputs.places.sectors import (
    ALL_ROUND,
    AZIMUTH,
    SECTOR,
    SECTOR_FIELDS,
    sector_words,
    settle_sector_numbers,
)
from mmassoc.inputs.positions import HOW_TO_CUT
from mmassoc.inputs.tables import units
from mmassoc.inputs.tables.choice import note_guesses
from mmassoc.inputs.tables.fields import Field, Request, plain_name
from mmassoc.inputs.tables.numerals import MISSING
from mmassoc.inputs.tables.table import Table
from mmassoc.inputs.tables.totals import check_site_totals
from mmassoc.inputs.within import Circle
from mmassoc.model import limits
from mmassoc.model.arrays import Floats, Integers

_SITE = "(site|station|base_station|bs|cell|ap|gnb|enb|node|tower)"
_NAME = Field("name", "name_column", (), f"{_SITE}_?name", f"{_SITE}(_?id)?|id|label")
_ID = Field("id", None, (), f"{_SITE}_?id")
_RATE = Field("rate", "rate_column", (units.NUMBER, units.DATA_RATE), "service_rate")
_STATION_FIELDS = [
    _NAME,
    Field("cost", "cost_column", usual="(holding_)?costs?"),
    Field("channels", "channels_column", usual="(n|num|number_of)_?channels"),
    Field("blockage", "blockage_column", usual="blockage_prob(ability)?"),
]
_RADIO_FIELDS = [*ANTENNA_FIELDS, *SECTOR_FIELDS]


def read_sites(
    path: Path,
    keys: SiteKeys,
    code_page: str | None,
    *,
    deployed: bool = False,
    within: Circle | None = None,
) -> StationEntries:
    """A site list. Positions and radio columns are read if it is `deployed`, or has no rates."""
    table, request = _read(path, keys, code_page, deployed, None if within else limits.MAX_STATIONS)
    _drop_words_for_numbers(table, request)
    numbers, listed = _positions(table, within)
    is_placed = bool(numbers)
    if len(table) > limits.MAX_STATIONS:
        raise InputError(
            f"{path}: the number of stations must be at most {limits.MAX_STATIONS:,}, not "
            f"{len(table):,}" + (f". {HOW_TO_CUT}" if is_placed else "")
        )
    identifier = table.columns.get("id")
    labels = [table.columns[name].texts() for name in ("id", "name") if name in table.columns]
    names = _names(table, request)
    drop_unlikely_heights(table, request)
    numbers |= read_powers(table)
    if is_placed or deployed:
        note_ignored_antennas(table)
    missing = {field.name: MISSING for field in _RADIO_FIELDS} | {AZIMUTH.name: ALL_ROUND}
    numbers |= read_numbers(table, [n for n in numeric_columns(table) if n not in numbers], missing)
    words = sector_words(table, request)
    settle_sector_numbers(table, numbers)
    rates = [numbers[name] for name in ("rate", "data_rate") if name in numbers]
    if rates and keys.check_totals is not False:
        additive = [numbers[name] for name in ("cost", "channels") if name in numbers]
        check_site_totals(table, rates + additive, names)
    if names and "" in names:
        names = _despite_gaps(table, request, names, is_placed)
    note_guesses(table, request)
    if is_placed and labels and labels[0] != names:
        words["id"] = [label or None for label in labels[0]]
        table.columns |= {"id": identifier} if identifier else {}
    table.reading().announce()

    if names or within:  # a station keeps its number, whatever the circle
        given = zip(names or [""] * len(table), listed.tolist(), strict=True)
        words["name"] = [name or f"bs{row + 1}" for name, row in given]
    entries = {}
    for row in range(len(table)):
        entry = {name: values[row] for name, values in words.items() if values[row] is not None}
        own = {name: float(values[row]) for name, values in numbers.items()}
        entries[table.place(row)] = entry | {k: v for k, v in own.items() if not math.isnan(v)}
    return entries


def _read(
    path: Path, keys: SiteKeys, code_page: str | None, deployed: bool, most_rows: int | None
) -> tuple[Table, Request]:
    chosen = keys.chosen_columns()
    rated = Request([[_RATE], [DATA_RATE]], chosen, _STATION_FIELDS, literal=True, near_misses=True)
    # Beside positions, a column such as capacity is seldom the model's rate.
    optional = [
        *_STATION_FIELDS,
        _ID,
        _RATE,
        replace(DATA_RATE, usual=""),
        *_RADIO_FIELDS,
        POWER_UNIT,
        SECTOR,
    ]
    placed = Request(POSITIONS, chosen, optional, first_layout_wins=True, near_misses=True)
    rated, placed = (replace(request, most_rows=most_rows) for request in (rated, placed))
    if any(field.key in chosen for layout in POSITIONS for field in layout):
        return read_placed(path, placed, code_page, keys.sheet)
    if deployed:
        unplaced = [replace(placed, layouts=[[_NAME]]), replace(rated, optional=optional)]
        return read_placed(path, placed, code_page, keys.sheet, after=unplaced)
    return read_placed(path, placed, code_page, keys.sheet, before=[rated])


def _drop_words_for_numbers(table: Table, request: Request) -> None:
    """A register may have "mains" under power, or "north" under bearing."""
    for field in (POWER, AZIMUTH):
        if field.name not in table.columns or request.choice(field):
            continue
        column = table.columns[field.name]
        cells = {cell.casefold() for cell in column.texts()} - ALL_ROUND
        if cells and not any(map(str.isdigit, "".join(cells))):
            table.notes.append(
                f"{table.path}: the column {column.headings[0]!r} is ignored, as it has no numbers"
            )
            for name, other in list(table.columns.items()):
                if other is column or (
                    other.field.beside == field and not request.choice(other.field)
                ):
                    del table.columns[name]


def _positions(table: Table, within: Circle | None) -> tuple[dict[str, Floats], Integers]:
    """Drops the rows outside the circle. Gives the others' coordinates, and where they stood."""
    coordinates = read_coordinates(table, may_lack=within is not None)
    if not (within and coordinates):
        return coordinates, np.arange(len(table))
    inside = within.holds(coordinates, str(table.path), "site")
    unplaced = int(np.isnan(sum(coordinates.values())).sum())
    table.skipped["no position"] += unplaced
    table.skipped["outside within"] += int((~inside).sum()) - unplaced
    table.keep(inside)
    return {key: values[inside] for key, values in coordinates.items()}, np.flatnonzero(inside)


def _names(table: Table, request: Request) -> list[str] | None:
    """The name column, or identifiers of sites or sectors if names are missing or repeat."""
    sector = table.columns.pop(SECTOR.name, None)
    name, identifier = table.columns.get("name"), table.columns.pop("id", None)
    for column in filter(None, [name, *([] if request.choice(_NAME) else [identifier, sector])]):
        texts = column.texts()
        if all(texts) and len(set(texts)) == len(texts):
            table.columns["name"] = replace(
                column, meaning="" if column is name else "as the names repeat or have gaps"
            )
            return texts
    if name is None:
        return None
    if sector:
        pairs = list(zip(name.texts(), sector.texts(), strict=True))
        if all(map(all, pairs)) and len(set(pairs)) == len(pairs):
            name.meaning = f"with {sector.headings[0]!r} after a hyphen"
            return list(map("-".join, pairs))
    given = list(filter(None, name.texts()))
    if AZIMUTH.name in table.columns and len(given) == len(table):
        name.meaning = "with each sector's number after a hyphen"
        counts: dict[str, count[int]] = defaultdict(lambda: count(1))
        return [f"{site}-{next(counts[site])}" for site in given]
    # A GIS gives many points one name, such as Untitled Placemark.
    if len(set(given)) < len(given) and (_is_guess(table, request) or table.row_noun != "row"):
        table.notes.append(f"{table.path}: {name.headings[0]!r} repeats, so stations are numbered")
        del table.columns["name"]
        return None
    return name.texts()


def _despite_gaps(
    table: Table, request: Request, names: list[str], is_placed: bool
) -> list[str] | None:
    """The names that can stay, with "" for a station that is to be numbered."""
    row, heading = names.index(""), table.columns["name"].headings[0]
    if _is_guess(table, request):
        table.note(row, f"{heading!r} is empty, so stations are numbered")
        del table.columns["name"]
        return None
    if not is_placed:
        raise table.error(row, "name is empty")
    table.note(row, f"{heading!r} is empty, so this station and any like it are numbered")
    return names


def _is_guess(table: Table, request: Request) -> bool:
    """Whether the names come from a column that nobody called so."""
    return not request.choice(_NAME) and plain_name(table.columns["name"].headings[0]) != "name"
