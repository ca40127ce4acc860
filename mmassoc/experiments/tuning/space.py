"""Which of a policy's parameters are searched, and between which values."""

import inspect
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mmassoc.errors import InputError, suggestion
from mmassoc.model import Network, limits
from mmassoc.model.arrays import Floats
from mmassoc.policies.base import Policy
from mmassoc.policies.max_weight import MaxWeight
from mmassoc.policies.paper import Mixed, Snr
from mmassoc.policies.parameters import parameter_defaults
from mmassoc.policies.score_curves import ScoreCurves
from mmassoc.policies.solved import Lagrangian

Ranges = Mapping[str, str | Sequence[float]]

_EACH_STATION = "[]"
_LIST_TYPES = re.compile(r"Sequence|Iterable|list|tuple|array|Floats", re.IGNORECASE)
_BY_RATIOS = 20  # a positive range that spans this factor is searched in logarithms
_GUESSED_FACTOR = 10


@dataclass(frozen=True)
class Parameter:
    """A number, or a list of them with one range. `step`, the first move, is a share of that."""

    key: str
    low: float
    high: float
    start: Any = None  # the untuned value; None for the middle of the range
    is_whole: bool = False
    step: float = 0.2

    @property
    def is_list(self) -> bool:
        return np.ndim(self.start) == 1

    @property
    def _by_ratios(self) -> bool:
        return self.low > 0 and self.high >= _BY_RATIOS * self.low

    def start_shares(self) -> Floats:
        """Where the start lies in the range, from 0 to 1."""
        warp = np.log if self._by_ratios else np.asarray
        start = np.clip(np.array(self.start, dtype=float, ndmin=1), self.low, self.high)
        shares = (warp(start) - warp(self.low)) / (warp(self.high) - warp(self.low))
        return np.asarray(np.nan_to_num(shares, nan=0.5))

    def at(self, shares: Floats) -> Any:
        """The value, rounded so that its text is short and loses nothing that was played."""
        if self._by_ratios:
            values = [float(f"{x:.3g}") for x in self.low * (self.high / self.low) ** shares]
        else:
            width = self.high - self.low
            decimals = 3 - math.ceil(math.log10(width))
            values = [round(float(x), decimals) + 0.0 for x in self.low + width * shares]
        values = [min(max(value, self.low), self.high) for value in values]
        typed = [round(value) if self.is_whole else float(value) for value in values]
        return typed if self.is_list else typed[0]


class Space:
    """Maps the optimiser's points to a constructor's arguments. The origin is the start."""

    def __init__(self, parameters: list[Parameter], fixed: Mapping[str, object]) -> None:
        self.parameters, self.fixed = parameters, dict(fixed)
        starts = [parameter.start_shares() for parameter in parameters]
        self._start, sizes = np.concatenate(starts), list(map(len, starts))
        self._steps = np.repeat([parameter.step for parameter in parameters], sizes)
        self._edges = np.cumsum(sizes)[:-1]
        self.dimensions = len(self._start)

    def survey(self, count: int, rng: np.random.Generator) -> Floats | None:
        """Points that cover the whole range of each single number, if there are no lists.

        A search from the start alone could stall where a parameter makes no difference.
        """
        if any(parameter.is_list for parameter in self.parameters):
            return None
        strata = rng.permuted(np.tile(np.arange(count), (self.dimensions, 1)), axis=1).T
        return np.asarray(((strata + 0.5) / count - self._start) / self._steps)

    def arguments(self, point: Floats) -> dict[str, Any]:
        """A point beyond a range is reflected into it."""
        shares = 1 - np.abs((self._start + self._steps * point) % 2 - 1)
        parts = zip(self.parameters, np.split(shares, self._edges), strict=True)
        return self.fixed | {parameter.key: parameter.at(own) for parameter, own in parts}


def parameters_of(
    policy: Policy, arguments: Mapping[str, object], ranges: Ranges | None, network: Network
) -> list[Parameter]:
    """Those in `ranges`; without any, those that have an obvious range and were not set."""
    values = parameter_defaults(type(policy)) | dict(arguments)
    known = {parameter.key: parameter for parameter in _built_in(policy, network)}
    if ranges:
        if not isinstance(ranges, Mapping):
            raise InputError('ranges must be a dict by parameter, as in {"weight": (0, 1)}')
        asked = [_asked(str(k), ends, policy, values, known, network) for k, ends in ranges.items()]
        if len({parameter.key for parameter in asked}) < len(asked):
            raise InputError("a parameter has two ranges")
        return asked
    if known:
        usual = list(known.values())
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


def _built_in(policy: Policy, network: Network) -> list[Parameter]:
    stations, file = network.stations, network.typical_airtime
    if type(policy) is Mixed:
        return [Parameter("weight", 1e-5, 10, policy.weight)]
    if type(policy) is Lagrangian:
        return [Parameter("temperature", 0.003, 0.3, policy.temperature)]
    if type(policy) is MaxWeight:
        offset = file if policy.offset is None else policy.offset
        return [Parameter("offset", file / 100, 100 * file, offset)]
    if type(policy) is Snr:
        if network.reach.sinr_db is None:
            raise InputError(
                "its biases are added to a link's SINR, which only a deployment has. Without "
                "--policy, tune fits a score curve for each station"
            )
        biases = policy.bias_db or [station.bias_db for station in stations]
        return [Parameter("bias_db", -20, 20, biases, step=0.06)]
    if type(policy) is ScoreCurves:
        heights = policy.heights or [0.0] * (len(stations) * len(policy.knots))
        power = Parameter("airtime_power", 0.1, 10, policy.airtime_power, step=0.06)
        return [
            Parameter("offset", file / 100, 100 * file, policy.offset_on(network), step=0.06),
            *([power] if network.has_links else []),
            # With many stations, a move at all of them at once has to be a small one.
            Parameter("heights", -5, 5, heights, step=min(0.04, 0.25 / len(stations))),
        ]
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
    known: Mapping[str, Parameter],
    network: Network,
) -> Parameter:
    key = typed_key.removesuffix(_EACH_STATION)
    if key not in values:
        raise InputError(f"there is no parameter {key!r}. {suggestion(key, values)}")
    low, high = _ends(key, ends)
    if key in known:
        usual = known[key]
        step = usual.step * (usual.high - usual.low) / (high - low) if usual.is_list else usual.step
        return replace(usual, low=low, high=high, step=min(step, Parameter.step))
    start = values[key]
    if start is not None and not _is_numeric(start):
        raise InputError(f"{key} is {start!r}, and only numbers and lists of them can be tuned")
    are_whole = isinstance(low, int) and isinstance(high, int)
    is_whole = _is_whole(key, start, policy) and (are_whole or bool(_annotation(key, policy)))
    takes_list = typed_key != key or (
        start is None and _LIST_TYPES.search(_annotation(key, policy))
    )
    if takes_list and np.ndim(start) == 0:
        start = [start] * len(network.stations)
    if is_whole:
        low, high = _ends(key, (math.ceil(low), math.floor(high)))
    return Parameter(key, low, high, start, is_whole)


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
