"""Reads cells by their shape: their text with every digit made a 9.

Ten million cells have a handful of shapes. Each shape is judged once, in Python, which tells where
its digits stand and what they are worth. NumPy then does the sums for all the cells of that shape.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmassoc.inputs.tables.table import Cells, Column
from mmassoc.model.arrays import Integers

_TO_SHAPE = bytes.maketrans(b"012345678", b"9" * 9)
_TO_ASCII = {
    **{0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)},  # full-width forms
    **{zero + digit: str(digit) for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    **str.maketrans("\xa0\u202f\u2009\u3000\u2019\u2212\u2013\u2014\u066b", "    '---."),
    **str.maketrans("年月日时時分", "-- :::", "秒\u200b\u200e\u200f"),
}
_FEW_KINDS = 24


@dataclass(frozen=True)
class Group:
    """Cells of one shape: their indices in the column, and their bytes by (cell, position)."""

    shape: bytes
    indices: Integers
    octets: NDArray[np.uint8]

    def number(self, positions: Sequence[int]) -> Integers:
        """The digits at up to 19 positions, as one number for each cell."""
        value = np.zeros(len(self.octets), np.int64)
        for position in positions:
            value *= 10
            value += self.octets[:, position] & 15
        return value

    def part(self, shape: bytes, chosen: Integers | NDArray[np.bool_]) -> "Group":
        return Group(shape, self.indices[chosen], self.octets[chosen])


def groups(column: Column) -> Iterator[Group]:
    """The column's cells, chunk by chunk and shape by shape."""
    start = 0
    for chunk in filter(len, column.chunks):
        cells = _in_ascii(chunk)
        octets = cells.view(np.uint8).reshape(len(cells), -1)
        shapes = np.frombuffer(cells.tobytes().translate(_TO_SHAPE), cells.dtype)
        for shape, rows in equal_cells(shapes):
            chosen = octets if len(rows) == len(cells) else octets.take(rows, axis=0)
            yield Group(shape, rows + start, chosen)
        start += len(cells)


def equal_cells(cells: Cells) -> Iterator[tuple[bytes, Integers]]:
    """Each distinct cell, with the indices at which it stands."""
    rows = np.arange(len(cells))
    # Peeling off one kind after another, eight bytes at a time, beats sorting while they are few.
    words = cells.astype(f"S{-(-cells.itemsize // 8) * 8}").view(np.uint64).reshape(len(cells), -1)
    for _ in range(_FEW_KINDS):
        same = np.ones(len(rows), np.bool_)
        for word in words.T:
            same &= word == word[0]
        yield bytes(cells[rows[0]]), rows.compress(same)
        if same.all():
            return
        rows, words = rows.compress(~same), words.compress(~same, axis=0)
    rows = rows[np.lexsort(words.T)]
    for equal in np.split(rows, np.flatnonzero(cells[rows[1:]] != cells[rows[:-1]]) + 1):
        yield bytes(cells[equal[0]]), equal


def ascii_text(cell: str) -> str:
    return cell.translate(_TO_ASCII).strip()


def _in_ascii(cells: Cells) -> Cells:
    if cells.view(np.uint8).max() < 128:
        return cells
    return np.array(
        [ascii_text(cell.decode()).encode() for cell in cells.tolist()], dtype=np.bytes_
    )
