"""The least long-run cost of a small network, by relative value iteration on the joint chain.

On a box of queue lengths, the least and greatest of T V - V enclose the optimal cost (Odoni's
bounds), which makes the stopping rule exact. The box then grows until the cost stops moving.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from mmassoc.errors import InputError
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.solvers.optimum.joint import JointChain, extended
from mmassoc.solvers.relaxation.bound import require_stable

_ITERATION_TOLERANCE = 2e-4
_BOX_TOLERANCE = 4e-4
_BOX_GROWTH = 1.35
_USUAL_GROWTHS = 2
_MOST_WORK = 4e10  # about a minute
_MOST_STATES = 2_000_000
_MOST_ITERATIONS = 20_000
_REMEMBERED_STEPS = 10


@dataclass(frozen=True, eq=False)
class Optimum:
    """The optimal cost, and the policy that attains it."""

    cost: float
    future_costs: Floats
    offsets: Integers  # by [*queues, station]
    largest_size: int  # 0 for the policy that is blind to sizes

    def best_station(self, queues: list[int], size: int) -> int:
        """Past the edge of the box, which is almost never reached, the edge's choice stands."""
        state = tuple(min(x, edge - 1) for x, edge in zip(queues, self.offsets.shape, strict=False))
        return int(self.future_costs[self.offsets[state] + min(size, self.largest_size)].argmin())

    def __deepcopy__(self, memo: object) -> Self:
        return self


def require_small(network: Network) -> None:
    """Raise an InputError, at once, if the optimum does not exist or would take too long."""
    require_stable(network)
    _affordable_iterations(network, _box(network, _USUAL_GROWTHS), 1)


@lru_cache(maxsize=2)
def solve_optimum(network: Network, *, sizes: bool) -> Optimum:
    """The best lossless policy, to 0.1%, with or without sight of the file size."""
    require_small(network)
    cost, values = math.inf, np.zeros([1] * len(network.stations))
    with threadpool_limits(1):
        for growths in count():
            shape = _box(network, growths)
            iterations = _affordable_iterations(network, shape, 4)
            chain, earlier = JointChain(network, shape, sizes), cost
            cost, values = _iterate(chain, _continued(values, shape), iterations)
            if abs(cost - earlier) <= _BOX_TOLERANCE * cost:
                break
        future_costs = chain.future_costs(values)
    if sizes:
        return Optimum(cost, future_costs, chain.offsets, chain.climb)
    return Optimum(cost, np.correlate(future_costs, chain.chances), chain.offsets, 0)


def _box(network: Network, growths: int) -> list[int]:
    """Room for a file and for the backlog, which gathers where it is cheap to hold."""
    laws = [network.arrivals.packet_probabilities]
    laws += [
        station.service.possible_opportunities(network.minislots) for station in network.stations
    ]
    variance = sum(law @ (np.arange(len(law)) - law @ np.arange(len(law))) ** 2 for law in laws)
    drift = network.capacity - network.offered_load
    backlog = 1.5 * variance / drift
    cheapest = min(station.cost for station in network.stations)
    pulls = np.array(
        [station.rate * (cheapest / station.cost) ** 2 for station in network.stations]
    )
    lengths = network.arrivals.max_size + 2 + backlog * pulls / pulls.sum()
    lengths += drift * _reluctance(network)
    return [math.ceil(length * _BOX_GROWTH**growths) for length in lengths]


def _reluctance(network: Network) -> Floats:
    """Slots that a packet would rather wait at each station than use the dearest one needed."""
    by_cost = sorted(network.stations, key=lambda station: station.cost)
    capacities = network.minislots * np.array([station.rate for station in by_cost])
    needed = min(int(np.sum(capacities.cumsum() <= network.offered_load)), len(by_cost) - 1)
    slots_there = 1 + network.arrivals.max_size / (2 * capacities[needed])
    ratios = np.array([by_cost[needed].cost / station.cost for station in network.stations])
    return np.asarray(slots_there * np.maximum(ratios - 1, 0) / 2)


def _affordable_iterations(network: Network, shape: list[int], allowance: float) -> int:
    """How many iterations the work allows on this box; an InputError if they would be too few."""
    states, stations = math.prod(shape), len(shape)
    if states <= allowance * _MOST_STATES:
        climb = network.arrivals.max_size
        reach = network.minislots * max(station.channels for station in network.stations)
        short_rows = sum(min(reach, length) ** 2 / length for length in shape)
        per_state = 100 + stations * (climb + stations * reach) + short_rows * climb / 2
        affordable = allowance * _MOST_WORK / (states * per_state)
        if affordable >= 20 + 3 * sum(shape) / network.capacity:  # three times across the box
            return min(int(affordable), _MOST_ITERATIONS)
    raise InputError(
        f"the network is too large for the exact optimum (about 1e{math.log10(states):.0f} joint "
        "states); it needs fewer stations, smaller files or a lighter load"
    )


def _continued(values: Floats, shape: list[int]) -> Floats:
    """A first guess on a larger box: straight lines onwards from the edges."""
    for axis, length in enumerate(shape):
        known = values.shape[axis]
        slopes = values.take([-1], axis) - values.take([max(known - 2, 0)], axis)
        values = extended(values, axis, length - known, slopes)
    return values


def _iterate(chain: JointChain, values: Floats, iterations: int) -> tuple[float, Floats]:
    """Anderson's acceleration: mix the last few steps so that their residuals cancel."""
    steps, residuals = np.zeros((2, _REMEMBERED_STEPS, values.size))
    products = np.zeros((_REMEMBERED_STEPS, _REMEMBERED_STEPS))
    if chain.chances[0] == 1:
        return 0.0, values
    for iteration in range(iterations):
        gains = (chain.improve(values) - values).ravel()
        low, high = gains.min(), gains.max()
        if high - low <= _ITERATION_TOLERANCE * low:
            return float(low + high) / 2, values
        latest, used = iteration % _REMEMBERED_STEPS, min(iteration + 1, _REMEMBERED_STEPS)
        residuals[latest] = gains - gains[0]
        steps[latest] = values.ravel() + residuals[latest]
        products[latest, :used] = products[:used, latest] = residuals[:used] @ residuals[latest]
        system = products[:used, :used] * (1 + 1e-8 * np.eye(used))
        weights = np.linalg.solve(system, np.ones(used))
        values = (weights / weights.sum() @ steps[:used]).reshape(values.shape)
    raise InputError(f"value iteration left the optimum between {low:.6g} and {high:.6g}")
