"""Reads the sheets of an .xlsx workbook row by row, with each cell as it is stored.

`openpyxl.load_workbook` may parse a whole sheet to learn its size, and takes a formula that has
no saved value for an empty cell. So this drives openpyxl's parsers itself.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from mmassoc.catching import caught_warnings
from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.tables.column import Cell, as_text
from mmassoc.inputs.tables.dialects import TABS
from mmassoc.inputs.tables.fields import Request, column_number
from mmassoc.inputs.tables.files import File
from mmassoc.inputs.tables.header import HEAD_LINES, find_header
from mmassoc.inputs.tables.layout import Layout, read_layout
from mmassoc.inputs.tables.rows import Splitter
from mmassoc.inputs.tables.table import SAMPLE_ROWS, Table

Rows = Iterator[tuple[int, dict[int, Cell]]]
"""The rows that have something, by number, each with its filled cells by position."""


def read_workbook(
    file: File, requests: Sequence[Request], sheet: str | None
) -> tuple[Table, Request]:
    """The first sheet that has the columns."""
    book = _Workbook(file, sheet)
    heads = {title: _head(book, title) for title in book.titles}
    fitting = (
        [title for title, head in heads.items() if find_header(head, [TABS], request)]
        for request in requests
    )
    title, *others = next(filter(None, fitting), [max(heads, key=lambda t: len("".join(heads[t])))])
    layout = read_layout(file.path, heads[title], [TABS], requests)
    table, width = layout.table, len(layout.header.cells)
    with book.rows(title) as rows:
        _fill(layout, rows, file)

    def whole_rows(lines: Sequence[int]) -> list[list[str]]:
        wanted = set(lines)
        with book.rows(title) as rows:
            return [_texts(cells, width) for line, cells in rows if line in wanted]

    table.format, table.whole_rows = f"workbook, sheet {title!r}", whole_rows
    if others:
        listed = ", ".join(map(repr, others))
        table.notes.append(f"{file.path}: reading the sheet {title!r}. For {listed}, set sheet")
    return table, layout.request


def _head(book: "_Workbook", title: str) -> list[str]:
    """The first rows as lines of text, in which to find the header."""
    with book.rows(title) as rows:
        first = {line: cells for line, cells in islice(rows, 2 * SAMPLE_ROWS) if line <= HEAD_LINES}
    # A sheet does not store the empty cells that end a row, but none of its cells can be shifted.
    width = max(map(max, first.values()), default=0) + 1
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        _texts(first[line], width) if line in first else []
        for line in range(1, max(first, default=0) + 1)
    )
    return text.getvalue().split("\n")[:-1]


def _texts(cells: dict[int, Cell], width: int) -> list[str]:
    return [as_text(cells.get(position, "")) for position in range(width)]


def _fill(layout: Layout, rows: Rows, file: File) -> None:
    table, splitter, most = layout.table, Splitter(layout), layout.request.most_rows
    positions, width = table.positions(), len(layout.header.cells)
    lines: list[int] = []
    columns: list[list[Cell]] = [[] for _ in positions]
    for count, (line, cells) in enumerate(rows):
        file.check_expansion(count * width)
        is_header = layout.header.start < line <= layout.header.end
        wanted = [cells.get(position, "") for position in positions]
        for cell in cells.values() if is_header else wanted if line > layout.header.end else []:
            if isinstance(cell, _UnsavedFormula):
                raise cell.error()
        if line > layout.start and splitter.admits(_texts(cells, width), line):
            if len(lines) == most:
                raise InputError(
                    f"{file.path}, row {line}: the table has over {most:,} rows, which is the limit"
                    ". If they are sites with positions, within can keep those of one town"
                )
            lines.append(line)
            for column, cell in zip(columns, wanted, strict=True):
                column.append(cell)
    table.append(np.array(lines), columns)
    splitter.require_rows()


@dataclass(frozen=True)
class _UnsavedFormula:
    """A formula that a script wrote, and that no spreadsheet has worked out since."""

    place: str

    def __str__(self) -> str:
        return ""

    def error(self) -> InputError:
        return InputError(
            f"{self.place}: this formula has no saved value. Recalculate and save the workbook in "
            "Excel or LibreOffice, or write values in place of formulas"
        )


class _Workbook:
    """`titles` has the wanted sheet, or else all that are not hidden."""

    def __init__(self, file: File, wanted: str | None) -> None:
        self._file = file
        with self._opened() as reader:
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            apply_stylesheet(reader.archive, reader.wb)
            self._book, self._strings = reader.wb, reader.shared_strings
            sheets = list(reader.parser.find_sheets())
            # XlsxWriter saves 0 for every formula, and asks for them to be worked out on loading.
            settings = reader.archive.read("xl/workbook.xml")
            self._is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        names = [sheet.name for sheet, _ in sheets]
        if wanted not in names and (number := column_number(wanted)):
            wanted = next(iter(names[number - 1 :]), wanted)
        self.titles = {
            sheet.name: link.target
            for sheet, link in sheets
            if link.target in reader.valid_files and "chartsheet" not in link.Type
            if sheet.name == wanted or (wanted is None and sheet.state == "visible")
        }
        if not self.titles:
            lacking = repr(wanted) if wanted else "on show"
            raise InputError(
                f"{file.path} has no sheet {lacking}. {suggestion(wanted or '', names)}"
            )

    @contextmanager
    def rows(self, title: str) -> Iterator[Rows]:
        book, place = self._book, f"{self._file.path}, sheet {title!r}"
        with self._opened() as reader, reader.archive.open(self.titles[title]) as source:
            formats = book._date_formats, book._timedelta_formats
            parser = WorkSheetParser(source, self._strings, True, book.epoch, *formats)
            parse_cell = parser.parse_cell
            parser.parse_cell = lambda element: self._cell(element, parse_cell(element), place)
            rows = ((line, {i: c for i, c in cells if c != ""}) for line, cells in parser.parse())
            yield (row for row in rows if row[1])

    def _cell(self, element: Any, parsed: dict[str, Any], place: str) -> tuple[int, Cell]:
        value, column = parsed["value"], parsed["column"]
        if element.find(FORMULA_TAG) is not None:
            is_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            is_placeholder = self._is_stale and element.findtext(VALUE_TAG) == "0"
            if is_placeholder or (value is None and not is_empty_text):
                value = _UnsavedFormula(f"{place}, cell {get_column_letter(column)}{parsed['row']}")
        if isinstance(value, str | bool):
            value = re.sub(r"[\r\n\t]+", " ", str(value)).strip()
        return column - 1, "" if value is None else value

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with self._file.open() as stream, caught_warnings():  # about styles that openpyxl drops
            try:
                yield ExcelReader(stream, read_only=True, keep_links=False)
            except (InputError, MemoryError):
                raise
            except Exception as error:  # openpyxl passes on whatever its parsers raise
                path = self._file.path
                raise InputError(f"{path} cannot be read as a workbook: {error}") from None
