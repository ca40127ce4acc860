"""Reads cells by their shape: their text with every digit made a 9.

Ten million cells have a handful of shapes. Each shape is judged once, in Python, which tells where
its digits stand and what they are worth. NumPy then does the sums for all the cells of that shape.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmassoc.inputs.tables.table import Cells
from mmassoc.model.arrays import Integers

_ZERO, _NINE = np.uint8(ord("0")), np.uint8(ord("9"))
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
        while len(positions) >= 8 and positions[7] == positions[0] + 7:
            value *= 10**8
            value += _eight_digits(self.octets[:, positions[0] : positions[0] + 8])
            positions = positions[8:]
        for start in range(0, len(positions), 4):  # four digits fit 16 bits, which are quicker
            part = np.zeros(len(value), np.uint16)
            for position in (four := positions[start : start + 4]):
                part *= 10
                part += self.octets[:, position].astype(np.uint16) & 15
            value *= 10 ** len(four)
            value += part
        return value

    @property
    def where(self) -> Integers | slice:
        """The indices, which ascend, in the form that is quickest to assign to."""
        first, last = self.indices[[0, -1]]
        return slice(first, last + 1) if last - first + 1 == len(self.indices) else self.indices

    def part(self, shape: bytes, chosen: Integers | NDArray[np.bool_]) -> "Group":
        return Group(shape, self.indices[chosen], self.octets[chosen])


def groups(pieces: Iterable[tuple[int, Cells]]) -> Iterator[Group]:
    """A column's cells, piece by piece and shape by shape."""
    for start, chunk in pieces:
        cells = _in_ascii(chunk)
        octets = cells.view(np.uint8).reshape(len(cells), -1)
        shapes = np.maximum(octets, (octets - _ZERO < 10) * _NINE).view(cells.dtype).ravel()
        for shape, rows in equal_cells(shapes):
            chosen = octets if len(rows) == len(cells) else octets.take(rows, axis=0)
            yield Group(shape, rows + start, chosen)


def plain_integers(cells: Cells) -> NDArray[np.int32] | None:
    """The commonest cells of all, digits alone, need no sorting by shape. Others give None."""
    octets = cells.view(np.uint8).reshape(len(cells), cells.itemsize)
    if cells.itemsize > 9 or not (
        ((octets - _ZERO < 10) | (octets == 0)).all() and octets[:, 0].all()
    ):
        return None
    values = np.zeros(len(cells), np.int32)
    for letters in np.ascontiguousarray(octets.T):
        values *= (letters > 0) * np.uint8(9) + 1  # the padding shifts nothing
        values += letters & 15
    return values


def equal_cells(cells: Cells) -> Iterator[tuple[bytes, Integers]]:
    """Each distinct cell, with the indices at which it stands."""
    rows, octets = np.arange(len(cells)), cells.view(np.uint8)
    if np.array_equal(octets[cells.itemsize :], octets[: -cells.itemsize]):
        yield bytes(cells[0]), rows
        return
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


def _eight_digits(octets: NDArray[np.uint8]) -> Integers:
    """Takes them as one 64-bit word, and joins neighbours: into pairs, fours, and then all."""
    word: Integers = octets.view("<i8")[:, 0] & 0x0F0F0F0F0F0F0F0F
    for digits, mask in [(1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)]:
        word *= (10**digits << 8 * digits) + 1
        word >>= 8 * digits
        word &= mask
    return word


def _in_ascii(cells: Cells) -> Cells:
    if cells.view(np.uint8).max() < 128:
        return cells
    return np.array(
        [ascii_text(cell.decode()).encode() for cell in cells.tolist()], dtype=np.bytes_
    )
