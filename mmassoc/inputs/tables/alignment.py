"""Makes sure that each cell stands under its own heading."""

import re
from collections.abc import Sequence
from functools import cache, cached_property

from mmassoc.inputs.tables.fields import Request, is_value, plain_name
from mmassoc.inputs.tables.header import MARKER, Header
from mmassoc.inputs.tables.table import OTHERS, Table

_COUNTER = re.compile(r"#? ?(|n|nr|no\.?|num|number|row|index|seq|.*id)", re.IGNORECASE)
_ROW_NAMES_ADVICE = "If the rows start with names, as R writes them, give that column a heading"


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
        columns = [i + shift for i in header.required]
        return all(any(0 <= i < len(row) and is_value(row[i]) for row in rows) for i in columns)

    if headings[0].startswith(("#", "%", "//")) and has_values(-1):
        is_short = max(widths) < len(headings)
        if re.search(r"\w", headings[0]) and MARKER.fullmatch(headings[0]):
            return headings[1:] if is_short or ends_empty else headings
        is_bare = MARKER.fullmatch(headings[0]) and any(firsts) and not _counts(firsts)
        if is_short or (is_bare and ends_empty and headings[-1]):
            if not has_values(0) or (is_short and not _counts(firsts)):
                return headings[1:]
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
        are_numbered = _counts(firsts) and not ends_empty and header.dialect.delimiter != ","
        if are_words or (could_be_names and (is_from_r or are_numbered)):
            notes.append(f"{place}: the first column has no heading, and is taken as row names")
            return ["", *headings]
        if could_be_names and ends_empty and all(map(str.isdigit, firsts)):
            fault = "each row has one cell more than the header, and its last is dropped"
            notes.append(f"{place}: {fault}. {_ROW_NAMES_ADVICE}")
    return headings


def _counts(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and all(cell == str(row) for row, cell in enumerate(cells, start=1))


class Widths:
    """Judges rows that have more or fewer cells than the header.

    People leave off a last, empty note, which is harmless. A cell lost from the middle moves the
    wrong numbers under the wanted headings. The kinds of cell in the full rows tell which it is.

    Attributes:
        required: The positions of the numbers that every row must have.
    """

    def __init__(self, table: Table, request: Request, delimiter: str) -> None:
        self._table, self._delimiter = table, delimiter
        headings, sample = table.headings, table.sample
        self._width = max((i + 1 for i, text in enumerate(headings) if text), default=len(headings))
        self._full = [row for row in sample if len(row) >= self._width]
        numeric = [column for column in table.columns.values() if column.field.dimensions]
        needed = [column for column in numeric if column.field not in (*request.optional, OTHERS)]
        self.required = [column.positions[0] for column in needed]
        # Tables with our own headings have always loaded, so only a clear shift refuses them.
        self._is_lenient = all(plain_name(c.headings[0]) == c.field.name for c in needed)
        self._last_number = max((i for column in numeric for i in column.positions), default=-1)
        self._last_wanted = max(table.positions(), default=-1)
        is_compact = set(table.positions()).issuperset(range(self._last_number))
        self._short_is_usual = not self._full or (is_compact and 2 * len(self._full) < len(sample))
        ends_in_number = any(is_value(row[self._width - 1]) for row in self._full)
        self._is_doubtful = ends_in_number or not (self._full or is_compact)
        # A comma in a number makes a surplus too, but not in every row of a file that has points.
        self._may_have_spare = delimiter != "," or (
            len(set(map(len, sample))) == 1
            and any(re.fullmatch(r"\d+\.\d+", cell) for row in sample for cell in row)
        )
        self._margin = cache(self._margin_of)

    def check(self, cells: list[str], line: int) -> None:
        table, count = self._table, f"{len(cells)} cell{'s' * (len(cells) > 1)}"
        fault = f"it has {count} and the {'header' if any(table.headings) else 'first row'}"
        if "".join(cells[len(table.headings) :]).strip():
            fault += f" {len(table.headings)}"
            if self.spare(cells) is None:
                cause = f"{fault}. Quote any cell that holds {self._delimiter!r}"
                all_are = all(len(row) == len(table.headings) + 1 for row in table.sample)
                raise table.line_error(line, f"{cause}. {_ROW_NAMES_ADVICE}" if all_are else cause)
            guess = "A blank one after those that are read is taken to be spare, here and below"
            table.note_once(line, fault, guess)
        elif len(cells) < self._width:
            fault += f" {self._width}"
            is_map = OTHERS.name in table.columns
            margin = 0 if is_map else self._margin(tuple(map(_kind, cells)))
            is_unsure = margin == 0 and not self._short_is_usual
            if margin < 0 or (is_map and is_unsure) or len(cells) <= max(self.required, default=-1):
                cause = "so its values may be under the wrong headings. Add what is missing"
                raise table.line_error(line, f"{fault}, {cause}")
            if is_unsure or self._is_doubtful:
                guess = "The missing cells are taken to be the last, here and in later short rows"
                table.note_once(line, fault, guess)

    def is_usual(self, cells: list[str]) -> bool:
        """Whether rows of this width need no judging one by one."""
        return len(cells) > self._last_wanted and (
            len(cells) >= self._width or self._short_is_usual
        )

    def spare(self, cells: list[str]) -> list[int] | None:
        """The blank cells that account for a row's surplus, if some after the wanted ones do."""
        surplus = range(len(self._table.headings), len(cells))
        if not "".join(cells[surplus.start :]).strip():
            return list(surplus)
        blanks = [i for i in range(self._last_wanted + 1, len(cells)) if not cells[i].strip()]
        is_enough = self._may_have_spare and len(blanks) >= len(surplus)
        return blanks[: len(surplus)] if is_enough else None

    def has_values(self, cells: list[str]) -> bool:
        """Whether the cells would make a row."""
        return bool(self.required) and all(any(map(is_value, cells[i:][:1])) for i in self.required)

    def hides_a_row(self, cell: str) -> bool:
        rows = [line.split(self._delimiter) for line in cell.split("\n")[1:]]
        full = [row for row in rows if len(row) >= self._width]
        return any(map(self.has_values, rows)) or any(is_value(c) for row in full for c in row)

    @cached_property
    def _kinds(self) -> list[set[str]]:
        return [{_kind(row[i]) for row in self._full} for i in range(self._width)]

    def _margin_of(self, kinds: tuple[str, ...]) -> int:
        """How many fewer cells misfit their columns as they stand than after the best shift."""

        def misfits(gap: int, lost: int) -> int:
            return sum(map(self._misfits, kinds, self._kinds[:gap] + self._kinds[gap + lost :]))

        gaps = range(min(self._last_number + 1, len(kinds)))
        shifted = [misfits(gap, lost) for gap in gaps for lost in {1, self._width - len(kinds)}]
        return min(shifted, default=len(kinds) + 1) - misfits(0, 0)

    def _misfits(self, kind: str, known: set[str]) -> bool:
        # A number may be spelt in a new way by chance, but text does not turn into a number.
        is_alien = bool(kind) and {other == "text" for other in known if other} == {kind != "text"}
        return is_alien if self._is_lenient else kind not in known


def _kind(cell: str) -> str:
    """Nothing for an empty cell, "text", or a value's shape, such as "9.9"."""
    cell = cell.strip()
    return re.sub(r"\d+", "9", cell.lstrip("+-")) if is_value(cell) else "text" if cell else ""
