"""Sheets in a terminal or a pipe. Everything is passed to rich as text, never as markup."""

import io

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmassoc.report.blocks import WRAPPED_WIDTH, Grid, Sheet, Verbatim, printable


def show(sheet: Sheet, console: Console) -> None:
    """Print the sheet. A grid too wide for the console continues below, in further tables."""
    with console.capture() as captured:
        for block in sheet:
            if isinstance(block, str):
                is_whole = isinstance(block, Verbatim)
                console.print(Text(printable(block)), end="\n\n", soft_wrap=is_whole)
                continue
            console.print(Text(printable(block.title), style="bold"))
            for columns in block.column_groups(console.width):
                console.print(_table(block, columns))
                console.line()
    lines = [line.rstrip() for line in captured.get().rstrip().split("\n")]
    console.file.write("\n".join(lines) + "\n")


def plain_text(sheet: Sheet) -> str:
    stream = io.StringIO()
    show(sheet, Console(file=stream, width=80, force_terminal=False, force_jupyter=False))
    return stream.getvalue().rstrip()


def _table(grid: Grid, columns: list[int]) -> Table:
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), header_style=""
    )
    for column in columns:
        table.add_column(
            Text(printable(grid.header[column])),
            justify="left" if grid.is_text(column) else "right",
            no_wrap=grid.width(column) <= WRAPPED_WIDTH,
            overflow="fold",
        )
    for row in grid.rows:
        table.add_row(*(Text(printable(row[column])) for column in columns))
    return table
