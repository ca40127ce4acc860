"""The service law: how many packets a station could deliver, and when.

In each slot a station is blocked with probability `blockage`. Otherwise each channel draws a
rate from `fading`, and in each mini-slot offers one service opportunity with that probability.
The paper's station is the case of one channel, one rate and no blockage.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.arrays import Floats


class FadingState(NamedTuple):
    """A rate that a channel may hold for a slot, and the chance that it does."""

    probability: float
    rate: float


@dataclass(frozen=True)
class ServiceLaw:
    """Hashable, so that stations with the same law can share a computation."""

    fading: tuple[FadingState, ...]
    channels: int = 1
    blockage: float = 0.0

    @property
    def mean_rate(self) -> float:
        """Mean service opportunities per mini-slot."""
        per_channel = math.fsum(state.probability * state.rate for state in self.fading)
        return (1 - self.blockage) * self.channels * per_channel

    def opportunities(self, minislots: int) -> Floats:
        """Element d is the chance of d opportunities in a slot, for d = 0..minislots * channels."""
        channel = np.zeros(minislots + 1)
        for state in self.fading:
            channel += state.probability * _binomial(minislots, state.rate)
        total = channel
        for _ in range(self.channels - 1):
            total = np.convolve(total, channel)
        total = (1 - self.blockage) * total
        total[0] += self.blockage
        return total

    def possible_opportunities(self, minislots: int) -> Floats:
        """The same up to the most that can occur, which sets the solvers' bandwidth."""
        return np.trim_zeros(self.opportunities(minislots), "b")


def fading_states(pairs: Iterable[tuple[float, float]]) -> tuple[FadingState, ...]:
    """Validate (probability, rate) pairs."""
    try:
        listed = [(probability, rate) for probability, rate in pairs]
    except (TypeError, ValueError):
        raise InputError("fading must be a list of (probability, rate) pairs") from None
    limits.whole_number("the number of fading states", len(listed), 1, limits.MAX_FADING_STATES)
    states = tuple(
        FadingState(
            limits.real_number("fading probability", probability, 0, 1),
            limits.real_number("fading rate", rate, 0, 1),
        )
        for probability, rate in listed
    )
    total = math.fsum(state.probability for state in states)
    if abs(total - 1) > 1e-12:
        if abs(total - 1) > 1e-5:
            raise InputError(f"fading probabilities must add up to 1, not {total:g}")
        # Thirds typed as 0.333333 are meant to add up.
        states = tuple(FadingState(state.probability / total, state.rate) for state in states)
    return states


def _binomial(trials: int, chance: float) -> Floats:
    """Built outwards from the mode by ratios, which keeps the far tails accurate."""
    masses = np.zeros(trials + 1)
    mode = min(int((trials + 1) * chance), trials)
    masses[mode] = 1
    if 0 < chance < 1:
        odds = chance / (1 - chance)
        up, down = np.arange(mode, trials), np.arange(mode, 0, -1)
        masses[up + 1] = np.cumprod((trials - up) / (up + 1) * odds)
        masses[down - 1] = np.cumprod(down / (trials - down + 1) / odds)
    masses /= masses.sum()
    return masses
