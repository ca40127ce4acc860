"""Fitting tables and text to a width. Lines break between words, and never inside one."""

import re
from collections.abc import Iterator

from rich.cells import cell_len

from mmassoc.report.blocks import TextTable, printable

GAP = 2  # between columns
_WRAPPED_WIDTH = 24  # a column of text can wrap down to this
# An estimate is one word, and so is a flag with its value.
_WORD = re.compile(r"\S+ ± +\S+|--\S+ \S*[=:]\S+|\S+")


def wrapped(text: str, width: float) -> list[str]:
    """A word that is longer than the width has a line to itself."""
    lines = []
    for paragraph in printable(text).split("\n"):
        start = end = 0
        if cell_len(paragraph) > width:
            for word in _WORD.finditer(paragraph):
                if end > start and cell_len(paragraph[start : word.end()]) > width:
                    lines.append(paragraph[start:end])
                    start = word.start()
                end = word.end()
        lines.append(paragraph[start:])
    return lines


def column_groups(table: TextTable, available: float) -> Iterator[list[int]]:
    """The columns in groups that fit so many characters, each led by the key columns."""
    needed = [_least_width(table, column) + GAP for column in range(len(table.header))]
    group = keys = list(range(table.keys))
    for column in range(table.keys, len(needed)):
        if group != keys and sum(needed[i] for i in [*group, column]) - GAP > available:
            yield group
            group = keys
        group = [*group, column]
    yield group


def column_widths(table: TextTable, columns: list[int], available: float) -> list[int] | None:
    """The widest columns of text give way first. None if the columns cannot fit side by side."""
    widths = [_width(table, column, float("inf")) for column in columns]
    least = [_least_width(table, column) for column in columns]
    room = available - GAP * (len(columns) - 1)
    if sum(least) > room:
        return None
    while sum(widths) > room:
        yielding = [at for at in range(len(columns)) if widths[at] > least[at]]
        widths[max(yielding, key=widths.__getitem__)] -= 1
    return widths


def _least_width(table: TextTable, column: int) -> int:
    whole = _width(table, column, float("inf"))
    if not table.is_text(column) or whole <= _WRAPPED_WIDTH:
        return whole
    return max(_WRAPPED_WIDTH, _width(table, column, _WRAPPED_WIDTH))


def _width(table: TextTable, column: int, limit: float) -> int:
    cells = (row[column] for row in [table.header, *table.rows])
    return max(cell_len(line) for cell in cells for line in wrapped(cell, limit))
