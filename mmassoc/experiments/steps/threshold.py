"""Finds the traffic at which a noisy, rising curve crosses zero, from readings at few loads.

A few replications narrow the crossing down, and all of them are played only beside it. The interval
holds the loads at which the curve is not clearly above or below zero: it runs from where the upper
95% limit crosses to where the lower one does.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mmassoc.results.statistics import Estimate

EDGE = 0.01  # loads are tried from this share of the way to saturation, up to 1 less this
_FEW = 4  # replications
_RESOLUTION = 0.01  # loads closer than this share are not told apart by bisection
# A straight line stands for the curve over at most this rise, and this step in log-odds.
_LONGEST_RISE, _LONGEST_STEP = 0.5, 0.6
# In log-odds: where the search looks on its way out from the middle. Near saturation a policy's
# set-up is slowest, so the steps up are short.
_STOPS = (-3, -2, -1, 0, 1, 2, 2.5, 3, 3.5)


class Excess(NamedTuple):
    """The curve at one load, with its 95% limits. An infinite value tells only the side."""

    low: float
    mean: float
    high: float


class _Step(NamedTuple):
    load: float
    replications: int


class Threshold:
    """A search between `lowest` and `highest`, which `run` carries out."""

    def __init__(self, lowest: float, highest: float, replications: int) -> None:
        self._saturation = highest / (1 - EDGE)
        self._all, self._few = replications, min(replications, _FEW)
        inner = [self._load(odds) for odds in _STOPS]
        self.first = self._load(0)
        self._stops = sorted({lowest, *inner, highest})
        self._readings: dict[float, Excess] = {}
        self._complete: set[float] = set()

    def run(self, read: Callable[[float, int], Excess]) -> Estimate:
        """`read` takes a load and how many replications to have there.

        The estimate has no mean if even the lowest load lies above zero. If even the highest does
        not, the mean is that load, and there is no interval.
        """
        step: _Step | None = _Step(self.first, self._few)
        while step:
            self._readings[step.load] = read(*step)
            if step.replications == self._all:
                self._complete.add(step.load)
            step = self._next()
        below, above = self._bracket("mean")
        if below is None or above is None:
            return Estimate(below, None)
        ends = self._crossing("high"), self._crossing("low")
        return Estimate(self._crossing("mean"), ends if self._all > 1 else None)

    def _next(self) -> _Step | None:
        below, above = self._bracket("mean")
        if step := self._narrowing(below, above):
            return step
        if below is None or above is None:
            return None
        is_near = self._readings[below].high > 0 or self._readings[above].low <= 0
        if not is_near and above > below * (1 + _RESOLUTION):
            margin = 0.05 * (above - below)
            guess = min(max(self._crossing("mean"), below + margin), above - margin)
            return _Step(guess, self._all)
        return self._narrowing(*self._bracket("high")) or self._narrowing(*self._bracket("low"))

    def _bracket(self, curve: str) -> tuple[float | None, float | None]:
        """The neighbouring loads between which a curve crosses; None lies beyond those read.

        The limits are followed outwards from the mean's first crossing.
        """
        loads = sorted(self._readings)

        def is_above(position: int, curve: str) -> bool:
            return bool(getattr(self._readings[loads[position]], curve) > 0)

        at = next((at for at in range(len(loads)) if is_above(at, "mean")), len(loads))
        while at > 0 and is_above(at - 1, curve):
            at -= 1
        while at < len(loads) and not is_above(at, curve):
            at += 1
        padded: Sequence[float | None] = [None, *loads, None]
        return padded[at], padded[at + 1]

    def _narrowing(self, below: float | None, above: float | None) -> _Step | None:
        """What is still to be read before a line can be drawn across this bracket."""
        if below is None or above is None:
            return self._outwards(upwards=above is None)
        rise = self._readings[above].mean - self._readings[below].mean
        start, end = self._odds(below), self._odds(above)
        is_straight = rise <= _LONGEST_RISE and end - start <= _LONGEST_STEP
        if not is_straight and above > below * (1 + _RESOLUTION):
            return _Step(self._load((start + end) / 2), self._few)
        unfinished = [load for load in (below, above) if load not in self._complete]
        return _Step(unfinished[0], self._all) if unfinished else None

    def _outwards(self, upwards: bool) -> _Step | None:
        last = max(self._readings) if upwards else min(self._readings)
        beyond = [stop for stop in self._stops if (stop > last if upwards else stop < last)]
        if beyond:
            return _Step(beyond[0 if upwards else -1], self._few)
        is_clear = self._readings[last].high <= 0 if upwards else self._readings[last].low > 0
        return None if is_clear or last in self._complete else _Step(last, self._all)

    def _crossing(self, curve: str) -> float:
        below, above = self._bracket(curve)
        if below is None or above is None:
            return below or 0.0
        before, after = (getattr(self._readings[load], curve) for load in (below, above))
        if math.isinf(after - before):
            return above if curve == "low" else below
        start, end = self._odds(below), self._odds(above)
        return min(max(self._load(start + (end - start) * before / (before - after)), below), above)

    # In the log-odds of the load, the logarithm of a queue's delay is close to a straight line.

    def _odds(self, load: float) -> float:
        return math.log(load / (self._saturation - load))

    def _load(self, odds: float) -> float:
        return self._saturation / (1 + math.exp(-odds))
