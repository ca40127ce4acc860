"""The dual function with a price for each zone and size class, and the search for its maximum."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from mmassoc.machine import TooLargeError, require_memory
from mmassoc.model.arrays import Floats, Integers
from mmassoc.progress import report_progress
from mmassoc.solvers.objective import delay_weight
from mmassoc.solvers.relaxation.zoned.grid import GridStations, spaced_knots, users_at_least
from mmassoc.solvers.split.demand import Demand
from mmassoc.solvers.split.fixed import least_cost_split

_BAND = 4  # half the width of the smoothed choice in temperatures, to match a logistic curve
_MOST_RISE = 3  # of a price in one round; the grid is made long enough for that much
_UNASSIGNED = 0.02  # the share of users left without a station, per unit of temperature
_LARGE_MOVE = 0.25  # a mean change in log price that calls for the round to be repeated
_MOST_REPEATS = 4
# Prices that no grid can settle rise in every round, and take the grid with them. Prices for delay
# that would have a user wait behind this many deliveries are given up.
_LONGEST_WAIT = 2**27
_LONGEST_GRID = 2**53  # doubles skip whole numbers beyond it
_BLOCK = 2**16  # matrix elements of the stations that are solved together, to stay in the cache


class Resolution(NamedTuple):
    """How finely one round of the search solves the stations.

    Attributes:
        knots: Of the grid.
        temperature: The smoothing, as a share of the prices.
        steps: How many sets of prices are tried.
        neglected: The share of users who come too late in a crowded slot to be told apart.
    """

    knots: int
    temperature: float
    steps: int
    neglected: float


@dataclass(frozen=True, eq=False)
class DualSolution:
    """Prices by [zone, class], and relative values by [station, knot].

    `occupancy` is by knot, the share of its time that the average station spends there.
    `admitted` is by station, its users in a slot.
    """

    demand: Demand
    prices: Floats
    knots: Integers
    values: Floats
    occupancy: Floats
    admitted: Floats

    def values_at(self, position: int, queues: Integers) -> Floats:
        """One station's: straight lines between the knots, and on from the last two."""
        knots, values = self.knots, self.values[position]
        slope = (values[-1] - values[-2]) / (knots[-1] - knots[-2])
        return np.asarray(
            np.interp(queues, knots, values) + slope * np.maximum(queues - knots[-1], 0)
        )


class ZonedDual:
    """Stations on a grid that suits the prices of `start`, which may have other size classes."""

    def __init__(self, demand: Demand, start: DualSolution, resolution: Resolution) -> None:
        self.demand, self.start, self.resolution = demand, start, resolution
        self.prices = start.demand.interpolated(start.prices, demand.sizes)
        # Near capacity a price is mostly common to all stations, so smooth by less of it.
        self.temperature = resolution.temperature * min(3 * (1 - demand.load), 1)
        self._bands = _BAND * self.temperature * self.prices
        self._negligible = 1e-4 * float((demand.users * self.prices).sum()) / len(demand.stages)
        ceilings = self.prices * (_MOST_RISE if resolution.steps else 1) + self._bands
        top, self._offered = _longest_queue(demand, ceilings)
        if demand.network.objective == "delay" and top > _LONGEST_WAIT:
            raise TooLargeError(f"the prices would need queues of {top:.0e} deliveries")
        self.knots = spaced_knots(resolution.knots, top, start.knots, start.occupancy)

    def blocks(self) -> Iterator[GridStations]:
        """The stations, a few at a time, with the values of `start`."""
        positions, step = range(len(self.demand.stages)), 1 + _BLOCK // len(self.knots) ** 2
        for first in positions[::step]:
            own = positions[first : first + step]
            block = GridStations(
                self.demand, own, self._offered, self.knots, self.resolution.neglected
            )
            block.values = np.array(
                [self.start.values_at(position, self.knots) for position in own]
            )
            yield block

    def solve(self, block: GridStations, prices: Floats) -> None:
        """As closely as the temperature calls for."""
        block.solve(prices, self._bands, self.temperature / 10, self._negligible)

    def maximise(self, stepped: Callable[[], None]) -> DualSolution:
        """Move the prices towards the smoothed dual's maximum, by a quasi-Newton method."""
        per_station = 8 * len(self.knots) * (2 * len(self.knots) + 8)
        require_memory(
            per_station * len(self.demand.stages), "the stations' grids of queue lengths"
        )
        payments = self.demand.users * self.prices
        total, blocks = payments.sum(), list(self.blocks())
        # In these units every price has about the same curvature, however rare its users.
        units = np.sqrt(np.maximum(payments / total, 1e-30) / self.temperature).ravel()

        # Leaving a few users unassigned gives a finite price even to those with only one link.
        wanted = self.demand.users.ravel() * (1 - _UNASSIGNED * self.temperature)

        def prices_at(point: Floats) -> Floats:
            factors = np.exp(np.clip(point / units, -5, math.log(_MOST_RISE)))
            return np.asarray(self.prices.ravel() * factors)

        def loss(point: Floats) -> tuple[float, Floats]:
            """Minus the smoothed dual, whose slope is the users whom no station takes."""
            prices, unassigned = prices_at(point), wanted.copy()
            dual = unassigned @ prices
            for block in blocks:
                self.solve(block, prices)
                dual += block.gains.sum()
                unassigned -= np.bincount(block.user_types, block.taken, len(unassigned))
            stepped()
            return float(-dual / total), -unassigned * prices / (units * total)

        options: Any = {"maxfun": self.resolution.steps, "ftol": 1e-8, "gtol": 0}
        box = Bounds(-5 * units, math.log(_MOST_RISE) * units)
        best = minimize(loss, 0 * units, jac=True, method="L-BFGS-B", bounds=box, options=options)
        loss(best.x)
        prices = prices_at(best.x).reshape(payments.shape)
        values = np.concatenate([block.values for block in blocks])
        occupancy = np.concatenate([block.occupancy for block in blocks]).mean(axis=0)
        admitted = np.concatenate([block.admitted for block in blocks])
        return DualSolution(self.demand, prices, self.knots, values, occupancy, admitted)


def split_solution(demand: Demand) -> DualSolution:
    """The marginal costs and the relative values of the best fixed split."""
    split = least_cost_split(demand)
    prices = demand.by_zone(np.add, split.shares * split.margins)
    knots = (
        np.unique(np.geomspace(1, _longest_queue(demand, prices)[0] + 1, 300).astype(np.int64)) - 1
    )
    busy_beyond = np.exp(-knots / np.maximum(split.backlogs, 1)[:, None]).mean(axis=0)
    values = np.outer(split.curvatures, knots**2.0) + np.outer(demand.holding_costs / 2, knots)
    return DualSolution(
        demand, prices, knots, values, -np.diff(busy_beyond, prepend=1), split.admitted
    )


def search(
    solution: DualSolution, rounds: Sequence[tuple[Demand, Resolution]], stage: str
) -> DualSolution:
    """Improves on `solution`. A round is repeated while it moves the prices far."""
    whole, done, due = search_seconds(rounds), 0.0, 0.0

    def stepped() -> None:
        nonlocal done
        done = min(done + search_seconds([(demand, resolution)]) / resolution.steps, due)
        report_progress(min(done / whole, 1), stage)

    for demand, resolution in rounds:
        due += search_seconds([(demand, resolution)])
        for _ in range(_MOST_REPEATS):
            dual = ZonedDual(demand, solution, resolution)
            solution = dual.maximise(stepped)
            moved = np.abs(np.log(solution.prices / dual.prices))
            if np.average(moved, weights=demand.users) < _LARGE_MOVE:
                break
    report_progress(1, stage)
    return solution


def search_seconds(rounds: Sequence[tuple[Demand, Resolution]]) -> float:
    """A rough estimate from the sizes alone, so that it is the same on every machine."""
    seconds = 0.0
    for demand, resolution in rounds:
        busiest = demand.by_station(demand.users[demand.reach.zone_of_link]).max(keepdims=True)
        in_a_slot = len(
            users_at_least(busiest, demand.network.arrivals.is_poisson, resolution.neglected)
        )
        weighing = 20 * demand.airtimes.size
        solving = len(demand.stages) * resolution.knots * (80 + resolution.knots)
        seconds += 1e-9 * resolution.steps * in_a_slot * resolution.knots * (weighing + solving)
    return seconds


def _longest_queue(demand: Demand, prices: Floats) -> tuple[int, np.typing.NDArray[np.bool_]]:
    """The longest queue that these prices could cause, and the offers worth weighing."""
    network, reach, airtimes = demand.network, demand.reach, demand.airtimes
    holding = demand.holding_costs[reach.stations, None] * airtimes / network.minislots
    # Behind this many deliveries, the user's own wait costs more than its price.
    longest = prices[reach.zone_of_link] * network.rates[reach.stations, None]
    longest /= holding + delay_weight(network)
    offered = (airtimes < 2 * longest + 1) & (demand.users[reach.zone_of_link] > 0)
    in_a_slot = network.minislots * max(station.channels for station in network.stations)
    top = math.ceil((longest + airtimes)[offered].max(initial=0)) + 2 * in_a_slot + 2
    return min(top, _LONGEST_GRID), offered
