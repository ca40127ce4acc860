"""A table's wanted columns, and the record of how it was read."""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mmassoc.errors import InputError, warn
from mmassoc.inputs.tables.column import Arrays, Bulk, CellError, Cells, Column, Rule
from mmassoc.inputs.tables.fields import Field
from mmassoc.model.arrays import Integers

Lines = range | Integers
"""Where rows stand in their file, counted from 1 as an editor does."""

OTHERS = Field("stations")
"""All the columns that no other field took, read row by row as if they were one."""

SAMPLE_ROWS = 200
_NO_VALUE = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf"}
_NUMBER = re.compile(r"[+\u2212-]?[.,]?\d[\d.,' ]*([eE][+-]?\d+)?\s*[^\d\s]{0,6}")


@dataclass(frozen=True)
class ColumnReading:
    """Which column served for a field, and what its cells were taken to be."""

    field: str
    heading: str
    meaning: str


@dataclass(frozen=True)
class TableReading:
    """What was understood of a file.

    Attributes:
        skipped: Counts rows by the reason.
        unused: The headings of the columns of numbers that were neither used nor recognised.
    """

    path: str
    format: str
    columns: list[ColumnReading]
    kept: int
    skipped: dict[str, int]
    notes: list[str]
    unused: list[str] = dataclasses.field(default_factory=list)

    def announce(self) -> None:
        """Warn of the notes, and add this reading to any `recorded_readings`."""
        for note in self.notes:
            warn(note)
        if (readings := _readings.get()) is not None and self not in readings:
            readings.append(self)


_readings: ContextVar[list[TableReading] | None] = ContextVar("readings", default=None)


@contextmanager
def recorded_readings() -> Iterator[list[TableReading]]:
    """Collect the reading of every table that is loaded inside."""
    readings: list[TableReading] = []
    token = _readings.set(readings)
    try:
        yield readings
    finally:
        _readings.reset(token)


@dataclass
class Table:
    """The wanted columns, by field name.

    Attributes:
        decimal_point: Whether the format suggests that decimals have points, as commas between
            the cells do, or not, as semicolons do. None if it suggests nothing.
        whole_rows: Gives every cell of the rows at some lines, wanted or not.
        headings: Of every column, wanted or not.
        sample: The first rows, with every cell as text.
        unused: The headings of the columns of numbers that no field took.
        row_noun: What messages call a row.
    """

    path: Path
    format: str
    decimal_point: bool | None
    columns: dict[str, Column] = dataclasses.field(default_factory=dict)
    lines: list[Lines] = dataclasses.field(default_factory=list)
    skipped: Counter[str] = dataclasses.field(default_factory=Counter)
    notes: list[str] = dataclasses.field(default_factory=list)
    whole_rows: Callable[[Sequence[int]], list[list[str]]] = lambda lines: [[] for _ in lines]
    headings: list[str] = dataclasses.field(default_factory=list)
    sample: list[list[str]] = dataclasses.field(default_factory=list)
    unused: list[str] = dataclasses.field(default_factory=list)
    row_noun: str = "row"

    def __len__(self) -> int:
        return sum(map(len, self.lines))

    def line(self, row: int) -> int:
        for lines in self.lines:
            if row < len(lines):
                return int(lines[row])
            row -= len(lines)
        raise IndexError(row)

    def place(self, row: int) -> str:
        return f"{self.path}, {self.row_noun} {self.line(row)}"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")

    def note(self, row: int, remark: str) -> None:
        self.notes.append(f"{self.place(row)}: {remark}")

    def cell_error(self, column: Column, index: int, cause: str) -> InputError:
        """An error about one cell. `cause` follows the column's name, with {} for the cell."""
        row, which = divmod(int(index), len(column.positions))
        name = column.headings[which] if column.field is OTHERS else column.field.name
        cell = column.cell(int(index))[:40]
        return self.error(row, f"{name} {cause.replace('{}', repr(cell)) if cell else 'is empty'}")

    def convert(self, column: Column, kinds: Sequence[DTypeLike], rule: Rule, bulk: Bulk) -> Arrays:
        """As `Column.convert`, with errors that name the row."""
        try:
            return column.convert(kinds, rule, bulk)
        except CellError as fault:
            raise self.cell_error(column, fault.index, fault.cause) from None

    def positions(self) -> list[int]:
        return [position for column in self.columns.values() for position in column.positions]

    def append(self, lines: Lines, cells: Sequence[Cells]) -> None:
        """Add a block of rows, as its cells at each of the `positions`."""
        if len(lines):
            self.lines.append(lines)
            rest = iter(cells)
            for column in self.columns.values():
                column.blocks.append([next(rest) for _ in column.positions])

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        """Drop the other rows."""
        masks = np.split(wanted, np.cumsum([len(lines) for lines in self.lines])[:-1])
        for block, mask in enumerate(masks):
            if not mask.all():
                self.lines[block] = np.asarray(self.lines[block])[mask]
                for column in self.columns.values():
                    column.keep(block, mask)

    def sampled(self, position: int) -> list[str]:
        """The cells that the sample has in a column, but for those that say it has no value."""
        cells = (row[position].strip() for row in self.sample if position < len(row))
        return [cell for cell in cells if cell.casefold() not in _NO_VALUE]

    def holds_numbers(self, position: int) -> bool:
        """Whether most of a column's sampled cells are numbers, with or without a unit."""
        cells = self.sampled(position)
        return 2 * sum(bool(_NUMBER.fullmatch(cell[:100])) for cell in cells) > len(cells)

    def reading(self) -> TableReading:
        columns = [
            ColumnReading(name, _listed(column.headings), column.meaning)
            for name, column in self.columns.items()
        ]
        skipped = dict(+self.skipped)
        return TableReading(
            str(self.path), self.format, columns, len(self), skipped, self.notes, self.unused
        )


def _listed(headings: list[str]) -> str:
    if len(headings) <= 4:
        return ", ".join(headings)
    return f"{headings[0]} to {headings[-1]} ({len(headings):,} columns)"
