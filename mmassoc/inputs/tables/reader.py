"""Reads the wanted columns of a table, whatever its format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path

from mmassoc.errors import InputError
from mmassoc.inputs.tables.choice import choose_by_headings
from mmassoc.inputs.tables.column import as_cell, as_text
from mmassoc.inputs.tables.dialects import DIALECTS
from mmassoc.inputs.tables.fields import Request
from mmassoc.inputs.tables.files import BLOCK_BYTES, File
from mmassoc.inputs.tables.header import HEAD_LINES
from mmassoc.inputs.tables.rows import Splitter
from mmassoc.inputs.tables.table import SAMPLE_ROWS, Table
from mmassoc.inputs.text import as_utf8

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

        with file.parsing("Parquet") as stream:
            table, request = read_parquet(stream, file, requests)
    elif file.is_workbook:
        from mmassoc.inputs.tables.workbook import read_workbook

        with file.parsing("a workbook") as stream:
            table, request = read_workbook(stream, file, requests, sheet)
    else:
        blocks = _whole_lines(as_utf8(file.blocks, path, code_page)(), path)
        first = next(blocks, b"")
        head = [line.decode() for line in first.split(b"\n", HEAD_LINES)[:-1]]
        splitter = Splitter(path, head, DIALECTS, requests)
        splitter.read(chain(first.split(b"\n", splitter.start)[splitter.start :], blocks))
        table, request = splitter.table, splitter.request
    return _settled(table, request)


def read_rows(
    table: Table, rows: Mapping[int, Sequence[object]], requests: Sequence[Request]
) -> tuple[Table, Request]:
    """As `read_table`, for a format that the caller has parsed. The `table` has only `headings`.

    `rows` has each row by its number in the file. A cell is text, a number or None.
    """
    request = choose_by_headings(table, requests)
    table.append_rows({line: list(map(as_cell, row)) for line, row in rows.items()})
    table.sample = [list(map(as_text, row)) for row in [*table.last_rows.values()][:SAMPLE_ROWS]]
    return _settled(table, request)


def _settled(table: Table, request: Request) -> tuple[Table, Request]:
    free = sorted(set(range(len(table.headings))) - set(table.positions()))
    table.unused = [table.headings[i] for i in free if table.headings[i] and table.holds_numbers(i)]
    for field in request.optional:
        if field.name in table.columns and table.columns[field.name].is_empty():
            del table.columns[field.name]
    return table, request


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
