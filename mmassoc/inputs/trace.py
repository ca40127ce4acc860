"""Traffic logs: `slot,size`, or `time,bytes` with the length of a slot and of a packet."""

import contextlib
import hashlib
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.columns import LogKeys
from mmassoc.inputs.numerals import plain_numerals
from mmassoc.inputs.table import Table, read_table
from mmassoc.model import Trace, limits
from mmassoc.model.arrays import Integers

_DATE_OR_CLOCK = re.compile(r"\d{4}-\d\d-|\d{8}T|.*[:/]")
_NANOSECONDS = 10**9


def read_trace(
    path: Path,
    keys: LogKeys,
    slot_seconds: float | None,
    packet_bytes: int | None,
    code_page: str | None = None,
    zone_names: Sequence[str | None] | None = None,
) -> Trace:
    """The file's users. A sweep asks again at every point, so recent traces are remembered."""
    if not isinstance(keys, LogKeys):
        return read_trace(path, LogKeys(), keys, slot_seconds, packet_bytes)
    digest = b""
    with contextlib.suppress(OSError, ValueError):  # the table reader will say what is wrong
        digest = hashlib.sha256(path.read_bytes()).digest()
    return _read_trace(path, digest, slot_seconds, packet_bytes, code_page)


def trace_file_name(trace: Trace) -> str:
    """The name under which a results folder keeps the trace."""
    return f"trace-{trace.digest[:16]}.csv"


def trace_text(trace: Trace) -> str:
    """The trace as a `slot,size` file."""
    users = zip(trace.slots.tolist(), trace.sizes.tolist(), strict=True)
    return "slot,size\n" + "".join(f"{slot},{size}\n" for slot, size in users)


@lru_cache(maxsize=4)
def _read_trace(
    path: Path,
    digest: bytes,
    slot_seconds: float | None,
    packet_bytes: int | None,
    code_page: str | None,
) -> Trace:
    table = read_table(path, [["slot", "size"], ["time", "bytes"]], code_page=code_page)
    if "slot" in table.columns:
        numerals = plain_numerals(table, ["slot", "size"], whole=["slot", "size"])
        return Trace(
            _counts(table, "slot", numerals["slot"], 0, limits.MAX_SLOTS - 1),
            _counts(table, "size", numerals["size"], 1, limits.MAX_FILE_SIZE),
        )
    if slot_seconds is None or packet_bytes is None:
        raise InputError(
            f"{path} has the columns time and bytes, so [arrivals] needs both slot_seconds and "
            "packet_bytes"
        )
    return _timed_trace(
        table,
        limits.real_number("slot_seconds", slot_seconds, 1e-9, 1e9),
        limits.whole_number("packet_bytes", packet_bytes, 1, 10**10),
    )


def _timed_trace(table: Table, slot_seconds: float, packet_bytes: int) -> Trace:
    has_dates = _DATE_OR_CLOCK.match(table.columns["time"][0])
    numerals = plain_numerals(table, ["bytes"] if has_dates else ["time", "bytes"], whole=["bytes"])
    octets = _counts(table, "bytes", numerals["bytes"], 1, limits.MAX_FILE_SIZE * packet_bytes)
    times = _timestamps(table) if has_dates else _seconds(table, numerals["time"])

    # Whole nanoseconds and an exact slot length: in floating point 0.3 / 0.1 is slot 2.
    origin = min(times)
    numerator, denominator = (Fraction(str(slot_seconds)) * _NANOSECONDS).as_integer_ratio()
    order = sorted(range(len(times)), key=times.__getitem__)
    slots = [(times[row] - origin) * denominator // numerator for row in order]
    if slots[-1] >= limits.MAX_SLOTS:
        raise table.error(order[-1], f"time is over {limits.MAX_SLOTS:,} slots after the earliest")
    return Trace(slots, -(-octets[order] // packet_bytes))


def _counts(table: Table, name: str, numerals: list[str], lowest: int, highest: int) -> Integers:
    values = np.array(numerals, dtype=np.float64)
    wrong = np.flatnonzero((values < lowest) | (values > highest) | (values != np.floor(values)))
    if wrong.size:
        cell = table.columns[name][wrong[0]]
        raise table.error(
            wrong[0], f"{name} must be a whole number from {lowest} to {highest:,}, not {cell[:40]}"
        )
    return values.astype(np.int64)


def _seconds(table: Table, numerals: list[str]) -> list[int]:
    times = [round(Decimal(numeral) * _NANOSECONDS) for numeral in numerals]
    if (earliest := min(times)) < 0:
        raise table.error(times.index(earliest), "time must not be negative")
    return times


def _timestamps(table: Table) -> list[int]:
    times: list[int] = []
    first, microsecond = None, timedelta(microseconds=1)
    for row, cell in enumerate(table.columns["time"]):
        try:
            moment = datetime.fromisoformat(cell)
            first = first or moment
            times.append((moment - first) // microsecond * 1000)
        except ValueError:
            raise table.error(
                row, f"time {cell[:40]!r} is not an ISO timestamp such as 2026-03-14T09:26:53.589"
            ) from None
        except TypeError:
            raise table.error(row, "either every time has a time zone, or none") from None
    return times
