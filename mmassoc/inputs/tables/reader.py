"""Reads the wanted columns of a table, whatever its format."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.tables.alignment import aligned_headings
from mmassoc.inputs.tables.choice import choose_columns
from mmassoc.inputs.tables.dialects import COMMENT, DIALECTS, TABS, Dialect
from mmassoc.inputs.tables.fields import Request, best_layouts, is_value, plain_name
from mmassoc.inputs.tables.files import BLOCK_BYTES, File
from mmassoc.inputs.tables.header import Header, find_header, missing_columns, no_header
from mmassoc.inputs.tables.rows import Splitter
from mmassoc.inputs.tables.table import OTHERS, Table
from mmassoc.inputs.tables.workbook import sheet_texts
from mmassoc.inputs.text import Blocks, as_utf8

_HEAD_LINES, _SAMPLE_ROWS = 2000, 200
_LONGEST_LINE = 2**22
_UNIT_OR_NONE = re.compile(r"\[.*\]|\(.*\)|\W{0,2}|units?:?|dB", re.IGNORECASE)
_NO_COMMENT = re.compile(r"(?!)")


def read_table(
    path: Path, requests: Sequence[Request], code_page: str | None, sheet: str | None = None
) -> tuple[Table, Request]:
    """The columns of the first request that the header satisfies, and that request.

    An optional column that is wholly empty is left out.
    """
    file = File(path)
    if file.is_parquet:
        from mmassoc.inputs.tables.arrow import read_parquet

        table, request = read_parquet(file, requests)
    elif file.is_workbook:
        table, request = _read_workbook(file, requests, sheet)
    else:
        table, request = _read_text(path, as_utf8(file.blocks, path, code_page), DIALECTS, requests)
    return _settled(table, request)


def read_rows(
    table: Table, rows: Mapping[int, Sequence[object]], requests: Sequence[Request]
) -> tuple[Table, Request]:
    """As `read_table`, for a format that the caller has parsed. The `table` has only `headings`.

    `rows` has each row by its number in the file. A cell is text, a number or None.
    """
    header = table.headings
    request = next((request for request in requests if best_layouts(header, request)), None)
    if request is None:
        raise missing_columns(table.path, None, header, ",".join(header), requests)
    choose_columns(table, header, request, str(table.path))
    lines, chunks = np.array(list(rows), dtype=np.int64), []
    for column in table.columns.values():
        values = [row[position] for row in rows.values() for position in column.positions]
        column.typed = not any(isinstance(value, str) for value in values)
        cells = [_text(value).encode(errors="replace") for value in values]
        table.check_width(lines, np.fromiter(map(len, cells), np.int64, len(cells)))
        chunks.append(np.array(cells, dtype=np.bytes_))
    table.append(lines, chunks)
    table.sample = [list(map(_text, row)) for row in islice(rows.values(), _SAMPLE_ROWS)]
    return _settled(table, request)


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _settled(table: Table, request: Request) -> tuple[Table, Request]:
    taken = {position for column in table.columns.values() for position in column.positions}
    table.unused = [
        heading
        for position, heading in enumerate(table.headings)
        if heading and position not in taken and table.holds_numbers(position)
    ]
    for field in request.optional:
        column = table.columns.get(field.name)
        if column and not any(map(np.count_nonzero, column.chunks)):
            del table.columns[field.name]
    return table, request


def _read_workbook(
    file: File, requests: Sequence[Request], sheet: str | None
) -> tuple[Table, Request]:
    heads = {title: _head(text) for title, text in sheet_texts(file, sheet, _SAMPLE_ROWS).items()}
    fitting = next(
        (
            titles
            for request in requests
            if (titles := [t for t, head in heads.items() if find_header(head, [TABS], request)])
        ),
        [max(heads, key=lambda title: len(heads[title]))],
    )
    title = fitting[0]
    text = sheet_texts(file, title)[title]
    blocks = [text[start : start + BLOCK_BYTES] for start in range(0, len(text), BLOCK_BYTES)]
    table, request = _read_text(file.path, partial(iter, blocks), [TABS], requests)
    table.format = f"workbook, sheet {title!r}"
    if others := ", ".join(map(repr, fitting[1:])):
        table.notes.append(f"{file.path}: reading the sheet {title!r}. For {others}, set sheet")
    return table, request


def _read_text(
    path: Path, content: Blocks, dialects: Sequence[Dialect], requests: Sequence[Request]
) -> tuple[Table, Request]:
    blocks = _whole_lines(content(), path)
    first = next(blocks, b"")
    head = _head(first)
    for request in requests:
        if header := find_header(head, dialects, request):
            break
    else:
        raise no_header(path, head, dialects, requests)

    dialect, place = header.dialect, f"{path}, row {header.start + 1}"
    table = Table(path, f"text, separated by {dialect.name}", dialect.delimiter == ",")
    table.whole_rows = partial(_rows_at, content, path, dialect)
    repeats = head[header.start : header.end]
    below = [line for line in head[header.end :] if line.strip() and line not in repeats]
    comment = _comment_pattern(header, below)
    below = [line for line in below if not comment.match(line)][:_SAMPLE_ROWS]
    headings = aligned_headings(header, below, place, table.notes)
    choose_columns(table, headings, request, place)
    if len(headings) > len(header.cells):
        table.notes.append(f"{place}: the first column has no heading, and is taken as row names")
    if sum(map(header.heads, head[: header.start])) > 2:
        table.notes.append(f"{place}: this is the header, so the rows above it are ignored")

    start = header.end
    if _take_units(table, header, head[start] if start < len(head) else ""):
        if not comment.match(head[start]):
            below = below[1:]
        start += 1
    required = [
        column.positions[0]
        for column in table.columns.values()
        if column.field not in (*request.optional, OTHERS) and column.field.dimensions
    ]
    sample = [cells for line in below if any(cells := dialect.cells(line))]
    table.headings, table.sample = headings, sample
    splitter = Splitter(table, dialect, headings, required, comment, sample, start + 1)
    splitter.read(chain(first.split(b"\n", start)[start:], blocks))
    if not len(table):
        raise InputError(f"{place}: there are no rows below the header")
    return table, request


def _head(text: bytes) -> list[str]:
    return [line.decode() for line in text.split(b"\n", _HEAD_LINES)[:-1]]


def _whole_lines(blocks: Iterable[bytes], path: Path) -> Iterator[bytes]:
    """The same text in blocks that end with a line end. A small file is one block."""
    rest = b""
    for block in blocks:
        if len(rest) + len(block) >= BLOCK_BYTES // 2 and (end := block.rfind(b"\n") + 1):
            yield rest + memoryview(block)[:end]
            rest = block[end:]
        else:
            rest += block
        if len(rest) > _LONGEST_LINE:
            raise InputError(f"{path} is not a table: a line is over {_LONGEST_LINE:,} bytes long")
    if rest:
        yield rest.removesuffix(b"\n") + b"\n"


def _comment_pattern(header: Header, lines: Sequence[str]) -> re.Pattern[str]:
    """What marks a comment in this file. Labels such as #1 and #2 do not."""
    plain = [line for line in lines if not COMMENT.match(line)]
    if 0 in header.required or any(map(is_value, plain)):
        # A tab that starts a line may end an empty cell, and then the label is in a later column.
        return re.compile(rf"(?!\t+#\d+\t)(?:{COMMENT.pattern})")
    if not plain and not any(re.match(r"\s*\W+\s", line) for line in lines):
        return _NO_COMMENT
    return re.compile(rf"(?!\t*#\d+\s*{re.escape(header.dialect.delimiter)})(?:{COMMENT.pattern})")


def _take_units(table: Table, header: Header, line: str) -> bool:
    """Take the line as a row of units, if it is one."""
    cells = header.dialect.cells(re.sub(r"^\s*#\s*(units?\b:?\s*)?", "", line, flags=re.IGNORECASE))
    is_repeat = [*map(plain_name, filter(None, cells))] == [
        *map(plain_name, filter(None, header.cells))
    ]
    if is_repeat or any(map(is_value, cells)):
        return False
    if COMMENT.match(line) and len(cells) < len(header.cells) - 1:
        return False
    columns = [c for c in table.columns.values() if c.field.dimensions and c.positions]
    spelt = [cells[c.positions[0]] if c.positions[0] < len(cells) else "" for c in columns]
    units = [text.strip("()[] ").removeprefix("in ") for text in spelt]
    is_known = any(c.field.knows(unit) for c, unit in zip(columns, units, strict=True))
    is_plain = any(cells) and all(map(_UNIT_OR_NONE.fullmatch, cells))
    if not is_plain and not is_known:
        return False
    for column, unit in zip(columns, units, strict=True):
        column.unit = unit if unit.strip("-") else column.unit
    table.skipped["units"] += 1
    return True


def _rows_at(
    content: Blocks, path: Path, dialect: Dialect, lines: Sequence[int]
) -> list[list[str]]:
    rows: dict[int, list[str]] = {}
    passed = 0
    for block in _whole_lines(content(), path):
        count = block.count(b"\n")
        if here := [line for line in lines if passed < line <= passed + count]:
            texts = block.split(b"\n")
            rows |= {line: dialect.cells(texts[line - passed - 1].decode()) for line in here}
        passed += count
    return [rows.get(line, []) for line in lines]
