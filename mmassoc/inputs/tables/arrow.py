"""What pyarrow does for the reader: large blocks of CSV, and Parquet. Imported only for those."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from mmassoc.errors import InputError
from mmassoc.inputs.tables.choice import choose_columns
from mmassoc.inputs.tables.fields import Request, best_layouts
from mmassoc.inputs.tables.files import File
from mmassoc.inputs.tables.header import missing_columns
from mmassoc.inputs.tables.table import Cells, Lines, Table

_BATCH_CELLS, _SAMPLE_ROWS = 2**18, 200
_MEMORY = pa.system_memory_pool()  # shared with NumPy, so that each reuses what the other frees


def split(block: bytes, delimiter: str, width: int, positions: Sequence[int]) -> list[Any] | None:
    """The columns at `positions`, or None if some row has another width."""
    names = [str(position) for position in range(width)]
    wanted = [names[position] for position in positions]
    has_quotes = b'"' in block
    # A quotation left open in the last row swallows this one, and so shows in the count.
    content = block + delimiter.join("0" * width).encode() + b"\n" if has_quotes else block
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(content) + 1
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, quote_char=has_quotes and '"', ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted,
                column_types=dict.fromkeys(wanted, pa.string()),
                check_utf8=False,
            ),
            _MEMORY,
        )
    except pa.ArrowInvalid:
        return None
    if not len(table):
        return None
    return [table[name].chunk(0)[: len(table) - has_quotes] for name in wanted]


def as_cells(texts: Any, table: Table, lines: Lines) -> Cells:
    """An array of strings, trimmed and padded. It goes by buffers: `to_numpy` imports pandas."""
    if not len(texts):
        return np.array([], dtype="S1")
    offsets, octets = _buffers(texts)
    # As signed bytes, both white space and all that is beyond ASCII come before "!".
    if len(octets) and octets.min() < ord("!"):
        ends = [octets.take(at, mode="clip") for at in (offsets[:-1], offsets[1:] - 1)]
        if min(map(np.min, ends)) < ord("!"):
            texts = pc.utf8_trim_whitespace(texts)
            offsets, octets = _buffers(texts)
    lengths = offsets[1:] - offsets[:-1]
    table.check_width(lines, lengths)
    width = max(int(lengths.max()), 1)
    if lengths.min() < width:
        _, octets = _buffers(pc.ascii_rpad(texts, width, "\0", memory_pool=_MEMORY))
    return octets.view(f"S{width}").copy()


def _buffers(texts: Any) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
    """Where each string starts, and the bytes of them all."""
    _, starts, content = texts.buffers()
    offsets = np.frombuffer(starts, np.int32, len(texts) + 1, 4 * texts.offset)
    return offsets - offsets[0], np.frombuffer(content or b"", np.int8)[offsets[0] : offsets[-1]]


def read_parquet(file: File, requests: Sequence[Request]) -> tuple[Table, Request]:
    from pyarrow.parquet import ParquetFile

    with file.open() as stream:
        try:
            return _read_parquet(ParquetFile(stream), file, requests)
        except (pa.ArrowException, KeyError) as error:
            raise InputError(f"{file.path} cannot be read as Parquet: {error}") from None


def _read_parquet(parquet: Any, file: File, requests: Sequence[Request]) -> tuple[Table, Request]:
    schema, metadata = parquet.schema_arrow, parquet.metadata
    header = ["" if name.startswith("__index_level_") else name for name in schema.names]
    request = next((request for request in requests if best_layouts(header, request)), None)
    if request is None:
        raise missing_columns(file.path, None, header, ",".join(header), requests)
    table = Table(file.path, "Parquet", decimal_point=True)
    choose_columns(table, header, request, str(file.path))
    columns = list(table.columns.values())
    names = [schema.names[position] for column in columns for position in column.positions]
    stored = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
    file.check_expansion(max(stored, 8 * len(names) * metadata.num_rows))
    for column in columns:
        kinds = [schema.types[position] for position in column.positions]
        column.typed = all(pa.types.is_floating(k) or pa.types.is_decimal(k) for k in kinds)
        if kinds and pa.types.is_duration(kinds[0]):
            column.unit = kinds[0].unit

    table.headings, table.sample = header, _sample(parquet)
    for batch in parquet.iter_batches(
        max(_BATCH_CELLS // max(len(names), 1), 2**12), columns=names
    ):
        lines = range(len(table) + 1, len(table) + 1 + len(batch))
        cells = {name: as_cells(_as_text(batch[name]), table, lines) for name in names}
        by_column = [[cells[schema.names[i]] for i in column.positions] for column in columns]
        table.append(lines, [np.array(parts, dtype=np.bytes_).T.ravel() for parts in by_column])
    if not len(table):
        raise InputError(f"{file.path} has no rows")
    return table, request


def _sample(parquet: Any) -> list[list[str]]:
    """The first rows, with the cells of numbers and of text."""
    for batch in parquet.iter_batches(_SAMPLE_ROWS):
        kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_string)
        columns = [
            _as_text(cells).to_pylist()
            if any(is_kind(cells.type) for is_kind in (*kinds, pa.types.is_large_string))
            else [""] * len(batch)
            for cells in batch.columns
        ]
        return list(map(list, zip(*columns, strict=True)))
    return []


def _as_text(values: Any) -> Any:
    """As a CSV file would hold them, so that the same rules apply."""
    if pa.types.is_timestamp(values.type) and values.type.tz:
        utc = values.cast(pa.timestamp(values.type.unit)).cast(pa.string())
        texts = pc.binary_replace_slice(utc, 99, 99, "Z")
    elif pa.types.is_duration(values.type):
        texts = values.cast(pa.int64()).cast(pa.string())
    else:
        texts = values.cast(pa.string())
    return texts.fill_null("") if texts.null_count else texts
