"""A table's wanted columns, and the record of how it was read."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mmassoc.errors import InputError, warn
from mmassoc.inputs.tables.column import Cell, Cells, Column, kept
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
    unused: list[str] = field(default_factory=list)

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
        last_rows: Every cell of the last rows, by line. A small table has all its rows here.
        headings: Of every column, wanted or not.
        sample: The first rows, with every cell as text.
        unused: The headings of the columns of numbers that no field took.
        row_noun: What messages call a row.
    """

    path: Path
    format: str
    decimal_point: bool | None
    columns: dict[str, Column] = field(default_factory=dict)
    lines: list[Lines] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    last_rows: Mapping[int, Sequence[Cell]] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)
    sample: list[list[str]] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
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
        return self.line_error(self.line(row), cause)

    def line_error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.row_noun} {line}: {cause}")

    def note(self, row: int, remark: str) -> None:
        self.notes.append(f"{self.place(row)}: {remark}")

    def note_once(self, line: int, *sentences: str) -> None:
        """Unless a note already ends as this one does."""
        if not any(note.endswith(sentences[-1]) for note in self.notes):
            self.notes.append(f"{self.path}, row {line}: {'. '.join(sentences)}")

    def cell_error(self, column: Column, index: int, cause: str) -> InputError:
        """An error about one cell. `cause` follows the column's name, with {} for the cell."""
        row, which = divmod(int(index), len(column.positions))
        name = column.headings[which] if column.field is OTHERS else column.field.name
        cell = column.cell(int(index))[:40]
        return self.error(row, f"{name} {cause.replace('{}', repr(cell)) if cell else 'is empty'}")

    def positions(self) -> list[int]:
        return [position for column in self.columns.values() for position in column.positions]

    def append(self, lines: Lines, cells: Sequence[Cells]) -> None:
        """Add a block of rows, as its cells at each of the `positions`."""
        self.lines.append(lines)
        rest = iter(cells)
        for column in self.columns.values():
            column.blocks.append([next(rest) for _ in column.positions])

    def append_rows(
        self, rows: Mapping[int, Sequence[Cell]], pack: Callable[[list[Cell]], Cells] = list
    ) -> None:
        """Add a block of whole rows, by their lines."""
        if rows:
            self.last_rows = rows
            columns = ([row[position] for row in rows.values()] for position in self.positions())
            self.append(np.array(list(rows)), list(map(pack, columns)))

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        """Drop the other rows."""
        masks = np.split(wanted, np.cumsum([len(lines) for lines in self.lines])[:-1])
        for block, mask in enumerate(masks):
            if not mask.all():
                self.lines[block] = np.asarray(self.lines[block])[mask]
                for column in self.columns.values():
                    column.blocks[block] = [kept(cells, mask) for cells in column.blocks[block]]

    def sampled(self, position: int) -> list[str]:
        """The cells that the sample has in a column, but for those that say it has no value."""
        cells = (row[position].strip() for row in self.sample if position < len(row))
        return [cell for cell in cells if cell.casefold() not in _NO_VALUE]

    def holds_numbers(self, position: int) -> bool:
        """Whether most of a column's sampled cells are numbers, with or without a unit."""
        cells = self.sampled(position)
        return 2 * sum(bool(_NUMBER.fullmatch(cell[:100])) for cell in cells) > len(cells)

    def reading(self) -> TableReading:
        columns = [ColumnReading(name, c.title, c.meaning) for name, c in self.columns.items()]
        rows = len(self), dict(+self.skipped)
        return TableReading(str(self.path), self.format, columns, *rows, self.notes, self.unused)
