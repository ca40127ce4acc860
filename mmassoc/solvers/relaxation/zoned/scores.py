"""The scores that `lagrangian` plays where it has a price for each zone."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from mmassoc.machine import TooLargeError, planned_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.solvers.assumptions import stations_share_users
from mmassoc.solvers.relaxation.zoned.dual import (
    DualSolution,
    Resolution,
    search,
    search_seconds,
    split_solution,
)
from mmassoc.solvers.service import after_service
from mmassoc.solvers.split.demand import Demand
from mmassoc.solvers.threads import one_blas_thread

_HIGHEST_LOAD = 0.95
_MOST_SECONDS = 60
_BYTES_PER_QUEUE = 96  # while one station's scores are tabulated
_MANY_STATIONS = 12
_TEMPERATURE_FACTOR = 4  # more smoothing than `plain` has plays as well, and converges sooner
# A relaxed station refuses users at a long queue, so there V would stop bending. A real one must
# still take some, and counts on this share of its usual number.
_LEAST_ADMITTED = 0.3


@dataclass(frozen=True, eq=False)
class ZonedScores:
    """A user of airtime a joins the station with the least total(X + a) + queue(X).

    That is the user's own cost plus E[V((X - D)^+ + a) - V((X - D)^+)]. The slot's service D keeps
    this from splitting in two exactly, so `queue` makes it right for the typical airtime.
    """

    solution: DualSolution
    typical_airtimes: Integers
    notes: tuple[str, ...]

    def total(self, position: int, lengths: Integers) -> Floats:
        stage = self.solution.demand.stages[position]
        values = self._values(position, int(lengths.max()))
        return values[lengths] + stage.joining(0, np.maximum(lengths, 1))

    def queue(self, position: int, lengths: Integers) -> Floats:
        demand, ahead = self.solution.demand, np.arange(lengths.max() + 1)
        stage, airtime = demand.stages[position], int(self.typical_airtimes[position])
        values = self._values(position, int(lengths.max()) + airtime)
        margins = values[airtime:] - values[:-airtime] + stage.joining(ahead, airtime)
        return after_service(stage.service, margins)[lengths] - self.total(
            position, lengths + airtime
        )

    def _values(self, position: int, longest: int) -> Floats:
        """V at 0..longest, with its slope interpolated between the cells of the grid."""
        knots, demand = self.solution.knots, self.solution.demand
        network, queues = demand.network, np.arange(longest) + 0.5
        slopes = np.diff(self.solution.values[position]) / np.diff(knots)
        backlog_cost = demand.holding_costs[position]
        if network.objective == "delay":
            backlog_cost = (
                _LEAST_ADMITTED * self.solution.admitted[position] / network.rates[position]
            )
        least = backlog_cost * queues / (network.minislots * network.rates[position])
        slopes = np.interp(queues, (knots[1:] + knots[:-1]) / 2, slopes)
        return np.append(0, np.cumsum(np.maximum(slopes, least)))

    def __deepcopy__(self, memo: object) -> Self:
        return self


@lru_cache(maxsize=2)
def zoned_scores(network: Network, temperature: float, method: str) -> ZonedScores:
    """By "prices" or by "split"; "auto" takes prices unless they would take over a minute."""
    load, notes = network.offered_load / network.capacity, []
    if load > _HIGHEST_LOAD:
        notes.append(f"was set up for a load of {_HIGHEST_LOAD:.0%}, not the {load:.1%} offered")
    demand = Demand.within(network, 4, 16, load=min(max(load, 1e-6), _HIGHEST_LOAD))
    smoothing = min(_TEMPERATURE_FACTOR * temperature, 1)
    rounds = [
        (demand, Resolution(24, max(smoothing, 0.1), 12, 0.2)),
        (demand, Resolution(40, smoothing, 16, 0.2)),
    ]
    if method == "auto" and search_seconds(rounds) > _MOST_SECONDS:
        method = "split"
        notes.append(
            "used the cheaper method, a fixed split improved once, since prices would take minutes "
            "here (lagrangian:method=prices insists on them)"
        )
    with one_blas_thread():
        solution = split_solution(demand)
        if method != "split":
            try:
                solution = _blended(search(solution, rounds, "solving for prices"), solution)
            except TooLargeError as reason:
                cheaper = "a fixed split improved once"
                if load >= 1:
                    solution, cheaper = _evenly_loaded(solution), "equal loads at all stations"
                notes.append(f"used the cheaper method, {cheaper}, since {reason}")
    airtimes = demand.typical_airtimes
    if (too_long := _BYTES_PER_QUEUE * airtimes > planned_memory()).any():
        airtimes = np.where(too_long, network.buffer, airtimes)
        notes.append(
            "scored some stations for files as long as the buffer, since their files are far longer"
        )
    return ZonedScores(solution, airtimes, tuple(notes))


def _evenly_loaded(split: DualSolution) -> DualSolution:
    """The split's formula for V, with the same load and number of users at every station.

    Past the capacity queues grow everywhere, and not only at the split's busiest station. This
    values them as max-weight does.
    """
    demand, network = split.demand, split.demand.network
    admitted = np.full(len(split.admitted), split.admitted.mean())
    backlog_costs = (
        admitted / network.rates if network.objective == "delay" else demand.holding_costs
    )
    curvatures = backlog_costs / (2 * network.minislots * network.rates * (1 - demand.load))
    return replace(split, values=np.outer(curvatures, split.knots**2.0), admitted=admitted)


def _blended(priced: DualSolution, split: DualSolution) -> DualSolution:
    """Prices assume that a refused user is always taken elsewhere, and the split that it never is.

    Among few stations the truth lies between the two, unless every user reaches all alike.
    """
    stations = len(priced.values)
    if stations >= _MANY_STATIONS or stations_share_users(priced.demand.network):
        return priced
    split_weight = (_MANY_STATIONS - stations) / (2.5 * _MANY_STATIONS)
    split_values = np.array(
        [split.values_at(position, priced.knots) for position in range(stations)]
    )
    return replace(priced, values=priced.values + split_weight * (split_values - priced.values))
