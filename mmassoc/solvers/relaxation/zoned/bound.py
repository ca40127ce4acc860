"""The lower bound with a price for each zone and size.

    objective of any lossless policy >= sum over users of their price + sum_i gain_i(prices)

The prices come from a search on coarse grids. The bound does not rely on that search, since each
gain in the sum is certified for the real station and its unbounded queue.
"""

import math
from contextlib import suppress

import numpy as np

from mmassoc.errors import warn
from mmassoc.machine import TooLargeError
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.progress import report_progress
from mmassoc.solvers.objective import in_objective_units
from mmassoc.solvers.relaxation.zoned.certificate import certified_gains, rounded_down
from mmassoc.solvers.relaxation.zoned.dual import (
    DualSolution,
    Resolution,
    ZonedDual,
    search,
    search_seconds,
    split_solution,
)
from mmassoc.solvers.split.demand import Demand

_ROUGH = [Resolution(24, 0.1, 12, 0.2), Resolution(32, 0.05, 20, 0.1)]
_FINE = [
    Resolution(48, 0.02, 25, 0.03),
    Resolution(96, 0.006, 25, 0.01),
    Resolution(96, 0.002, 20, 0.01),
]
_FINAL = Resolution(256, 2e-4, 0, 1e-4)
_MANY_STATIONS = 50
_MOST_SECONDS = 600
_MOST_OFFERS = 1.5e7  # links times sizes
_MOST_CHECKS = 5e9  # queue lengths times airtimes, over all stations
_LONGEST_CHECKED = 1e7  # deliveries


def zoned_bound(network: Network) -> float:
    """For a stable network with users, in the objective's units."""
    rough, fine = Demand.within(network, 4, 16), Demand.within(network, 8, 48)
    resolutions = [*_FINE, _FINAL]
    if len(network.stations) > _MANY_STATIONS:  # a third of the time, for a bound a little lower
        resolutions = [full._replace(knots=full.knots * 5 // 8) for full in resolutions]
    rounds = [(rough, resolution) for resolution in _ROUGH]
    rounds += [(fine, resolution) for resolution in resolutions[:-1]]
    try:
        return _certified(network, _searched(rough, rounds), fine, resolutions[-1])
    except TooLargeError as error:
        reason = error
    # Prices that run away on the coarse grids may settle on the fine ones. Any prices give a bound.
    for source, kept in [("a shorter search", rounds[-2:]), ("the best fixed split", [])]:
        with suppress(TooLargeError):
            bound = _certified(network, _searched(rough, kept), fine, resolutions[-1])
            warn(f"the lower bound holds, but takes its prices from {source}, since {reason}")
            return bound
    raise TooLargeError(
        f"the lower bound is out of reach, since {reason}. It needs fewer links, fewer users in a "
        "slot, smaller files or a lighter load"
    )


def _searched(start: Demand, rounds: list[tuple[Demand, Resolution]]) -> DualSolution:
    if search_seconds(rounds) > _MOST_SECONDS:
        raise TooLargeError("the search for prices would take over ten minutes")
    return search(split_solution(start), rounds, "solving for the bound's prices")


def _certified(
    network: Network, solution: DualSolution, fine: Demand, resolution: Resolution
) -> float:
    """The bound at the solution's prices."""
    dual = ZonedDual(fine, solution, resolution)
    sizes, chances = _sizes(network)
    airtimes = min(len(sizes) * len(network.reach.links), 1000 * len(network.stations))
    if dual.knots[-1] > min(_MOST_CHECKS / airtimes, _LONGEST_CHECKED):
        raise TooLargeError(f"queues of {dual.knots[-1]:.0e} deliveries would have to be checked")

    prices = fine.interpolated(dual.prices, sizes)
    terms = [network.arrivals.mean_users * float(network.reach.shares @ prices @ chances)]
    estimate = (fine.users * dual.prices).sum()
    for block in dual.blocks():
        dual.solve(block, dual.prices)
        terms += certified_gains(network, block, sizes, chances, prices).tolist()
        estimate += block.gains.sum()
        report_progress((block.positions[-1] + 1) / len(network.stations), "certifying the bound")
    bound, estimate = (in_objective_units(network, total) for total in (math.fsum(terms), estimate))
    if bound < 0.95 * estimate:
        warn(
            f"the lower bound {max(bound, 0):.6g} holds, but a finer grid might give {estimate:.3g}"
        )
    return max(bound, 0.0)


def _sizes(network: Network) -> tuple[Integers, Floats]:
    """The sizes and their chances. Too many are rounded down, which can only lower the bound."""
    law = network.arrivals.size_probabilities
    exact = np.flatnonzero(law) + 1
    for bits in range(17, 3, -1):
        sizes, groups = np.unique(rounded_down(exact, bits), return_inverse=True)
        if len(sizes) * len(network.reach.links) <= _MOST_OFFERS:
            break
    return sizes, np.asarray(np.bincount(groups, law[exact - 1]))
