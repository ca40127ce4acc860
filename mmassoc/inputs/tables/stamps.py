"""Reads dates and clock times, to the nanosecond."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mmassoc.errors import InputError
from mmassoc.inputs.tables import arrow
from mmassoc.inputs.tables.column import Arrays, Cell, Cells, Column, apply, ascii_text
from mmassoc.inputs.tables.numerals import wholes_and_billionths
from mmassoc.inputs.tables.table import Table
from mmassoc.model.arrays import Integers

HOUR, DAY = 3600, 86_400
EPOCH = datetime(1970, 1, 1)

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
# Hours east of Greenwich. They matter only in a log that uses more than one name.
_ZONES = {
    name: int(hours)
    for name, hours in re.findall(
        r"([a-z]+)(\S+)",
        "z+0 ut+0 utc+0 gmt+0 wet+0 bst+1 west+1 cet+1 cest+2 eet+2 eest+3 aest+10 aedt+11 "
        "nzst+12 nzdt+13 edt-4 est-5 cdt-5 cst-6 mdt-6 mst-7 pdt-7 pst-8",
    )
}

_NAME = f"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}?"
_DATES = [
    rf"(?P<year>\d{{4}})[-/._ ] ?(?:(?P<month>\d\d?)|{_NAME})[-/._ ] ?(?P<day>\d\d?)(?!\d)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)[-/.] ?(?P<other>\d\d?)[-/.] ?(?P<year>\d{4})",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*{_NAME}[-/., ]*(?P<year>\d{{4}})",
    rf"{_NAME}[-/. ]+(?P<day>\d\d?)(?!\d)(?:st|nd|rd|th)?(?:[-/, ]+(?P<year>\d{{4}}))?",
]
_AFTER_HOUR = r":(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?"
_CLOCKS = [
    rf"(?P<hour>\d\d?){_AFTER_HOUR}",
    r"(?P<hour>\d\d?)[-._](?P<minute>\d\d)[-._](?P<second>\d\d)(?:[.,_](?P<fraction>\d+))?",
    r"(?P<hour>\d\d)(?P<minute>\d\d)(?:(?P<second>\d\d)(?:[.,]?(?P<fraction>\d+))?)?",
]
_ZONE = r"z|[a-z]{1,4}t|utc|msk"
_TAIL = (
    rf" *(?P<half>[ap]\.?m\.?)? *(?P<zone>{_ZONE})? *(?:(?P<sign>[+-])(?P<zone_hour>\d\d?)"
    r"(?::?(?P<zone_minute>\d\d))?(?: [a-z]{3,5}| \(.*\)|\[.*\])?)?(?: (?P<late_year>\d{4}))?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_SPELLINGS = [
    *(rf"{_WEEKDAY}{d}\.?(?:,? +(?:at )?|[T_:-])?{c}{_TAIL}" for d in _DATES for c in _CLOCKS),
    *(rf"{_WEEKDAY}{d}\.?" for d in _DATES),
    rf"(?P<hour>\d{{1,4}}){_AFTER_HOUR}{_TAIL}",
]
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


def read_stamps(table: Table, column: Column, time_format: str | None) -> Stamps:
    """Where a date could start with the day or the month, the whole column must tell which."""
    faults = {}
    for day_first in (True, False):
        reader = _Reader(table, column, time_format, day_first)
        try:
            seconds, nanoseconds = column.convert([np.int64, np.int32], reader.rule, reader.in_bulk)
        except InputError as fault:
            faults[reader.reached] = fault
            continue
        shifts = {0: 0} if None in reader.shifts else reader.shifts
        if len(shifts) > 1:
            raise two_way_date(table, column, min(at for shift, at in shifts.items() if shift))
        has_dates, has_offsets = (bool(reader.traits[key]) for key in ("a date", "a time zone"))
        return Stamps(seconds, nanoseconds, has_dates, has_offsets, next(iter(shifts), 0) or 0)
    raise faults[max(faults)]


def two_way_date(table: Table, column: Column, index: int) -> InputError:
    cause = f"{{}} could start with the day or the month. Say which, as in {_FORMAT_EXAMPLE}"
    return table.cell_error(column, index, cause)


def spelling(text: str) -> re.Match[str] | None:
    """The parts of a date or time in one of the usual spellings."""
    matches = (re.fullmatch(rf"(?ai)\[?{pattern}\]?", text[:100]) for pattern in _SPELLINGS)
    return next(filter(None, matches), None)


class _Reader:
    """Reads one column.

    Attributes:
        reached: The index of the last cell that was tried.
        traits: What must be the same in every row.
        shifts: How far dates would move in the other order of day and month, and where each
            distance first stands. None is a date that exists in this order only.
    """

    def __init__(self, table: Table, column: Column, form: str | None, day_first: bool) -> None:
        self._format, self._day_first, self.reached = form, day_first, 0
        self._error = partial(table.cell_error, column)
        self.traits: dict[str, object] = {}
        self.shifts: dict[int | None, int] = {}

    def in_bulk(self, cells: Cells, indices: range) -> Arrays | None:
        self.rule(arrow.as_list(cells[:1])[0], indices.start)
        has_zone = bool(self.traits["a time zone"])
        if not self._format and (moments := arrow.moments(cells, has_zone=has_zone)) is not None:
            return wholes_and_billionths(moments)
        # A long log has far fewer minutes than rows.
        is_cuttable = not self._format or re.search("%H:%M:%S|^%Y%m%dT?%H%M%S", self._format)
        if is_cuttable and (cut := arrow.minutes_apart(cells)):
            starts, rests = apply(self.rule, cut[0], indices), wholes_and_billionths(cut[1])
            return [start + rest for start, rest in zip(starts, rests, strict=True)]
        return None

    def rule(self, cell: Cell, index: int) -> tuple[int, int]:
        self.reached, text = index, ascii_text(cell)
        if isinstance(cell, time):
            return self._stored(datetime.combine(EPOCH, cell), has_date=False)
        if isinstance(cell, datetime):
            return self._stored(cell)
        if self._format:
            return self._formatted(text, self._format)
        if match := spelling(text):
            return self._spelt(
                {key: part.lower() for key, part in match.groupdict().items() if part}
            )
        try:
            moment = datetime.fromisoformat(text)  # the rarer spellings, such as week dates
        except ValueError:
            cause = f"{{}} is no time, or not plainly one. Set its form: {_FORMAT_EXAMPLE}"
            raise self._error(index, cause) from None
        return self._stored(moment)

    def _stored(self, moment: datetime, *, has_date: bool = True) -> tuple[int, int]:
        self._agree({"a date": has_date, "a time zone": moment.tzinfo is not None})
        span = moment.replace(tzinfo=None) - EPOCH - (moment.utcoffset() or timedelta())
        return span.days * DAY + span.seconds, span.microseconds * 1000

    def _formatted(self, text: str, form: str) -> tuple[int, int]:
        """`strptime` lacks nanoseconds and most zones' names, so those are taken out first."""
        text = text if "[" in form else text.strip("[]")
        has_date = bool(re.search("%[YymdbBjcxGV]", form))
        if not re.search("%[YycxG]", form):
            text, form = f"1970 {text}", f"%Y {form}"
        if "%Z" in form and (names := re.findall(rf"(?<![a-z])(?:{_ZONE})\b", text, re.IGNORECASE)):
            form = form.replace("%Z", names[-1])
            if "%z" not in form:
                text, form = f"{text} {_ZONES.get(names[-1].lower(), 0):+03}00", f"{form} %z"
        whole = re.sub(r"%S[.,:_ -]?%f", "%S", form)
        cuts = [*re.finditer(r"[.,:_ -]\d+|(?<=\d{14})\d+", text)] if "%S" in form else []
        trials = [(whole, 0, 0), *((whole, *cut.span()) for cut in cuts[::-1]), (form, 0, 0)]
        for codes, start, end in trials:
            try:
                moment = datetime.strptime(text[:start] + text[end:], codes)
            except (ValueError, re.error):
                continue
            if start == end or text[:start].endswith(str(moment.second)):
                seconds, rest = self._stored(moment, has_date=has_date)
                return seconds, rest + _nanoseconds(text[start:end].lstrip(".,:_ -"))
        raise self._error(self.reached, f"{{}} does not fit the time_format {self._format!r}")

    def _spelt(self, parts: dict[str, str]) -> tuple[int, int]:
        year, zone = parts.get("year") or parts.get("late_year"), parts.get("zone", "")
        has_date, has_offset = "day" in parts, "sign" in parts
        self._agree(
            {"a date": has_date, "a year": bool(year), "a time zone": has_offset or bool(zone)}
        )
        self._agree({"the same zone or an offset": "" if has_offset or zone in _ZONES else zone})
        hour, minute, second = (int(parts.get(name, 0)) for name in ("hour", "minute", "second"))
        is_wrong = minute > 59 or second > 60 or ("half" in parts and hour > 12)
        if "half" in parts:
            hour = hour % 12 + 12 * parts["half"].startswith("p")
        seconds = hour * HOUR + minute * 60 + second
        midnight = self._midnight(parts, int(year or 1970)) if has_date else 0
        if is_wrong or midnight is None or (has_date and seconds > DAY):
            raise self._error(self.reached, "{} is no real date or time")
        east = int(parts.get("zone_hour", _ZONES.get(zone, 0))) * HOUR
        east += int(parts.get("zone_minute", 0)) * 60
        seconds += east if parts.get("sign") == "-" else -east
        return midnight + seconds, _nanoseconds(parts.get("fraction", ""))

    def _midnight(self, parts: dict[str, str], year: int) -> int | None:
        month = int(parts.get("month") or parts.get("other") or _MONTHS.index(parts["name"]) + 1)
        own = swapped = _midnight(year, month, day := int(parts["day"]))
        if "other" in parts:
            own, swapped = (own, _midnight(year, day, month))[:: 1 if self._day_first else -1]
        shift = None if own is None or swapped is None else swapped - own
        self.shifts.setdefault(shift, self.reached)
        return own

    def _agree(self, traits: dict[str, object]) -> None:
        for trait, value in traits.items():
            if self.traits.setdefault(trait, value) != value:
                cause = f"{{}} is unlike those above: either every time has {trait}, or none"
                raise self._error(self.reached, cause)


def _midnight(year: int, month: int, day: int) -> int | None:
    with suppress(ValueError):
        return (datetime(year, month, day) - EPOCH).days * DAY
    return None


def _nanoseconds(fraction: str) -> int:
    return int(fraction[:9].ljust(9, "0"))
