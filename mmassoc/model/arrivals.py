"""The law by which users arrive."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.arrays import Floats
from mmassoc.model.poisson import compound_poisson


@dataclass(frozen=True, init=False, repr=False)
class Arrivals:
    """Who arrives in a slot. Each user brings one file.

    Give either `probability` or `users_per_slot`, and either `max_size` or `size_weights`.

    Args:
        probability: The chance that a slot brings one user. Beside `users_per_slot`, the attribute
            holds the chance of at least one.
        max_size: Files have from 1 to this many packets, all equally likely.
        size_weights: The relative weights of files of 1, 2, 3, ... packets.
        users_per_slot: The mean of a Poisson number of users.
    """

    probability: float
    size_weights: tuple[float, ...]
    users_per_slot: float | None = None

    def __init__(
        self,
        probability: float | None = None,
        max_size: int | None = None,
        *,
        size_weights: Iterable[float] | None = None,
        users_per_slot: float | None = None,
    ) -> None:
        if size_weights is None:
            weights = (1.0,) * limits.whole_number("max_size", max_size, 1, limits.MAX_FILE_SIZE)
        elif max_size is None:
            weights = _checked_weights(size_weights)
        else:
            raise InputError("give either max_size or size_weights, not both")
        if users_per_slot is not None:
            users_per_slot = limits.real_number(
                "users_per_slot", users_per_slot, 0, limits.MAX_USERS_PER_SLOT
            )
            anyone = -math.expm1(-users_per_slot)
            if probability not in (None, anyone):
                raise InputError("give either probability or users_per_slot, not both")
            probability = anyone
        vars(self).update(
            probability=limits.real_number("probability", probability, 0, 1),
            size_weights=weights,
            users_per_slot=users_per_slot,
        )

    def __repr__(self) -> str:
        users = f"users_per_slot={self.users_per_slot}" if self.is_poisson else self.probability
        if self.is_uniform:
            return f"Arrivals({users}, max_size={self.max_size})"
        return f"Arrivals({users}, size_weights={self.size_weights})"

    @property
    def is_poisson(self) -> bool:
        return self.users_per_slot is not None

    @property
    def mean_users(self) -> float:
        """Users per slot."""
        return self.probability if self.users_per_slot is None else self.users_per_slot

    @cached_property
    def mean_size(self) -> float:
        """Packets per file."""
        return math.fsum(self.size_probabilities * np.arange(1, self.max_size + 1))

    @property
    def max_size(self) -> int:
        return len(self.size_weights)

    @property
    def is_uniform(self) -> bool:
        return set(self.size_weights) == {1.0}

    @property
    def size_probabilities(self) -> Floats:
        """Element j - 1 is the chance that an arriving user's file has j packets."""
        return np.array(self.size_weights, dtype=np.float64) / math.fsum(self.size_weights)

    @property
    def packet_probabilities(self) -> Floats:
        """The paper's p_j: element j is the chance that a slot brings j packets, j = 0 included."""
        return self.slot_totals(self.size_probabilities)

    def slot_totals(self, amounts: Floats) -> Floats:
        """Element k is the chance that a slot's users bring k in all.

        One user brings k with the chance amounts[k - 1], and nothing with the chance that is left.
        """
        if self.users_per_slot is not None:
            return compound_poisson(self.users_per_slot * amounts)
        share = math.fsum(amounts)
        anything = self.probability * (share if share < 1 - 1e-12 else 1)
        return np.append(1 - anything, self.probability * amounts)

    def scaled(self, factor: float) -> "Arrivals":
        """`factor` times as many users, with the same files."""
        if self.is_poisson:
            return Arrivals(users_per_slot=factor * self.mean_users, size_weights=self.size_weights)
        if factor * self.probability > 1 + 1e-12:
            raise InputError(
                f"a scale of {factor:g} takes the probability {self.probability:g} above 1. For "
                "more than one user in a slot, give users_per_slot in its place"
            )
        return Arrivals(min(factor * self.probability, 1), size_weights=self.size_weights)

    @cached_property
    def mean_packets(self) -> float:
        """Packets offered per slot."""
        if self.is_poisson:
            return self.mean_users * self.mean_size
        return math.fsum(self.packet_probabilities * np.arange(self.max_size + 1))


def _checked_weights(size_weights: Iterable[float]) -> tuple[float, ...]:
    if not isinstance(size_weights, Iterable):
        raise InputError(f"size_weights must be a list of numbers, not {size_weights!r}")
    listed = list(size_weights)
    limits.whole_number("the length of size_weights", len(listed), 1, limits.MAX_FILE_SIZE)
    weights = tuple(
        limits.real_number(f"size_weights (size {size})", weight, 0, 1e100)
        for size, weight in enumerate(listed, start=1)
    )
    if not any(weights):
        raise InputError("size_weights needs at least one weight above 0")
    return weights
