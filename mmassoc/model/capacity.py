"""The most traffic that links can carry, when each zone is split over its stations in fixed shares.

With x_l the share of its zone that link l takes, and w_l the share of the station's time that the
whole zone would need at one user per slot, the linear programme is

    minimise t  subject to  sum of x_l = 1 in each zone,  sum of w_l x_l <= t at each station.

Its dual prices each station's time. At the best prices almost every zone has one clearly cheapest
link, so a smoothed search for the prices settles those, and the programme decides only the rest.
Any prices also prove a floor under t, and the search on a large network stops near that. Where
the programme would not fit in memory, the smoothed search's own split stands.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmassoc.errors import RunError, warn
from mmassoc.machine import TooLargeError, planned_memory
from mmassoc.model.arrays import Flags, Floats
from mmassoc.model.zones import Zones

_SOLVED_WHOLE = 6_000  # links; up to here the programme is quick without help
_SOLVED_EXACTLY = 30_000
_CLOSE_ENOUGH = 2e-3
_MOST_WORK = 2_000_000  # links times rounds
_SMOOTHINGS = (0.3, 0.1, 0.03, 0.01)
_FIRST_MARGIN = 0.1
_TOLERANCE = 1e-7
_BYTES_PER_UNKNOWN = 1500  # in the solver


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
    if len(work) > _SOLVED_WHOLE:
        prices = _smoothed_prices(zones, needs, work)
        open_links = _excess(zones, needs, prices) <= _FIRST_MARGIN
        floor = _floor(zones, work, prices)
        shares = _smoothed_shares(zones, needs, prices, _SMOOTHINGS[-1])
        with suppress(TooLargeError):  # then the latest shares stand
            # Relieving all stations above a level at once takes far fewer rounds than one by one.
            shares, _ = _widening(zones, work, open_links, floor * (1 + _CLOSE_ENOUGH / 2))
            is_rough = _busiest(zones, work, shares) > floor * (1 + _CLOSE_ENOUGH)
            if is_rough or len(work) <= _SOLVED_EXACTLY:
                shares, prices = _widening(zones, work, open_links, None)
                floor = max(floor, _floor(zones, work, prices))
    else:
        shares, prices = _widening(zones, work, np.ones(len(work), dtype=np.bool_), None)
        floor = _floor(zones, work, prices)
    busiest = _busiest(zones, work, shares)
    if busiest > 1.01 * floor:
        warn(f"the capacity of so many links is rough: it may be {busiest / floor - 1:.0%} higher")
    return Split(1 / (busiest * unit), shares)


def _widening(
    zones: Zones, work: Floats, open_links: Flags, level: float | None
) -> tuple[Floats, Floats]:
    """Solve on the open links, and open more, in place, until no closed one would help."""
    for _ in range(1 + _MOST_WORK // len(work)):
        shares, prices = _programme(zones, work, open_links, level)
        costs = prices[zones.stations] * work
        least_open = np.minimum.reduceat(np.where(open_links, costs, np.inf), zones.starts[:-1])
        cheaper = costs < (1 - _TOLERANCE) * least_open[zones.zone_of_link]
        if not cheaper.any():
            break
        open_links |= cheaper
    return shares, prices


def _floor(zones: Zones, work: Floats, prices: Floats) -> float:
    """No split can keep every station's load below this."""
    least = np.minimum.reduceat(prices[zones.stations] * work, zones.starts[:-1])
    return float(least.sum() / prices.sum())


def _busiest(zones: Zones, work: Floats, shares: Floats) -> float:
    return float(np.bincount(zones.stations, shares * work).max())


def _excess(zones: Zones, needs: Floats, prices: Floats) -> Floats:
    """By link, the logarithm of its cost over that of its zone's cheapest."""
    costs = np.log(prices)[zones.stations] + np.log(needs)
    return np.asarray(costs - np.minimum.reduceat(costs, zones.starts[:-1])[zones.zone_of_link])


def _smoothed_shares(zones: Zones, needs: Floats, prices: Floats, smoothing: float) -> Floats:
    """A softmin: each zone spreads over the links that cost about as little as its cheapest."""
    weights = np.exp(-np.minimum(_excess(zones, needs, prices) / smoothing, 50))
    return np.asarray(weights / np.add.reduceat(weights, zones.starts[:-1])[zones.zone_of_link])


def _smoothed_prices(zones: Zones, needs: Floats, work: Floats) -> Floats:
    """Each station's price follows its load, as the smoothing falls."""
    prices = np.ones(zones.stations.max() + 1)
    for smoothing in _SMOOTHINGS:
        momentum = np.zeros(len(prices))
        for _ in range(40):
            shares = _smoothed_shares(zones, needs, prices, smoothing)
            loads = np.bincount(zones.stations, shares * work)
            pressure = np.log(np.maximum(loads * prices.sum() / (loads @ prices), 1e-2))
            momentum = 0.8 * momentum + smoothing * pressure
            prices = np.maximum(prices * np.exp(momentum), 1e-9 * prices.max())
    return prices


def _programme(
    zones: Zones, work: Floats, open_links: Flags, level: float | None
) -> tuple[Floats, Floats]:
    """The best shares on the open links, and the stations' prices.

    It minimises the highest load or, with a `level`, the sum of the loads' excesses over that.
    """
    from scipy import optimize, sparse

    stations = int(zones.stations.max()) + 1
    choices = np.bincount(zones.zone_of_link[open_links])[zones.zone_of_link]
    shares = (open_links & (choices == 1)).astype(np.float64)
    free = np.flatnonzero(open_links & (choices > 1))
    if _BYTES_PER_UNKNOWN * len(free) > planned_memory():
        raise TooLargeError(f"the capacity of {len(free):,} links would not fit in memory")
    undecided, rows = np.unique(zones.zone_of_link[free], return_inverse=True)
    columns = np.arange(len(free))
    loads = sparse.coo_array((work[free], (zones.stations[free], columns)), (stations, len(free)))
    relief = (
        sparse.coo_array(np.ones((stations, 1))) if level is None else sparse.eye_array(stations)
    )
    unknowns = len(free) + relief.shape[1]
    whole = sparse.coo_array((np.ones(len(free)), (rows, columns)), (len(undecided), unknowns))
    solve: Any = optimize.linprog  # its stubs know no sparse matrices
    solution = solve(
        np.arange(unknowns) >= len(free),
        A_ub=sparse.hstack([loads, -relief]),
        b_ub=(level or 0) - np.bincount(zones.stations, shares * work),
        A_eq=whole,
        b_eq=np.ones(len(undecided)),
        method="highs-ipm",
    )
    if solution.x is None:
        raise RunError(f"the capacity of these links could not be found: {solution.message}")
    shares[free] = np.maximum(solution.x[: len(free)], 0)
    return shares, np.maximum(-solution.ineqlin.marginals, 0)
