"""Turns a log's time column into nanoseconds since its earliest row."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from mmassoc.errors import InputError
from mmassoc.inputs.columns import LogKeys
from mmassoc.inputs.tables import arrow, clocks
from mmassoc.inputs.tables.column import Column, as_list, ascii_text
from mmassoc.inputs.tables.fields import words
from mmassoc.inputs.tables.numerals import BILLION, Numerals, column_unit
from mmassoc.inputs.tables.stamps import DAY, Stamps, read_stamps, spelling, two_way_date
from mmassoc.inputs.tables.table import Table
from mmassoc.inputs.tables.units import TIME
from mmassoc.model.arrays import Floats, Integers

_LONGEST_SECONDS = 9 * 10**9  # whose nanoseconds fit 64 bits
_EPOCH_SECONDS = range(788_918_400, 4_102_444_800)  # the years 1995 to 2099
_EPOCH_UNITS = {"ms": 10**3, "us": 10**6, "ns": 10**9}
_SPREADSHEET_DAYS = range(32_874, 55_153)  # the years 1990 to 2050
_DATE = r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
# None of these lengths is that of a Unix time.
_RUN_TOGETHER = re.compile(_DATE + r"[0-2]\d[0-5]\d([0-6]\d([.,]\d+|\d{3}|\d{6}|\d{9})?)?")
_LOOKS_LIKE_STAMP = re.compile(
    r"\d{4}-W?\d\d|\d{8}T|.*[:/]|\d+([-.])\d\d?\1\d|\d+\W+[^\W\d]{3,}\W+\d"
)
_NOT_A_UNIT = re.compile(
    r"utc|gmt|local|unix|epoch|posix|relative|absolute|time|float", re.IGNORECASE
)
_UTC = re.compile(r"(date|time|stamp|ts|zone)*(utc|gmt)(date|time|stamp|ts)*")


def holds_stamps(table: Table, keys: LogKeys) -> bool:
    """Whether the times are dates or clock times, as opposed to numbers."""
    column = table.columns["time"]
    if keys.time_format:
        return keys.time_format != "%s"
    if column.holds(timedelta):
        return False
    cells = [ascii_text(cell) for cell in as_list(column.blocks[0][0][:9])]
    may_run_together = not keys.time_unit and not TIME.factor(column.unit or "")
    votes = [
        bool(may_run_together and _RUN_TOGETHER.fullmatch(cell))
        if re.fullmatch(r"\d+([.,]\d+)?", cell)
        else bool(_LOOKS_LIKE_STAMP.match(cell)) or bool(spelling(cell))
        for cell in cells
    ]
    return votes[0] if 2 * sum(votes) == len(votes) else 2 * sum(votes) > len(votes)


def elapsed_nanoseconds(table: Table, numerals: Numerals | None, keys: LogKeys) -> Integers:
    """`numerals` reads the column if it holds numbers."""
    column = table.columns["time"]
    stamps = _numbers(table, numerals, keys) if numerals else _stamps(table, keys)
    seconds = stamps.seconds
    earliest = int(seconds.min())
    if int(seconds.max()) - earliest > _LONGEST_SECONDS:
        middle = np.quantile(seconds, 0.5, method="lower")
        row = int(np.abs(seconds - middle).argmax())
        raise table.cell_error(column, row, "is over 285 years from the other rows': {}")
    for used in table.columns.values():
        used.blocks = [] if used.field.name in ("time", "date") else used.blocks
    seconds -= earliest
    seconds *= BILLION
    seconds += stamps.nanoseconds
    seconds -= seconds.min()
    return seconds


def _stamps(table: Table, keys: LogKeys) -> Stamps:
    column, date = table.columns["time"], table.columns.get("date")
    if date and re.match(r"\d\d?:\d\d", column.cell(0)):
        stamps = _dated(table, date, column, keys.time_format)
    else:
        table.columns.pop("date", None)
        stamps = read_stamps(table, column, keys.time_format)
    column.meaning = "dates and times" if stamps.has_dates else "clock times"
    if _RUN_TOGETHER.fullmatch(column.cell(0)) and not keys.time_format:
        table.note(0, f"times such as {column.cell(0)} are read as year, month, day and clock time")

    if not stamps.has_dates:
        clocks.pass_midnights(table, stamps.seconds)
    says_utc = any(map(_UTC.fullmatch, words(f"{column.headings[0]} {column.unit}")))
    if says_utc and (keys.time_zone or "UTC").upper() != "UTC":
        table.notes.append(
            f"{table.path}: {column.headings[0]!r} says UTC, so time_zone is ignored"
        )
    if stamps.has_offsets or says_utc:
        column.meaning += " with their zone"
    elif keys.time_zone and stamps.has_dates:
        if stamps.swapped_shift and keys.time_zone.upper() != "UTC":
            raise two_way_date(table, column, 0)
        clocks.to_utc(table, stamps.seconds, keys.time_zone)
        column.meaning += f" in {keys.time_zone}"
    else:
        clocks.check_daylight_saving(table, stamps)
    return stamps


def _dated(table: Table, date: Column, clock: Column, time_format: str | None) -> Stamps:
    """Clock times, with their dates from another column."""
    if time_format:  # it spells both together
        blocks = []
        for (dates,), (hours,) in zip(date.blocks, clock.blocks, strict=True):
            pairs = zip(as_list(dates), as_list(hours), strict=True)
            texts = [f"{day} {time}" for day, time in pairs]
            blocks.append([texts if isinstance(dates, list) else arrow.from_texts(texts)])
        return read_stamps(table, replace(clock, blocks=blocks), time_format)
    days, times = _midnights(table, date), read_stamps(table, clock, None)
    days.seconds += times.seconds
    return replace(days, nanoseconds=times.nanoseconds, has_offsets=times.has_offsets)


def _midnights(table: Table, date: Column) -> Stamps:
    days = read_stamps(table, date, None)
    if not days.has_dates or days.has_offsets:
        raise table.cell_error(date, 0, "must be a date with no time zone, not {}")
    days.seconds -= days.seconds % DAY
    return days


def _numbers(table: Table, numerals: Numerals, keys: LogKeys) -> Stamps:
    column = table.columns["time"]
    stated = re.sub(r"\b(unix|epoch|since.*|from.*)|,", "", column.unit or "", flags=re.IGNORECASE)
    column.unit = None if _NOT_A_UNIT.fullmatch(stated.strip()) else stated.strip()
    column.unit = keys.time_unit or column.unit or _evident_unit(table, column, numerals)
    unit = column_unit(table, column, TIME, "time_unit")
    seconds, nanoseconds = numerals.exact("time", TIME, unit)
    if seconds.min() < 0:
        raise table.error(int(seconds.argmin()), "time must not be negative")
    if unit == DAY:  # a spreadsheet's days are good to the millisecond; the rest is rounding
        nanoseconds = (nanoseconds + 500_000) // 10**6 * 10**6
    date = table.columns.get("date")
    is_clock = (unit == DAY or column.holds(timedelta)) and seconds.max() < DAY
    if date and is_clock and spelling(date.cell(0)):
        table.note(0, f"the times are taken as clock times on the dates in {date.headings[0]!r}")
        seconds += _midnights(table, date).seconds
    else:
        table.columns.pop("date", None)
    column.meaning = ", ".join(spelt or column.unit or "s" for spelt in numerals.units["time"])
    clocks.check_restart(table, seconds)
    return Stamps(seconds, nanoseconds)


def _evident_unit(table: Table, column: Column, numerals: Numerals) -> str:
    """Seconds, unless the size of the first numbers shows them to be something else."""
    start = replace(column, blocks=[[next(column.pieces())[1]]])
    wholes, billionths = numerals.exact("time", TIME, Decimal(1), part=start)
    row = int(np.argsort(wholes[:99], kind="stable")[(len(wholes[:99]) - 1) // 2])
    typical, cell = int(wholes[row]), column.cell(row)
    if cell[-1].isalpha() or column.holds(timedelta):
        return "s"
    if "date" in table.columns and table.columns["date"].holds(datetime) and not wholes.any():
        table.note(row, f"times such as {cell} are read as parts of a day. If not, set time_unit")
        return "days"
    for unit, per_second in _EPOCH_UNITS.items():
        if typical // per_second in _EPOCH_SECONDS:
            table.note(
                row, f"times such as {cell} are read as {unit} since 1970. If not, set time_unit"
            )
            return unit
    if typical >= 10**11:
        raise _undecided(table, row, "is too large for seconds, and is no Unix time")
    is_date = re.compile(_DATE + r"([01]\d|2[0-3])?").fullmatch
    if not billionths.any() and all(is_date(str(whole)) for whole in wholes):
        raise _undecided(table, row, "could be seconds or a date")
    if typical in _SPREADSHEET_DAYS and np.ptp(np.quantile(wholes, [0.05, 0.95])) < 400:
        return _days_or_seconds(table, row, wholes + billionths / BILLION, billionths)
    return "s"


def _days_or_seconds(table: Table, row: int, values: Floats, billionths: NDArray[np.int32]) -> str:
    """46143.5 is a spreadsheet's noon on 1 May 2026, and also the second of a day at 12:49."""
    column = table.columns["time"]
    decimals = next(count for count in range(10) if not (billionths % 10 ** (9 - count)).any())
    off_the_second = np.abs(values * DAY - np.round(values * DAY)).max()
    if decimals >= 7 and off_the_second <= DAY * 10.0**-decimals:
        table.note(
            row,
            f"times like {column.cell(row)} are read as spreadsheet days. If not, set time_unit",
        )
        return "days"
    if {"date", "datetime"} & set(words(column.headings[0])):
        raise _undecided(table, row, "could be seconds or a spreadsheet's days")
    table.note(
        row,
        f"times such as {column.cell(row)} are read as seconds. If they are a spreadsheet's days, "
        'set time_unit = "days"',
    )
    return "s"


def _undecided(table: Table, row: int, cause: str) -> InputError:
    advice = f'Set time_unit ({TIME.examples}), or a time_format such as "%Y%m%d"'
    return table.cell_error(table.columns["time"], row, f"{{}} {cause}. {advice}")
