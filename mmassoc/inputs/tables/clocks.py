"""What clocks do to a log: they pass midnight, change for the summer, restart, and go wrong."""

import zoneinfo
from datetime import datetime, timedelta

import numpy as np

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.tables.numerals import BILLION
from mmassoc.inputs.tables.stamps import DAY, EPOCH, HOUR, Stamps
from mmassoc.inputs.tables.table import Table
from mmassoc.model.arrays import Integers

_QUARTER = HOUR // 4  # every zone changes its clocks at a multiple of this
_JITTER = 60  # seconds by which the rows of an ordered log may be out of order
# The weeks in whose Sunday the clocks of Europe, North America or Australasia change.
_WEEKS_BACK = [((10, 25), (11, 7)), ((4, 1), (4, 7))]
_WEEKS_FORWARD = [((3, 8), (3, 14)), ((3, 25), (3, 31)), ((9, 24), (10, 7))]
_ZONE_ADVICE = 'Set time_zone to a name such as "Europe/Berlin", or to "UTC" if no clock changed'
_MOST_GAPS = 10
_DOMINANCE = 5  # how many times longer than all the rest of the log a gap must be


def pass_midnights(table: Table, seconds: Integers) -> None:
    """Add days to bare clock times, in place."""
    if seconds.max() > DAY:
        return  # they count the hours since a start
    steps = np.diff(seconds)
    turns = (steps < -DAY // 2).astype(np.int64) - (steps > DAY - HOUR)
    if turns.any():
        table.note(int(np.flatnonzero(turns)[0]) + 1, "the clock is taken to pass midnight here")
        seconds[1:] += DAY * np.cumsum(turns)


def check_daylight_saving(table: Table, stamps: Stamps) -> None:
    """Refuse local times that repeat an hour, and point out those that skip one."""
    seconds = stamps.seconds
    steps = np.diff(seconds)
    if steps.min(initial=0) >= -_JITTER and steps.max(initial=0) <= _JITTER:
        return
    steps *= _direction(seconds)
    back = np.flatnonzero(steps < -_JITTER)
    is_ordered = len(back) <= 1 + len(steps) // 1000

    def on_a_night_of(weeks: list[tuple[tuple[int, int], tuple[int, int]]], row: int) -> bool:
        moments = [_moment(seconds[row] + shift) for shift in (0, stamps.swapped_shift)]
        nights = [(m.month, m.day) for m in moments if m.weekday() == 6 and m.hour <= 3]
        return stamps.has_dates and any(first <= n <= last for n in nights for first, last in weeks)

    for row in back[steps[back] >= -HOUR][:1000].tolist():
        fault = f"the time steps back by {_duration(-steps[row])}, as when daylight saving ends"
        if on_a_night_of(_WEEKS_BACK, row):
            raise table.error(row + 1, f"{fault}. {_ZONE_ADVICE}")
        if is_ordered and steps[row] < -3 * _QUARTER:
            advice = _ZONE_ADVICE if stamps.has_dates else "If it did, add dates and set time_zone"
            table.note(row + 1, f"{fault}. The rows are sorted as they stand. {advice}")
            return
    for row in np.flatnonzero((steps >= HOUR) & (steps < HOUR + _QUARTER))[:1000].tolist():
        if is_ordered and on_a_night_of(_WEEKS_FORWARD, row):
            fault = "an hour is skipped, as when daylight saving starts"
            table.note(row + 1, f"{fault}. {_ZONE_ADVICE}")
            return


def to_utc(table: Table, seconds: Integers, name: str) -> None:
    """Convert local times in place. The order of the rows tells the two runs of a repeated hour."""
    try:
        zone = zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggestion(name, sorted(zoneinfo.available_timezones()))
        raise InputError(f"time_zone {name!r} is unknown. {hint}") from None
    quarters, which = np.unique(seconds // _QUARTER, return_inverse=True)
    moments = [_moment(quarter * _QUARTER) for quarter in quarters]
    folds = [[zone.utcoffset(moment.replace(fold=fold)) for moment in moments] for fold in (0, 1)]
    before, after = np.array(folds, "m8[s]").view(np.int64)
    if (is_skipped := (before < after)[which]).any():
        raise table.error(int(is_skipped.argmax()), f"the clocks of {name} never showed this time")
    repeated = np.flatnonzero((before > after)[which])[:: _direction(seconds)]
    offsets = before[which]
    nights = np.flatnonzero(np.abs(np.diff(seconds[repeated])) > DAY) + 1
    for rows in np.split(repeated, nights) if len(repeated) else []:
        turns = np.flatnonzero(np.diff(seconds[rows]) < -_JITTER) + 1
        if len(turns) > 1:
            fault = f"the clocks of {name} showed this time twice, and the rows are out of order"
            raise table.error(int(rows[turns[1]]), f"{fault}. Write offsets such as +02:00")
        if len(turns):
            offsets[rows[turns[0] :]] = after[which[rows[turns[0] :]]]
        else:
            table.note(int(rows[0]), f"the clocks of {name} showed it twice; the first counts")
    seconds -= offsets


def check_restart(table: Table, seconds: Integers) -> None:
    """Point out a counter that falls back to zero in a log that is otherwise in order."""
    back = np.flatnonzero(seconds[1:] < seconds[:-1])
    if len(back) <= 1 + len(seconds) // 1000:
        for row in back[(back > 0) & (seconds[back + 1] * 20 < seconds[back])][:1].tolist():
            fault = f"the time falls from {seconds[row]:,} s to {seconds[row + 1]:,} s"
            table.note(row + 1, f"{fault}, as if a clock restarted. Rows are sorted as they stand")


def check_gaps(
    table: Table, times: Integers, order: Integers | None, slot: float, allowed: float | None
) -> None:
    """Find a silence that dwarfs the log. `times` are sorted, and `order` gives their rows."""
    # No gap is longer than the stride that holds it, so a thousandth of the rows clears most logs.
    strides = np.diff(times[::1000], append=times[-1])
    least = allowed * BILLION if allowed else times[-1] // 100
    if strides.max() <= least or (gaps := np.diff(times)).max() <= least:
        return
    # Several stray rows make several gaps, which would hide each other.
    suspects = np.flatnonzero(gaps >= max(gaps.max() // 1000, 1))
    suspects = suspects[np.argsort(-gaps[suspects])[: min(_MOST_GAPS, (len(gaps) + 1) // 2)]]
    rest = times[-1] - np.cumsum(gaps[suspects])
    if allowed is None and not (gaps[suspects] / _DOMINANCE > rest).any():
        return
    widest = int(suspects[0])
    seconds = int(gaps[widest]) / BILLION
    slots = seconds / slot
    is_endless = slots >= 1e9 and seconds >= DAY
    is_stray = seconds >= 180 * DAY and len(times) > 2 and slots >= 1e6
    is_long = slots >= 1e6 or (seconds >= HOUR and slots >= 1e3)
    is_fault = allowed is not None or is_endless or is_stray
    if not is_fault and (len(times) == 2 or not is_long):
        return

    early, late = widest + 1, len(times) - widest - 1
    odd, near = (widest, widest + 1) if early < late else (widest + 1, widest)
    odd_row, near_row = (odd, near) if order is None else (int(order[odd]), int(order[near]))
    companions = min(early, late) - 1
    company = f" (with {companions:,} more on its side)" if companions else ""
    fault = (
        f"this row{company} lies {_duration(seconds)} {'before' if early < late else 'after'} row "
        f"{table.line(near_row)}, which leaves {slots:,.0f} slots empty. Is a date wrong, or was a "
        f"clock reset? If the silence is real, set max_gap_seconds = {int(seconds) + 1}"
    )
    if is_fault:
        raise table.error(odd_row, fault)
    table.note(odd_row, fault)


def _direction(seconds: Integers) -> int:
    """-1 for a log that has its newest rows first."""
    falls, rises = (seconds[1:] < seconds[:-1]).sum(), (seconds[1:] > seconds[:-1]).sum()
    return -1 if falls > max(rises, 1) else 1


def _moment(seconds: int) -> datetime:
    return EPOCH + timedelta(seconds=min(max(int(seconds), -6 * 10**10), 25 * 10**10))


def _duration(seconds: float) -> str:
    for length, unit in [(365.25 * DAY, "years"), (DAY, "days"), (HOUR, "hours"), (60, "minutes")]:
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.3g} seconds"
