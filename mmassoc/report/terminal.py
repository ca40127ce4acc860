"""Sheets in a terminal or a pipe. Everything is passed to rich as text, never as markup."""

import io
from collections.abc import Iterator

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmassoc.report.blocks import Grid, Sheet, printable

_GAP = 2  # between columns
_WRAPPED_WIDTH = 24  # a column of text can wrap down to this


def show(sheet: Sheet, console: Console) -> None:
    """Print the sheet. A grid too wide for the console continues below, in further tables."""
    with console.capture() as captured:
        for block in sheet:
            if isinstance(block, str):
                console.print(Text(printable(block)), end="\n\n")
                continue
            console.print(Text(printable(block.title), style="bold"))
            for columns in _column_groups(block, console.width):
                console.print(_table(block, columns))
                console.line()
    lines = [line.rstrip() for line in captured.get().rstrip().split("\n")]
    console.file.write("\n".join(lines) + "\n")


def plain_text(sheet: Sheet) -> str:
    stream = io.StringIO()
    show(sheet, Console(file=stream, width=80, force_terminal=False, force_jupyter=False))
    return stream.getvalue().rstrip()


def _width(grid: Grid, column: int) -> int:
    return max(cell_len(printable(row[column])) for row in [grid.header, *grid.rows])


def _column_groups(grid: Grid, available: int) -> Iterator[list[int]]:
    """Each group starts with the key columns."""
    widths = [_width(grid, column) for column in range(len(grid.header))]
    needed = [min(width, _WRAPPED_WIDTH) + _GAP for width in widths]
    keys = list(range(grid.keys))
    group = keys
    for column in range(grid.keys, len(widths)):
        if group != keys and sum(needed[i] for i in [*group, column]) - _GAP > available:
            yield group
            group = keys
        group = [*group, column]
    yield group


def _table(grid: Grid, columns: list[int]) -> Table:
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), header_style=""
    )
    for column in columns:
        table.add_column(
            Text(printable(grid.header[column])),
            justify="left" if grid.is_text(column) else "right",
            no_wrap=_width(grid, column) <= _WRAPPED_WIDTH,
            overflow="fold",
        )
    for row in grid.rows:
        table.add_row(*(Text(printable(row[column])) for column in columns))
    return table
