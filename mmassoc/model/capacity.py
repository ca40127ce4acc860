"""The most traffic that links can carry, when each zone is split over its stations in fixed shares.

With x_l the share of its zone that link l takes, and w_l the share of the station's time that the
whole zone would need at one user per slot, the linear programme is

    minimise t  subject to  sum of x_l = 1 in each zone,  sum of w_l x_l <= t at each station.

Its dual prices each station's time. At the best prices almost every zone has one clearly cheapest
link, so a smoothed search for the prices settles those, and the programme decides only the rest.
Any prices also prove a floor under t. A large network is given a level just above that floor, and
any split that keeps to the level ends the search. Where even the rest is too much for the
programme, the exponential method of multipliers finds such a split, or else a nearly best one.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmassoc.errors import RunError, warn
from mmassoc.machine import TooLargeError, planned_memory
from mmassoc.model import _shares
from mmassoc.model.arrays import Flags, Floats
from mmassoc.model.softmin import excess_costs, softmin_shares
from mmassoc.model.zones import Zones
from mmassoc.progress import report_progress

# A programme's time grows about as the square of its unknowns. All of a search's programmes
# together may take as long as one with this many.
QUICK = 25_000  # a few seconds
PATIENT = 300_000  # minutes

_SOLVED_WHOLE = 6_000  # links; up to here the programme is quick without help
_SOLVED_EXACTLY = 30_000
_SURE_PROGRAMMES = 10  # up to that size, so many are solved whatever the patience
_POLISHING_ROUNDS = 4
_CLOSE_ENOUGH = 2e-3
_MOST_WORK = 2_000_000  # links times rounds
_ROUNDS_PER_SMOOTHING = 40
_SMOOTHINGS = np.repeat([0.3, 0.1, 0.03, 0.01], _ROUNDS_PER_SMOOTHING)
_FIRST_MARGIN = 0.1
_TOLERANCE = 1e-7
_BYTES_PER_UNKNOWN = 1500  # in the solver
_LEAST_PRICE = 1e-9  # as a share of the highest

_MOST_SWEEPS = 1000
_SWEEPS_PER_FLOOR = 20
_STEEPNESS = 20  # a load that rises by 1% of the level raises its station's price by 20%
_MULTIPLIER_STEP = 0.75


@dataclass(frozen=True, eq=False)
class Split:
    """`shares` is by link; under it no station saturates below `users_per_slot`."""

    users_per_slot: float
    shares: Floats
    is_programmed: bool  # so more patience would give the same


def best_split(zones: Zones, needs: Floats, patience: int = QUICK) -> Split:
    """`needs` is, by link, the slots of its station's time that one user takes on average."""
    search = _Search(zones, needs, patience)
    try:
        shares, is_programmed = search.programmed_shares(), True
        busiest = search.loads(shares).max()
    except TooLargeError:
        shares, is_programmed = search.balanced_shares(), False
        busiest = max(search.loads(shares).max(), search.level)
        if search.is_exact:
            with suppress(TooLargeError):  # then the balanced shares stand
                shares = search.polished(shares)
                busiest = search.loads(shares).max()
    if (gap := busiest / search.floor - 1) > 0.01:
        warn(f"the capacity of so many links is rough: it may be {gap:.0%} higher")
    return Split(float(1 / (busiest * search.unit)), shares, is_programmed)


class _Search:
    """One network's search for its best split.

    Attributes:
        work: By link, w in units of `unit`.
        floor: No split can keep every station's load below this. It rises as the prices improve.
        level: The highest load that is good enough for a large network.
    """

    def __init__(self, zones: Zones, needs: Floats, patience: int) -> None:
        self.zones, self.log_needs = zones, np.log(needs)
        self.stations = int(zones.stations.max()) + 1
        work = zones.shares[zones.zone_of_link] * needs
        # A station's load is then near 1, where the solver's tolerances fit.
        self.unit = float(np.minimum.reduceat(work, zones.starts[:-1]).sum()) / self.stations
        self.work = work / self.unit
        self.is_small = len(work) <= _SOLVED_WHOLE
        self.is_exact = len(work) <= _SOLVED_EXACTLY
        self.effort_left = patience**2
        self.sure_programmes = _SURE_PROGRAMMES if self.is_exact else 0
        prices = np.ones(self.stations) if self.is_small else self._smoothed_prices()
        self.log_prices, self.floor = np.log(prices), 0.0
        self._raise_floor(prices)
        self.level = self.floor * (1 + _CLOSE_ENOUGH / 2)

    def loads(self, shares: Floats) -> Floats:
        loads = np.zeros(self.stations)
        _shares.add_loads(self.zones.stations, shares, self.work, loads)
        return loads

    def programmed_shares(self) -> Floats:
        """By the linear programme. Raises a TooLargeError if patience or memory run out."""
        if self.is_small:
            open_links = np.ones(len(self.work), dtype=np.bool_)
        else:
            open_links = excess_costs(self.zones, self.log_prices, self.log_needs) <= _FIRST_MARGIN
            # Relieving all stations above a level at once takes far fewer rounds than one by one.
            shares, _ = self._widening(open_links, self.level)
            is_close = self.loads(shares).max() <= self.floor * (1 + _CLOSE_ENOUGH)
            if is_close and not self.is_exact:
                return shares
        shares, prices = self._widening(open_links, None)
        self._raise_floor(prices)
        return shares

    def balanced_shares(self) -> Floats:
        """Zones move to cheaper links, while prices follow the loads and keep rising with them."""
        zones, log_prices, steepness = self.zones, self.log_prices, _STEEPNESS / self.level
        shares = softmin_shares(zones, log_prices, self.log_needs, 0)
        best, least = shares, math.inf
        for sweep in range(_MOST_SWEEPS):
            report_progress(sweep / _MOST_SWEEPS, "balancing the stations' loads")
            _shares.rebalance(
                zones.starts,
                zones.stations,
                self.log_needs,
                self.work,
                steepness,
                log_prices,
                shares,
            )
            loads = self.loads(shares)
            if loads.max() < least:
                best, least = shares.copy(), loads.max()
            if sweep % _SWEEPS_PER_FLOOR == 0:
                self._raise_floor(np.exp(log_prices - log_prices.max()))
            is_in_reach = self.floor <= self.level
            if least <= (self.level if is_in_reach else self.floor * (1 + _CLOSE_ENOUGH / 2)):
                break
            log_prices = log_prices + _MULTIPLIER_STEP * steepness * loads
            log_prices = np.maximum(log_prices - log_prices.max(), math.log(_LEAST_PRICE))
        return best

    def polished(self, shares: Floats) -> Floats:
        """A few programmes, from the links that nearly best shares use."""
        self.sure_programmes = _POLISHING_ROUNDS
        return self._widening(shares > 0, None, _POLISHING_ROUNDS)[0]

    def _smoothed_prices(self) -> Floats:
        """Each station's price follows its load, as the smoothing falls."""
        prices, shares = np.ones(self.stations), np.empty(len(self.work))
        for done, smoothing in enumerate(_SMOOTHINGS):
            report_progress(done / len(_SMOOTHINGS), "finding the capacity")
            if done % _ROUNDS_PER_SMOOTHING == 0:
                momentum = np.zeros(self.stations)
            softmin_shares(self.zones, np.log(prices), self.log_needs, smoothing, out=shares)
            loads = self.loads(shares)
            pressure = np.log(np.maximum(loads * prices.sum() / (loads @ prices), 1e-2))
            momentum = 0.8 * momentum + smoothing * pressure
            prices = np.maximum(prices * np.exp(momentum), _LEAST_PRICE * prices.max())
        return prices

    def _raise_floor(self, prices: Floats) -> None:
        costs = prices[self.zones.stations] * self.work
        least = np.minimum.reduceat(costs, self.zones.starts[:-1])
        self.floor = max(self.floor, float(least.sum() / prices.sum()))

    def _widening(
        self, open_links: Flags, level: float | None, rounds: int | None = None
    ) -> tuple[Floats, Floats]:
        """Solve on the open links, and open more, in place, until no closed one would help."""
        zones = self.zones
        for _ in range(rounds or 1 + _MOST_WORK // len(self.work)):
            shares, prices = self._programme(open_links, level)
            costs = prices[zones.stations] * self.work
            least_open = np.minimum.reduceat(np.where(open_links, costs, np.inf), zones.starts[:-1])
            cheaper = costs < (1 - _TOLERANCE) * least_open[zones.zone_of_link]
            if not cheaper.any():
                break
            open_links |= cheaper
        return shares, prices

    def _programme(self, open_links: Flags, level: float | None) -> tuple[Floats, Floats]:
        """The best shares on the open links, and the stations' prices.

        It minimises the highest load or, with a `level`, the sum of the loads' excesses over that.
        """
        zones, stations = self.zones, self.stations
        choices = np.bincount(zones.zone_of_link[open_links])[zones.zone_of_link]
        shares = (open_links & (choices == 1)).astype(np.float64)
        free = np.flatnonzero(open_links & (choices > 1))
        self.effort_left -= len(free) ** 2
        self.sure_programmes -= 1
        is_patient = self.effort_left >= 0 or self.sure_programmes >= 0
        if not is_patient or _BYTES_PER_UNKNOWN * len(free) > planned_memory():
            raise TooLargeError(f"a programme of {len(free):,} links would be too large")

        from scipy import optimize, sparse

        undecided, rows = np.unique(zones.zone_of_link[free], return_inverse=True)
        columns, shape = np.arange(len(free)), (stations, len(free))
        loads = sparse.coo_array((self.work[free], (zones.stations[free], columns)), shape)
        relief = (
            sparse.coo_array(np.ones((stations, 1)))
            if level is None
            else sparse.eye_array(stations)
        )
        unknowns = len(free) + relief.shape[1]
        whole = sparse.coo_array((np.ones(len(free)), (rows, columns)), (len(undecided), unknowns))
        solve: Any = optimize.linprog  # its stubs know no sparse matrices
        solution = solve(
            np.arange(unknowns) >= len(free),
            A_ub=sparse.hstack([loads, -relief]),
            b_ub=(level or 0) - self.loads(shares),
            A_eq=whole,
            b_eq=np.ones(len(undecided)),
            method="highs-ipm",
        )
        if solution.x is None:
            raise RunError(f"the capacity of these links could not be found: {solution.message}")
        shares[free] = np.maximum(solution.x[: len(free)], 0)
        return shares, np.maximum(-solution.ineqlin.marginals, 0)
