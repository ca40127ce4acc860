"""Reads numbers written in any locale, and refuses those that could be read in two ways."""

import contextlib
import re
from collections.abc import Collection, Iterable

from mmassoc.inputs.table import Table

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1.234 and 1,234
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<group>[.,'\u2019 \xa0\u202f])\d{3}((?P=group)\d{3})*)"
    r"((?!(?P=group))[.,](?P<fraction>\d+))?",
    re.ASCII,
)
# How a cell is read depends only on where its zeros, other digits and marks stand.
_TO_SHAPE = str.maketrans("12345678", "9" * 8)


def plain_numerals(
    table: Table, names: Iterable[str], whole: Collection[str] = ()
) -> dict[str, list[str]]:
    """The columns, respelt so that float() and Decimal() read them. `whole` ones are counts."""
    # A million cells have few shapes, so judging those in place of the cells is far quicker.
    shapes = {
        name: set("\0".join(table.columns[name]).translate(_TO_SHAPE).split("\0")) for name in names
    }
    marks = {name: _decimal_marks(shapes[name], name in whole) for name in shapes}
    # Where a column does not show its decimal mark, the other columns or the delimiter do.
    file_marks = set().union(*marks.values()) or ({"."} if table.delimiter == "," else set())
    return {name: _column(table, name, shapes[name], marks[name] or file_marks) for name in shapes}


def _column(table: Table, name: str, shapes: set[str], marks: set[str]) -> list[str]:
    with contextlib.suppress(ValueError):
        if all(_respelt(shape, marks) == shape.replace(",", ".") for shape in shapes):
            return [cell.replace(",", ".") for cell in table.columns[name]]
    numerals = []
    for row, cell in enumerate(table.columns[name]):
        try:
            numerals.append(_respelt(cell, marks))
        except ValueError as fault:
            raise table.error(row, f"{name} {fault}") from None
    return numerals


def _decimal_marks(cells: Iterable[str], whole: bool) -> set[str]:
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


def _respelt(cell: str, marks: set[str]) -> str:
    numeral, percent = cell.removesuffix("%").rstrip(), cell.endswith("%")
    grouped = _GROUPED.fullmatch(numeral)
    if grouped and _AMBIGUOUS.fullmatch(numeral):
        mark = grouped["group"]
        if len(marks) != 1:
            digits = numeral.replace(mark, "")
            raise ValueError(
                f"{cell!r} could be {digits} or a fraction. Write {digits} or {numeral}0"
            )
        if mark in marks:
            grouped = None
    if grouped:
        numeral = f"{grouped['whole'].replace(grouped['group'], '')}.{grouped['fraction'] or 0}"
    numeral = numeral.replace(",", ".") + ("e-2" if percent else "")
    if not _PLAIN.fullmatch(numeral):
        raise ValueError(f"must be a finite number, not {cell[:40]!r}")
    return numeral
