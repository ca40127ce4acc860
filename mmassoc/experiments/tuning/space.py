"""Maps the optimiser's points to a constructor's arguments.

A value's position is where it lies in its range, from 0 to 1. A point has a coordinate for each
number that is searched, which counts steps from the position of its start.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from mmassoc.model.arrays import Floats
from mmassoc.policies.search_space import Parameter, Pilot

_LOGARITHMIC_SPAN = 20  # a positive range that spans this factor is searched in logarithms
_DIGITS = 3


class Space:
    """The parameters that are searched, and the arguments that stay fixed."""

    def __init__(
        self,
        parameters: list[Parameter],
        fixed: Mapping[str, object],
        starts_near_best: bool = False,
    ) -> None:
        self.parameters, self.fixed = parameters, dict(fixed)
        self.starts_near_best = starts_near_best
        starts = [_start_positions(parameter) for parameter in parameters]
        sizes = [len(start) for start in starts]
        self._start = np.concatenate(starts)
        self._steps = np.repeat([parameter.step for parameter in parameters], sizes)
        self._boundaries = np.cumsum(sizes)[:-1]
        self.dimensions = len(self._start)

    @classmethod
    def with_found_starts(
        cls, parameters: list[Parameter], given: Mapping[str, object], pilot: Pilot
    ) -> Self:
        """Each parameter that can find a start does so, unless the user has `given` one."""
        started, fixed, near_best = [], dict(given), 0
        for parameter in parameters:
            key, companions = parameter.key, parameter.companions
            if parameter.find_start and given.keys().isdisjoint([key, *companions]):
                found = parameter.find_start(pilot)
                fixed |= {companion: found[companion] for companion in companions}
                parameter = replace(parameter, start=found[key])
                near_best += parameter.finds_near_best
            started.append(parameter)
        return cls(started, fixed, near_best == len(parameters))

    def survey(self, count: int, rng: np.random.Generator) -> Floats | None:
        """A Latin hypercube of points over the whole ranges; None if a parameter is a list.

        A search from the start alone could stall where a parameter makes no difference.
        """
        if any(parameter.is_list for parameter in self.parameters):
            return None
        strata = rng.permuted(np.tile(np.arange(count), (self.dimensions, 1)), axis=1).T
        return np.asarray(((strata + 0.5) / count - self._start) / self._steps)

    def arguments(self, point: Floats) -> dict[str, Any]:
        """A point beyond a range is reflected into it."""
        positions = 1 - np.abs((self._start + self._steps * point) % 2 - 1)
        parts = zip(self.parameters, np.split(positions, self._boundaries), strict=True)
        return self.fixed | {parameter.key: _value_at(own, parameter) for parameter, own in parts}


def _is_logarithmic(parameter: Parameter) -> bool:
    return parameter.low > 0 and parameter.high >= _LOGARITHMIC_SPAN * parameter.low


def _start_positions(parameter: Parameter) -> Floats:
    low, high = parameter.low, parameter.high
    scale = np.log if _is_logarithmic(parameter) else np.asarray
    start = np.clip(np.array(parameter.start, dtype=float, ndmin=1), low, high)
    positions = (scale(start) - scale(low)) / (scale(high) - scale(low))
    return np.asarray(np.nan_to_num(positions, nan=0.5))  # a start of None has become NaN


def _value_at(positions: Floats, parameter: Parameter) -> Any:
    """Rounded before it is played, so that its text is both short and exact."""
    low, high = parameter.low, parameter.high
    if _is_logarithmic(parameter):
        values = [float(f"{x:.{_DIGITS}g}") for x in low * (high / low) ** positions]
    else:
        decimals = _DIGITS - math.ceil(math.log10(high - low))
        # Adding 0.0 turns -0.0 into 0.0.
        values = [round(float(x), decimals) + 0.0 for x in low + (high - low) * positions]
    values = [min(max(value, low), high) for value in values]
    typed = [round(value) if parameter.is_whole else float(value) for value in values]
    return typed if parameter.is_list else typed[0]
