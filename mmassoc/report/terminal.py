"""Sheets in a terminal or a pipe. Everything is passed to rich as text, never as markup."""

import io
import math
import os
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from mmassoc.report.blocks import Sheet, TextTable, Verbatim
from mmassoc.report.fitting import GAP, column_groups, column_widths, wrapped

_INDENT = "  "


def show(sheet: Sheet, console: Console) -> None:
    """Print the sheet. A pipe or a file has no width, unless COLUMNS gives it one."""
    has_width = console.file.isatty() or os.environ.get("COLUMNS", "").isdigit()
    _write(sheet, console, console.width if has_width else math.inf)


def plain_text(sheet: Sheet, width: int = 80) -> str:
    stream = io.StringIO()
    _write(sheet, Console(file=stream, force_terminal=False, force_jupyter=False), width)
    return stream.getvalue().rstrip()


def _write(sheet: Sheet, console: Console, width: float) -> None:
    rule = "-" if console.options.ascii_only else "─"
    text = Text()
    for block in sheet:
        if isinstance(block, str):
            lines = wrapped(block, math.inf if isinstance(block, Verbatim) else width)
            text.append("\n".join(lines) + "\n\n")
        else:
            text.append("\n".join(wrapped(block.title, width)), style="bold")
            text.append("\n" + "\n\n".join(_shaped(block, width, rule)) + "\n\n")
    text.rstrip()
    with console.capture() as captured:
        console.print(text, soft_wrap=True)
    console.file.write(captured.get())


def _shaped(table: TextTable, width: float, rule: str) -> list[str]:
    """One table; if that is too wide, several; and if those are too, a record for each row."""
    tables = []
    for columns in column_groups(table, width):
        widths = column_widths(table, columns, width)
        if widths is None:
            return ["\n".join(line for row in table.rows for line in _record(table, row, width))]
        header, *rows = (
            "\n".join(_row(table, row, columns, widths)) for row in [table.header, *table.rows]
        )
        tables.append("\n".join([header, rule * (sum(widths) + GAP * (len(widths) - 1)), *rows]))
    return tables


def _row(
    table: TextTable, row: Sequence[str], columns: list[int], widths: list[int]
) -> Iterator[str]:
    cells = [wrapped(row[column], width) for column, width in zip(columns, widths, strict=True)]
    for parts in zip_longest(*cells, fillvalue=""):
        padded = []
        for column, width, part in zip(columns, widths, parts, strict=True):
            padding = " " * (width - cell_len(part))
            padded.append(part + padding if table.is_text(column) else padding + part)
        yield (" " * GAP).join(padded).rstrip()


def _record(table: TextTable, row: Sequence[str], width: float) -> Iterator[str]:
    fields = [
        f"{name}: {cell}" if name else cell for name, cell in zip(table.header, row, strict=True)
    ]
    yield from wrapped(", ".join(fields[: table.keys]), width)
    for field, cell in list(zip(fields, row, strict=True))[table.keys :]:
        if cell:
            yield from (_INDENT + line for line in wrapped(field, width - len(_INDENT)))
