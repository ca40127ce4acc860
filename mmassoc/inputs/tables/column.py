"""A column's cells, as text or as the values that the file stored."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mmassoc.inputs.tables import arrow
from mmassoc.inputs.tables.fields import Field
from mmassoc.model.arrays import Integers

Cell = Any
"""Trimmed text, or a number, date, time or duration. An empty cell is ""."""

Cells = Any
"""A list of cells, or a pyarrow array if the file is large or Parquet."""

Rule = Callable[[Cell, int], Sequence[float]]
"""Gives the values of a cell, which first stands at some index."""

Arrays = Sequence[NDArray[Any]]

Bulk = Callable[[Cells, range], Arrays | None]
"""Gives a rule's values for a whole pyarrow array at some indices, or None if it cannot."""

_TO_ASCII = {
    **{0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)},  # full-width forms
    **{zero + digit: str(digit) for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    **str.maketrans("\xa0\u202f\u2009\u3000\u2019\u2212\u2013\u2014\u066b", "    '---."),
    **str.maketrans("年月日时時分", "-- :::", "秒\u200b\u200e\u200f"),
}


@dataclass
class Column:
    """One field's cells. Those of `OTHERS` are counted row by row.

    Attributes:
        headings: One, except for `OTHERS`.
        unit: As the heading or a row of units spells it.
        meaning: What the cells were taken to be, once they are read.
        blocks: For each block of rows, the cells at each of the `positions`.
    """

    field: Field
    positions: list[int]
    headings: list[str]
    unit: str | None = None
    meaning: str = ""
    blocks: list[list[Cells]] = dataclasses.field(default_factory=list)

    def __len__(self) -> int:
        return sum(len(cells) for block in self.blocks for cells in block)

    @property
    def title(self) -> str:
        span = f"{self.headings[0]} to {self.headings[-1]} ({len(self.headings):,} columns)"
        return span if len(self.headings) > 4 else ", ".join(self.headings)

    def pieces(self) -> Iterator[tuple[range, Cells]]:
        """Runs of cells that are small enough for the processor's cache, with their indices."""
        start = 0
        for block in self.blocks:
            stop = start + sum(map(len, block))
            for which, cells in enumerate(block if stop > start else []):
                yield range(start + which, stop, len(block)), cells
            start = stop

    def holds(self, kind: type[datetime | timedelta]) -> bool:
        """Whether the file stored dates or durations, as opposed to text or numbers."""
        cells, names = self.blocks[0][0], "duration" if kind is timedelta else ("date", "timestamp")
        is_listed = isinstance(cells, list)
        return isinstance(cells[0], kind) if is_listed else str(cells.type).startswith(names)

    def cell(self, index: int) -> str:
        indices, cells = next(piece for piece in self.pieces() if int(index) in piece[0])
        return as_text(as_list(cells[indices.index(int(index)) :][:1])[0])

    def texts(self) -> list[str]:
        return [as_text(cell) for (cells,) in self.blocks for cell in as_list(cells)]

    def is_empty(self) -> bool:
        return all(distinct(cells)[0] == [""] for _, cells in self.pieces())

    def select(self, picked: Sequence[int]) -> None:
        """Keep only these of the `positions`, by their order."""
        self.positions = [self.positions[i] for i in picked]
        self.headings = [self.headings[i] for i in picked]
        self.blocks = [[block[i] for i in picked] for block in self.blocks]

    def join_short_runs(self) -> None:
        """A map of thousands of stations is read sooner by the block than by the column."""
        for block in self.blocks:
            kinds = {getattr(cells, "type", None) for cells in block}
            if len(block) > len(block[0]) / 20 and len(kinds) == 1 and None not in kinds:
                order = np.arange(len(block) * len(block[0])).reshape(len(block), -1).T.ravel()
                block[:] = [arrow.take(block, order)]

    def convert(self, kinds: Sequence[DTypeLike], rule: Rule, bulk: Bulk) -> Arrays:
        """The cells' values, as an array of each of the `kinds`."""
        results = [np.zeros(len(self), kind) for kind in kinds]
        for indices, cells in self.pieces():
            arrays = None if isinstance(cells, list) else bulk(cells, indices)
            for result, array in zip(results, arrays or apply(rule, cells, indices), strict=False):
                result[indices.start : indices.stop : indices.step] = array
        return results


def apply(rule: Rule, cells: Cells, indices: range) -> Arrays:
    """The rule's values for all the cells. It is asked once about each distinct cell."""
    unique, which = distinct(cells)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1)).tolist()
    values = [rule(cell, indices[first]) for cell, first in zip(unique, firsts, strict=True)]
    return [np.array(part)[which] for part in zip(*values, strict=True)]


def distinct(cells: Cells) -> tuple[list[Cell], Integers]:
    """The different cells in order of appearance, and which of them each cell is."""
    if isinstance(cells, list):
        seen: dict[Cell, int] = {}
        which = np.array([seen.setdefault(cell, len(seen)) for cell in cells])
        return list(seen), which
    encoded = cells.dictionary_encode("encode")
    return as_list(encoded.dictionary), np.from_dlpack(encoded.indices).astype(np.int64)


def kept(cells: Cells, wanted: NDArray[np.bool_]) -> Cells:
    rows = np.flatnonzero(wanted)
    return [cells[row] for row in rows] if isinstance(cells, list) else arrow.take([cells], rows)


def as_list(cells: Cells) -> list[Cell]:
    return cells if isinstance(cells, list) else arrow.as_list(cells)


def as_cell(value: object) -> Cell:
    return as_text(value).strip() if isinstance(value, str | bool | None) else value


def as_text(cell: Cell) -> str:
    text = "" if cell is None else str(cell)
    return text.removesuffix(".0") if isinstance(cell, float) else text


def ascii_text(cell: Cell) -> str:
    """With the digits and marks of other scripts in ASCII."""
    text = as_text(cell)
    return text if text.isascii() else text.translate(_TO_ASCII).strip()
