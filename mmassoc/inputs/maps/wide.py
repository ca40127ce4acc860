"""A coverage map as a table with a row for each spot and a column for each station."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.maps import evidence
from mmassoc.inputs.maps.coverage import Coverage, matching_columns
from mmassoc.inputs.maps.long import GLOBE, LINKS, PLANE, is_long, read_long, refuse_if_long
from mmassoc.inputs.places.coordinates import read_placed
from mmassoc.inputs.places.numbers import announce, read_losses
from mmassoc.inputs.places.spots import SPOT_ID, WEIGHT, spot_columns
from mmassoc.inputs.tables.fields import Request, is_value
from mmassoc.inputs.tables.table import OTHERS, Table


def read_coverage(
    path: Path, station_names: Sequence[str] | None, code_page: str | None
) -> Coverage:
    """A table's map, wide or long. Without `station_names`, it supplies the stations."""
    # Listed stations may have any name, and others may be called users.
    plane = [replace(field, usual="") for field in PLANE] if station_names else PLANE
    optional = [replace(WEIGHT, key=None, last_resort=""), replace(SPOT_ID, last_resort="")]
    placed = Request([GLOBE, plane], {}, optional, first_layout_wins=True, others=())
    bare = replace(placed, layouts=[[]])
    unplaced = [replace(bare, others=station_names or ()), bare]
    # Without LINKS, a row that names a station would pass for the header.
    table, request = read_placed(path, placed, code_page, after=[LINKS, *unplaced])
    if is_long([_without_unit(text) for text in table.headings], station_names):
        return read_long(path, station_names, code_page)
    if request is LINKS:
        table, request = read_placed(path, placed, code_page, after=unplaced)
    column = table.columns[OTHERS.name]
    headings, positions = list(map(_without_unit, column.headings)), list(column.positions)
    if station_names is None:
        picked = _candidates(table, headings)
        loss_db = read_losses(table, picked)
        kept = evidence.by_values([headings[at] for at in picked], loss_db)
        if len(kept) < len(picked):
            picked, loss_db = [picked[at] for at in kept], loss_db[:, kept]
        names = column.headings = [headings[at] for at in picked]
        _listed(table, headings, names)  # refuses two of one name
    else:
        names, picked = list(station_names), _listed(table, headings, station_names)
        loss_db = read_losses(table, picked)
    identifier = table.columns.get(SPOT_ID.name)
    coverage = Coverage(**spot_columns(table), station_names=names, loss_db=loss_db)

    others = sorted(set(range(len(headings))) - set(picked))
    ignored = [at for at in others if not evidence.is_label(headings[at])]
    table.unused += [headings[at] for at in ignored if table.holds_numbers(positions[at])]
    if station_names is None:
        samples = {headings[at]: table.sampled(positions[at]) for at in others}
        if identifier:  # it may be the station's
            samples[SPOT_ID.name] = table.sampled(identifier.positions[0])
        refuse_if_long(table.path, coverage, samples)
        if doubt := evidence.doubt(names, loss_db):
            table.notes.append(f"{table.path}: {doubt}")
    if ignored:
        _note_ignored(table, [headings[at] for at in ignored], are_listed=bool(station_names))
    announce(table, request)
    del table.columns[OTHERS.name]  # its text is large, and the spots keep the table
    return coverage


def _without_unit(heading: str) -> str:
    return re.sub(r"(?i)\s*[(\[]dB[)\]]$", "", heading)


def _candidates(table: Table, headings: Sequence[str]) -> list[int]:
    """The columns that could be stations, before their numbers are read."""
    positions, first = table.columns[OTHERS.name].positions, next(iter(table.sample), [])

    def holds_words(at: int) -> bool:
        if any(map(is_value, first[positions[at] : positions[at] + 1])):
            return False
        cells = table.sampled(positions[at])
        return bool(cells) and not any(map(is_value, cells))

    picked = [
        at
        for at in evidence.by_heading(headings)
        if evidence.is_named_as_station(headings[at]) or not holds_words(at)
    ]
    if not picked or any(re.fullmatch(r"-?\d+[.,]\d+", headings[at]) for at in picked):
        raise InputError(
            f"{table.path} needs a header that names a station for each column of path loss in dB"
        )
    return picked


def _listed(table: Table, headings: Sequence[str], names: Sequence[str]) -> list[int]:
    """Each station's column."""
    matches = matching_columns(names, headings)
    for name, found in zip(names, matches, strict=True):
        if not found:
            raise InputError(
                f"{table.path} has no column for the station {name!r}. {suggestion(name, headings)}"
            )
        if len(found) > 1:
            raise InputError(f"{table.path}: the header has two columns called {name}")
    return [found[0] for found in matches]


def _note_ignored(table: Table, ignored: Sequence[str], *, are_listed: bool) -> None:
    more = f" and {len(ignored) - 1:,} more" if len(ignored) > 1 else ""
    table.notes.append(
        f"{table.path}: no station has the name of the column {ignored[0]!r}{more}. Such columns "
        "are ignored"
        if are_listed
        else f"{table.path}: no station is made of the column {ignored[0]!r}{more}, for want of "
        "path loss in dB. If that is wrong, list the stations"
    )
