"""Reads the sheets of an .xlsx workbook row by row, with each cell as it is stored.

`openpyxl.load_workbook` parses every string, and maybe a whole sheet, before it gives a row. It
also takes a formula that has no saved value for an empty cell. So this drives its parsers itself.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS
from openpyxl.xml.functions import iterparse

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.tables.column import Cell, as_cell, as_text
from mmassoc.inputs.tables.dialects import TABS
from mmassoc.inputs.tables.fields import Request, column_number
from mmassoc.inputs.tables.files import File
from mmassoc.inputs.tables.header import HEAD_LINES, find_header
from mmassoc.inputs.tables.rows import Splitter
from mmassoc.inputs.tables.table import SAMPLE_ROWS, Table

Rows = Iterator[tuple[int, dict[int, Cell | None]]]
"""The filled cells by row number and position. None is a formula that has no saved value."""

_BATCH_ROWS = 2**14


def read_workbook(
    stream: Any, file: File, requests: Sequence[Request], sheet: str | None
) -> tuple[Table, Request]:
    """The first sheet that has the columns."""
    sheets = _sheets(ExcelReader(stream, keep_links=False), file, sheet)
    tops = {title: dict(islice(rows, 2 * SAMPLE_ROWS)) for title, rows in sheets.items()}
    heads = {title: _as_lines(top) for title, top in tops.items()}
    fitting = ([t for t in heads if find_header(heads[t], [TABS], request)] for request in requests)
    title, *others = next(filter(None, fitting), [max(heads, key=lambda t: len("".join(heads[t])))])
    splitter = Splitter(file.path, heads[title], [TABS], requests)
    table = splitter.table
    table.format = f"workbook, sheet {title!r}"
    rows = _table_rows(chain(tops[title].items(), sheets[title]), splitter, file, title)
    while batch := dict(islice(rows, _BATCH_ROWS)):
        table.append_rows(batch)
    splitter.require_rows()
    if others:
        listed = ", ".join(map(repr, others))
        table.notes.append(f"{file.path}: reading the sheet {title!r}. For {listed}, set sheet")
    return table, splitter.request


def _as_lines(rows: dict[int, dict[int, Cell]]) -> list[str]:
    """As text, in which to find the header."""
    # A sheet does not store the empty cells that end a row, but none of its cells can be shifted.
    width = max(map(max, rows.values()), default=0) + 1
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [as_text(rows[line].get(position)) for position in range(width)] if line in rows else []
        for line in range(1, min(max(rows, default=0), HEAD_LINES) + 1)
    )
    return text.getvalue().split("\n")[:-1]


def _table_rows(
    rows: Rows, splitter: Splitter, file: File, title: str
) -> Iterator[tuple[int, list[Cell]]]:
    header, most, count = splitter.header, splitter.request.most_rows, 0
    positions, width = splitter.table.positions(), len(header.cells)
    for line, cells in rows:
        file.check_expansion(count * width)
        for at in positions if line > header.end else cells if line > header.start else []:
            if cells.get(at, "") is None:
                raise InputError(
                    f"{file.path}, sheet {title!r}, cell {get_column_letter(at + 1)}{line}: this "
                    "formula has no saved value. Recalculate and save the workbook in Excel or "
                    "LibreOffice, or write values in place of formulas"
                )
        row = [cells.get(position, "") for position in range(width)]
        if line > splitter.start and splitter.admits(list(map(as_text, row)), line):
            if count == most:
                raise InputError(
                    f"{file.path}, row {line}: the table has over {most:,} rows, which is the limit"
                    ". If they are sites with positions, within can keep those of one town"
                )
            count += 1
            yield line, row


def _sheets(reader: Any, file: File, wanted: str | None) -> dict[str, Rows]:
    """The wanted sheet, or else all that are not hidden, by title."""
    reader.read_manifest()
    reader.read_workbook()
    apply_stylesheet(reader.archive, reader.wb)
    sheets, strings = list(reader.parser.find_sheets()), _SharedStrings(reader)
    names = [sheet.name for sheet, _ in sheets]
    if wanted not in names and (number := column_number(wanted)):
        wanted = next(iter(names[number - 1 :]), wanted)
    found = {
        sheet.name: _rows(reader, link.target, strings)
        for sheet, link in sheets
        if link.target in reader.valid_files and "chartsheet" not in link.Type
        if sheet.name == wanted or (wanted is None and sheet.state == "visible")
    }
    if not found:
        lacking = repr(wanted) if wanted else "on show"
        raise InputError(f"{file.path} has no sheet {lacking}. {suggestion(wanted or '', names)}")
    return found


def _rows(reader: Any, member: str, strings: "_SharedStrings") -> Rows:
    book, archive = reader.wb, reader.archive
    # XlsxWriter saves 0 for every formula, and asks for them to be worked out on loading.
    is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    formats = book._date_formats, book._timedelta_formats
    parser = WorkSheetParser(archive.open(member), strings, True, book.epoch, *formats)

    def parse_cell(element: Any) -> tuple[int, Cell | None]:
        parsed = WorkSheetParser.parse_cell(parser, element)
        position, value = parsed["column"] - 1, parsed["value"]
        if element.find(FORMULA_TAG) is not None:
            saved, is_text = element.findtext(VALUE_TAG), element.get("t") == "str"
            if (is_stale and saved == "0") or (value is None and not (is_text and saved == "")):
                return position, None
        return position, as_cell(re.sub(r"[\r\n\t]+", " ", value) if type(value) is str else value)

    parser.parse_cell = parse_cell
    for line, cells in parser.parse():
        if filled := {position: cell for position, cell in cells if cell != ""}:
            yield line, filled


class _SharedStrings(dict[int, str]):
    """A workbook's strings by number. They are parsed only as far as a cell asks."""

    def __init__(self, reader: Any) -> None:
        part = reader.package.find(SHARED_STRINGS)
        events = iterparse(reader.archive.open(part.PartName[1:])) if part else ()
        self._unread = (node for _, node in events if node.tag.endswith("}si"))

    def __missing__(self, number: int) -> str:
        while number not in self:
            node = next(self._unread)
            runs = chain(node.iterfind("{*}t"), node.iterfind("{*}r/{*}t"))
            self[len(self)] = "".join(run.text or "" for run in runs).replace("x005F_", "")
            node.clear()
        return self[number]
