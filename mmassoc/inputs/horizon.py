"""A scenario's times: how long it is played, its warm-up, and how often stations report."""

from collections.abc import Mapping
from typing import Any

from mmassoc.errors import InputError, warn
from mmassoc.inputs.overrides import Overrides
from mmassoc.inputs.schema import ScenarioSection, at_most_one
from mmassoc.inputs.traffic import require_units
from mmassoc.model import Trace, Units, limits
from mmassoc.model.scenario import DEFAULT_SLOTS, DEFAULT_WARMUP

DEPLOYED_SECONDS = 20
WARMUP_SHARE = 0.1

_LENGTH_KEYS, _WARMUP_KEYS = ("slots", "seconds"), ("warmup", "warmup_seconds")


def horizon(
    top: ScenarioSection,
    trace: Trace | None,
    units: Units | None,
    overrides: Overrides,
    *,
    deployed: bool,
) -> tuple[int, int]:
    """Slots and warm-up. A warm-up that was not chosen with these slots in mind gives way."""
    if overrides.sets("arrivals.trace"):  # the file's horizon was for other arrivals
        stale = [key for key in (*_LENGTH_KEYS, *_WARMUP_KEYS) if not overrides.sets(key)]
        top = top.model_copy(update=dict.fromkeys(stale))
    slots, warmup = (_in_slots(top, *keys, units) for keys in (_LENGTH_KEYS, _WARMUP_KEYS))
    if slots is None:
        slots = trace.horizon if trace else DEFAULT_SLOTS
        if deployed and units and not trace:
            slots = max(round(DEPLOYED_SECONDS / units.slot_seconds), 1)
    if top.seconds is not None and units:
        _check_seconds(top.seconds, slots, trace, units)
    limits.whole_number("slots", slots, 1, limits.MAX_SLOTS)

    gives_way = warmup is None or (
        overrides.sets(*_LENGTH_KEYS) and not overrides.sets(*_WARMUP_KEYS)
    )
    if warmup is None:
        is_share = trace or deployed or top.seconds is not None
        warmup = int(WARMUP_SHARE * slots) if is_share else DEFAULT_WARMUP
    if warmup >= slots and gives_way:
        warn(f"the warm-up is shortened from {warmup:,} to {slots // 2:,} of the {slots:,} slots")
        warmup = slots // 2
    if warmup >= slots and top.warmup_seconds is not None:
        raise InputError(f"warmup_seconds = {top.warmup_seconds:g} leaves nothing of the run")
    return slots, warmup


def report_period(top: ScenarioSection, units: Units | None) -> float:
    """In slots; 0 for live reports."""
    if at_most_one(top, "report_slots", "report_ms") != "report_ms" or top.report_ms == 0:
        return top.report_slots or 0
    slot_ms = require_units("report_ms, unlike report_slots,", units).slot_ms
    return limits.real_number("report_ms", top.report_ms, 0, limits.MAX_SLOTS * slot_ms) / slot_ms


def without_default_warmup(document: Mapping[str, Any]) -> dict[str, Any]:
    """A saved deployment's keys, such that a warm-up of a tenth stays a tenth of a new length."""
    slots, keys = document.get("slots"), dict(document)
    is_length = isinstance(slots, int) and 0 < slots <= limits.MAX_SLOTS
    if is_length and keys.get("warmup") == int(WARMUP_SHARE * keys["slots"]):
        del keys["warmup"]
    return keys


def _in_slots(top: ScenarioSection, key: str, timed_key: str, units: Units | None) -> int | None:
    if at_most_one(top, key, timed_key) != timed_key:
        slots: int | None = getattr(top, key)
        return slots
    slot_seconds = require_units(timed_key, units).slot_seconds
    longest = limits.MAX_SLOTS * slot_seconds
    return round(limits.real_number(timed_key, getattr(top, timed_key), 0, longest) / slot_seconds)


def _check_seconds(seconds: float, slots: int, trace: Trace | None, units: Units) -> None:
    if slots < 1:
        raise InputError(f"seconds is {seconds:g}, less than one slot of {units.slot_seconds:g} s")
    if trace and slots > trace.horizon:
        end = trace.horizon * units.slot_seconds
        raise InputError(f"seconds is {seconds:g}, but the trace ends after {end:.10g}")
