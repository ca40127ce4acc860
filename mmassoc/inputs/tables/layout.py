"""Learns from a table's first lines what its rows will be like."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mmassoc.inputs.tables.alignment import aligned_headings
from mmassoc.inputs.tables.choice import choose_columns
from mmassoc.inputs.tables.dialects import COMMENT, Dialect
from mmassoc.inputs.tables.fields import Request, is_value, plain_name
from mmassoc.inputs.tables.header import Header, find_header, no_header
from mmassoc.inputs.tables.table import SAMPLE_ROWS, Table

_UNIT_OR_NONE = re.compile(r"\[.*\]|\(.*\)|\W{0,2}|units?:?|dB", re.IGNORECASE)
_NO_COMMENT = re.compile(r"(?!)")


@dataclass(frozen=True)
class Layout:
    """A table with its columns and no rows yet. Those follow `start` lines, among `comment`s."""

    table: Table
    request: Request
    header: Header
    comment: re.Pattern[str]
    start: int


def read_layout(
    path: Path, head: Sequence[str], dialects: Sequence[Dialect], requests: Sequence[Request]
) -> Layout:
    for request in requests:
        if header := find_header(head, dialects, request):
            break
    else:
        raise no_header(path, head, dialects, requests)

    dialect, place = header.dialect, f"{path}, row {header.start + 1}"
    table = Table(path, f"text, separated by {dialect.name}", dialect.decimal_point)
    repeats = head[header.start : header.end]
    below = [line for line in head[header.end :] if line.strip() and line not in repeats]
    comment = _comment_pattern(header, below)
    below = [line for line in below if not comment.match(line)][:SAMPLE_ROWS]
    table.headings = aligned_headings(header, below, place, table.notes)
    choose_columns(table, request, place)
    if len(table.headings) > len(header.cells):
        table.notes.append(f"{place}: the first column has no heading, and is taken as row names")
    if sum(map(header.heads, head[: header.start])) > 2:
        table.notes.append(f"{place}: this is the header, so the rows above it are ignored")

    start = header.end
    if _take_units(table, header, head[start] if start < len(head) else ""):
        if not comment.match(head[start]):
            below = below[1:]
        start += 1
    table.sample = [cells for line in below if any(cells := dialect.cells(line))]
    return Layout(table, request, header, comment, start)


def _comment_pattern(header: Header, lines: Sequence[str]) -> re.Pattern[str]:
    """What marks a comment in this file. Labels such as #1 and #2 do not."""
    plain = [line for line in lines if not COMMENT.match(line)]
    if 0 in header.required or any(map(is_value, plain)):
        # A tab that starts a line may end an empty cell, and then the label is in a later column.
        return re.compile(rf"(?!\t+#\d+\t)(?:{COMMENT.pattern})")
    if not plain and not any(re.match(r"\s*\W+\s", line) for line in lines):
        return _NO_COMMENT
    return re.compile(rf"(?!\t*#\d+\s*{re.escape(header.dialect.delimiter)})(?:{COMMENT.pattern})")


def _take_units(table: Table, header: Header, line: str) -> bool:
    """Take the line as a row of units, if it is one."""
    cells = header.dialect.cells(re.sub(r"^\s*#\s*(units?\b:?\s*)?", "", line, flags=re.IGNORECASE))
    is_repeat = [*map(plain_name, filter(None, cells))] == [
        *map(plain_name, filter(None, header.cells))
    ]
    if is_repeat or any(map(is_value, cells)):
        return False
    if COMMENT.match(line) and len(cells) < len(header.cells) - 1:
        return False
    columns = [c for c in table.columns.values() if c.field.dimensions and c.positions]
    spelt = [cells[c.positions[0]] if c.positions[0] < len(cells) else "" for c in columns]
    units = [text.strip("()[] ").removeprefix("in ") for text in spelt]
    is_known = any(c.field.knows(unit) for c, unit in zip(columns, units, strict=True))
    is_plain = any(cells) and all(map(_UNIT_OR_NONE.fullmatch, cells))
    if not is_plain and not is_known:
        return False
    for column, unit in zip(columns, units, strict=True):
        column.unit = unit if unit.strip("-") else column.unit
    table.skipped["units"] += 1
    return True
