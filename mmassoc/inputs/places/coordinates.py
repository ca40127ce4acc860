"""Finds the positions in a table: two columns, several for each angle, or one for both."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.places.angles import HEMISPHERES, parse_angle
from mmassoc.inputs.places.features import read_places
from mmassoc.inputs.places.geometry import is_point, read_points
from mmassoc.inputs.places.numbers import read_numbers
from mmassoc.inputs.positions import POSITION_KEYS
from mmassoc.inputs.tables import units
from mmassoc.inputs.tables.column import Column
from mmassoc.inputs.tables.fields import Field, Request, best_layouts
from mmassoc.inputs.tables.numerals import MISSING
from mmassoc.inputs.tables.table import Table
from mmassoc.inputs.tables.totals import check_total
from mmassoc.model.arrays import Floats

AXIS = "((pos|position|coord|loc|location)_?)?{0}(_?(pos|position|coord))?"
_WORDS = {"latitude": "lat(itude)?", "longitude": "(lon|lng|long(itude)?)"}

X = Field("x", "x_column", (units.LENGTH,), AXIS.format("x") + "|east(ing)?")
Y = Field("y", "y_column", (units.LENGTH,), AXIS.format("y") + "|north(ing)?")
LATITUDE, LONGITUDE = (
    Field(axis, f"{axis}_column", (unit,), rf"(\w+_)?{word}", rf"(\w+_)?{word}_?dms")
    for (axis, word), unit in zip(_WORDS.items(), (units.LATITUDE, units.LONGITUDE), strict=True)
)
POSITIONS = [[LATITUDE, LONGITUDE], [X, Y]]


def _part(axis: str, part: str, endings: str, last_resort: str = "") -> Field:
    usual = rf"(\w+_)?{_WORDS[axis]}_?({endings})|({endings})_{_WORDS[axis]}"
    key = f"{axis}_column" if part == "degrees" else None
    return Field(f"{axis}_{part}", key, (), usual, last_resort)


_DEGREES = [_part(axis, "degrees", "dd?|degs?|degrees?|°", word) for axis, word in _WORDS.items()]
_MINUTES = [_part(axis, "minutes", "m|mm|mins?|minutes?|'") for axis in _WORDS]
_SECONDS = [_part(axis, "seconds", "s|ss|secs?|seconds?|\"|''") for axis in _WORDS]
_HEMISPHERES = [
    _part(axis, "hemisphere", f"dir(ection)?|h|hem(i|isphere)?|ref|{letters}", letters)
    for axis, letters in zip(_WORDS, ("n[_/]?s|north_south", "e[_/]?w|east_west"), strict=True)
]
_POINT = Field(
    "wkt",
    None,
    (),
    r"(\w+_)?(wkt|geom|geometry)(_\w+)?|shape|well_known_text",
    r"((geo|gps)_?)?(point|location|position|coord(inate)?s)(_2d)?|gps"
    r"|lat(itude)?_?(lon|lng|long(itude)?)",
)
_DECIMAL = re.compile(r"[+-]?\d*([.,]\d*)?([eE][+-]?\d+)?")


def read_placed(
    path: Path,
    placed: Request,
    code_page: str | None,
    sheet: str | None = None,
    *,
    before: Sequence[Request] = (),
    after: Sequence[Request] = (),
) -> tuple[Table, Request]:
    """The table, by the first request that it satisfies. `placed` stands for any positions."""
    is_chosen = any(placed.choice(field) for layout in POSITIONS for field in layout)
    split = replace(
        placed,
        layouts=[[*_DEGREES, *_MINUTES]],
        optional=[*placed.optional, *_SECONDS, *_HEMISPHERES],
    )
    point = replace(placed, layouts=[[_POINT]])
    if placed.others is None:  # in a map, NS may be a station
        placed = replace(placed, optional=[*placed.optional, *_HEMISPHERES])
    forms = [*([] if placed.choice(X) or placed.choice(Y) else [split]), placed]
    forms += [] if is_chosen else [point]
    table, request = read_places(path, [*before, *forms, *after], code_page, sheet)
    if request is split and (plain := _instead_of_parts(table, placed, is_chosen)):
        return read_places(path, [plain, *after], code_page, sheet)
    if request is point and is_point(heading := table.columns[_POINT.name].headings[0]):
        raise InputError(f"{path}: the column that holds {heading[:40]} needs the heading WKT")
    if request is point and not any(map(is_point, table.columns[_POINT.name].texts()[:200])):
        return read_places(path, [placed, *after], code_page, sheet)
    return table, request


def read_coordinates(table: Table, *, may_lack: bool = False) -> dict[str, Floats]:
    """By position key, and empty for a table without positions.

    If it `may_lack` some, those are NaN.
    """
    missing = MISSING if may_lack else ()
    if point := table.columns.get(_POINT.name):
        return read_points(table, point, missing)
    if X.name in table.columns:
        for field in _HEMISPHERES:
            table.columns.pop(field.name, None)
        found = read_numbers(table, (X.name, Y.name), dict.fromkeys(POSITION_KEYS, missing))
    elif LATITUDE.name in table.columns or _DEGREES[0].name in table.columns:
        found = {
            axis: _with_hemispheres(table, axis, _angles(table, axis, missing)) for axis in _WORDS
        }
        _check_neighbours(table, found)
    else:
        return {}
    first = next(iter(found))
    check_total(table, first, found[first])
    return found


def _instead_of_parts(table: Table, placed: Request, is_chosen: bool) -> Request | None:
    """A request for two plain columns, if the table has those as well as minutes."""
    taken = {position for column in table.columns.values() for position in column.positions}
    others = ["" if position in taken else text for position, text in enumerate(table.headings)]
    if not is_chosen and (layouts := best_layouts(others, placed)):
        chosen = {m.field.key: others[m.positions[0]] for m in layouts[0] if m.field.key}
        return replace(placed, chosen={**placed.chosen, **chosen})
    degrees = "\n".join(table.columns[_DEGREES[0].name].texts())
    return placed if re.search(r"[.,]\d*[1-9]", degrees) else None


def _angles(table: Table, axis: str, missing: Collection[str]) -> Floats:
    """From one column, or from one for each part, but without the hemisphere's."""
    names = [axis, *(f"{axis}_{part}" for part in ("degrees", "minutes", "seconds"))]
    column, *parts = (table.columns[name] for name in names if name in table.columns)
    if parts or (column.unit or "").casefold() == "dms":
        column.unit = None
    if parts:
        cells = column.texts()
        for part in parts:
            cells = [_joined(cell, more) for cell, more in zip(cells, part.texts(), strict=True)]
        return _spelt_angles(table, column, axis, cells, missing)
    if _are_spelt(table.sampled(column.positions[0])):
        with suppress(InputError):  # a cell may be a number all the same, as 4.82e1° is
            return _spelt_angles(table, column, axis, column.texts(), missing)
    try:
        return read_numbers(table, [axis], {axis: missing})[axis]
    except InputError:
        if not _are_spelt(cells := column.texts()):
            raise
    return _spelt_angles(table, column, axis, cells, missing)


def _are_spelt(cells: Sequence[str]) -> bool:
    """Whether any is more than a plain decimal."""
    return not all(map(_DECIMAL.fullmatch, cells))


def _joined(cell: str, part: str) -> str:
    """A gap must not move the seconds into the minutes' place, nor a minus sign be lost."""
    if cell.casefold() in MISSING:
        return cell
    if part.startswith("-") and cell.lstrip("0 ")[:1] in ("", "-"):  # 0 degrees cannot have a sign
        return f"-{cell.removeprefix('-')} {part[1:] or '?'}"
    return f"{cell} {part or '?'}"


def _spelt_angles(
    table: Table, column: Column, axis: str, cells: list[str], missing: Collection[str]
) -> Floats:
    sign = column.field.dimensions[0].factor(column.unit) if column.unit else 1
    degrees = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if cell.casefold() not in missing:
            try:
                degrees[row] = parse_angle(cell, axis)
            except ValueError as fault:
                cause = f"{cell[:40]!r} {fault}" if cell else "is empty"
                raise table.error(row, f"{axis} {cause}") from None
    column.meaning = "degrees"
    return -np.abs(degrees) if sign == -1 else degrees


def _with_hemispheres(table: Table, axis: str, degrees: Floats) -> Floats:
    """With the signs that a column of letters gives, if there is one."""
    column = table.columns.get(f"{axis}_hemisphere")
    letters = np.array(list(map(_hemisphere, column.texts())) if column else [""])
    if column is None or (letters == "").all():  # a heading such as NS may mean something else
        table.columns.pop(f"{axis}_hemisphere", None)
        return degrees
    positive, negative = HEMISPHERES[axis]
    is_negative = letters == negative
    is_open = (letters == "") & is_negative.any() & (degrees > 0)
    for row in np.flatnonzero(is_open | ~np.isin(letters, ["", positive, negative]))[:1]:
        raise table.cell_error(column, row, f"must be {positive} or {negative}, not {{}}")
    for row in np.flatnonzero((letters == positive) & (degrees < 0))[:1]:
        raise table.error(row, f"{axis} is negative, but its hemisphere is {positive}")
    return np.where(is_negative, -np.abs(degrees), degrees)


def _hemisphere(cell: str) -> str:
    return cell[0].upper() if re.fullmatch("[nsew]|north|south|east|west", cell.lower()) else ""


def _could_be_minutes(cells: Sequence[str]) -> bool:
    return bool(cells) and all(re.fullmatch(r"-?([0-5]?\d|60)([.,]\d*)?\D{0,2}", c) for c in cells)


def _check_neighbours(table: Table, found: dict[str, Floats]) -> None:
    """Parts of the angles may stand beside them, under headings that were not understood."""
    read = {
        axis: [c.positions[0] for name, c in table.columns.items() if name.startswith(axis)]
        for axis in found
    }
    beside = {axis: max(read[axis]) + 1 for axis in found}
    taken = {position for positions in read.values() for position in positions}
    lacks_seconds = _MINUTES[0].name in table.columns and _SECONDS[0].name not in table.columns
    if lacks_seconds or not any((degrees % 1 > 0).any() for degrees in found.values()):
        spare = [
            at
            for at in range(min(taken), max(map(len, table.sample), default=0))
            if at not in taken and (at not in table.positions() or at in beside.values())
            if _could_be_minutes(table.sampled(at))
        ]
        if len(spare) > 1 and (not lacks_seconds or set(beside.values()) <= set(spare)):
            raise InputError(
                f"{table.path}: columns {spare[0] + 1} and {spare[len(spare) // 2] + 1} seem to "
                "hold minutes or seconds of arc. Call the columns lat_deg, lat_min, lat_sec, "
                "lon_deg, lon_min and lon_sec"
            )
    has_one = any(field.name in table.columns for field in _HEMISPHERES)
    for axis, (positive, negative) in HEMISPHERES.items():
        if f"{axis}_hemisphere" in table.columns or (found[axis] < 0).any():
            continue
        near = {beside[axis], max(taken) + 1, max(taken) + 2} - taken
        letters = [set(map(_hemisphere, table.sampled(position))) for position in near]
        if has_one or {negative} in letters or {positive, negative} in letters:
            table.notes.append(
                f"{table.path}: every {axis} is taken as {positive}. If a column has its "
                f"hemisphere, call that {axis}_hemisphere"
            )
