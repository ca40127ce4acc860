"""Reads the wanted columns of a table, whatever its format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.tables.choice import choose_by_headings
from mmassoc.inputs.tables.column import as_text
from mmassoc.inputs.tables.dialects import DIALECTS, Dialect
from mmassoc.inputs.tables.fields import Request
from mmassoc.inputs.tables.files import BLOCK_BYTES, File
from mmassoc.inputs.tables.header import HEAD_LINES
from mmassoc.inputs.tables.layout import read_layout
from mmassoc.inputs.tables.rows import Splitter
from mmassoc.inputs.tables.table import SAMPLE_ROWS, Table
from mmassoc.inputs.text import Blocks, as_utf8

_LONGEST_LINE = 2**22


def read_table(
    path: Path, requests: Sequence[Request], code_page: str | None, sheet: str | None = None
) -> tuple[Table, Request]:
    """The columns of the first request that the header satisfies, and that request.

    An optional column that is wholly empty is left out.
    """
    file = File(path)
    if file.is_parquet:
        from mmassoc.inputs.tables.parquet import read_parquet

        table, request = read_parquet(file, requests)
    elif file.is_workbook:
        from mmassoc.inputs.tables.workbook import read_workbook

        table, request = read_workbook(file, requests, sheet)
    else:
        table, request = _read_text(path, as_utf8(file.blocks, path, code_page), requests)
    return _settled(table, request)


def read_rows(
    table: Table, rows: Mapping[int, Sequence[object]], requests: Sequence[Request]
) -> tuple[Table, Request]:
    """As `read_table`, for a format that the caller has parsed. The `table` has only `headings`.

    `rows` has each row by its number in the file. A cell is text, a number or None.
    """
    request = choose_by_headings(table, requests)
    cells = [[_cell(value) for value in row] for row in rows.values()]
    table.append(np.array(list(rows)), [[row[i] for row in cells] for i in table.positions()])
    table.sample = [list(map(as_text, row)) for row in cells[:SAMPLE_ROWS]]
    return _settled(table, request)


def _cell(value: object) -> object:
    return value if type(value) in (int, float) else "" if value is None else str(value).strip()


def _settled(table: Table, request: Request) -> tuple[Table, Request]:
    taken = set(table.positions())
    table.unused = [
        heading
        for position, heading in enumerate(table.headings)
        if heading and position not in taken and table.holds_numbers(position)
    ]
    for field in request.optional:
        column = table.columns.get(field.name)
        if column and column.is_empty():
            del table.columns[field.name]
    return table, request


def _read_text(path: Path, content: Blocks, requests: Sequence[Request]) -> tuple[Table, Request]:
    blocks = _whole_lines(content(), path)
    first = next(blocks, b"")
    head = [line.decode() for line in first.split(b"\n", HEAD_LINES)[:-1]]
    layout = read_layout(path, head, DIALECTS, requests)
    layout.table.whole_rows = partial(_rows_at, content, path, layout.header.dialect)
    Splitter(layout).read(chain(first.split(b"\n", layout.start)[layout.start :], blocks))
    return layout.table, layout.request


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
