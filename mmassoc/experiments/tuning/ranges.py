"""Which of a policy's parameters are searched, and between which values."""

import inspect
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mmassoc.errors import InputError, suggestion
from mmassoc.model import Network, limits
from mmassoc.policies.base import Policy
from mmassoc.policies.parameters import parameter_defaults
from mmassoc.policies.registry import is_built_in
from mmassoc.policies.search_space import Parameter, Tunable

Ranges = Mapping[str, str | Sequence[float]]

_EACH_STATION = "[]"
_LIST_TYPES = re.compile(r"Sequence|Iterable|list|tuple|array|Floats", re.IGNORECASE)
_GUESSED_FACTOR = 10


def parameters_of(
    policy: Policy, arguments: Mapping[str, object], ranges: Ranges | None, network: Network
) -> list[Parameter]:
    """Those in `ranges`; without any, those that have an obvious range and were not set."""
    values = parameter_defaults(type(policy)) | dict(arguments)
    offered = {parameter.key: parameter for parameter in _offered(policy, network)}
    if ranges:
        if not isinstance(ranges, Mapping):
            raise InputError('ranges must be a dict by parameter, as in {"weight": (0, 1)}')
        asked = [
            _asked(str(k), ends, policy, values, offered, network) for k, ends in ranges.items()
        ]
        if len({parameter.key for parameter in asked}) < len(asked):
            raise InputError("a parameter has two ranges")
        return asked
    if offered:
        usual = list(offered.values())
    else:
        usual = [guess for key in values if (guess := _guessed(key, values[key], policy))]
    if usual:
        return [parameter for parameter in usual if parameter.key not in arguments] or usual
    if numeric := [key for key, value in values.items() if not isinstance(value, str | bool)]:
        raise InputError(f"say what to search, as in --range {numeric[0]}=LOW:HIGH")
    raise InputError(
        "it has no numeric parameters to tune. Without --policy, tune fits a score curve for "
        "each station"
    )


def _offered(policy: Policy, network: Network) -> list[Parameter]:
    if is_built_in(type(policy)) and isinstance(policy, Tunable):
        return policy.search_space(network)
    return []


def _guessed(key: str, value: Any, policy: Policy) -> Parameter | None:
    """A value of one sign is searched within a factor of ten. Zero gives no scale."""
    if not _is_numeric(value) or not (np.min(value) > 0 or np.max(value) < 0):
        return None
    ends = np.outer([np.min(value), np.max(value)], [1 / _GUESSED_FACTOR, _GUESSED_FACTOR])
    low, high = float(ends.min()), float(ends.max())
    if _is_whole(key, value, policy):
        low, high = math.ceil(low), math.floor(high)
        return Parameter(key, low, high, value, is_whole=True)
    return Parameter(key, low, high, value)


def _asked(
    typed_key: str,
    ends: object,
    policy: Policy,
    values: Mapping[str, Any],
    offered: Mapping[str, Parameter],
    network: Network,
) -> Parameter:
    key = typed_key.removesuffix(_EACH_STATION)
    if key not in values:
        raise InputError(f"there is no parameter {key!r}. {suggestion(key, values)}")
    low, high = _ends(key, ends)
    if key in offered:
        return _within(offered[key], low, high)
    start = values[key]
    if start is not None and not _is_numeric(start):
        raise InputError(f"{key} is {start!r}, and only numbers and lists of them can be tuned")
    annotation = _annotation(key, policy)
    has_whole_ends = isinstance(low, int) and isinstance(high, int)
    is_whole = _is_whole(key, start, policy) and (has_whole_ends or bool(annotation))
    takes_list = typed_key.endswith(_EACH_STATION) or (
        start is None and _LIST_TYPES.search(annotation)
    )
    if takes_list and np.ndim(start) == 0:
        start = [start] * len(network.stations)
    if is_whole:
        low, high = _ends(key, (math.ceil(low), math.floor(high)))
    return Parameter(key, low, high, start, is_whole)


def _within(usual: Parameter, low: float, high: float) -> Parameter:
    """With another range. A list keeps the absolute size of its moves, up to the default step."""
    step = usual.step * (usual.high - usual.low) / (high - low) if usual.is_list else usual.step
    return replace(usual, low=low, high=high, step=min(step, Parameter.step))


def _ends(key: str, ends: object) -> tuple[float, float]:
    """Whole numbers stay of type int."""
    pair: Any = ends
    try:
        if isinstance(ends, str):
            pair = [int(x) if re.fullmatch(r"[-+ \d]+", x) else float(x) for x in ends.split(":")]
        low, high = pair
    except (TypeError, ValueError):
        raise InputError(f"the range of {key} must be LOW:HIGH, as in 0:2, not {ends!r}") from None
    for end in (low, high):
        limits.real_number(f"each end of the range of {key}", end, -1e100, 1e100)
    if not low < high:
        raise InputError(f"the range of {key} must rise, but runs from {low:g} to {high:g}")
    return np.asarray(low).item(), np.asarray(high).item()


def _is_numeric(value: object) -> bool:
    listed = value.tolist() if isinstance(value, np.ndarray) else value
    items = listed if isinstance(listed, list | tuple) else [listed]
    return bool(items) and all(
        isinstance(item, numbers.Real) and not isinstance(item, bool) and math.isfinite(item)
        for item in items
    )


def _is_whole(key: str, value: Any, policy: Policy) -> bool:
    """By its annotation, or else by its value."""
    if annotation := _annotation(key, policy):
        return bool(re.search(r"\bint\b", annotation)) and "float" not in annotation
    return value is not None and np.asarray(value).dtype.kind == "i"


def _annotation(key: str, policy: Policy) -> str:
    annotation = inspect.signature(type(policy)).parameters[key].annotation
    return "" if annotation is inspect.Parameter.empty else str(annotation)
