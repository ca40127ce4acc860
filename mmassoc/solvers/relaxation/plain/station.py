"""One station that is paid a price for each file it admits, and may pick by queue and size.

The margin m(x, j) is the cost of admission plus E V((x - D)^+ + j) - E V((x - D)^+), and with
the holding cost C x the station's equation is

    V(x) + gain = C x + E V((x - D)^+) + sum_j p_j min(0, m(x, j) - price_j).

A temperature t_j softens the minimum to -t_j log(1 + exp(-(m - price_j) / t_j)). That makes the
gain smooth in the prices, with the exact derivatives that Newton's method needs.
"""

import math

import numpy as np
from scipy.special import expit

from mmassoc.machine import TooLargeError
from mmassoc.model import Network, Station
from mmassoc.model.arrays import Floats
from mmassoc.solvers.chain import StationChain
from mmassoc.solvers.objective import StageCost
from mmassoc.solvers.service import Transition, service_matrix

_MOST_NEWTON_STEPS = 60
_NEVER_CERTAIN = 1 - 1e-10  # always admitting could pin a queue whose service is certain


class PricedStation:
    """Keeps its last solution, from which the next one at nearby prices takes a step or two."""

    def __init__(
        self, station: Station, network: Network, most_work: float, most_memory: float = math.inf
    ) -> None:
        self.stage = StageCost.of(network, station)
        self.most_work, self.most_memory = most_work, most_memory
        self.service = self.stage.service
        self.chances = network.arrivals.packet_probabilities[1:]
        self._resize(len(self.service) + 8)
        nobody = np.zeros((self.rows, len(self.chances)))
        self.values = StationChain(self.service, nobody, self.states).evaluate(self.holding)[1]

    def _resize(self, rows: int) -> None:
        """Admission is considered at queues below `rows`, and longer ones only drain."""
        most_served, most_added = len(self.service) - 1, len(self.chances)
        states = rows + most_added
        work = states * (most_served + most_added) * (most_served + 10)
        memory = 48 * states * (2 * most_served + most_added) + Transition.memory(
            most_served, rows, most_added
        )
        if work > self.most_work or memory > self.most_memory:
            raise TooLargeError(
                "the priced relaxation is out of reach: it needs fewer different stations, smaller "
                "files, fewer mini-slots or a lighter load"
            )
        self.rows, self.states = rows, states
        self.holding = self.stage.holding(states)
        self.admission = self.stage.admission(rows, most_added)
        self.transition = Transition(self.service, rows, most_added)
        self.served = service_matrix(self.service, states)

    def extended_values(self, states: int) -> Floats:
        """V for more queue lengths, along which the station only drains."""
        known = len(self.values)
        if states <= known:
            return self.values[:states]
        # Costs that give back the known values, and beyond them the holding cost less the gain.
        costs = self.stage.holding(states)
        drained = self.values - service_matrix(self.service, known) @ self.values
        costs += drained[-1] - costs[known - 1]
        costs[:known] = drained
        return StationChain(self.service, np.zeros((1, 1)), states).evaluate(costs)[1]

    def solve(self, prices: Floats, temperatures: Floats) -> None:
        """Sets `gain`, `values`, `admits` (chances by [x, j - 1]) and `occupancy`."""
        while True:
            self._iterate(prices, temperatures)
            if self.admits[-1, self.chances > 0].max(initial=0) < 1e-3:
                break
            self._resize(self.rows * 5 // 4)
            self.values = self.extended_values(self.states)
        self.occupancy = self.chain.stationary()

    def _iterate(self, prices: Floats, temperatures: Floats) -> None:
        tolerance = 1e-4 * (self.chances @ temperatures)
        for _ in range(_MOST_NEWTON_STEPS):
            profits = (
                prices - self.admission - self.transition.margins(self.values)
            ) / temperatures
            self.admits = np.minimum(expit(profits), _NEVER_CERTAIN)
            gains = self.holding + self.served @ self.values - self.values
            gains[: self.rows] -= np.logaddexp(0, profits) @ (self.chances * temperatures)
            self.chain = StationChain(self.service, self.admits * self.chances, self.states)
            gain, correction = self.chain.evaluate(gains)
            self.gain, self.values = float(gain), self.values + correction
            if np.ptp(gains) <= tolerance + 1e-12 * np.abs(self.values).max():
                return

    def margins(self, queues: int) -> Floats:
        """m by [x, j - 1], for queues 0..queues - 1."""
        transition = Transition(self.service, queues, len(self.chances))
        added = transition.margins(self.extended_values(transition.length))
        return added + self.stage.admission(*added.shape)

    def stage_cost(self) -> float:
        """Per slot, of the current solution, without the payments."""
        admitting = self.occupancy[: self.rows] @ (self.admits * self.admission) @ self.chances
        return float(self.occupancy @ self.holding + admitting)

    def admitted_shares(self) -> Floats:
        """The share of the files of each size that the station takes."""
        return self.occupancy[: self.rows] @ self.admits

    def curvature(self, directions: Floats, temperatures: Floats) -> Floats:
        """Minus the gain's Hessian, for the changes of price in the columns of `directions`."""
        payments = np.zeros((self.states, directions.shape[1]))
        payments[: self.rows] = (self.admits * self.chances) @ directions
        shifts = (
            self.transition.matrix @ self.chain.evaluate(-payments)[1][: self.transition.length]
        )
        weights = self.occupancy[: self.rows, None] * self.admits * (1 - self.admits) * self.chances
        # Only decisions near indifference count, and they are few.
        queues, sizes = np.nonzero(weights * temperatures > 1e-6 * (weights * temperatures).max())
        rows = self.transition.offsets[queues]
        changes = shifts[rows + sizes + 1] - shifts[rows] - directions[sizes]
        changes *= np.sqrt(weights[queues, sizes] / temperatures[sizes])[:, None]
        return np.asarray(changes.T @ changes)

    def certified_gain(self, prices: Floats) -> float:
        """A number that no policy of the unbounded queue can beat, however poor `values` is.

        It is the least of T V - V over all queue lengths, with V continued along a straight line.
        Once service cannot reach back to the bend, T V - V only grows, so a finite check is enough.
        """
        most_served, most_added = len(self.service) - 1, len(self.chances)
        curved = self.extended_values(self.states + 2 * most_served)
        checked = len(curved) + most_served
        if self.stage.delay:  # without a holding cost, V of a draining queue is itself straight
            slope = max(np.diff(curved[-most_served - 1 :]).min(), 0)
        else:
            slope = (prices / np.arange(1, most_added + 1))[self.chances > 0].max(initial=0)
        values = np.append(curved, curved[-1] + slope * np.arange(1, most_served + most_added + 1))
        margins = Transition(self.service, checked, most_added).margins(values)
        margins += self.stage.admission(checked, most_added)
        gains = (
            self.stage.holding(checked)
            + service_matrix(self.service, checked) @ values[:checked]
            - values[:checked]
            + np.minimum(margins - prices, 0) @ self.chances
        )
        rounding = (
            8
            * (most_served + most_added)
            * np.finfo(float).eps
            * (abs(values).max() + abs(gains).max())
        )
        return float(gains.min() - rounding)
