"""Percentiles of the users of all replications together, with intervals from a jackknife.

The mean of each run's own percentile is biased towards the middle, since a run seldom sees the
longest queues. The users are therefore pooled. They come in independent groups: a group is one
unit, such as a replication, or several. Leaving out each group in turn shows how uncertain the
share of users below the percentile is, and the pooled distribution turns that share into a value
(Woodruff's method). A jackknife of the percentile itself would often see no spread at all, because
delays are whole numbers.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mmassoc.engine.histogram import Histogram
from mmassoc.model.arrays import Floats
from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate, Samples, around, clipped, estimate, half_widths

MOST_GROUPS = 50  # more would narrow an interval by under 3%
_BINS = 2**16


@dataclass(frozen=True)
class Percentile:
    """A pooled percentile, with all that is needed to compare it with another policy's.

    Attributes:
        value: The least value that the given share of the users do not exceed.
        pseudo_values: One for each group. They average to `value` and stand in for samples: their
            t interval is its interval. Empty if fewer than two groups have users.
        step: How far `value` jumps if it moves at all; 0 if it clearly does not move.
    """

    value: float
    pseudo_values: list[float]
    step: float

    def estimate(self) -> Estimate:
        if not self.pseudo_values:
            return Estimate(self.value, None)
        deviations = estimate(pseudo - self.value for pseudo in self.pseudo_values)
        return around(self.value, deviations.half_width or 0)


def metric_estimate(
    metric: str, samples: Mapping[str, Samples], pooled: Mapping[str, Percentile]
) -> Estimate:
    """The metric's pooled percentile if it has one, and otherwise the mean of its samples."""
    found = pooled[metric].estimate() if metric in pooled else estimate(samples[metric])
    return clipped(found, METRICS[metric].highest)


class GroupedUsers:
    """The users' delays or throughputs, by group."""

    def __init__(self, groups: Sequence[Histogram]) -> None:
        self.pool = Histogram.pooled(groups)
        self.values, self._running = self.pool.values, self.pool.counts.cumsum(dtype=float)
        # All groups' bins in one rising sequence, so that one search looks into every group.
        self._offsets = np.arange(len(groups)) * _BINS
        self._keys = np.concatenate(
            [at + g.bins for at, g in zip(self._offsets, groups, strict=True)]
        )
        self._counted = np.concatenate([[0], *(group.counts for group in groups)]).cumsum(
            dtype=float
        )
        self._sizes = self._counts_before(len(self.values))
        self.users = int(self._sizes.sum())

    def scaled(self, factor: float) -> Self:
        """The same users, with their values in another unit."""
        other = copy.copy(self)
        other.values = factor * self.values
        return other

    def rank(self, percent: int) -> int:
        """Of the user who has that percentile, counted from 1."""
        return self.users - self.users * (100 - percent) // 100

    def percentile(self, percent: int) -> Percentile | None:
        """None if there are no users."""
        if not self.users:
            return None
        rank = self.rank(percent)
        at = int(self._running.searchsorted(rank))
        value = float(self.values[at])
        if np.count_nonzero(self._sizes) < 2:
            return Percentile(value, [], 0.0)
        # Users who tie with the percentile count in part, so that just the right share is below.
        below, up_to = self._counts_before(at), self._counts_before(at + 1)
        middle = rank - 0.5
        tied = (middle - below.sum()) / (up_to - below).sum()
        errors = self._jackknife(below + tied * (up_to - below))
        margin = self.users * float(half_widths(errors))
        half_width = max(self._reach(middle, shift) for shift in (-margin, margin))
        if not half_width:
            return Percentile(value, [value] * len(errors), 0.0)
        step = min(np.diff(self.values[max(at - 1, 0) : at + 2]).max(), half_width)
        pseudo_values = value - errors * (self.users * half_width / margin)
        return Percentile(value, pseudo_values.tolist(), float(step))

    def share_below(self, level: float, inclusive: bool) -> Estimate:
        """The share of the users whose value is below `level`. There must be users."""
        counts = self._counts_before(
            int(self.values.searchsorted(level, "right" if inclusive else "left"))
        )
        share = float(counts.sum() / self.users)
        if np.count_nonzero(self._sizes) < 2:
            return Estimate(share, None)
        return around(share, float(half_widths(self._jackknife(counts))))

    def _counts_before(self, position: int) -> Floats:
        """By group, the users whose value comes before `values[position]`."""
        end = self.pool.bins[position] if position < len(self.values) else _BINS
        first, last = (self._keys.searchsorted(self._offsets + edge) for edge in (0, end))
        return np.asarray(self._counted[last] - self._counted[first])

    def _jackknife(self, counts: Floats) -> Floats:
        """The pseudo-values of the share that `counts` make of the users, less their mean."""
        left_out = (counts.sum() - counts) / (self.users - self._sizes)
        return np.asarray((len(counts) - 1) * (left_out.mean() - left_out))

    def _reach(self, rank: float, shift: float) -> float:
        """How far the value moves with the rank. Past the last user it goes on at the same pace."""
        end = min(max(rank + shift, 0), self.users)
        start_value, end_value = self.values[self._running.searchsorted([rank, end])]
        return float(abs(end_value - start_value) * shift / (end - rank)) if end != rank else 0.0
