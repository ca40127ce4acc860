"""Turns the sheets of an .xlsx workbook into tab-separated text, row for row."""

import csv
import io
import re
from collections.abc import Iterable
from datetime import timedelta

from mmassoc.catching import caught_warnings
from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.tables.fields import column_number
from mmassoc.inputs.tables.files import File

_LAST_ROW = 2**20


def sheet_texts(file: File, wanted: str | None, rows: int = _LAST_ROW) -> dict[str, bytes]:
    """The first `rows` of the wanted sheet, or of all that are not hidden, by title."""
    import openpyxl

    with file.open() as stream, caught_warnings():  # about styles that openpyxl drops
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            texts = {}
            if wanted not in book.sheetnames and (number := column_number(wanted)):
                wanted = next(iter(book.sheetnames[number - 1 :]), wanted)
            for sheet in book.worksheets:
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
                    sheet.reset_dimensions()  # some programs record them wrongly
                    texts[sheet.title] = _text(
                        sheet.iter_rows(max_row=None, values_only=True), rows, file
                    )
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise InputError(f"{file.path} cannot be read as a workbook: {error}") from None
    if not texts:
        hint = suggestion(wanted or "", book.sheetnames)
        raise InputError(
            f"{file.path} has no sheet {repr(wanted) if wanted else 'on show'}. {hint}"
        )
    return texts


def _text(rows: Iterable[tuple[object, ...]], count: int, file: File) -> bytes:
    lines, widest, size = [], 0, 0
    for _, row in zip(range(count), rows, strict=False):
        cells = [_cell(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        line = io.StringIO()
        csv.writer(line, delimiter="\t", lineterminator="").writerow(cells)
        lines.append((line.getvalue(), len(cells)))
        widest, size = max(widest, len(cells)), size + line.tell()
        file.check_expansion(max(size, widest * len(lines)))
    # A sheet does not store the empty cells that end a row, but none of its cells can be shifted.
    padded = (text + "\t" * (widest - width) if width else "" for text, width in lines)
    return "".join(f"{text}\n" for text in padded).encode(errors="replace")


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.6f} s"
    if isinstance(value, float):
        text = repr(value)
        return f"{text}0" if re.search(r"\.\d{3}$", text) else text  # 1.2340 is no 1,234
    return "" if value is None else re.sub(r"[\r\n\t]+", " ", str(value))
