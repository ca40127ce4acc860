"""Finds the header among a file's first lines, and with it the dialect."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.tables.dialects import COMMENT, TABS, Dialect
from mmassoc.inputs.tables.fields import (
    Field,
    Rank,
    Request,
    best_layouts,
    column_number,
    find,
    is_value,
    plain_name,
)

HEAD_LINES = 2000
_LINES_ABOVE_HEADER = 100  # comments aside
_LETTERS_ABOVE_HEADER = 30_000
_ROWS_TO_FIT = 10
_END_OF_WRAPPED_HEADING = re.compile(r'[^",;\t\d]*"')
MARKER = re.compile(r"(#|%|//)\s*((fields|columns|header|format):?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """A line that could be the header. A file without one has empty `cells`, and `end == start`.

    Attributes:
        start: The index of its first line.
        end: The index of the line below it.
        required: The positions of the columns that the table must have.
        is_exact: Whether it names those by their own names, or as the scenario says.
        fit: How well the next rows match its width, from 0 to 1.
    """

    start: int
    end: int
    dialect: Dialect
    cells: list[str]
    required: list[int]
    is_exact: bool
    fit: float

    @property
    def is_lone(self) -> bool:
        """A lone word may be a title, if a fuller header follows."""
        return (sum(map(bool, self.cells)) if self.end > self.start else len(self.cells)) == 1

    def heads(self, line: str) -> bool:
        """Whether the line could be one of its rows."""
        cells = [] if COMMENT.match(line) else self.dialect.cells(line)
        positions = self.required or range(len(cells))
        return any(is_value(cells[i]) for i in positions if i < len(cells))

    def comment_pattern(self, lines: Sequence[str]) -> re.Pattern[str]:
        """What marks a comment among the lines below. Labels such as #1 and #2 do not."""
        plain = [line for line in lines if not COMMENT.match(line)]
        # A tab that starts a line may end an empty cell, and then the label is in a later column.
        label = rf"\t*#\d+\s*{re.escape(self.dialect.delimiter)}"
        if 0 in self.required or any(map(is_value, plain)):
            label = r"\t+#\d+\t"
        elif not plain and not any(re.match(r"\s*\W+\s", line) for line in lines):
            label = ""  # every row starts with one
        return re.compile(rf"(?!{label})(?:{COMMENT.pattern})")


def find_header(
    lines: Sequence[str], dialects: Sequence[Dialect], request: Request
) -> Header | None:
    best, has_rows = None, False
    for index in _indices(lines):
        rivals = filter(None, (_header(lines, index, dialect, request) for dialect in dialects))
        rival = min(rivals, key=lambda h: (h.is_lone, -h.fit, not h.is_exact), default=None)
        has_rows |= bool(best and index >= best.end and best.heads(lines[index]))
        if rival and (best is None or _displaces(rival, best, lines, has_rows)):
            best, has_rows = rival, False
        if best and has_rows and best.is_exact and not best.is_lone:
            break
    return best


def require_header(
    path: Path, lines: Sequence[str], dialects: Sequence[Dialect], requests: Sequence[Request]
) -> tuple[Header, Request]:
    """That of the first request that has one. The error says what the likeliest header lacks."""
    for request in requests:
        if header := find_header(lines, dialects, request):
            return header, request
    rows = [(i, dialect.cells(lines[i])) for i in _indices(lines) for dialect in dialects]
    if not rows:
        raise InputError(f"{path} is empty")
    index, cells = max(
        [row for row in rows if not all(map(is_value, row[1]))] or rows[:1],
        key=lambda row: (_nearest(row[1], requests)[0], not COMMENT.match(lines[row[0]])),
    )
    raise missing_columns(f"{path}, row {index + 1}", cells, lines[index], requests)


def missing_columns(
    place: str, cells: list[str], text: str, requests: Sequence[Request]
) -> InputError:
    found, request, lacking = _nearest(cells, requests)
    for field in lacking:
        if choice := request.choice(field):
            hint = suggestion(choice, filter(None, cells)) if found else f"It reads {text[:200]!r}"
            return InputError(f"{place}: {field.key} is {choice!r}, but no column is. {hint}")
    keys = " and ".join(field.key for field in lacking if field.key)
    advice = f". Set {keys} to a heading, or to a column's number from 1" if keys else ""
    layouts = (",".join(f.name for f in layout) for r in requests for layout in r.layouts if layout)
    fault = f"no row is a header with {' or '.join(map(repr, dict.fromkeys(layouts)))}"
    return InputError(f"{place}: {fault}. The likeliest reads {text[:200]!r}{advice}")


def _nearest(cells: list[str], requests: Sequence[Request]) -> tuple[int, Request, list[Field]]:
    """How many fields the cells name of the layout that they come nearest to, and which not."""
    options = []
    for request in requests:
        for layout in filter(None, request.layouts):
            lacking = [field for field in layout if not find(field, cells, request)]
            keyed = sum(request.choice(field) is not None for field in layout)
            options.append((keyed, len(layout) - len(lacking), request, lacking))
    return max(options, key=lambda option: option[:2])[1:]


def _indices(lines: Sequence[str]) -> Iterator[int]:
    count = letters = 0
    for index, line in enumerate(lines):
        if line.strip() and count < _LINES_ABOVE_HEADER and letters < _LETTERS_ABOVE_HEADER:
            count, letters = count + (not COMMENT.match(line)), letters + len(line)
            yield index


def _displaces(rival: Header, best: Header, lines: Sequence[str], has_rows: bool) -> bool:
    """Whether `best` was only a title, or a remark, above the true header."""
    if rival.start < best.end:
        return False
    if (rival.is_exact, not rival.is_lone) > (best.is_exact, not best.is_lone) and rival.is_exact:
        return not has_rows or not (rival.is_lone or COMMENT.match(lines[rival.start]))
    if has_rows or rival.end == rival.start or rival.is_exact < best.is_exact:
        return False
    may_be_title = best.is_lone or COMMENT.match(lines[best.start]) or not best.fit
    return bool(may_be_title) and rival.fit >= best.fit and len(rival.cells) >= len(best.cells)


def _fit(row: list[str], header: list[str], dialect: Dialect, required: list[int]) -> float:
    if len(row) >= len(header) and not any(row[len(header) :]):
        return 1
    if dialect.is_spaced:
        return 0.9 if len(row) == len(header) + 1 else 0  # it may start with a row name
    # Tabs are white space too, and a short row or a spare cell must not make them lose to spaces.
    if dialect is TABS and 0 < len(row) - len(header) <= row[max(required, default=0) :].count(""):
        return 0.95
    is_only_short = max(required, default=len(row)) < len(row) < len(header)
    lacks_no_heading = not any(header[len(row) :])
    return 1 if is_only_short and (dialect is TABS or lacks_no_heading) else 0


def _header(lines: Sequence[str], index: int, dialect: Dialect, request: Request) -> Header | None:
    text, end = lines[index], index + 1
    while text.count('"') % 2 and end < len(lines) and _END_OF_WRAPPED_HEADING.match(lines[end]):
        text, end = f"{text} {lines[end]}", end + 1
    cells = dialect.cells(text)
    if dialect.is_spaced and any(re.search(r"^\D*[,;|]$", cell) for cell in cells):
        return None
    if dialect.is_spaced and cells and MARKER.fullmatch(cells[0]):
        cells = cells[1:]
    if not (layouts := best_layouts(cells, request)):
        return None
    matches = layouts[0]
    required = [match.positions[0] for match in matches]
    is_numbered = all(column_number(request.choice(match.field)) for match in matches)
    if matches and is_numbered and any(is_value(cells[position]) for position in required):
        if COMMENT.match(text):
            return None
        cells, end = [""] * len(cells), index
    expected = () if matches else request.others
    if expected and set(map(plain_name, expected)).isdisjoint(map(plain_name, cells)):
        return None

    below = (line for line in islice(lines, end, None) if line.strip() and not COMMENT.match(line))
    rows = [dialect.cells(line) for line in islice(below, _ROWS_TO_FIT)]
    fit = sum(_fit(row, cells, dialect, required) for row in rows) / max(len(rows), 1)
    is_exact = all(match.rank <= Rank.EXACT for match in matches)
    # Any sentence has spaces and a third word, so these need rows below that bear them out.
    if dialect.is_spaced or is_numbered:
        has_values = any(any(map(is_value, row[min(required, default=0) :])) for row in rows)
        if fit < 0.5 or (required and not has_values):
            return None
    return Header(index, end, dialect, cells, required, is_exact, fit)
