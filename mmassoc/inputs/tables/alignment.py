"""Makes sure that each cell stands under its own heading."""

import re
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise

from mmassoc.errors import InputError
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
            raise InputError(
                f"{place}: the rows have fewer cells than the header, so {headings[0]!r} may be a "
                "marker or their number. Remove it, or else the heading that has no cells"
            )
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
        if could_be_names and _counts(firsts):
            if not ends_empty and header.dialect.delimiter != ",":
                return ["", *headings]
            if ends_empty:
                raise InputError(
                    f"{place}: each row has one cell more than the header, and starts with its "
                    f"own number. {ROW_NAMES_ADVICE}. If not, end the header with "
                    f"{header.dialect.delimiter!r} too"
                )
        elif could_be_names and ends_empty and all(map(str.isdigit, firsts)):
            notes.append(
                f"{place}: each row has one cell more than the header, and its last is dropped. "
                + ROW_NAMES_ADVICE
            )
    return headings


def _counts(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or cells[0] != "1" or not all(re.fullmatch(r"\d{1,9}", c) for c in cells):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(cells))


class ShortRows:
    """Judges rows with too few cells.

    People leave off a last, empty note, which is harmless. A cell lost from the middle moves the
    wrong numbers under the wanted headings. The kinds of cell in the full rows tell which it is.
    """

    def __init__(self, table: Table, headings: Sequence[str], sample: list[list[str]]) -> None:
        self.width = max((i + 1 for i, text in enumerate(headings) if text), default=len(headings))
        full = [row for row in sample if len(row) >= self.width]
        self._full = full
        columns = table.columns.values()
        numeric = [i for column in columns if column.field.dimensions for i in column.positions]
        self._last_number = max(numeric, default=-1)
        self._is_map = OTHERS.name in table.columns
        wanted = {i for column in columns for i in column.positions}
        self._nothing_between = wanted.issuperset(range(self._last_number))
        self.are_the_rule = not full or (self._nothing_between and 2 * len(full) < len(sample))
        ends_in_number = any(is_value(row[self.width - 1]) for row in full)
        self.deserve_a_note = ends_in_number or not (full or self._nothing_between)
        self._ends_early = cache(self._fits_best_unshifted)

    @cached_property
    def _kinds(self) -> list[set[str]]:
        return [{_kind(row[i]) for row in self._full} for i in range(self.width)]

    def is_harmless(self, cells: list[str]) -> bool:
        if self._is_map:
            return self.are_the_rule
        return self._ends_early(tuple(map(_kind, cells)))

    def _fits_best_unshifted(self, kinds: tuple[str, ...]) -> bool:
        def misfits(gap: int, lost: int) -> int:
            return sum(
                kind not in self._kinds[i + lost * (i >= gap)] for i, kind in enumerate(kinds)
            )

        shifted = [
            misfits(gap, lost)
            for gap in range(min(self._last_number + 1, len(kinds)))
            for lost in {1, self.width - len(kinds)}
        ]
        margin = min(shifted, default=len(kinds) + 1) - misfits(0, 0)
        return margin > 0 or (margin == 0 and self.are_the_rule)


def _kind(cell: str) -> str:
    cell = cell.strip()
    return re.sub(r"\d+", "9", cell.lstrip("+-")) if is_value(cell) else "text" if cell else ""
