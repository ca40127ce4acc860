"""Timing, and the rows that the benchmarks report."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """A ratio, with the target that it must reach or stay under, if it has one."""

    work: str
    figures: str
    ratio: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    @property
    def missed(self) -> bool:
        if self.ratio is None:
            return False
        return not (self.at_least or 0) <= self.ratio <= (self.at_most or float("inf"))


def best_times(*contestants: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each one's least time in seconds. They take turns, so a slow spell falls on all alike."""
    times = [float("inf")] * len(contestants)
    for _ in range(rounds):
        for position, contestant in enumerate(contestants):
            started = time.perf_counter()
            contestant()
            times[position] = min(times[position], time.perf_counter() - started)
    return times


def require_agreement(what: str, ours: float, theirs: float, tolerance: float) -> None:
    """A race means nothing unless both ran the same course."""
    if not abs(ours - theirs) <= tolerance:
        raise SystemExit(f"{what}: mmassoc gives {ours:.6g} and its peer {theirs:.6g}")
