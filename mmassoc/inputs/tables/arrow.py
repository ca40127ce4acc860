"""What pyarrow does for large files: it splits text, and casts plain cells to numbers and times.

None means that the cells are not plain, and leaves them to the rules for one cell. Arrays come and
go by their buffers, because `pa.array` and `to_numpy` import pandas.
"""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from mmassoc.model.arrays import Floats, Integers

# Longer numbers could overflow the 38 digits of a decimal while it is parsed.
_FITS_DECIMAL = r"^\+?\d{0,19}(\.\d{0,19})?([eE][+-]?[01]?\d)?$"
_SECONDS_OF_CLOCK = (
    r"^(?P<before>\d{8}T?\d{4}|\d{4}(?:[-._]\d\d){4}[-._]|[^:]*(?:/\d{4}:\d)?\d:\d\d:)"
    r"(?P<second>[0-5]\d)(?:[.,]?(?P<fraction>\d{1,9})\d*)?(?P<after>(?:[ zZ+\]-].*)?)$"
)
_GROUPED = r"^([1-9]\d{0,2})[G](\d{3})(?:[G](\d{3}))?(?:[G](\d{3}))?([.,]\d+)?$"
_ISO = r"\d{4}-\d\d-\d\d[ T][\d:.]+"
_KINDS = {
    r"[0-9]+": pa.int64(),
    _ISO: pa.timestamp("ns"),
    _ISO + r"(Z|[+-][\d:]+)": pa.timestamp("ns", "UTC"),
}
_POOL = pa.system_memory_pool()  # the default one gives pages back between blocks


def split(
    block: bytes, delimiter: str, width: int, positions: Sequence[int], plain: dict[int, str]
) -> list[pa.Array] | None:
    """The columns at `positions` as trimmed text, if each line is one row of this width.

    Those that have a `plain` example are parsed at once, if all their cells are of its kind.
    """
    kinds = {i: _KINDS[form] for i in plain for form in _KINDS if re.fullmatch(form, plain[i])}
    names = list(map(str, range(width)))
    types = {names[i]: kinds.get(i, pa.string()) for i in positions}
    quote = b'"' in block and '"'  # parsing is quicker without one
    # A quotation left open in the last row swallows this one, and so shows in the count.
    last = delimiter.join(plain[i] if i in kinds else "0" for i in range(width))
    content = block + f"{last}\n".encode() if quote else block
    reading = csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content))
    parsing = csv.ParseOptions(delimiter=delimiter, quote_char=quote, ignore_empty_lines=False)
    converting = csv.ConvertOptions(
        include_columns=list(types), column_types=types, null_values=[], check_utf8=False
    )
    try:
        table = csv.read_csv(pa.BufferReader(content), reading, parsing, converting, _POOL)
    except pa.ArrowInvalid:
        return split(block, delimiter, width, positions, {}) if kinds else None
    if quote and len(table) != content.count(b"\n"):
        return None
    return [trimmed(column.chunk(0)[: len(table) - bool(quote)]) for column in table.columns]


def from_texts(texts: Collection[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    offsets = pa.py_buffer(np.cumsum([0, *map(len, encoded)], dtype=np.int32))
    return pa.StringArray.from_buffers(len(texts), offsets, pa.py_buffer(b"".join(encoded)))


def as_list(cells: pa.Array) -> list[Any]:
    """Times become ISO text, because Python's own have no nanoseconds."""
    if getattr(cells.type, "tz", None):
        return [text and f"{text}Z" for text in as_list(cells.cast(pa.timestamp(cells.type.unit)))]
    if pa.types.is_temporal(cells.type):
        cells = cells.cast(pa.string())
    return ["" if cell is None else cell for cell in cells.to_pylist()]


def take(parts: Sequence[pa.Array], indices: Integers) -> pa.Array:
    """From the parts, put end to end."""
    wanted = pa.Array.from_buffers(pa.int64(), len(indices), [None, pa.py_buffer(indices)])
    return pa.concat_arrays(parts).take(wanted)


def may_hold(cells: pa.Array, letters: bytes) -> bool:
    """False if no cell is text with one of the letters. It is far quicker than a pattern."""
    content = bytes(cells.buffers()[2] or b"") if cells.type == pa.string() else b""
    return not content.isascii() or any(letter in content for letter in letters)


def trimmed(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(cells) if may_hold(cells, b" \t\v\f") else cells


def initials(cells: pa.Array) -> NDArray[np.uint8]:
    """The first byte of each text, or 0 if it is empty. A parsed cell counts as a digit."""
    if cells.type != pa.string():
        return np.full(len(cells), ord("0"), np.uint8)
    offsets = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
    content = np.frombuffer(cells.buffers()[2] or b"\0", np.uint8)
    return np.where(np.diff(offsets), content.take(offsets[:-1], mode="clip"), 0)


def numerals(
    cells: pa.Array, mark: str | None, missing: Collection[str]
) -> tuple[pa.Array | None, str | None]:
    """The cells with a point for their decimal `mark`, and apart, the unit that they all end in.

    Thousands marks go, and the `missing` cells become null.
    """
    if cells.type != pa.string():
        return cells if missing or not cells.null_count else None, None
    if missing:
        is_missing = pc.is_in(pc.ascii_lower(cells), from_texts(missing))
        cells = pc.if_else(is_missing, pa.nulls(1, pa.string())[0], cells)
    unit = re.search(r"(?<=\d) ?[^\d\s.,]\D*$", "".join(cells.drop_null()[:1].to_pylist()))
    if unit and pc.all(pc.ends_with(cells, unit[0])).as_py():
        cells = pc.utf8_slice_codeunits(cells, 0, -len(unit[0]))
    if mark and may_hold(cells, (other := "," if mark == "." else ".").encode()):
        cells = pc.replace_substring_regex(cells, _GROUPED.replace("G", other), r"\1\2\3\4\5")
    if mark != ".":
        is_unsure = may_hold(cells, b"." if mark else b".,")
        cells = None if is_unsure else pc.replace_substring(cells, ",", ".")
    return cells, unit[0].strip() if unit else None


def integers(cells: pa.Array) -> Integers | None:
    """Whole numbers. Missing ones are 0."""
    is_whole = pa.types.is_integer(cells.type) or pa.types.is_duration(cells.type)
    is_text = cells.type == pa.string() and not may_hold(cells, b".xX")  # not 0x1F
    numbers = _cast(cells, pa.int64()) if is_whole or is_text else None
    return None if numbers is None else _values(numbers)


def floats(cells: pa.Array, missing: str = "nan") -> Floats | None:
    """Finite numbers."""
    if pa.types.is_decimal(cells.type):  # pyarrow rounds these to the nearest float only as text
        cells = cells.cast(pa.string())
    numbers = _cast(cells, pa.float64())
    is_finite = numbers is not None and pc.all(pc.is_finite(numbers)).as_py()
    return _values(numbers, missing) if is_finite else None


def fixed_point(cells: pa.Array, decimals: int) -> Integers | None:
    """The cells times 10 ** `decimals`, rounded half to even, if that fits 64 bits.

    A stored 1750000000.123 means just that, although the nearest float ends in .1229999.
    """
    values = floats(cells, "0")
    if values is None or values.min() < 0 or max(values.max(), 1) * 10.0**decimals > 9e18:
        return None
    # Floats are quicker, and exact if no cell has more decimals than they can keep.
    texts = cells.cast(pa.string())
    places = max(pc.max(pc.binary_length(texts)).as_py() - len(f"{int(values.min()) or ''}."), 0)
    if places <= decimals and values.max() * 10**places < 2**51 and not may_hold(texts, b"eE"):
        ticks: Integers = np.rint(values * 10**places).astype(np.int64)
        return ticks * np.int64(10 ** (decimals - places))
    fits = pc.all(pc.match_substring_regex(texts, _FITS_DECIMAL)).as_py()
    if not fits or (numbers := _cast(texts, pa.decimal128(38, 19))) is None:
        return None
    rounded = pc.round(numbers, decimals).cast(pa.decimal128(38, decimals))
    return _values(rounded.view(pa.decimal128(38)).cast(pa.int64()))


def moments(cells: pa.Array, *, has_zone: bool) -> Integers | None:
    """Stored times or ISO text, in nanoseconds since 1970 began or since midnight."""
    if cells.null_count or pa.types.is_integer(cells.type):
        return None
    dated = pa.timestamp("ns", "UTC" if has_zone else None)
    times = _cast(cells, pa.time64("ns") if pa.types.is_time(cells.type) else dated)
    return None if times is None else _values(times.view(pa.int64()))


def minutes_apart(cells: pa.Array) -> tuple[pa.Array, Integers] | None:
    """Times as text with 00 for their seconds, and those seconds as nanoseconds."""
    if (parts := pc.extract_regex(cells.cast(pa.string()), _SECONDS_OF_CLOCK)).null_count:
        return None
    before, second, fraction, after = parts.flatten()
    zeros, nothing = from_texts(["00", ""])
    digits = pc.binary_join_element_wise(second, pc.ascii_rpad(fraction, 9, "0"), nothing)
    return pc.binary_join_element_wise(before, after, zeros), _values(digits.cast(pa.int64()))


def _cast(cells: pa.Array, kind: Any) -> pa.Array | None:
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        cells[:16].cast(kind)  # a cast goes on after a failure, and slowly
        return cells.cast(kind)
    return None


def _values(numbers: pa.Array, missing: str = "0") -> NDArray[Any]:
    if numbers.null_count:
        numbers = numbers.fill_null(from_texts([missing]).cast(numbers.type)[0])
    return np.from_dlpack(numbers)
