"""The search for prices and a signal that make the bound high. Nothing here need be exact.

Each round is one slot of three things at once: the values step back by their Bellman equation,
the occupancy steps forward under the same decisions, and each price moves towards the point at
which its file is admitted once. Steering and splitting then improve the signal itself.
"""

import numpy as np
from scipy import sparse

from mmassoc.machine import require_memory
from mmassoc.model.arrays import Floats, Integers
from mmassoc.solvers.relaxation.tight.lattice import Admissions, Lattice, Table
from mmassoc.solvers.relaxation.tight.signal import Signal

_RARE = 1e-9  # a chance that counts as none
# A price takes a Newton step: the unassigned share of its files, over the rate at which the
# admitted share follows the price. That rate is the occupancy's density at indifference, which
# `Admissions.indifferent` measures with a parabolic kernel of area 8/3.
_SLOPE_PER_INDIFFERENT = 3 / 8
# The values and occupancy follow a price late, so without damping the prices oscillate.
_DAMPING = 0.6
_LONGEST_STEP = 2  # temperatures
_STEERING_PACE = 30  # chance moved for a unit of value gained
_MOST_STEERING = 0.1
_STEERING_ERROR = 0.03  # steering halves where this share of the files is not admitted just once


class Search:
    """Prices, signal, values and occupancy on one lattice.

    Attributes:
        prices: By [state, size].
        values: With V(0, z) = 0 at every station.
        potentials: By state, the relative value of what that leaves out: the prices to be paid
            out in future, and the stations' values at an empty queue.
        occupancy: The law of each kind's queue, given the state.
        shares: Of the slots, by state.
        estimate: Of the smoothed bound, from the last round.
    """

    def __init__(self, lattice: Lattice) -> None:
        """Starts from the constant signal and stations that are empty."""
        self.lattice, self.signal = lattice, Signal.constant(lattice.chances)
        self.prices = lattice.first_prices[None].copy()
        self.potentials, self.shares = np.zeros(1), np.ones(1)
        draining = lattice.holding[: lattice.queues].cumsum(axis=0) / lattice.speeds
        self.values: Table = draining[None].astype(lattice.dtype)
        self.occupancy: Table = np.zeros_like(self.values)
        self.occupancy[:, 0] = 1
        self.open_queues: Integers = np.full(self.prices.shape, lattice.queues)
        self.estimate = 0.0

    def advance(self, temperature: float, steer: bool = False) -> None:
        """One round. With `steer`, the signal also leans towards the states that fit best."""
        admissions, values = self._sweep(temperature, by_queue=steer)
        unassigned, chances = 1 - admissions.taken[:, 1:], self.lattice.chances[1:]
        signal = self.signal
        if steer:
            error = self.shares @ np.abs(unassigned) @ chances / chances.sum()
            trust = 1 / (1 + (error / _STEERING_ERROR) ** 2)
            scores = self._scores(admissions.admitted)
            signal = signal.steered(scores, trust * _STEERING_PACE, trust * _MOST_STEERING)
        self._step_back(values)
        self._step_forward(admissions)
        steps = unassigned / (_SLOPE_PER_INDIFFERENT * admissions.indifferent[:, 1:] + _DAMPING)
        self.prices[:, 1:] *= np.exp(temperature * steps.clip(-_LONGEST_STEP, _LONGEST_STEP))
        self.signal = signal

    def split(self, temperature: float, count: int) -> None:
        """Adds up to `count` states, by parting those that stand for the most varied backlogs."""
        lattice = self.lattice
        admitted = self._sweep(temperature, by_queue=True)[0].admitted
        joined = admitted.reshape(-1, *self.values.shape).sum(axis=2) / lattice.counts
        left = np.arange(lattice.queues) @ lattice.served(self.occupancy, forwards=True)
        queues = left[:, None] + (lattice.sizes[:, None, None] * joined).swapaxes(0, 1)
        # Values are about quadratic in the queue, so weigh each by the root of its curvature.
        costs = np.array([kind.cost or 1 for kind in lattice.problem.kinds])
        backlogs = queues * np.sqrt(lattice.counts * costs / costs.max() / lattice.speeds)
        self.signal, copied, shares = self.signal.split(
            self.shares, backlogs.reshape(-1, lattice.kinds), count
        )
        self.shares = np.maximum(shares, _RARE)
        self.prices, self.potentials = self.prices[copied], self.potentials[copied]
        self.values, self.occupancy = self.values[copied], self.occupancy[copied]
        self.open_queues = self.open_queues[copied]

    def move_to(self, lattice: Lattice) -> None:
        """Carries everything over to a lattice that is finer, longer or shorter."""
        old = self.lattice
        sizes, knots = lattice.grain * lattice.sizes, old.grain * old.sizes
        self.signal = self.signal.for_sizes(interpolation(sizes, knots), lattice.chances)
        markups = self.prices[:, 1:] / old.first_prices[1:]
        markups = np.ascontiguousarray(markups @ interpolation(sizes, knots[1:]).T)
        self.prices = markups * lattice.first_prices

        queues = lattice.grain * np.arange(lattice.queues)
        known = old.continued(self.values, max(old.queues, queues[-1] // old.grain + 2))
        weights = interpolation(queues, old.grain * np.arange(known.shape[1]))
        self.values = _blended(weights, known)
        occupancy = _blended(weights[:, : old.queues], self.occupancy)
        occupancy[:, 0] += _RARE  # all of a rare state's occupancy may have been cut off
        self.occupancy = occupancy / occupancy.sum(axis=1, keepdims=True)
        self.lattice, self.open_queues = lattice, np.full(self.prices.shape, lattice.queues)

    def tail(self) -> Floats:
        """By queue, the greatest chance that a station's queue is at least that long."""
        occupancy = np.tensordot(self.shares, self.occupancy, 1)
        return np.asarray(occupancy[::-1].cumsum(axis=0)[::-1].max(axis=1))

    def _sweep(self, temperature: float, by_queue: bool) -> tuple[Admissions, Table]:
        lattice, (states, sizes) = self.lattice, self.prices.shape
        cells = lattice.queues * lattice.kinds
        longer = cells + lattice.sizes[-1] * lattice.kinds
        kept_sizes = sizes if by_queue else 0
        require_memory(8 * states * (10 * longer + kept_sizes * cells), "the tight bound's values")
        weighted = self.occupancy * lattice.counts.astype(lattice.dtype)
        admissions = Admissions(
            (weighted * self.shares[:, None, None].astype(lattice.dtype)).reshape(states, cells),
            moved=np.zeros((states, longer), lattice.dtype),
            landed=np.zeros((states, longer), lattice.dtype),
            admitted=np.zeros((kept_sizes, states, cells), lattice.dtype),
            taken=np.zeros((states, sizes)),
            indifferent=np.zeros((states, sizes)),
        )
        self.open_queues = np.minimum(self.open_queues + 2, lattice.queues)
        values = lattice.sweep(
            self.signal, self.prices, self.values, self.open_queues, temperature, admissions
        )
        admissions.taken[:] /= self.shares[:, None]
        admissions.indifferent[:] /= self.shares[:, None]
        admissions.admitted[:] /= self.shares[:, None].astype(lattice.dtype)
        return admissions, values

    def _step_back(self, values: Table) -> None:
        lattice = self.lattice
        paid = self.prices[:, 1:] @ lattice.chances[1:]
        potentials = paid + self.signal.matrix @ self.potentials + values[:, 0] @ lattice.counts
        values -= values[:, :1].copy()
        held = np.einsum("zxk,zxk->zk", self.occupancy, values - self.values) @ lattice.counts
        self.estimate = float(self.shares @ (held + potentials - self.potentials))
        self.values, self.potentials = values, potentials - potentials[0]

    def _step_forward(self, admissions: Admissions) -> None:
        lattice, (states, cells) = self.lattice, admissions.occupancy.shape
        moved, shape = admissions.moved, (states, -1, lattice.kinds)
        moved[:, :cells] += self.signal.matrix.T.astype(lattice.dtype) @ admissions.occupancy
        after = lattice.served(moved.reshape(shape), forwards=True)
        after += admissions.landed.reshape(shape)
        after[:, lattice.queues - 1] += after[:, lattice.queues :].sum(axis=1)
        # A state that is never entered keeps the occupancy that it had.
        after = np.maximum(after[:, : lattice.queues], 0) + _RARE * self.occupancy
        after /= after.sum(axis=1, keepdims=True)
        self.occupancy = np.where(after > _RARE, after, 0)
        self.shares = np.maximum(self.shares @ self.signal.matrix, _RARE)
        self.shares /= self.shares.sum()

    def _scores(self, admitted: Table) -> Floats:
        """[row of the moves, state]: the value that the state puts on the queues the row leaves.

        It is the bound's derivative in the chance of that move, per visit to the row.
        """
        lattice, states = self.lattice, self.signal.states
        longer = lattice.continued(self.values, lattice.queues + lattice.sizes[-1])
        served = lattice.served(self.values)
        weighted = self.occupancy * lattice.counts.astype(lattice.dtype)
        refusing = weighted.reshape(states, -1) @ served.reshape(states, -1).T
        scores = np.empty((states, len(lattice.sizes), states), lattice.dtype)
        scores[:] = (refusing + self.potentials)[:, None]
        for position, size in enumerate(lattice.sizes[1:], start=1):
            queues = max(self.open_queues[:, position].max(), 1)
            margins = lattice.served(longer[:, size : size + queues]) - served[:, :queues]
            admitting = admitted[position, :, : queues * lattice.kinds]
            scores[:, position] += admitting @ margins.reshape(states, -1).T
        return scores.reshape(-1, states)


def interpolation(points: Integers, knots: Integers) -> sparse.csr_array:
    """[point, knot]: the weights of linear interpolation."""
    places = np.interp(points, knots, np.arange(len(knots)))
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    weights = np.append(1 - (places - below), places - below)
    cells = np.tile(np.arange(len(points)), 2), np.append(below, above)
    return sparse.csr_array((weights, cells), (len(points), len(knots)))


def _blended(weights: sparse.csr_array, table: Table) -> Table:
    return np.array([weights @ by_queue for by_queue in table], table.dtype)
