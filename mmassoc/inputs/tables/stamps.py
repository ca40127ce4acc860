"""Reads dates and clock times, to the nanosecond."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mmassoc.errors import InputError
from mmassoc.inputs.tables.shapes import Group, groups
from mmassoc.inputs.tables.table import Column, Table
from mmassoc.model.arrays import Integers

HOUR, DAY = 3600, 86_400

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
# Hours east of Greenwich. They matter only in a log that uses more than one name.
_ZONES = {
    name: hours
    for hours, names in {
        0: "z ut utc gmt wet",
        1: "bst west cet",
        2: "cest eet",
        3: "eest",
        10: "aest",
        11: "aedt",
        12: "nzst",
        13: "nzdt",
        -4: "edt",
        -5: "est cdt",
        -6: "cst mdt",
        -7: "mst pdt",
        -8: "pst",
    }.items()
    for name in names.split()
}

# These match shapes, in which every digit is a 9.
_NAME = f"(?P<name>{'|'.join(sorted(_MONTHS, key=len, reverse=True))})"
_DATES = [
    rf"(?P<year>9999)[-/._ ] ?(?:(?P<month>99?)|{_NAME})[-/._ ] ?(?P<day>99?)(?!9)",
    r"(?P<year>9999)(?P<month>99)(?P<day>99)",
    r"(?P<one>99?)[-/.] ?(?P<other>99?)[-/.] ?(?P<year>9999)",
    rf"(?P<day>99?)(?:st|nd|rd|th)?[-/. ]*{_NAME}[-/., ]*(?P<year>9999)",
    rf"{_NAME}[-/. ]+(?P<day>99?)(?!9)(?:st|nd|rd|th)?(?:[-/, ]+(?P<year>9999))?",
]
_CLOCK = r"(?P<hour>99?):(?P<minute>99)(?::(?P<second>99)(?:[.,:](?P<fraction>9+))?)?"
_CLOCKS = [
    _CLOCK,
    r"(?P<hour>99?)[-._](?P<minute>99)[-._](?P<second>99)(?:[.,_](?P<fraction>9+))?",
    r"(?P<hour>99)(?P<minute>99)(?:(?P<second>99)(?:[.,]?(?P<fraction>9+))?)?",
]
_OFFSET = r"(?P<sign>[+-])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?"
_TAIL = (
    rf" *(?P<half>[ap]\.?m\.?)? *(?P<zone>z|[a-z]{{1,4}}t|utc|msk)? *(?:{_OFFSET}"
    r"(?: [a-z]{3,5}| \(.*\)|\[.*\])?)?(?: (?P<late_year>9999))?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_SPELLINGS = [
    *(
        rf"{_WEEKDAY}{date}\.?(?:,? +(?:at )?|[T_:-])?{c}{_TAIL}"
        for date in _DATES
        for c in _CLOCKS
    ),
    *(rf"{_WEEKDAY}{date}\.?" for date in _DATES),
    _CLOCK.replace("99?", "9{1,4}", 1) + _TAIL,
]
_DIRECTIVES = {
    "%Y": "(?P<year>9999)",
    "%y": "(?P<short_year>99)",
    "%m": "(?P<month>99?)",
    "%d": "(?P<day>99?)",
    "%b": _NAME,
    "%B": _NAME,
    "%H": "(?P<hour>99?)",
    "%I": "(?P<hour>99?)",
    "%M": "(?P<minute>99?)",
    "%S": "(?P<second>99?)",
    "%f": "(?P<fraction>9+)",
    "%p": "(?P<half>[ap]m)",
    "%z": f"(?:(?P<zone>z)|{_OFFSET})",
    "%Z": "(?P<zone>[a-z]+)",
}
_FORMAT_EXAMPLE = 'time_format = "%d/%m/%Y %H:%M:%S"'


@dataclass
class Stamps:
    """Seconds since 1970 began, or since midnight if there are no dates, and their nanoseconds.

    Attributes:
        swapped_shift: What to add if day and month stand the other way round. That can be left
            open when it moves every row alike.
    """

    seconds: Integers
    nanoseconds: NDArray[np.int32]
    has_dates: bool = True
    has_offsets: bool = False
    swapped_shift: int = 0


class _UnreadableError(Exception):
    def __init__(self, index: int, cause: str) -> None:
        self.index, self.cause = int(index), cause


def read_stamps(table: Table, column: Column, time_format: str | None) -> Stamps:
    """Where a date could start with the day or the month, the whole column must tell which."""
    readings, faults = [], []
    for day_first in (True, False):
        reader = _Reader(column, time_format, day_first)
        try:
            readings.append(reader.read())
        except _UnreadableError as fault:
            faults.append(fault)
        if not reader.order_mattered:
            break
    if not readings:
        latest = max(faults, key=lambda fault: fault.index)
        raise table.cell_error(column, latest.index, latest.cause)
    if len(readings) == 2:
        shifts = readings[1].seconds - readings[0].seconds
        if (shifts != shifts[0]).any():
            raise two_way_date(table, column, int(np.flatnonzero(shifts)[0]))
        readings[0].swapped_shift = int(shifts[0])
    return readings[0]


def two_way_date(table: Table, column: Column, index: int) -> InputError:
    cause = f"{{}} could start with the day or the month. Say which, as in {_FORMAT_EXAMPLE}"
    return table.cell_error(column, index, cause)


class _Reader:
    def __init__(self, column: Column, time_format: str | None, day_first: bool) -> None:
        self._column, self._format, self._day_first = column, time_format, day_first
        self.order_mattered = False
        # Each of these must be the same in every row.
        self._traits: dict[str, object] = {}

    def read(self) -> Stamps:
        count = len(self._column)
        stamps = Stamps(np.empty(count, np.int64), np.empty(count, np.int32))
        for group in groups(self._column.pieces()):
            match = _spelling(group.shape.decode("latin-1"), self._format)
            values = self._by_shape(group, match) if match else self._one_by_one(group)
            stamps.seconds[group.where], stamps.nanoseconds[group.where] = values
        stamps.has_dates = bool(self._traits["a date"])
        stamps.has_offsets = bool(self._traits["a time zone"])
        return stamps

    def _by_shape(self, group: Group, match: re.Match[str]) -> tuple[Integers, Integers]:
        text = {name: value.lower() for name, value in match.groupdict().items() if value}
        parts = {
            name: group.number(range(*match.span(name))[:9])
            for name, value in text.items()
            if value.isdigit()
        }
        zero = np.zeros(len(group.indices), np.int64)
        if "one" in parts:
            self.order_mattered = True
            day, month = ("one", "other") if self._day_first else ("other", "one")
            parts |= {"day": parts[day], "month": parts[month]}
        if "name" in text:
            parts["month"] = zero + _MONTHS[text["name"]]
        if "short_year" in parts:
            parts["year"] = (parts["short_year"] + 31) % 100 + 1969
        year = parts.get("year", parts.get("late_year"))
        has_date = "month" in parts or "day" in parts or year is not None
        self._agree(group, "a date", has_date)
        self._agree(group, "a year", year is not None)
        self._agree(group, "a time zone", "zone" in text or "sign" in text)

        hour, minute, second = (parts.get(name, zero) for name in ("hour", "minute", "second"))
        is_wrong = (minute > 59) | (second > 60)
        if "half" in text:
            is_wrong |= hour > 12
            hour = hour % 12 + 12 * text["half"].startswith("p")
        seconds = hour * HOUR + minute * 60 + second
        if has_date:
            month_of_year = parts.get("month", zero + 1)
            days, is_no_date = _days(
                zero + 1970 if year is None else year, month_of_year, parts.get("day", zero + 1)
            )
            is_wrong |= is_no_date | (seconds > DAY)
            seconds += days * DAY
        if is_wrong.any():
            raise _UnreadableError(group.indices[is_wrong.argmax()], "{} is no real date or time")

        if "sign" in text:
            offset = parts["zone_hour"] * HOUR + parts.get("zone_minute", zero) * 60
            seconds -= offset if text["sign"] == "+" else -offset
        elif "zone" in text:
            seconds -= _ZONES.get(text["zone"], 0) * HOUR
        unknown = (
            text.get("zone") if "sign" not in text and text.get("zone") not in _ZONES else None
        )
        if self._traits.setdefault("unknown zone", unknown) != unknown:
            cause = "{} is in another zone than the rows above. Write offsets such as +02:00"
            raise _UnreadableError(group.indices[0], cause)
        return seconds, parts.get("fraction", zero) * 10 ** max(
            9 - len(text.get("fraction", "")), 0
        )

    def _one_by_one(self, group: Group) -> tuple[Integers, Integers]:
        """For the rarer spellings that Python knows, such as week dates."""
        microseconds = []
        for index, octets in zip(group.indices, group.octets, strict=True):
            cell = octets.tobytes().rstrip(b"\0").decode()
            try:
                if self._format:
                    moment = datetime.strptime(cell, self._format)
                else:
                    moment = datetime.fromisoformat(cell)
            except (ValueError, re.error):
                cause = f"{{}} is no time, or not plainly one. Set its form: {_FORMAT_EXAMPLE}"
                if self._format:
                    cause = f"{{}} does not fit the time_format {self._format!r}"
                raise _UnreadableError(index, cause) from None
            epoch = datetime(1970, 1, 1, tzinfo=UTC if moment.tzinfo else None)
            microseconds.append((moment - epoch) // timedelta(microseconds=1))
        self._agree(group, "a date", True)
        self._agree(group, "a time zone", moment.tzinfo is not None)
        seconds, rest = np.divmod(microseconds, 10**6)
        return seconds, rest * 1000

    def _agree(self, group: Group, trait: str, value: bool) -> None:
        if self._traits.setdefault(trait, value) != value:
            cause = f"{{}} is unlike those above: either every time has {trait}, or none"
            raise _UnreadableError(group.indices[0], cause)


def is_stamp(shape: str) -> bool:
    return _spelling(shape, None) is not None


@lru_cache(maxsize=1024)
def _spelling(shape: str, time_format: str | None) -> re.Match[str] | None:
    patterns = _SPELLINGS
    if time_format:
        pieces = re.findall(r"%.?|[^%]", time_format.encode(errors="replace").decode("latin-1"))
        if "%f" not in pieces and "%S" in pieces:
            pieces.insert(pieces.index("%S") + 1, "%fraction")
        known = _DIRECTIVES | {" ": " +", "%fraction": r"(?:[.,](?P<fraction>9+))?"}
        patterns = ["".join(known.get(piece, re.escape(piece)) for piece in pieces)]
    for pattern in patterns if len(shape) < 100 else ():
        try:
            if match := re.fullmatch(rf"\[?{pattern}\]?", shape, re.IGNORECASE | re.ASCII):
                return match
        except re.error:  # a directive stands twice
            break
    return None


def _days(year: Integers, month: Integers, day: Integers) -> tuple[Integers, NDArray[np.bool_]]:
    """Days since 1970 began, and which dates do not exist."""
    months = (year - 1970) * 12 + month - 1
    first = months.min()
    starts = np.arange(first, months.max() + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    days = starts[months - first] + day - 1
    return days, (month < 1) | (month > 12) | (day < 1) | (days >= starts[months - first + 1])
