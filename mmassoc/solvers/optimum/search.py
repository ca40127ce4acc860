"""The least cost or delay of a small network, by relative value iteration on the joint chain.

On a box of queue lengths, the least and greatest of T V - V enclose the optimal cost (Odoni's
bounds), which makes the stopping rule exact. The box then grows until the cost stops moving.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import Self

import numpy as np

from mmassoc.errors import InputError
from mmassoc.machine import require_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.solvers.assumptions import ONE_USER_A_SLOT, OPTIMUM, airtime_is_size, is_papers_model
from mmassoc.solvers.lone import cost_without_choice, offers_choice
from mmassoc.solvers.objective import in_objective_units
from mmassoc.solvers.optimum.joint import (
    JointChain,
    backlog_costs,
    extended,
    longest_airtimes,
    spare_service,
)
from mmassoc.solvers.threads import one_blas_thread

TOLERANCE = 1e-3
"""The share by which an optimum may be off, from stopping the iteration and the box's growth."""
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
    """The optimal cost per slot or delay per user, and the policy that attains it.

    Joining station i with the airtime a costs future_costs[offsets[*queues, i] + a] plus
    admission[i, queues[i], a]. Without links, a policy that is blind to sizes has only a = 0. With
    them, `blind` holds the airtimes by [zone, station, size] and their chances by [zone, size].
    """

    cost: float
    future_costs: Floats
    offsets: Integers
    admission: Floats
    blind: tuple[Integers, Floats] | None = None

    def best_station(self, queues: list[int], airtimes: list[float], zone: int) -> int:
        """Past the edge of the box, which is almost never reached, the edge's choice stands."""
        stations = [station for station, airtime in enumerate(airtimes) if airtime < math.inf]
        if not self.offsets.size:
            return stations[0]
        state = tuple(min(x, edge - 1) for x, edge in zip(queues, self.offsets.shape, strict=False))
        offsets, longest = self.offsets[state], self.admission.shape[2] - 1

        def cost(station: int) -> float:
            a = self.blind[0][zone, station] if self.blind else min(int(airtimes[station]), longest)
            costs = (
                self.future_costs[offsets[station] + a] + self.admission[station, state[station], a]
            )
            return float(costs @ self.blind[1][zone] if self.blind else costs)

        return min(stations, key=cost)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def require_small(network: Network) -> None:
    """Raise an InputError, at once, if the optimum does not exist or would take too long."""
    OPTIMUM.require(network)
    if _needs_no_search(network):
        return
    ONE_USER_A_SLOT.require(network, OPTIMUM.solver)
    # The box must hold a file at each station. That is checked first, before their law is made.
    _affordable_iterations(network, (longest_airtimes(network) + 2).tolist(), 1)
    _affordable_iterations(network, _box(network, _USUAL_GROWTHS), 1)


@lru_cache(maxsize=2)
def solve_optimum(network: Network, *, sizes: bool) -> Optimum:
    """The best lossless policy, to 0.1%, whether or not it reads the file size.

    On links, a policy that is blind to the size still sees the user's zone.
    """
    require_small(network)
    if _needs_no_search(network):
        with one_blas_thread():
            cost = cost_without_choice(network) if network.offered_load else 0.0
        return Optimum(cost, np.empty(0), np.empty(0, dtype=np.int64), np.empty(0))
    cost, values = math.inf, np.zeros([1] * len(network.stations))
    with one_blas_thread():
        for growths in count():
            shape = _box(network, growths)
            iterations = _affordable_iterations(network, shape, 4)
            chain, earlier = JointChain(network, shape, sizes), cost
            cost, values = _iterate(chain, _continued(values, shape), iterations)
            if abs(cost - earlier) <= _BOX_TOLERANCE * cost:
                break
        future_costs, admission = chain.future_costs(values), chain.admission
    if not sizes and airtime_is_size(network):
        future_costs = np.correlate(future_costs, chain.chances)
        admission = admission @ chain.chances[:, None]
    blind = None if sizes or airtime_is_size(network) else chain.users
    return Optimum(in_objective_units(network, cost), future_costs, chain.offsets, admission, blind)


def _needs_no_search(network: Network) -> bool:
    """Saved results hold the iterated cost of the paper's lone station, so that one is kept."""
    if network.objective == "cost" and is_papers_model(network):
        return False
    return not (network.offered_load and offers_choice(network))


def _box(network: Network, growths: int) -> list[int]:
    """Room for a file and for the backlog, which gathers where it is cheap to hold."""
    if airtime_is_size(network):
        laws = [network.arrivals.packet_probabilities]
    else:
        used = np.flatnonzero(network.split.shares)
        shares = network.split.shares[used] * network.reach.shares[network.reach.zone_of_link[used]]
        laws = [network.arrivals.slot_totals(network.airtime_law(used, shares))]
    laws += [
        station.service.possible_opportunities(network.minislots) for station in network.stations
    ]
    variance = sum(law @ (np.arange(len(law)) - law @ np.arange(len(law))) ** 2 for law in laws)
    drift, costs = spare_service(network), backlog_costs(network)
    # A pooled queue has a mean backlog of variance / (2 drift). The box holds three of them.
    backlog = 1.5 * variance / drift
    weights = network.rates
    if network.objective == "cost":
        weights = weights * (costs.min() / costs) ** 2
    lengths = longest_airtimes(network) + 2 + backlog * weights / weights.sum()
    if network.objective == "cost":
        lengths += drift * _worthwhile_waits(network)
    return [math.ceil(length * _BOX_GROWTH**growths) for length in lengths]


def _worthwhile_waits(network: Network) -> Floats:
    """Slots that a packet would rather wait at each station than use the dearest one needed."""
    by_cost = sorted(network.stations, key=lambda station: station.cost)
    capacities = network.minislots * np.array([station.rate for station in by_cost])
    busy = network.offered_load
    if not airtime_is_size(network):
        busy = capacities.sum() - spare_service(network)
    needed = min(int(np.sum(capacities.cumsum() <= busy)), len(by_cost) - 1)
    slots_there = 1 + longest_airtimes(network).max() / (2 * capacities[needed])
    ratios = np.array([by_cost[needed].cost / station.cost for station in network.stations])
    return np.asarray(slots_there * np.maximum(ratios - 1, 0) / 2)


def _affordable_iterations(network: Network, shape: list[int], allowance: float) -> int:
    """How many iterations the work allows on this box; an InputError if they would be too few."""
    states, stations = math.prod(shape), len(shape)
    if states <= allowance * _MOST_STATES:
        most_added = int(longest_airtimes(network).max())
        users = len(network.reach) * network.arrivals.max_size
        if airtime_is_size(network):
            users = most_added
        most_served = network.minislots * max(station.channels for station in network.stations)
        short_rows = sum(min(most_served, length) ** 2 / length for length in shape)
        per_state = 100 + stations * (users + stations * most_served) + short_rows * most_added / 2
        affordable = allowance * _MOST_WORK / (states * per_state)
        crossing = sum(shape) / (network.minislots * math.fsum(network.rates))  # slots, of the box
        if affordable >= 20 + 3 * crossing:
            require_memory(_memory(network, shape, most_served), "the exact optimum")
            return min(int(affordable), _MOST_ITERATIONS)
    raise InputError(
        f"the network is too large for the exact optimum (about 1e{math.log10(states):.0f} joint "
        "states); it needs fewer stations, smaller files or a lighter load"
    )


def _memory(network: Network, shape: list[int], most_served: int) -> float:
    """Bytes for the iteration on this box, if a slot serves at most `most_served`."""
    states, airtimes = math.prod(shape), longest_airtimes(network)
    futures = states * float(np.sum(1 + airtimes * np.minimum(most_served + 1, shape) / shape))
    admission = len(shape) * max(shape) * float(airtimes.max())
    users = len(shape) * len(network.reach) * np.count_nonzero(network.arrivals.size_weights)
    return (
        16 * states * (_REMEMBERED_STEPS + len(shape) + 3)
        + 16 * futures
        + 8 * admission
        + 32 * users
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
