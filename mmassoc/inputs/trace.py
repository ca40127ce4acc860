"""Traffic logs: `slot,size`, or `time,bytes` with the length of a slot and of a packet."""

import contextlib
import hashlib
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import numpy as np

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.columns import LogKeys
from mmassoc.inputs.tables import arrow, units
from mmassoc.inputs.tables.choice import note_guesses
from mmassoc.inputs.tables.clocks import check_gaps
from mmassoc.inputs.tables.column import Arrays, Cell, Cells, as_text, ascii_text
from mmassoc.inputs.tables.fields import Field, Request
from mmassoc.inputs.tables.numerals import BILLION, MISSING, Numerals, column_unit
from mmassoc.inputs.tables.reader import read_table
from mmassoc.inputs.tables.table import Table, TableReading
from mmassoc.inputs.tables.times import elapsed_nanoseconds, holds_stamps
from mmassoc.inputs.tables.totals import check_total
from mmassoc.model import Trace, limits
from mmassoc.model.arrays import Integers

_SIZES = (units.BYTES, units.PACKETS)
_SIZE_HEADINGS = (
    r"((file|packet|pkt|frame|payload|body|content|object|data|message|msg|request|response|reply"
    r"|transfer|flow|total)_?)?(size|length|len)|volume|traffic|[kmgt]i?b|[km]?bits"
    r"|(?!\w*(per|rate|missed))(\w+_|n|kilo|mega)?(bytes?|octets)(_\w+)?"
)
_PACKET_HEADINGS = r"((n|num)_?)?(packets|pkts)|packet_count"

_SLOT = Field("slot", "slot_column", (units.SLOTS,), r"(time_?)?slots?(_(index|number|no|id))?")
_SIZE = Field("size", "size_column", _SIZES, f"{_PACKET_HEADINGS}|{_SIZE_HEADINGS}")
_TIME = Field(
    "time",
    "time_column",
    (units.TIME,),
    r"((arrival|start|event|frame|packet|unix|epoch|utc|local|relative|rel|sim|log)_?)?"
    r"(@?time_?stamp|time|ts|date_?time|epoch)(_(utc|gmt|local|epoch|unix|relative|start|iso))?"
    r"|t|arrival|arrived_at|created_at|started_at",
    r"date|start|when|unix|elapsed|(milli|micro|nano)?seconds?|secs?|[mun]s",
)
_BYTES = Field("bytes", "size_column", _SIZES, _SIZE_HEADINGS, _PACKET_HEADINGS)
_DATE = Field("date", "date_column", (), last_resort="day")
_ZONE = Field("zone", "zone_column", (), "zone_(name|id)")
ZONE_NUMBER = Field("zone_number")

_ROWS_AT_ONCE = 2**16


def read_trace(
    path: Path,
    keys: LogKeys,
    slot_seconds: float | None,
    packet_bytes: int | None,
    code_page: str | None = None,
    zone_names: Sequence[str | None] | None = None,
) -> Trace:
    """The file's users. A sweep asks again at every point, so recent traces are remembered.

    A `zone` column is read only if there are `zone_names`, one for each zone.
    """
    trace, reading = _read_trace(
        path,
        _version(path),
        tuple(keys.given(*LogKeys.model_fields).items()),
        slot_seconds,
        packet_bytes,
        code_page,
        None if zone_names is None else tuple(zone_names),
    )
    reading.announce()
    return trace


def _version(path: Path) -> object:
    """Differs whenever the file may have changed, without the cost of reading a large one."""
    with contextlib.suppress(OSError, ValueError):  # the table reader will say what is wrong
        if path.is_file():
            with path.open("rb") as stream:
                start = hashlib.sha256(stream.read(2**24)).digest()
            status = path.stat()
            return start, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


@lru_cache(maxsize=4)
def _read_trace(
    path: Path,
    version: object,
    given: tuple[tuple[str, object], ...],
    slot_seconds: float | None,
    packet_bytes: int | None,
    code_page: str | None,
    zone_names: tuple[str | None, ...] | None,
) -> tuple[Trace, TableReading]:
    keys = LogKeys.model_validate(dict(given))
    _check_keys(keys)
    request = Request(
        [[_TIME, _BYTES], [_SLOT, _SIZE]],
        keys.chosen_columns(),
        [_DATE] if zone_names is None else [_DATE, _ZONE, ZONE_NUMBER],
        parses_early=not keys.time_format,
    )
    table, _ = read_table(path, [request], code_page, keys.sheet)
    is_timed = "time" in table.columns
    if is_timed and (slot_seconds is None or packet_bytes is None):
        raise InputError(
            f"{path} has the columns time and bytes, so [arrivals] needs both slot_seconds and "
            "packet_bytes"
        )
    when, size = ("time", "bytes") if is_timed else ("slot", "size")
    has_stamps = is_timed and holds_stamps(table, keys)
    unit = table.columns[size].unit = keys.size_unit or table.columns[size].unit
    may_have_fractions = (units.BYTES.factor(unit or "") or 1) > 1  # as 1.125 kB has
    counts = ["slot"] if may_have_fractions else ["slot", size]
    numerals = Numerals(table, [size] if has_stamps else [when, size], counts)

    sizes = _packets(table, numerals, size, packet_bytes)
    zones = None if zone_names is None else _zones(table, zone_names)
    if is_timed:
        times = elapsed_nanoseconds(table, None if has_stamps else numerals, keys)
        length = limits.real_number("slot_seconds", slot_seconds, 1e-9, 1e9)
        order = np.argsort(times, kind="stable") if (times[1:] < times[:-1]).any() else None
        if order is not None:
            times, sizes = times[order], sizes[order]
            zones = None if zones is None else zones[order]
        check_gaps(table, times, order, length, keys.max_gap_seconds)
        if int(times[-1]) / BILLION / length >= limits.MAX_SLOTS:
            last = len(times) - 1 if order is None else int(order[-1])
            raise table.error(last, f"time is over {limits.MAX_SLOTS:,} slots after the earliest")
        slots = _as_slots(times, length)
        del order
    else:
        slots = _slots(table, numerals, keys)
    note_guesses(table, request)
    reading = table.reading()
    del table, numerals  # the trace needs their memory
    slots.flags.writeable = sizes.flags.writeable = False  # so that it need not copy them
    return Trace(slots, sizes, zones), reading


def _check_keys(keys: LogKeys) -> None:
    if keys.time_unit and not units.TIME.factor(keys.time_unit):
        raise InputError(f"time_unit must be {units.TIME.examples}, not {keys.time_unit!r}")
    if keys.size_unit and not _BYTES.knows(keys.size_unit):
        raise InputError(
            f"size_unit must be such as {units.BYTES.examples}, not {keys.size_unit!r}"
        )
    if keys.time_unit and keys.time_format:
        raise InputError("time_unit is for numbers and time_format for dates; remove one of them")
    if keys.time_format and "%" not in keys.time_format:
        raise InputError(
            f'time_format takes codes such as "%d/%m/%Y %H:%M:%S", not {keys.time_format!r}'
        )
    if keys.max_gap_seconds is not None:
        limits.real_number("max_gap_seconds", keys.max_gap_seconds, 1e-9, 1e100)


def _packets(table: Table, numerals: Numerals, name: str, packet_bytes: int | None) -> Integers:
    """Each row's packets. Rows that have none leave the table."""
    column = table.columns[name]
    in_packets = bool(units.PACKETS.factor(column.unit)) if column.unit else name == "size"
    dimension = units.PACKETS if in_packets else units.BYTES
    if not in_packets and packet_bytes is None:
        raise InputError(
            f"{table.path} has sizes in {column.unit}, so [arrivals] needs packet_bytes"
        )
    per_packet = 1 if in_packets else limits.whole_number("packet_bytes", packet_bytes, 1, 10**10)
    unit = column_unit(table, column, dimension, "size_unit")
    sizes, billionths = numerals.exact(column, dimension, unit, MISSING)
    spelt = numerals.units[name]
    column.meaning = ", ".join(dict.fromkeys(u or column.unit or dimension.base for u in spelt))

    highest = limits.MAX_FILE_SIZE * per_packet
    fractions = np.flatnonzero(billionths)
    sizes[fractions] += 1
    check_total(table, "size", sizes, sizes=True)
    broken = fractions if unit == 1 and not any(spelt) else fractions[:0]
    if len(broken) or sizes.min() < 0 or sizes.max() > highest:
        row = int(min([*broken[:1], *np.flatnonzero((sizes < 0) | (sizes > highest))[:1]]))
        cause = f"must be a whole number from 0 to {highest:,}, not {{}}"
        if sizes[row] > highest and not in_packets:
            cause += f". A file has at most {limits.MAX_FILE_SIZE:,} packets, so raise packet_bytes"
        raise table.cell_error(column, row, cause)

    if empty := len(sizes) - int(np.count_nonzero(sizes)):
        if empty == len(sizes):
            raise InputError(
                f"{table.path}: no row has any {dimension.base} in {column.headings[0]!r}"
            )
        rest = f"this row and {empty - 1:,} more have" if empty > 1 else "this row has"
        table.note(
            int(sizes.argmin()),
            f"{rest} no {dimension.base}, so {empty:,} of {len(sizes):,} rows "
            f"{'are' if empty > 1 else 'is'} skipped",
        )
        table.skipped[f"no {dimension.base}"] = empty
        table.keep(sizes > 0)
        sizes = sizes[sizes > 0]
    sizes += per_packet - 1
    sizes //= per_packet
    return sizes


def _slots(table: Table, numerals: Numerals, keys: LogKeys) -> Integers:
    if unused := keys.given("time_unit", "time_format", "time_zone", "date_column"):
        raise InputError(f"{table.path} counts slots already; remove {' and '.join(unused)}")
    table.columns.pop("date", None)
    column = table.columns["slot"]
    column.meaning = "slots"
    slots, billionths = numerals.exact(column, units.SLOTS, Decimal(1))
    if (is_wrong := (slots < 0) | (slots >= limits.MAX_SLOTS) | (billionths > 0)).any():
        cause = f"must be a whole number from 0 to {limits.MAX_SLOTS - 1:,}, not {{}}"
        raise table.cell_error(column, int(is_wrong.argmax()), cause)
    return slots


def _as_slots(times: Integers, slot_seconds: float) -> Integers:
    """Divide in place, and exactly: in floating point 0.3 / 0.1 is slot 2."""
    numerator, denominator = (Fraction(str(slot_seconds)) * BILLION).as_integer_ratio()
    if denominator == 1:
        times //= numerator
        return times
    for part in np.split(times, range(_ROWS_AT_ONCE, len(times), _ROWS_AT_ONCE)):
        estimates = part * (denominator / numerator)
        is_close = np.abs(estimates - np.round(estimates)) <= 1e-14 * estimates
        exact = [time * denominator // numerator for time in part[is_close].tolist()]
        part[:] = estimates
        part[is_close] = exact
    return times


def _zones(table: Table, names: Sequence[str | None]) -> Integers | None:
    """Each row's zone from 0, by its name or else its number from 1."""
    column = table.columns.get(ZONE_NUMBER.name, table.columns.get(_ZONE.name))
    if column is None:
        return None
    named = {name: zone for zone, name in enumerate(names) if name and column.field is _ZONE}
    known = {name.casefold(): zone for name, zone in named.items()} | named
    has_numeric_names = any(map(str.isdecimal, named))

    def rule(cell: Cell, row: int) -> list[int]:
        text = as_text(cell)
        if (zone := known.get(text, known.get(text.casefold()))) is not None:
            return [zone]
        number = ascii_text(text).removesuffix(".0")
        if number.isdecimal() and len(number) < 10 and 1 <= int(number) <= len(names):
            return [int(number) - 1]
        hint = f". {suggestion(text, named)}".rstrip() if named else ""
        cause = f"{{}} is neither a zone's name nor a number from 1 to {len(names):,}{hint}"
        raise table.cell_error(column, row, cause)

    def in_bulk(cells: Cells, rows: range) -> Arrays | None:
        numbers = None if has_numeric_names else arrow.integers(cells)
        if numbers is None or numbers.min() < 1 or numbers.max() > len(names):
            return None
        return [numbers - 1]

    (zones,) = column.convert([np.int64], rule, in_bulk)
    column.blocks, column.meaning = [], "zones"
    return zones
