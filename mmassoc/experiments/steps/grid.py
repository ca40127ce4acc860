"""The points of a sweep, from lists of values or from text such as "20:120:10"."""

import itertools
import json
import math
import os
import re
import reprlib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from mmassoc.errors import InputError, located
from mmassoc.inputs.overrides import full_key, keyed, parse_value
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.results.sweep import parameter_owner

Variation = Mapping[str, str | Iterable[Any]]

SCENARIO_KEY = "scenario"
MAX_POINTS = 10_000
_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?")


def is_parameter(key: str) -> bool:
    """Whether a varied key names a policy's parameter, as "mixed:weight" does."""
    return parameter_owner(key) is not None


def is_setting(key: str) -> bool:
    """Whether a varied key is one of a scenario's own."""
    return key != SCENARIO_KEY and not is_parameter(key)


def named_scenarios(values: str | Iterable[Any]) -> dict[str, ScenarioSource]:
    """The values of the key "scenario", by the text that stands for each in the results."""
    with located(f"vary {SCENARIO_KEY}"):
        if isinstance(values, str):
            values = [part.strip() for part in values.split(",") if part.strip()]
        named: dict[str, ScenarioSource] = {}
        for source in _listed(values):
            is_text = isinstance(source, str | os.PathLike)
            name = os.fspath(source) if is_text else load_scenario(source).name
            if name in named:
                raise InputError(f"two of them are called {name!r}")
            named[name] = source
        return named


def grid_points(vary: Variation) -> list[dict[str, Any]]:
    """Every combination of the keys' values; the last key varies fastest."""
    axes: dict[str, list[Any]] = {}
    for key, values in keyed("vary", vary).items():
        if is_setting(key) and full_key(key) in map(full_key, filter(is_setting, axes)):
            raise InputError(f"{key} is varied twice")
        with located(f"vary {key}"):
            axes[key] = _axis(values)
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(f"the grid has {count:,} points, and the limit is {MAX_POINTS:,}")
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]


def _axis(values: str | Iterable[Any]) -> list[Any]:
    axis = [
        _plain(value) for value in _listed(_parsed(values) if isinstance(values, str) else values)
    ]
    if len(set(map(repr, axis))) < len(axis):
        raise InputError("a value is listed twice")
    return axis


def _listed(values: Iterable[Any]) -> list[Any]:
    if not isinstance(values, Iterable):
        raise InputError(f"expected a list of values, not {reprlib.repr(values)}")
    if not (listed := list(itertools.islice(values, MAX_POINTS + 1))):
        raise InputError("there are no values")
    return listed


def _plain(value: object) -> object:
    """As a saved result would give it back."""

    def converted(part: object) -> object:
        if isinstance(part, np.ndarray | np.generic):
            return part.tolist()
        return os.fspath(part)  # type: ignore[call-overload]

    try:
        return json.loads(json.dumps(value, default=converted, allow_nan=False))
    except (TypeError, ValueError):
        raise InputError(
            f"a value must be a finite number, text or a list, not {reprlib.repr(value)}"
        ) from None


def _parsed(text: str) -> list[Any]:
    if bounds := _RANGE.fullmatch(text):
        start, stop, step = map(Decimal, bounds.groups(default="1"))
        if bounds[3] is None and stop - start != int(stop - start):
            raise InputError(f"steps of 1 would miss {stop}; give the step, as START:STOP:STEP")
        return _inclusive_range(start, stop, step)
    values = parse_value(f"[{text}]")
    if isinstance(values, list):
        return values
    return [parse_value(part) for part in text.split(",")]


def _inclusive_range(start: Decimal, stop: Decimal, step: Decimal) -> list[float]:
    """In decimal, so that 0.1:0.3:0.1 ends on 0.3."""
    if step == 0 or not 0 <= (stop - start) / step < MAX_POINTS:
        raise InputError(f"steps of {step} do not lead from {start} to {stop} in {MAX_POINTS:,}")
    number = int if start == int(start) and step == int(step) else float
    return [number(start + i * step) for i in range(int((stop - start) / step) + 1)]
