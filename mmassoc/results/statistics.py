"""Student-t intervals over independent units, such as replications."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from mmassoc.model.arrays import Floats

Samples = Sequence[float | None]
"""One value for each unit; None where it had nothing to measure."""


@dataclass(frozen=True)
class Estimate:
    """A figure measured over replications, and its 95% interval.

    Attributes:
        mean: Their mean, or for a percentile that of all their users. None if there is none.
        ci95: The interval's low and high end; None with fewer than two samples.
    """

    mean: float | None
    ci95: tuple[float, float] | None

    @property
    def half_width(self) -> float | None:
        """What tables print after ±."""
        return (self.ci95[1] - self.ci95[0]) / 2 if self.ci95 else None

    @property
    def sign(self) -> int:
        """1 or -1 if the interval lies wholly above or below zero, else 0."""
        low, high = self.ci95 or (0, 0)
        return 1 if low > 0 else -1 if high < 0 else 0

    def affine(self, factor: float, offset: float = 0) -> "Estimate":
        """The estimate of factor * quantity + offset."""
        ends = sorted(factor * end + offset for end in self.ci95 or ())
        mean = None if self.mean is None else factor * self.mean + offset
        return Estimate(mean, (ends[0], ends[1]) if ends else None)

    def to_dict(self) -> dict[str, object]:
        return {"mean": self.mean, "ci95": self.ci95 and list(self.ci95)}

    def columns(self, name: str) -> dict[str, float | None]:
        """As three cells of a flat record."""
        low, high = self.ci95 or (None, None)
        return {name: self.mean, f"{name}_low": low, f"{name}_high": high}


def estimate(samples: Iterable[float | None], comparisons: int = 1) -> Estimate:
    """With several `comparisons`, their intervals hold together at 95% (Bonferroni)."""
    values = np.array([sample for sample in samples if sample is not None])
    if len(values) == 0:
        return Estimate(None, None)
    mean = math.fsum(values) / len(values)
    if len(values) == 1:
        return Estimate(mean, None)
    return around(mean, float(half_widths(values, comparisons)))


def around(mean: float, half_width: float) -> Estimate:
    return Estimate(mean, (mean - half_width, mean + half_width))


def paired_difference(first: Samples, second: Samples, comparisons: int) -> Estimate:
    """first - second, replication by replication, which cancels the noise of the shared draws."""
    pairs = zip(first, second, strict=True)
    return estimate((a - b for a, b in pairs if a is not None and b is not None), comparisons)


def clipped(value: Estimate, highest: float = math.inf) -> Estimate:
    """For a quantity that lies between 0 and `highest`. Cutting its interval loses no coverage."""
    if value.ci95 is None:
        return value
    return Estimate(value.mean, (max(value.ci95[0], 0.0), min(value.ci95[1], highest)))


def relative_width(value: Estimate) -> float:
    """The interval's longer side over the mean. Infinite if no event was seen, or no interval."""
    if not value.mean or value.ci95 is None:
        return math.inf
    return max(value.mean - value.ci95[0], value.ci95[1] - value.mean) / abs(value.mean)


def half_widths(samples: Floats, comparisons: int = 1) -> Floats:
    """Along the first axis, which needs two samples or more."""
    count = len(samples)
    quantile = t_quantile(count - 1, 1 - 0.05 / comparisons)
    return np.asarray(quantile * samples.std(axis=0, ddof=1) / math.sqrt(count))


@cache
def t_quantile(freedom: int, coverage: float) -> float:
    """The t with P(|T| <= t) = coverage. Importing SciPy for it would outlast a whole tournament.

    Bisects the finite series in theta = arctan(t / sqrt(freedom)) that holds for whole degrees of
    freedom (Abramowitz and Stegun, 26.7.3 and 26.7.4).
    """
    powers = np.arange(freedom % 2, freedom - 1, 2)
    weights = np.cumprod(np.append(1, (powers[1:] - 1) / powers[1:]))[: len(powers)]
    low, high = 0.0, math.pi / 2
    for _ in range(60):
        theta = (low + high) / 2
        series = math.sin(theta) * math.fsum(weights * math.cos(theta) ** powers)
        covered = 2 / math.pi * (theta + series) if freedom % 2 else series
        low, high = (theta, high) if covered < coverage else (low, theta)
    return math.sqrt(freedom) * math.tan(theta)
