"""Reads numbers written in any locale, and refuses those that could be read in two ways."""

import re
from collections.abc import Collection, Iterable

from mmassoc.files.table import Table

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1.234 and 1,234
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<group>[.,'\u2019 \xa0\u202f])\d{3}((?P=group)\d{3})*)"
    r"((?!(?P=group))[.,](?P<fraction>\d+))?",
    re.ASCII,
)


def plain_numerals(
    table: Table, names: Iterable[str], whole: Collection[str] = ()
) -> dict[str, list[str]]:
    """The columns, respelt so that float() and Decimal() read them. `whole` ones are counts."""
    columns = {name: table.columns[name] for name in names}
    marks = {name: _decimal_marks(cells, name in whole) for name, cells in columns.items()}
    # Where a column does not show its decimal mark, the other columns or the delimiter do.
    customary = {",": {"."}, ";": set()}.get(table.delimiter)
    file_marks = set().union(*marks.values()) or customary
    return {
        name: [
            cell
            if cell.isascii() and cell.isdigit()
            else _respelt(table, name, row, marks[name] or file_marks)
            for row, cell in enumerate(cells)
        ]
        for name, cells in columns.items()
    }


def _decimal_marks(cells: list[str], whole: bool) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    marks = set()
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0:
            continue
        mark = cell[last]
        other = "," if mark == "." else "."
        if not _AMBIGUOUS.fullmatch(cell):
            marks.add(other if cell.count(mark) > 1 else mark)
        elif whole and not cell.endswith("000"):
            marks.add(other)
    return marks


def _respelt(table: Table, name: str, row: int, marks: set[str] | None) -> str:
    """`marks` is None where nothing speaks against the point as the decimal mark."""
    cell = table.columns[name][row]
    numeral, percent = cell.removesuffix("%").rstrip(), cell.endswith("%")
    grouped = _GROUPED.fullmatch(numeral)
    if grouped and _AMBIGUOUS.fullmatch(numeral):
        mark = grouped["group"]
        if marks is None and mark == ".":
            marks = {"."}
        if not marks or len(marks) > 1:
            raise table.error(
                row,
                f"{name} {cell!r} could be {numeral.replace(mark, '')} or a fraction. "
                f"Write {numeral.replace(mark, '')} or {numeral}0",
            )
        if mark in marks:
            grouped = None
    if grouped:
        numeral = f"{grouped['whole'].replace(grouped['group'], '')}.{grouped['fraction'] or 0}"
    numeral = numeral.replace(",", ".") + ("e-2" if percent else "")
    if not _PLAIN.fullmatch(numeral):
        raise table.error(row, f"{name} must be a finite number, not {cell[:40]!r}")
    return numeral
