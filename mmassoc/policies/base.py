"""The two classes that a policy derives from."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.errors import InputError
from mmassoc.machine import require_memory
from mmassoc.model import Network, Station
from mmassoc.model.arrays import Floats, Integers
from mmassoc.policies.faults import ContractError


class Policy(ABC):
    """Any Python that picks a station for each arriving user.

    Parameters are constructor keywords with defaults. The first line of the docstring describes
    the policy in listings.
    """

    name: str = ""
    """What `--policies` calls it. Left empty, the class's name in lower case with hyphens."""

    reads_size: bool = False
    """Set it if `choose` uses the file size, which the paper's policies cannot. Results say so."""

    def check(self, network: Network) -> None:  # noqa: B027 (optional)
        """Raise mmassoc.InputError to decline a network. Keep it quick: it runs before all work."""

    def prepare(self, network: Network) -> None:  # noqa: B027 (optional)
        """Called once for a network, before the copies are made: the place for slow set-up."""

    def start(self, network: Network, rng: np.random.Generator) -> None:  # noqa: B027 (optional)
        """Called once per replication, on a fresh copy. Take all randomness from `rng`."""

    @abstractmethod
    def choose(self, queues: Integers, size: int) -> int:
        """The station, counted from 0, for a file of `size` packets. `queues` is yours to keep."""


class IndexPolicy(Policy):
    """Scores each station by its own queue; the lowest score wins, and ties fall at random.

    The scores are tabulated once, and the engine plays the table without calling Python.
    """

    @abstractmethod
    def scores(self, network: Network, station: Station, queue: Integers) -> ArrayLike:
        """A score for each element of `queue`, which is arange(buffer + 1).

        To depend on the file size too, return shape (buffer + 1, network.arrivals.max_size).
        """

    def start(self, network: Network, rng: np.random.Generator) -> None:
        self._score_table = score_table(self, network)
        # The engine's stream for ties is this same child, so `choose` repeats its picks.
        self._tie_stream = rng.spawn(1)[0].bit_generator

    def choose(self, queues: ArrayLike, size: int) -> int:
        if not hasattr(self, "_score_table"):
            raise InputError("call start(network, rng) before choose(queues, size)")
        sizes, lengths, stations = self._score_table.shape
        queues = np.asarray(queues)
        if queues.shape != (stations,) or queues.dtype.kind not in "iu" or queues.min() < 0:
            raise InputError(f"queues must be {stations} whole numbers of at least 0, not {queues}")
        if size < 1:
            raise InputError(f"size must be at least 1, not {size}")
        scores = self._score_table[
            min(size, sizes) - 1, np.minimum(queues, lengths - 1), np.arange(stations)
        ]
        tied = np.flatnonzero(scores == scores.min())
        return int(tied[(self._tie_stream.random_raw() >> 32) * len(tied) >> 32])


def score_table(policy: IndexPolicy, network: Network) -> Floats:
    """The policy's scores by [size - 1, queue, station]; a policy blind to size has one size."""
    table = np.empty((0, 0, 0))
    for position, station in enumerate(network.stations):
        scores = _checked_scores(policy, network, station)
        if len(scores) > len(table):
            shape = (len(scores), network.buffer + 1, len(network.stations))
            require_memory(
                8 * shape[0] * shape[1] * shape[2],
                "scores for {:,} file sizes, {:,} queue lengths and {:,} stations".format(*shape),
            )
            earlier, table = table, np.empty(shape)
            if position:
                table[..., :position] = earlier[..., :position]
        table[..., position] = scores
    return table


def _checked_scores(policy: IndexPolicy, network: Network, station: Station) -> Floats:
    """One station's scores by [size - 1, queue]."""
    lengths, sizes = network.buffer + 1, network.arrivals.max_size
    scores = np.asarray(policy.scores(network, station, np.arange(lengths, dtype=np.int64)))
    subject = f"scores() for station {station.name!r}"
    if scores.dtype.kind not in "biuf":
        found = "None" if scores.shape == () and scores.item() is None else scores.dtype.name
        raise ContractError(f"{subject} returned {found}, not real numbers")
    if scores.shape not in [(lengths,), (lengths, sizes)]:
        raise ContractError(
            f"{subject} returned shape {scores.shape}; it must be ({lengths},), a score for each "
            f"queue length, or ({lengths}, {sizes}), one for each queue length and file size"
        )
    if np.isnan(scores).any():
        raise ContractError(f"{subject} is NaN at queue {np.argwhere(np.isnan(scores))[0, 0]}")
    return np.atleast_2d(scores.T).astype(np.float64, copy=False)
