"""The most traffic that links can carry, when each zone is split over its stations in fixed shares.

With x_l the share of its zone that link l takes, and w_l the share of the station's time that the
whole zone would need at one user per slot, the linear programme is

    minimise t  subject to  sum of x_l = 1 in each zone,  sum of w_l x_l <= t at each station.

Its dual prices each station's time. At the best prices almost every zone has one clearly cheapest
link, so a smoothed search for the prices settles those, and the programme decides only the rest.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mmassoc.errors import RunError
from mmassoc.model.arrays import Floats
from mmassoc.model.zones import Zones

_SOLVED_WHOLE = 3_000  # links; up to here the programme is quick without help
_SMOOTHINGS = (0.3, 0.1, 0.03, 0.01)
_FIRST_MARGIN = 0.04
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Split:
    """`shares` is by link; under it the busiest station saturates at `users_per_slot`."""

    users_per_slot: float
    shares: Floats


def best_split(zones: Zones, needs: Floats) -> Split:
    """`needs` is, by link, the slots of its station's time that one user takes on average."""
    work = zones.shares[zones.zone_of_link] * needs
    unit = float(np.minimum.reduceat(work, zones.starts[:-1]).sum()) / (zones.stations.max() + 1)
    work = work / unit  # so that a station's load is near 1, where the solver's tolerances fit
    if len(work) <= _SOLVED_WHOLE:
        open_links = np.ones(len(work), dtype=np.bool_)
    else:
        open_links = _excess(zones, needs, _smoothed_prices(zones, needs, work)) <= _FIRST_MARGIN
    while True:
        shares, prices = _programme(zones, work, open_links)
        busiest = np.bincount(zones.stations, shares * work).max()
        # No split can beat the prices' own value, so meeting it proves this one the best.
        costs = prices[zones.stations] * work
        least = np.minimum.reduceat(costs, zones.starts[:-1])
        least_open = np.minimum.reduceat(np.where(open_links, costs, np.inf), zones.starts[:-1])
        cheaper = costs < (least_open * (1 - _TOLERANCE))[zones.zone_of_link]
        if busiest <= least.sum() * (1 + _TOLERANCE) or not cheaper.any():
            return Split(float(1 / (busiest * unit)), shares)
        open_links |= cheaper


def _excess(zones: Zones, needs: Floats, prices: Floats) -> Floats:
    """By link, the logarithm of its cost over that of its zone's cheapest."""
    costs = np.log(prices)[zones.stations] + np.log(needs)
    return np.asarray(costs - np.minimum.reduceat(costs, zones.starts[:-1])[zones.zone_of_link])


def _smoothed_prices(zones: Zones, needs: Floats, work: Floats) -> Floats:
    """Zones spread over their cheaper links, and a station's price follows its load."""
    prices = np.ones(zones.stations.max() + 1)
    for smoothing in _SMOOTHINGS:
        momentum = np.zeros(len(prices))
        for _ in range(40):
            liking = np.exp(-np.minimum(_excess(zones, needs, prices) / smoothing, 50))
            shares = liking / np.add.reduceat(liking, zones.starts[:-1])[zones.zone_of_link]
            loads = np.bincount(zones.stations, shares * work)
            pressure = np.log(np.maximum(loads * prices.sum() / (loads @ prices), 1e-2))
            momentum = 0.8 * momentum + smoothing * pressure
            prices = np.maximum(prices * np.exp(momentum), 1e-9 * prices.max())
    return prices


def _programme(
    zones: Zones, work: Floats, open_links: np.typing.NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """The best shares on the open links, and the stations' prices, which add up to 1."""
    from scipy import optimize, sparse

    stations = int(zones.stations.max()) + 1
    choices = np.bincount(zones.zone_of_link[open_links])[zones.zone_of_link]
    shares = (open_links & (choices == 1)).astype(np.float64)
    free = np.flatnonzero(open_links & (choices > 1))
    undecided, rows = np.unique(zones.zone_of_link[free], return_inverse=True)
    columns = np.arange(len(free))
    loads = sparse.coo_array((work[free], (zones.stations[free], columns)), (stations, len(free)))
    whole = sparse.coo_array((np.ones(len(free)), (rows, columns)), (len(undecided), len(free) + 1))
    solve: Any = optimize.linprog  # its stubs know no sparse matrices
    solution = solve(
        np.append(np.zeros(len(free)), 1),
        A_ub=sparse.hstack([loads, sparse.coo_array(-np.ones((stations, 1)))]),
        b_ub=-np.bincount(zones.stations, shares * work),
        A_eq=whole,
        b_eq=np.ones(len(undecided)),
        method="highs-ipm",
    )
    if solution.x is None:
        raise RunError(f"the capacity of these links could not be found: {solution.message}")
    shares[free] = np.maximum(solution.x[:-1], 0)
    return shares, np.maximum(-solution.ineqlin.marginals, 0)
