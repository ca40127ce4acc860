"""The stations' problems on a lattice of queue lengths, and one slot of their equations.

With U(x, j) = E V((x - D)^+ + j, z'), where the signal moves from z to z' on a file of j packets,
each station's Bellman operator is

    T V(x, z) = holding(x) + sum_j p_j min(U(x, 0), U(x, j) + admission(x, j) - price(z, j)).

Tables are by [state of the signal, queue, kind of station]. The occupancy is the law of a station's
queue. The rest of the notation is that of `mmassoc.solvers`.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mmassoc.machine import require_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.solvers.objective import StageCost
from mmassoc.solvers.relaxation.tight._sweep import admit, convolve
from mmassoc.solvers.relaxation.tight.signal import Signal
from mmassoc.solvers.service import departures

Table = NDArray[np.floating]

_NEGLIGIBLE = 1e-7  # in single precision; such chances would only breed slow subnormal numbers


class Admissions(NamedTuple):
    """Where a sweep's decisions take the occupancy. The compiled loop fills the arrays."""

    occupancy: Table  # at the start of the slot
    moved: Table  # the change that admissions make, to be served yet
    landed: Table  # the change that they make to short queues, already served
    admitted: Table  # [size, state, cell]: the occupancy that admits; empty unless asked for
    taken: Floats  # [state, size]: the sum of those
    indifferent: Floats  # [state, size]: the occupancy that is near indifference


@dataclass(frozen=True)
class Problem:
    """What every lattice of a network shares."""

    kinds: list[StageCost]  # stations of one kind are solved once
    counts: Floats  # of the stations, by kind
    packets: Floats  # the chance of each size in a slot, from 0
    first_prices: Floats  # by size, from 0
    unit: float  # about the cost of a slot; costs and prices are divided by it

    @classmethod
    def of(cls, network: Network, prices: Floats, unit: float) -> Self:
        """`prices` is by size, from 1."""
        counts = Counter(StageCost.of(network, station) for station in network.stations)
        numbers = np.array(list(counts.values()), dtype=np.float64)
        packets = np.trim_zeros(network.arrivals.packet_probabilities, "b")
        return cls(list(counts), numbers, packets, np.append(0, prices), unit)


class Lattice:
    """Queues 0..queues - 1, in steps of `grain` packets. Values go on from there in a line.

    With a grain of 1 and `exact`, these are the true laws in double precision. Otherwise sizes and
    service are rounded at random to the grain, in single precision, which is good for searching.
    """

    def __init__(self, problem: Problem, grain: int, queues: int, exact: bool = False) -> None:
        self.problem, self.grain, self.queues = problem, grain, queues
        self.dtype: type[np.floating] = np.float64 if exact else np.float32
        self.kinds, self.counts = len(problem.kinds), problem.counts
        packets = _rounded(problem.packets, grain)
        self.sizes: Integers = np.union1d(0, np.flatnonzero(packets))
        self.chances = packets[self.sizes]
        priced = np.minimum(grain * self.sizes, len(problem.first_prices) - 1)
        self.first_prices = problem.first_prices[priced] / problem.unit

        laws = [_rounded(kind.service, grain) for kind in problem.kinds]
        if not exact:
            laws = [_without_tails(law) for law in laws]
        self.speeds = np.array([law @ np.arange(len(law)) for law in laws])
        self.most_served = max(map(len, laws)) - 1
        self.checked = queues + self.most_served  # past this, a slot's service stays on the line
        rows = (
            self.most_served * (self.checked + self.sizes[-1]) + 3 * len(self.sizes) * self.checked
        )
        require_memory(8 * (self.kinds + 3) * rows, "the tight bound's tables of queues and sizes")
        leaving = np.zeros(
            (self.most_served + 1, self.checked + self.sizes[-1], self.kinds), self.dtype
        )
        for position, law in enumerate(laws):
            leaving[: len(law), :, position] = departures(law, leaving.shape[1]).T
        self._leaving = _flat(leaving)

        lengths = grain * np.arange(self.checked)
        holding = [kind.holding(lengths[-1] + 1)[lengths] for kind in problem.kinds]
        self.holding: Table = (np.column_stack(holding) / problem.unit).astype(self.dtype)
        joining = np.zeros((len(self.sizes), self.checked, self.kinds), self.dtype)
        for position, kind in enumerate(problem.kinds):
            costs = kind.joining(lengths, grain * self.sizes[1:, None])
            joining[1:, :, position] = costs / problem.unit
        self.admission = self.served(joining)
        # No steeper than the true values: a packet at the end is held while the rest drain.
        last_held = self.holding[max(queues - 1 - self.most_served, 0)]
        self.slopes = (last_held / self.speeds).astype(self.dtype)

    def served(self, table: Table, forwards: bool = False) -> Table:
        """E V((x - D)^+) of values V, or with `forwards` the occupancy after service."""
        return convolve(self._leaving, _flat(table), self.kinds, forwards).reshape(table.shape)

    def continued(self, values: Table, queues: int) -> Table:
        """Values for that many queues, along the straight line."""
        steps = np.arange(1, queues - values.shape[1] + 1, dtype=self.dtype)[:, None]
        return np.concatenate([values[:, :queues], values[:, -1:] + steps * self.slopes], axis=1)

    def sweep(
        self,
        signal: Signal,
        prices: Floats,
        values: Table,
        open_queues: Integers,
        temperature: float = 0,
        admissions: Admissions | None = None,
    ) -> Table:
        """T V, for the queues of `values`.

        Args:
            signal: For this lattice's sizes.
            prices: By [state, size].
            values: V.
            open_queues: By [state, size], how many queues may admit. It is overwritten with how
                many want to, so that the next sweep can skip the rest.
            temperature: Softens each choice within this share of the price, either way.
            admissions: Filled in, if the temperature is above 0.
        """
        queues = values.shape[1]
        longer = self.continued(values, queues + self.sizes[-1])
        served, earnings = self.served(longer), np.zeros_like(values)
        admit(
            self._leaving,
            _flat(self.admission),
            self.sizes,
            self.chances,
            self.kinds,
            signal.moves,
            prices,
            temperature,
            _flat(longer),
            _flat(served),
            open_queues,
            _flat(earnings),
            admissions,
        )
        refusing = signal.matrix.astype(self.dtype) @ _flat(served)[:, : queues * self.kinds]
        return np.asarray(self.holding[:queues] + refusing.reshape(values.shape) - earnings)


def _flat(table: Table) -> Table:
    return np.ascontiguousarray(table).reshape(len(table), -1)


def _rounded(law: Floats, grain: int) -> Floats:
    """The law of a count in grains, rounded up or down at random so as to keep its mean."""
    below, rest = np.divmod(np.arange(len(law)), grain)
    rounded = np.bincount(below, law * (1 - rest / grain), below[-1] + 2)
    rounded += np.bincount(below + 1, law * rest / grain)
    return np.trim_zeros(np.asarray(rounded, np.float64), "b")


def _without_tails(law: Floats) -> Floats:
    kept = np.trim_zeros(np.where(law > _NEGLIGIBLE * law[1:].max(), law, 0), "b")
    return np.asarray(kept / kept.sum())
