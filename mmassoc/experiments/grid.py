"""The points of a sweep, from lists of values or from text such as "20:120:10"."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import PurePath
from typing import Any

import numpy as np

from mmassoc.errors import InputError, located
from mmassoc.inputs.overrides import full_key, keyed, parse_value

Variation = Mapping[str, str | Iterable[Any]]

MAX_POINTS = 10_000
_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?")


def grid_points(vary: Variation) -> list[dict[str, Any]]:
    """Every combination of the keys' values; the last key varies fastest."""
    axes: dict[str, list[Any]] = {}
    for key, values in keyed("vary", vary).items():
        if full_key(key) in map(full_key, axes):
            raise InputError(f"{key} is varied twice")
        with located(f"vary {key}"):
            axes[key] = _axis(values)
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(f"the grid has {count:,} points, and the limit is {MAX_POINTS:,}")
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]


def _axis(values: str | Iterable[Any]) -> list[Any]:
    if not isinstance(values, Iterable):
        raise InputError(f"expected a list of values, not {values!r}")
    listed = (
        _parsed(values) if isinstance(values, str) else itertools.islice(values, MAX_POINTS + 1)
    )
    axis = [_plain(value) for value in listed]
    if not axis:
        raise InputError("there are no values")
    if len(set(map(repr, axis))) < len(axis):
        raise InputError("a value is listed twice")
    return axis


def _plain(value: object) -> object:
    """As JSON would give it back."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, PurePath) else value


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
