"""Reads a CSV file as spreadsheets and people save it. Station lists and traces both come here."""

import csv
import difflib
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mmassoc.errors import InputError, warn
from mmassoc.inputs.text import read_text

# In a file of one column the first wins, which leaves commas free to be decimal marks.
_DELIMITERS = "\t;|,"
_LINES_ABOVE_HEADER = 100
_SUMMARY_LABEL = re.compile(r"((grand |sub)?totals?|sum|average|mean)\s*([:(].*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The wanted columns as text. Every cell is trimmed and none is empty."""

    path: Path
    delimiter: str
    columns: dict[str, list[str]]
    lines: list[int]  # of each row in the file, counted from 1 as an editor does

    def place(self, row: int) -> str:
        return f"{self.path}, row {self.lines[row]}"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")


def read_table(
    path: Path,
    layouts: Sequence[Sequence[str]],
    optional: Collection[str] = (),
    code_page: str | None = None,
) -> Table:
    """Read the columns of the one layout that the header has, and the optional ones it has."""
    text = read_text(path, code_page)
    header_line, delimiter, header = _find_header(path, text, layouts)
    present = [layout for layout in layouts if set(layout) <= set(header)]
    place = f"{path}, row {header_line}"
    if len(present) > 1:
        raise InputError(f"{place}: the header has {_either(present, 'and')}; rename one of them")
    positions = {name: header.index(name) for name in [*present[0], *optional] if name in header}
    for name in positions:
        if header.count(name) > 1:
            raise InputError(f"{place}: the header has two columns called {name}")
    for name in optional:
        for column in header if name not in positions else ():
            if column not in positions and _resembles(column, name):
                warn(f"{place}: the column {column!r} is ignored. If it is the {name}, name it so")

    table = Table(path, delimiter, {name: [] for name in positions}, [])
    _read_rows(table, text, header_line, header, positions)
    if not table.lines:
        raise InputError(f"{place}: there are no rows below the header")
    for name, cells in table.columns.items():
        if "" in cells:
            raise table.error(cells.index(""), f"{name} is empty")
    return table


def _find_header(
    path: Path, text: str, layouts: Sequence[Sequence[str]]
) -> tuple[int, str, list[str]]:
    lines = text.split("\n", _LINES_ABOVE_HEADER)[:_LINES_ABOVE_HEADER]
    candidates = []
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True))
            header = _column_names(cells)
            if any(set(layout) <= set(header) for layout in layouts):
                candidates.append((number, delimiter, header))
    if candidates:  # a lone word may be a title, if a fuller header follows
        return min(candidates, key=lambda candidate: sum(map(bool, candidate[2])) == 1)
    filled = [(number, line) for number, line in enumerate(lines, start=1) if line.strip()]
    if not filled:
        raise InputError(f"{path} is empty")
    raise InputError(
        f"{path}: no row is a header with {_either(layouts, 'or')}. "
        f"Row {filled[0][0]} reads {filled[0][1][:80]!r}"
    )


def _read_rows(
    table: Table, text: str, header_line: int, header: list[str], positions: dict[str, int]
) -> None:
    below_header = islice(io.StringIO(text), header_line, None)
    reader = csv.reader(below_header, delimiter=table.delimiter, skipinitialspace=True)
    wanted = [(table.columns[name], position) for name, position in positions.items()]
    width, line, last_row = len(header), header_line + 1, []
    try:
        for cells in reader:
            joined = "".join(cells)
            if "\n" in joined and any(_holds_a_row(cell, table.delimiter, width) for cell in cells):
                raise csv.Error("a quotation mark is not closed in this row, and hides the next")
            if len(cells) > width and "".join(cells[width:]).strip():
                raise csv.Error(
                    f"it has {len(cells)} cells and the header {width}. Quote any cell that "
                    f"holds {table.delimiter!r}"
                )
            if joined.strip() and not (joined[0].isalpha() and _repeats(cells, header)):
                cells += [""] * (width - len(cells))
                for column, position in wanted:
                    column.append(cells[position].strip())
                table.lines.append(line)
                last_row = cells
            line = header_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{table.path}, row {line}: {error}") from None
    for cell in last_row:
        if _SUMMARY_LABEL.fullmatch(cell.strip()):
            raise table.error(-1, f"{cell!r} looks like a summary of the other rows; remove it")


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    return any(line.count(delimiter) >= width - 1 for line in cell.split("\n")[1:])


def _repeats(cells: list[str], header: list[str]) -> bool:
    """Logs that were joined repeat their header."""
    return _column_names(cells[:1]) == header[:1] and _column_names(cells) == header


def _resembles(column: str, name: str) -> bool:
    return name in column or bool(difflib.get_close_matches(name, [column], cutoff=0.8))


def _column_names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s_-]+", "_", cell.strip().lstrip("# ").casefold()) for cell in cells]


def _either(layouts: Sequence[Sequence[str]], conjunction: str) -> str:
    return f" {conjunction} ".join(repr(",".join(layout)) for layout in layouts)
