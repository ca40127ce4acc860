"""Settles which column is which, and says so where a heading left room for doubt."""

import difflib
from collections.abc import Sequence

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.tables.column import Column
from mmassoc.inputs.tables.fields import (
    Field,
    Match,
    Rank,
    Request,
    best_layouts,
    find,
    name_and_unit,
    plain_name,
    words,
)
from mmassoc.inputs.tables.header import missing_columns
from mmassoc.inputs.tables.table import OTHERS, Table


def choose_by_headings(table: Table, requests: Sequence[Request]) -> Request:
    """As `choose_columns`, by the first request that the table's headings satisfy."""
    for request in requests:
        if best_layouts(table.headings, request):
            choose_columns(table, request, str(table.path))
            return request
    raise missing_columns(table.path, None, table.headings, ",".join(table.headings), requests)


def choose_columns(table: Table, request: Request, place: str) -> None:
    """Give the table its columns, as yet without cells."""
    header = table.headings
    matches = _layout(table, header, request, place)
    is_literal = request.literal and all(match.rank == Rank.EXACT for match in matches)
    absent, withheld = [], []
    for field in request.optional:
        match = find(field, header, request)
        if match is None and (choice := request.choice(field)):
            hint = suggestion(choice, filter(None, header))
            raise InputError(f"{place}: {field.key} is {choice!r}, but no column is. {hint}")
        is_taken = match and any(match.positions[0] == other.positions[0] for other in matches)
        if field.name in [m.field.name for m in matches] or (
            is_taken and not request.choice(field)
        ):
            continue
        if field.beside and not request.choice(field) and not find(field.beside, header, request):
            withheld += [(field, header[i]) for i in match.positions] if match else []
        elif match and (not is_literal or _is_named(match, header)):
            matches.append(match)
        else:
            absent.append((field, match.positions if match else []))

    for match in matches:
        _refuse_rivals(match, header, place)
        position = match.positions[0]
        heading = header[position] or f"column {position + 1}"
        unit = name_and_unit(heading, match.field)[1]
        table.columns[match.field.name] = Column(match.field, [position], [heading], unit)
    taken = [match.positions[0] for match in matches]
    if len(set(taken)) < len(taken):
        twice = [m.field.name for m in matches if taken.count(m.positions[0]) > 1]
        raise InputError(f"{place}: {' and '.join(twice)} cannot be the same column")

    free = [i for i, heading in enumerate(header) if heading and i not in taken]
    if request.others is not None:
        table.columns[OTHERS.name] = Column(OTHERS, free, [header[i] for i in free])
        return
    table.notes += [
        f"{place}: the column {heading!r} is ignored. To read it as {field.name}, set "
        f'{field.key} = "{heading}"'
        for field, heading in withheld
        if field.key
    ]
    for field, likely in absent if request.near_misses else ():
        for i in free:
            if field.key and (i in likely or _resembles(header[i], field)):
                table.notes.append(
                    f"{place}: the column {header[i]!r} is ignored. "
                    f"If it is the {field.name}, name it so or set {field.key}"
                )


def note_guesses(table: Table, request: Request) -> None:
    """Say which columns were taken by another name than their own."""
    guesses = [
        f"{column.headings[0]!r} as {name}"
        + (f" ({column.meaning})" if column.meaning not in ("", name) else "")
        for name, column in table.columns.items()
        if column.field is not OTHERS
        and request.choice(column.field) is None
        and plain_name(column.headings[0]) != name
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
