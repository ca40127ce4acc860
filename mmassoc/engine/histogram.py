"""How many users had each delay, or each throughput."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mmassoc.engine._histogram import lowest_in_bins
from mmassoc.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Histogram:
    """Only the bins that hold anyone, in rising order.

    Whole values up to 1,024 have a bin each, and no bin is wider than 0.2%.
    """

    bins: NDArray[np.uint16]
    counts: NDArray[np.unsignedinteger]

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        """The users of all the parts together."""
        bins = np.concatenate([part.bins for part in parts])
        totals = np.bincount(bins, np.concatenate([part.counts for part in parts]))
        occupied = np.flatnonzero(totals > 0)
        return cls(occupied.astype(np.uint16), totals[occupied].astype(np.uint64))

    @property
    def values(self) -> Floats:
        """By bin, its least value, which stands for all that it holds."""
        return lowest_in_bins(self.bins)

    @cached_property
    def percentiles(self) -> Floats | None:
        """Element p - 1 is the least value that p% of the users do not exceed, for p = 1..100."""
        if not len(self.bins):
            return None
        running = self.counts.cumsum(dtype=np.int64)
        wanted = running[-1] - running[-1] * np.arange(99, -1, -1) // 100
        return lowest_in_bins(self.bins[running.searchsorted(wanted)])
