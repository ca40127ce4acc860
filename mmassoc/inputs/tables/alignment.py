"""Makes sure that each cell stands under its own heading."""

import re
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import cache, cached_property
from itertools import pairwise

from mmassoc.inputs.tables.fields import is_value
from mmassoc.inputs.tables.header import MARKER, Header
from mmassoc.inputs.tables.table import OTHERS, Table

_COUNTER = re.compile(r"#? ?(|n|nr|no\.?|num|number|row|index|seq|.*id)", re.IGNORECASE)
ROW_NAMES_ADVICE = "If the rows start with names, as R writes them, give that column a heading"


def aligned_headings(
    header: Header, lines: Sequence[str], place: str, notes: list[str]
) -> list[str]:
    """The headings by the rows' positions: without a marker, or with a blank for row names."""
    headings = header.cells
    rows = [cells for line in lines if any(cells := header.dialect.cells(line))]
    if not rows or not any(headings):
        return headings
    widths = {len(row) for row in rows}
    ends_empty = not any(row[-1] for row in rows)
    firsts = [row[0] for row in rows]

    def has_values(shift: int) -> bool:
        return all(
            any(0 <= i + shift < len(row) and is_value(row[i + shift]) for row in rows)
            for i in header.required
        )

    if headings[0].startswith(("#", "%", "//")) and has_values(-1):
        is_short = max(widths) < len(headings)
        if re.search(r"\w", headings[0]) and MARKER.fullmatch(headings[0]):
            return headings[1:] if is_short or ends_empty else headings
        if is_short and _counts(firsts) and has_values(0):
            notes.append(
                f"{place}: the rows have fewer cells than the header, and {headings[0]!r} is taken "
                "as their number. If it only marks the header, remove it"
            )
            return headings
        is_bare = MARKER.fullmatch(headings[0]) and any(firsts) and not _counts(firsts)
        may_be_marker = is_bare and ends_empty and headings[-1]
        if is_short or (may_be_marker and not has_values(0)):
            return headings[1:]
        if may_be_marker:
            notes.append(
                f"{place}: {headings[0]!r} is taken as a column, and {headings[-1]!r} as empty. "
                "If it only marks the header, remove it"
            )

    if widths == {len(headings) + 1} and len(set(firsts)) == len(rows) and has_values(1):
        # R quotes row names and leaves numbers bare.
        is_from_r = header.required and all(
            re.match(r'\s*"\d+"', line) and f'"{row[header.required[-1] + 1]}"' not in line[3:]
            for line, row in zip(lines, rows, strict=False)
        )
        are_words = 0 in header.required and not any(map(is_value, firsts))
        could_be_names = not _COUNTER.fullmatch(headings[0])
        if are_words or (could_be_names and is_from_r):
            return ["", *headings]
        if (
            could_be_names
            and _counts(firsts)
            and not ends_empty
            and header.dialect.delimiter != ","
        ):
            return ["", *headings]
        if could_be_names and ends_empty and all(map(str.isdigit, firsts)):
            notes.append(
                f"{place}: each row has one cell more than the header, and its last is dropped. "
                + ROW_NAMES_ADVICE
            )
    return headings


def _counts(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or cells[0] != "1" or not all(re.fullmatch(r"\d{1,9}", c) for c in cells):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(cells))


class ShortRow(Enum):
    """What to do with a row that has too few cells."""

    READ = auto()
    READ_WITH_NOTE = auto()
    REFUSE = auto()


class ShortRows:
    """Judges rows with too few cells.

    People leave off a last, empty note, which is harmless. A cell lost from the middle moves the
    wrong numbers under the wanted headings. The kinds of cell in the full rows may tell which it
    is. Where they do not, a row that reaches every wanted column is read with a note.
    """

    def __init__(self, table: Table) -> None:
        headings, sample = table.headings, table.sample
        self.width = max((i + 1 for i, text in enumerate(headings) if text), default=len(headings))
        full = [row for row in sample if len(row) >= self.width]
        self._full = full
        columns = table.columns.values()
        numeric = [i for column in columns if column.field.dimensions for i in column.positions]
        self._last_number = max(numeric, default=-1)
        self._is_map = OTHERS.name in table.columns
        wanted = {i for column in columns for i in column.positions}
        nothing_between = wanted.issuperset(range(self._last_number))
        self.are_the_rule = not full or (nothing_between and 2 * len(full) < len(sample))
        ends_in_number = any(is_value(row[self.width - 1]) for row in full)
        deserve_a_note = ends_in_number or not (full or nothing_between)
        self._if_unshifted = ShortRow.READ_WITH_NOTE if deserve_a_note else ShortRow.READ
        self._verdict_by_kinds = cache(self._verdict)

    def verdict(self, cells: list[str]) -> ShortRow:
        if self._is_map:
            return self._if_unshifted if self.are_the_rule else ShortRow.REFUSE
        return self._verdict_by_kinds(tuple(map(_kind, cells)))

    @cached_property
    def _kinds(self) -> list[set[str]]:
        return [{_kind(row[i]) for row in self._full} for i in range(self.width)]

    def _verdict(self, kinds: tuple[str, ...]) -> ShortRow:
        margin = self._margin(kinds, lambda kind, known: kind not in known)
        if margin > 0 or (margin == 0 and self.are_the_rule):
            return self._if_unshifted
        # A number may be spelt in a new way by chance, but text does not turn into a number.
        is_shifted = self._margin(kinds, _mixes_text_and_numbers) < 0
        return ShortRow.REFUSE if is_shifted else ShortRow.READ_WITH_NOTE

    def _margin(self, kinds: tuple[str, ...], is_misfit: Callable[[str, set[str]], bool]) -> int:
        """How many fewer cells misfit their columns as they stand than after the best shift."""

        def misfits(gap: int, lost: int) -> int:
            columns = self._kinds[:gap] + self._kinds[gap + lost :]
            return sum(map(is_misfit, kinds, columns))

        shifted = [
            misfits(gap, lost)
            for gap in range(min(self._last_number + 1, len(kinds)))
            for lost in {1, self.width - len(kinds)}
        ]
        return min(shifted, default=len(kinds) + 1) - misfits(0, 0)


def _mixes_text_and_numbers(kind: str, known: set[str]) -> bool:
    filled = known - {""}
    return bool(kind and filled) and all((kind == "text") != (other == "text") for other in filled)


def _kind(cell: str) -> str:
    """Nothing for an empty cell, "text", or a value's shape, such as "9.9"."""
    cell = cell.strip()
    return re.sub(r"\d+", "9", cell.lstrip("+-")) if is_value(cell) else "text" if cell else ""
