"""Settles which column is which, and says so where a heading left room for doubt."""

import difflib
import re
from collections.abc import Sequence

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.tables.column import Column
from mmassoc.inputs.tables.dialects import COMMENT
from mmassoc.inputs.tables.fields import (
    Field,
    Match,
    Rank,
    Request,
    best_layouts,
    find,
    is_value,
    name_and_unit,
    plain_name,
    words,
)
from mmassoc.inputs.tables.header import Header, missing_columns
from mmassoc.inputs.tables.table import OTHERS, Table

_UNIT_OR_NONE = re.compile(r"\[.*\]|\(.*\)|\W{0,2}|units?:?|dB", re.IGNORECASE)


def choose_by_headings(table: Table, requests: Sequence[Request]) -> Request:
    """As `choose_columns`, by the first request that the table's headings satisfy."""
    for request in requests:
        if best_layouts(table.headings, request):
            choose_columns(table, request, str(table.path))
            return request
    raise missing_columns(str(table.path), table.headings, ",".join(table.headings), requests)


def choose_columns(table: Table, request: Request, place: str) -> None:
    """Give the table its columns, as yet without cells."""
    header = table.headings
    matches = _layout(table, header, request, place)
    is_literal = request.literal and all(match.rank == Rank.EXACT for match in matches)
    ignored: list[tuple[Field, int]] = []
    for field in request.optional:
        match, choice = find(field, header, request), request.choice(field)
        if choice and not match:
            hint = suggestion(choice, filter(None, header))
            raise InputError(f"{place}: {field.key} is {choice!r}, but no column is. {hint}")
        is_taken = match and match.positions[0] in _positions(matches)
        if any(m.field.name == field.name for m in matches) or (is_taken and not choice):
            continue
        is_withheld = field.beside and not choice and not find(field.beside, header, request)
        if match and not is_withheld and (not is_literal or _is_named(match, header)):
            matches.append(match)
        elif field.key and (is_withheld or request.near_misses):
            near = [i for i, h in enumerate(header) if not is_withheld and _resembles(h, field)]
            ignored += [(field, i) for i in sorted({*near, *(match.positions if match else [])})]

    for match in matches:
        _refuse_rivals(match, header, place)
        position = match.positions[0]
        heading = header[position] or f"column {position + 1}"
        unit = name_and_unit(heading, match.field)[1]
        table.columns[match.field.name] = Column(match.field, [position], [heading], unit)
    taken = _positions(matches)
    if twice := [match.field.name for match in matches if taken.count(match.positions[0]) > 1]:
        raise InputError(f"{place}: {' and '.join(twice)} cannot be the same column")

    free = [i for i, heading in enumerate(header) if heading and i not in taken]
    if request.others is not None:
        table.columns[OTHERS.name] = Column(OTHERS, free, [header[i] for i in free])
    table.notes += [
        f"{place}: the column {header[i]!r} is ignored. To read it as {field.name}, set "
        f'{field.key} = "{header[i]}"'
        for field, i in ignored
        if i in free and request.others is None
    ]


def take_units(table: Table, header: Header, line: str) -> bool:
    """Take the line below the header as a row of units, if it is one."""
    cells = header.dialect.cells(re.sub(r"^\s*#\s*(units?\b:?\s*)?", "", line, flags=re.IGNORECASE))
    names, headings = ([plain_name(cell) for cell in row if cell] for row in (cells, header.cells))
    is_remark = COMMENT.match(line) and len(cells) < len(header.cells) - 1
    if not any(cells) or names == headings or is_remark or any(map(is_value, cells)):
        return False
    units = [
        (column, "".join(cells[column.positions[0] :][:1]).strip("()[] ").removeprefix("in "))
        for column in table.columns.values()
        if column.field.dimensions and column.positions
    ]
    is_known = any(column.field.knows(unit) for column, unit in units)
    if not is_known and not all(map(_UNIT_OR_NONE.fullmatch, cells)):
        return False
    for column, unit in units:
        column.unit = unit if unit.strip("-") else column.unit
    table.skipped["units"] += 1
    return True


def note_guesses(table: Table, request: Request) -> None:
    """Say which columns were taken by another name than their own."""
    guesses = [
        f"{c.headings[0]!r} as {name}" + (f" ({c.meaning})" if c.meaning not in ("", name) else "")
        for name, c in table.columns.items()
        if c.field is not OTHERS and request.choice(c.field) is None
        if plain_name(c.headings[0]) != name
    ]
    if guesses:
        table.notes.insert(0, f"{table.path}: reading {', '.join(guesses)}")


def _layout(table: Table, header: Sequence[str], request: Request, place: str) -> list[Match]:
    first, *rivals = best_layouts(header, request)
    rivals = [rival for rival in rivals if _positions(rival) != _positions(first)]
    if not rivals:
        return first
    both = " and ".join(repr(",".join(header[i] for i in _positions(m))) for m in [first, *rivals])
    keys = [matches[0].field.key for matches in [first, *rivals]]
    if not request.first_layout_wins:
        raise InputError(f"{place}: the header has {both}; set {' or '.join(map(str, keys))}")
    if keys[1]:
        table.notes.append(f"{place}: of {both} the first is read. For the other, set {keys[1]}")
    return first


def _positions(matches: list[Match]) -> list[int]:
    return [match.positions[0] for match in matches]


def _is_named(match: Match, header: Sequence[str]) -> bool:
    """By the scenario, or by its own name, which may have a unit."""
    name, unit = name_and_unit(header[match.positions[0]], match.field)
    return match.rank <= Rank.EXACT or (name == match.field.name and match.field.knows(unit or ""))


def _refuse_rivals(match: Match, header: Sequence[str], place: str) -> None:
    field, headings = match.field, [header[position] for position in match.positions]
    if len(headings) == 1 or (not field.dimensions and match.rank > Rank.EXACT):
        return  # any label will do
    advice = f"Set {field.key} to the right one" if field.key else "Rename all but one"
    if len(set(map(plain_name, headings))) == 1:
        advice += "'s number" if field.key else ""
        name = plain_name(headings[0])
        raise InputError(f"{place}: the header has two columns called {name}. {advice}")
    raise InputError(f"{place}: {field.name} could be {' or '.join(map(repr, headings))}. {advice}")


def _resembles(heading: str, field: Field) -> bool:
    is_part = f"_{field.name}_" in f"_{'_'.join(words(heading))}_"
    return is_part or bool(difflib.get_close_matches(field.name, [plain_name(heading)], cutoff=0.8))
