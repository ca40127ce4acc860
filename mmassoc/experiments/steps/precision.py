"""When to stop adding replications. The rule reads the samples alone, so jobs cannot sway it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from mmassoc.errors import InputError, warn
from mmassoc.model import limits
from mmassoc.results.statistics import Estimate, relative_width

DEFAULT_CAP = 2_000
# A few samples often lie close together by luck, and stopping on that would cost coverage.
_FEWEST = 20
# Rounds that are too small stop on such luck too; one that is too large may overshoot.
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 4


@dataclass(frozen=True)
class Precision:
    """From `first` to `cap` replications: enough for half-widths of `share` of each mean.

    Without a share, `first` are all.
    """

    first: int
    cap: int
    share: float | None = None

    @classmethod
    def asked(cls, replications: int, precision: float | None, cap: int | None) -> Self:
        first = limits.whole_number("replications", replications, 1, limits.MAX_REPLICATIONS)
        if precision is None:
            if cap is not None:
                raise InputError("max_replications limits what precision adds; give that too")
            return cls(first, first)
        share = limits.real_number("precision (0.01 for 1% of the mean)", precision, 1e-6, 0.5)
        cap = max(first, DEFAULT_CAP) if cap is None else cap
        cap = limits.whole_number("max_replications", cap, _FEWEST, limits.MAX_REPLICATIONS)
        return cls(min(max(first, _FEWEST), cap), cap, share)

    def forecast(self, played: int, estimates: Sequence[Estimate]) -> int:
        """How many replications it will take in all, as a half-width falls with their root."""
        widest = max(map(relative_width, estimates))
        if self.share is None or widest <= self.share:
            return played
        needed = played * max((widest / self.share) ** 2, _LEAST_GROWTH)
        return math.ceil(min(needed, self.cap))

    def next_total(self, played: int, estimates: Sequence[Estimate]) -> int:
        """How many to have after the next round; `played` if that is the end."""
        return min(self.forecast(played, estimates), _MOST_GROWTH * played)

    def warn_if_missed(self, metric: str, estimates: Mapping[str, Estimate]) -> None:
        name = max(estimates, key=lambda name: relative_width(estimates[name]))
        width = relative_width(estimates[name])
        if self.share is None or width <= self.share:
            return
        found = f"has ±{100 * width:.3g}%" if width < math.inf else "has no interval"
        if not estimates[name].mean:
            found = "never saw an event, so it may only be rare"
        warn(
            f"the precision of ±{100 * self.share:g}% was not reached at the cap of "
            f"{self.cap:,} replications: the {metric} of {name!r} {found}. Raise "
            "--max-replications or --slots"
        )
