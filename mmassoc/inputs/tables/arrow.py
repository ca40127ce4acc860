"""What pyarrow does for large files: it splits text, and casts plain cells to numbers and times.

Arrays come and go by their buffers, because `pa.array` and `to_numpy` import pandas.
"""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from mmassoc.model.arrays import Floats, Integers

_NULL = pa.nulls(1, pa.string())[0]
# Longer numbers could overflow the 38 digits of a decimal while it is parsed.
_FITS_DECIMAL = r"^\+?(\d{0,12}\.?\d{0,24}|\d\.?\d{0,18}[eE][+-]?[01]?\d)$"
_SECONDS_OF_CLOCK = (
    r"^(?P<before>\d{8}T?\d{4}|\d{4}(?:[-._]\d\d){4}[-._]|[^:]*(?:/\d{4}:\d)?\d:\d\d:)"
    r"(?P<second>[0-5]\d)(?:[.,]?(?P<fraction>\d{1,9})\d*)?(?P<after>(?:[ zZ+\]-].*)?)$"
)
_ISO = r"\d{4}-\d\d-\d\d[ T][\d:.]+"
_KINDS = [
    (re.compile(r"[0-9]+"), pa.int64()),
    (re.compile(_ISO), pa.timestamp("ns")),
    (re.compile(_ISO + r"(Z|[+-][\d:]+)"), pa.timestamp("ns", "UTC")),
]
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def split(
    block: bytes, delimiter: str, width: int, positions: Sequence[int], plain: dict[int, str]
) -> list[pa.Array] | None:
    """The columns at `positions` as trimmed text, or None if some row has another width.

    Those that have a `plain` example are parsed at once, if all their cells are of its kind.
    """
    kinds = {i: kind for i, cell in plain.items() for form, kind in _KINDS if form.fullmatch(cell)}
    names = [str(position) for position in range(width)]
    wanted = [names[position] for position in positions]
    has_quotes = b'"' in block
    # A quotation left open in the last row swallows this one, and so shows in the count.
    last = [plain[i] if i in kinds else "0" for i in range(width)]
    content = block + delimiter.join(last).encode() + b"\n" if has_quotes else block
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
                column_types={names[i]: kinds.get(i, pa.string()) for i in positions},
                null_values=[],
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return split(block, delimiter, width, positions, {}) if kinds else None
    count = len(table) - has_quotes
    return [trimmed(table[name].chunk(0)[:count]) for name in wanted] if count > 0 else None


def from_texts(texts: Collection[str]) -> pa.Array:
    joined = "".join(texts)
    sizes = map(len, texts if joined.isascii() else map(str.encode, texts))
    offsets, content = np.cumsum([0, *sizes], dtype=np.int32), joined.encode()
    return pa.StringArray.from_buffers(len(texts), pa.py_buffer(offsets), pa.py_buffer(content))


def as_list(cells: pa.Array) -> list[Any]:
    """Times become ISO text, because Python's own have no nanoseconds."""
    if getattr(cells.type, "tz", None):
        return [text and f"{text}Z" for text in as_list(cells.cast(pa.timestamp(cells.type.unit)))]
    if pa.types.is_temporal(cells.type):
        cells = cells.cast(pa.string())
    return ["" if cell is None else cell for cell in cells.to_pylist()]


def kept(cells: pa.Array, wanted: NDArray[np.bool_]) -> pa.Array:
    bits = pa.py_buffer(np.packbits(wanted, bitorder="little"))
    return cells.filter(pa.Array.from_buffers(pa.bool_(), len(wanted), [None, bits]))


def row_by_row(columns: Sequence[pa.Array]) -> pa.Array:
    """The cells of columns of one type, as one array."""
    order = np.arange(len(columns) * len(columns[0])).reshape(len(columns), -1).T.ravel()
    indices = pa.Array.from_buffers(pa.int64(), len(order), [None, pa.py_buffer(order)])
    return pa.concat_arrays(columns).take(indices)


def trimmed(texts: pa.Array) -> pa.Array:
    if texts.type != pa.string():
        return texts
    # As signed bytes, both white space and all that is beyond ASCII come before "!".
    may_have_space = _octets(texts).min(initial=127) < ord("!")
    if may_have_space and min(_letters(texts, 0).min(), _letters(texts, -1).min()) < ord("!"):
        return pc.utf8_trim_whitespace(texts)
    return texts


def initials(texts: pa.Array) -> NDArray[np.int8]:
    """The first byte of each text, or 0 if it is empty. A parsed cell counts as a digit."""
    if texts.type != pa.string():
        return np.full(len(texts), ord("0"), np.int8)
    return np.where(np.diff(_offsets(texts)), _letters(texts, 0), 0)


def with_marks(cells: pa.Array) -> pa.Array:
    """The cells that may show a decimal mark."""
    if cells.type != pa.string():
        return cells[:0] if pa.types.is_integer(cells.type) else cells
    return cells.filter(pc.match_substring_regex(cells, "[.,]|[^ -~]"))


def bare_numerals(cells: pa.Array, missing: Collection[str]) -> tuple[pa.Array, str | None]:
    """The cells without the unit that they all end in, and that unit. Missing ones become null."""
    if cells.type != pa.string() or _is_all_digits(cells):
        return cells, None
    if missing:
        cells = pc.if_else(pc.is_in(pc.ascii_lower(cells), from_texts(missing)), _NULL, cells)
    unit = re.search(r"(?<=\d) ?[^\d\s.,]\D*$", (cells.drop_null()[:1].to_pylist() or [""])[0])
    if not unit or not pc.all(pc.ends_with(cells, unit[0])).as_py():
        return cells, None
    return pc.utf8_slice_codeunits(cells, 0, -len(unit[0])), unit[0].strip()


def integers(cells: pa.Array) -> Integers | None:
    """Whole numbers, or None. Missing ones are 0."""
    is_text = cells.type == pa.string() and _octets(cells).max(initial=0) <= ord("9")  # not 0x1F
    is_whole = pa.types.is_integer(cells.type) or pa.types.is_duration(cells.type)
    numbers = _cast(cells, pa.int64()) if is_text or is_whole else None
    return None if numbers is None else _values(numbers, np.int64, 0)


def with_points(cells: pa.Array, mark: str | None) -> pa.Array | None:
    """The cells with a point for the decimal `mark` and no thousands marks. Or else None."""
    if cells.type != pa.string():
        return cells
    if not mark:
        return None
    other = "," if mark == "." else "."
    if (_octets(cells) == ord(other)).any():
        is_sound = rf"^([1-9]\d{{0,2}}(\{other}\d{{3}})+|\d*)(\{mark}\d+)?$"
        if not pc.all(pc.match_substring_regex(cells, is_sound)).as_py():
            return None
        cells = pc.replace_substring(cells, other, "")
    return cells if mark == "." else pc.replace_substring(cells, ",", ".")


def floats(cells: pa.Array) -> Floats | None:
    """Finite numbers, or None. Missing ones are NaN."""
    if pa.types.is_decimal(cells.type):  # pyarrow rounds these to the nearest float only as text
        cells = cells.cast(pa.string())
    if pa.types.is_temporal(cells.type) or (numbers := _cast(cells, pa.float64())) is None:
        return None
    values = _values(numbers, np.float64, np.nan)
    return values if np.isfinite(values).sum() + cells.null_count == len(cells) else None


def exact_integers(cells: pa.Array, factor: Decimal) -> Sequence[Integers] | None:
    """Whole numbers times the factor, as whole parts and any billionths. Or else None."""
    values, (times, over) = integers(cells), factor.as_integer_ratio()
    if values is None or values.min() < 0 or int(values.max()) * times > 9e18:
        return None
    return _whole_and_billionths(values * times, over) if factor != 1 else [values]


def exact_decimals(cells: pa.Array, power: int, multiple: int) -> Sequence[Integers] | None:
    """The same for any numbers, and the factor `multiple` * 10 ** `power`."""
    if (values := floats(cells)) is None or power > 6:
        return None
    values, factor = np.nan_to_num(values) if cells.null_count else values, multiple * 10.0**power
    if values.min() < 0 or values.max() * factor > 1e18:
        return None
    if (billionths := _fixed_point(cells, values, 9 + power)) is None:
        return None
    # The billionths may overflow, but their distance from a rough whole part does not.
    rough = (values * factor).astype(np.int64)
    carry, rest = _whole_and_billionths(billionths * multiple - rough * 10**9, 10**9)
    return rough + carry, rest


def _whole_and_billionths(parts: Integers, per_whole: int) -> tuple[Integers, Integers]:
    wholes = parts // per_whole
    return wholes, (parts - wholes * per_whole) * (10**9 // per_whole)


def _fixed_point(cells: pa.Array, values: Floats, decimals: int) -> Integers | None:
    """The cells times 10 ** `decimals`, rounded half to even, modulo 2 ** 64."""
    if cells.type == pa.float64() and decimals and values.max() < 2**53:
        return _shortest_decimals(values, decimals)
    cells = cells.cast(pa.string())
    if _octets(cells).max(initial=0) <= ord("9"):
        least = int(values.min())  # its digits and the longest cell bound the decimals
        most = max(int(np.diff(_offsets(cells)).max()) - len(str(least or "")) - 1, 0)
        if most <= decimals and values.max() * 10**most < 2**51:  # so floats keep every digit
            return np.rint(values * 10.0**most).astype(np.int64) * np.int64(10 ** (decimals - most))
    if not pc.all(pc.match_substring_regex(cells, _FITS_DECIMAL)).as_py():
        return None
    kind = pa.decimal128(38, decimals)
    if (numbers := _cast(cells, kind)) is None:
        finer = _cast(cells, pa.decimal128(38, 26))
        numbers = None if finer is None else _cast(pc.round(finer, decimals), kind)
    return None if numbers is None else _values(numbers, "2i8", 0)[:, 0]


def _shortest_decimals(values: Floats, decimals: int) -> Integers:
    """A stored 1750000000.123 means just that, although the nearest float ends in .1229999."""
    wholes = np.floor(values)
    fractions, slack = values - wholes, np.spacing(values) / 2
    parts = np.rint(fractions * 10.0**decimals)
    for count in range(decimals + 1, -1, -1):
        digits = np.rint(fractions * 10.0**count)
        fits = np.abs(digits / 10.0**count - fractions) < slack
        parts = np.where(fits, np.rint(digits * 10.0 ** (decimals + 1 - count) / 10), parts)
        if 10.0**-count > 2 * slack.max():
            break
    return np.asarray(wholes.astype(np.int64) * 10**decimals + parts.astype(np.int64))


def moments(cells: pa.Array, *, has_zone: bool) -> tuple[Integers, Integers] | None:
    """Seconds and nanoseconds from stored times or ISO text, or None."""
    if cells.type == pa.string():
        cells = _cast(cells, pa.timestamp("ns", "UTC" if has_zone else None))
    if cells is None or cells.null_count or not hasattr(cells.type, "unit"):
        return None
    ticks = _values(cells, f"i{cells.type.byte_width}", 0)
    return _whole_and_billionths(ticks, _PER_SECOND[cells.type.unit])


def minutes_apart(cells: pa.Array) -> tuple[pa.Array, Integers, Integers] | None:
    """Times as text with 00 for their seconds, and those seconds and nanoseconds. Or else None."""
    if (parts := pc.extract_regex(cells.cast(pa.string()), _SECONDS_OF_CLOCK)).null_count:
        return None
    before, second, fraction, after = parts.flatten()
    digits = (second, pc.ascii_rpad(fraction, 9, "0"))
    seconds, nanoseconds = (_values(part.cast(pa.int64()), np.int64, 0) for part in digits)
    return pc.binary_join_element_wise(before, after, from_texts(["00"])[0]), seconds, nanoseconds


def _cast(cells: pa.Array, kind: Any) -> pa.Array | None:
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        cells[:16].cast(kind)  # a cast goes on after a failure, and slowly
        return cells.cast(kind)
    return None


def _values(numbers: pa.Array, kind: Any, null: float) -> NDArray[Any]:
    values = np.frombuffer(numbers.buffers()[1], kind, numbers.offset + len(numbers))
    values = values[numbers.offset :]
    if numbers.null_count:
        values = values.copy()
        values[_values(pc.indices_nonzero(numbers.is_null()), np.int64, 0)] = null
    return values


def _is_all_digits(texts: pa.Array) -> bool:
    octets = _octets(texts)
    is_filled = np.diff(_offsets(texts)).all()
    return bool(is_filled and ord("0") <= octets.min() and octets.max() <= ord("9"))


def _offsets(texts: pa.Array) -> NDArray[np.int32]:
    return np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)


def _octets(texts: pa.Array) -> NDArray[np.int8]:
    offsets = _offsets(texts)
    return np.frombuffer(texts.buffers()[2] or b"", np.int8)[offsets[0] : offsets[-1]]


def _letters(texts: pa.Array, end: int) -> NDArray[np.int8]:
    """The first (0) or last (-1) byte of each text. An empty one gives a neighbour's."""
    offsets, content = _offsets(texts), np.frombuffer(texts.buffers()[2] or b"\0", np.int8)
    return content.take(offsets[1:] - 1 if end else offsets[:-1], mode="clip")
