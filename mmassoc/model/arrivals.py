"""Who arrives: a law for each slot, or a recorded trace."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.arrays import Floats, Integers


@dataclass(frozen=True, init=False, repr=False)
class Arrivals:
    """In each slot one user arrives with `probability`, bringing a file of 1..max_size packets.

    Give either `max_size`, for uniform sizes, or `size_weights` for sizes 1, 2, 3, ...
    """

    probability: float
    size_weights: tuple[float, ...]

    def __init__(
        self,
        probability: float,
        max_size: int | None = None,
        *,
        size_weights: Iterable[float] | None = None,
    ) -> None:
        if size_weights is None:
            weights = (1.0,) * limits.whole_number("max_size", max_size, 1, limits.MAX_FILE_SIZE)
        elif max_size is None:
            weights = _checked_weights(size_weights)
        else:
            raise InputError("give either max_size or size_weights, not both")
        vars(self).update(
            probability=limits.real_number("probability", probability, 0, 1), size_weights=weights
        )

    def __repr__(self) -> str:
        if self.is_uniform:
            return f"Arrivals({self.probability}, max_size={self.max_size})"
        return f"Arrivals({self.probability}, size_weights={self.size_weights})"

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
        return np.append(1 - self.probability, self.probability * self.size_probabilities)

    @cached_property
    def mean_packets(self) -> float:
        """Packets offered per slot."""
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


class Trace:
    """Recorded users: the slot and file size of each. Users of one slot keep their given order."""

    def __init__(self, slots: ArrayLike, sizes: ArrayLike) -> None:
        when = _whole_numbers("slot", slots, 0, limits.MAX_SLOTS - 1)
        size = _whole_numbers("size", sizes, 1, limits.MAX_FILE_SIZE)
        if len(when) != len(size):
            raise InputError(f"a trace has {len(when)} slots but {len(size)} sizes")
        order = np.argsort(when, kind="stable")
        self.slots: Integers = when[order]
        self.sizes: Integers = size[order]
        self.slots.flags.writeable = self.sizes.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trace) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<Trace of {len(self.slots):,} users in {self.horizon:,} slots>"

    @property
    def horizon(self) -> int:
        """Slots up to and including the last user's."""
        return int(self.slots[-1]) + 1

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the users, the same on every platform."""
        return hashlib.sha256(np.stack([self.slots, self.sizes]).astype("<i8").data).hexdigest()

    def fit(self) -> Arrivals:
        """The law of the packets that a slot brings, for the solvers.

        Their model has one user in a slot, so users who share one count as a single file. That
        keeps the offered load.
        """
        return self._fitted

    @cached_property
    def _fitted(self) -> Arrivals:
        firsts = np.unique(self.slots, return_index=True)[1]
        totals = np.minimum(np.add.reduceat(self.sizes, firsts), limits.MAX_FILE_SIZE)
        return Arrivals(len(firsts) / self.horizon, size_weights=np.bincount(totals)[1:].tolist())


def _whole_numbers(key: str, values: ArrayLike, lowest: int, highest: int) -> Integers:
    array = np.asarray(values)
    if array.ndim != 1 or array.size == 0 or array.dtype.kind not in "iuf":
        raise InputError(f"a trace needs a list of numbers for {key}, one for each user")
    wrong = np.flatnonzero(~((array >= lowest) & (array <= highest) & (array == np.floor(array))))
    if wrong.size:
        limits.whole_number(f"{key} of user {wrong[0] + 1}", array[wrong[0]], lowest, highest)
    return array.astype(np.int64)
