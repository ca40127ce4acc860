"""Reads Parquet, whose cells keep their types."""

import re
from collections.abc import Sequence
from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from mmassoc.errors import InputError
from mmassoc.inputs.tables import arrow
from mmassoc.inputs.tables.choice import choose_by_headings
from mmassoc.inputs.tables.column import Cells, as_text
from mmassoc.inputs.tables.fields import Request
from mmassoc.inputs.tables.files import File
from mmassoc.inputs.tables.table import SAMPLE_ROWS, Table

_BATCH_ROWS = 2**16
_NO_TEXT = re.compile(r"binary|(list|list_view|struct|map|union|extension)<")


def read_parquet(stream: Any, file: File, requests: Sequence[Request]) -> tuple[Table, Request]:
    parquet = ParquetFile(stream)
    schema, metadata = parquet.schema_arrow, parquet.metadata
    table = Table(file.path, "Parquet", decimal_point=True)
    table.headings = ["" if name.startswith("__index_level_") else name for name in schema.names]
    request = choose_by_headings(table, requests)
    names = [schema.names[position] for position in table.positions()]
    stored = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
    file.check_expansion(max(stored, 8 * len(names) * metadata.num_rows))
    if not metadata.num_rows:
        raise InputError(f"{file.path} has no rows")
    for column in table.columns.values():
        if column.positions and pa.types.is_duration(kind := schema.types[column.positions[0]]):
            column.unit = kind.unit

    flat = [field.name for field in schema if not _NO_TEXT.search(str(field.type))]
    first = next(parquet.iter_batches(SAMPLE_ROWS, columns=flat))
    sampled = {name: arrow.as_list(_cells(first[name])) for name in flat if flat.count(name) == 1}
    rows = zip(*(sampled.get(name, [""] * len(first)) for name in schema.names), strict=True)
    table.sample = [list(map(as_text, row)) for row in rows]
    for batch in parquet.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
        lines = range(len(table) + 1, len(table) + 1 + len(batch))
        table.append(lines, [_cells(batch[name]) for name in names])
    return table, request


def _cells(values: Any) -> Cells:
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _cells(values.dictionary_decode())
    if kind == pa.float32():  # its 0.8 means 0.8, and would widen to 0.800000012
        return values.cast(pa.string()).cast(pa.float64())
    is_number = pa.types.is_integer(kind) or pa.types.is_decimal(kind) or kind == pa.float64()
    if is_number or pa.types.is_temporal(kind):
        return values
    return arrow.trimmed(values.cast(pa.string()).fill_null(arrow.from_texts([""])[0]))
