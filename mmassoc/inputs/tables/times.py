"""Turns a log's time column into nanoseconds since its earliest row."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.columns import LogKeys
from mmassoc.inputs.tables import clocks
from mmassoc.inputs.tables.column import Column, as_list, ascii_text
from mmassoc.inputs.tables.fields import words
from mmassoc.inputs.tables.numerals import BILLION, Numerals, column_unit
from mmassoc.inputs.tables.stamps import DAY, Stamps, read_stamps, spelling, two_way_date
from mmassoc.inputs.tables.table import Table
from mmassoc.inputs.tables.units import TIME
from mmassoc.model.arrays import Integers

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
_NOT_A_UNIT = re.compile(r"(?i)utc|gmt|local|unix|epoch|posix|relative|absolute|time|float")
_UTC = re.compile(r"(utc|gmt).*|.*(utc|(?<!m)gmt)(date|time|stamp|ts)*")  # not outcome, or mgmt
# Spreadsheets and pandas store a bare clock time on a day of their own.
_CLOCK = re.compile(r"((1899-12-3.|1900-01-01) )?\d\d?:\d\d")


def holds_stamps(table: Table, keys: LogKeys) -> bool:
    """Whether the times are dates or clock times, as opposed to numbers."""
    column = table.columns["time"]
    if keys.time_format or column.holds(timedelta):
        return (keys.time_format or "%s") != "%s"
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
    stamps = _numbers(table, numerals, keys) if numerals else _stamps(table, keys.time_format)
    if stamps.has_dates or not numerals:
        _correct_clock(table, stamps, keys.time_zone)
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


def _stamps(table: Table, time_format: str | None) -> Stamps:
    column, date_format = table.columns["time"], None
    is_clock = bool(_CLOCK.match(column.cell(0)))
    if is_clock and (both := re.fullmatch(r"(.*%[YymdbBj].*?) (%[HIX].*)", time_format or "")):
        date_format, time_format = both.groups() if "date" in table.columns else (None, time_format)
    stamps = _dated(table, read_stamps(table, column, time_format), is_clock, date_format)
    column.meaning = "dates and times" if stamps.has_dates else "clock times"
    if _RUN_TOGETHER.fullmatch(column.cell(0)) and not time_format:
        table.note(0, f"times such as {column.cell(0)} are read as year, month, day and clock time")
    return stamps


def _dated(table: Table, times: Stamps, is_clock: bool, date_format: str | None = None) -> Stamps:
    """Puts clock times on the dates in another column, if the table has one."""
    if not (is_clock and (date := table.columns.get("date"))):
        table.columns.pop("date", None)
        for heading in [h for h in table.headings if is_clock and "date" in words(h)][:1]:
            table.note(0, f"the times have no dates. If {heading!r} has them, set date_column")
        return times
    days = read_stamps(table, date, date_format)
    if not days.has_dates or days.has_offsets:
        raise table.cell_error(date, 0, "must be a date with no time zone, not {}")
    days.seconds += (times.seconds % DAY if times.has_dates else times.seconds) - days.seconds % DAY
    return replace(days, nanoseconds=times.nanoseconds, has_offsets=times.has_offsets)


def _correct_clock(table: Table, stamps: Stamps, zone: str | None) -> None:
    """For midnight and daylight saving, in place."""
    column = table.columns["time"]
    heading, is_local = column.headings[0], (zone or "UTC").upper() != "UTC"
    if not stamps.has_dates:
        clocks.pass_midnights(table, stamps.seconds)
    says_utc = any(map(_UTC.fullmatch, words(f"{heading} {column.unit}")))
    if says_utc and is_local:
        table.notes.append(f"{table.path}: {heading!r} says UTC, so time_zone is ignored")
    if stamps.has_offsets or says_utc:
        column.meaning += " with their zone"
    elif not (zone and stamps.has_dates):
        clocks.check_daylight_saving(table, stamps)
    elif is_local:
        if stamps.swapped_shift:
            raise two_way_date(table, table.columns.get("date", column), 0)
        clocks.to_utc(table, stamps.seconds, zone)
        column.meaning += f" in {zone}"


def _numbers(table: Table, numerals: Numerals, keys: LogKeys) -> Stamps:
    column, date = table.columns["time"], table.columns.get("date")
    stated = re.sub(r"\b(unix|epoch|since.*|from.*)|,", "", column.unit or "", flags=re.IGNORECASE)
    column.unit = None if _NOT_A_UNIT.fullmatch(stated.strip()) else stated.strip()
    column.unit = keys.time_unit or column.unit or _evident_unit(table, column, numerals)
    unit = column_unit(table, column, TIME, "time_unit")
    seconds, nanoseconds = numerals.exact(column, TIME, unit)
    if seconds.min() < 0:
        raise table.error(int(seconds.argmin()), "time must not be negative")
    if unit == DAY:  # a spreadsheet's days are good to the millisecond; the rest is rounding
        nanoseconds = (nanoseconds + 500_000) // 10**6 * 10**6
    column.meaning = ", ".join(spelt or column.unit or "s" for spelt in numerals.units["time"])
    fits_dates = seconds.max() < DAY and (not date or bool(spelling(date.cell(0))))
    is_clock = fits_dates and (unit == DAY or column.holds(timedelta))
    if date and fits_dates and not is_clock and not (keys.time_unit or seconds.any()):
        table.note(0, 'the dates are ignored. If times are parts of a day, set time_unit = "days"')
    stamps = _dated(table, Stamps(seconds, nanoseconds, has_dates=False), is_clock)
    clocks.check_restart(table, stamps.seconds)
    return stamps


def _evident_unit(table: Table, column: Column, numerals: Numerals) -> str:
    """Seconds, unless the size of the first numbers shows them to be something else."""
    start = replace(column, blocks=[[next(column.pieces())[1]]])
    wholes, billionths = numerals.exact(start, TIME, Decimal(1))
    row = int(np.argsort(wholes[:99], kind="stable")[(len(wholes[:99]) - 1) // 2])
    typical, cell = int(wholes[row]), column.cell(row)

    def guessed(unit: str, meaning: str) -> str:
        table.note(row, f"times such as {cell} are read as {meaning}. If not, set time_unit")
        return unit

    def undecided(cause: str) -> InputError:
        advice = f'Set time_unit ({TIME.examples}), or a time_format such as "%Y%m%d"'
        return table.cell_error(column, row, f"{{}} {cause}. {advice}")

    if cell[-1].isalpha() or column.holds(timedelta):
        return "s"
    if "date" in table.columns and table.columns["date"].holds(datetime) and not wholes.any():
        return guessed("days", "parts of a day")
    for unit, per_second in _EPOCH_UNITS.items():
        if typical // per_second in _EPOCH_SECONDS:
            return guessed(unit, f"{unit} since 1970")
    if typical >= 10**11:
        raise undecided("is too large for seconds, and is no Unix time")
    is_date = re.compile(_DATE + r"([01]\d|2[0-3])?").fullmatch
    if not billionths.any() and all(is_date(str(whole)) for whole in wholes):
        raise undecided("could be seconds or a date")
    if typical not in _SPREADSHEET_DAYS or np.ptp(np.quantile(wholes, [0.05, 0.95])) >= 400:
        return "s"
    # 46143.5 is a spreadsheet's noon on 1 May 2026, and also the second of a day at 12:49.
    decimals = next(count for count in range(10) if not (billionths % 10 ** (9 - count)).any())
    seconds = billionths * (DAY / BILLION)
    if decimals >= 7 and np.abs(seconds - seconds.round()).max() <= DAY * 10.0**-decimals:
        return guessed("days", "spreadsheet days")
    if {"date", "datetime"} & set(words(column.headings[0])):
        raise undecided("could be seconds or a spreadsheet's days")
    return guessed("s", "seconds, though they could be a spreadsheet's days")
