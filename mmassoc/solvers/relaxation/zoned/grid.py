"""Priced stations whose queue is kept on a grid: every length at first, then ever wider steps.

A queue between two knots is rounded to one of them at random, without bias, so each station is a
small Markov decision process. It sees its queue y after the slot's service, and learns how many
users N it will be offered. With B the best answer to one offer, its equation is

    V(x) + gain = C x + E (B^N V)((x - D)^+),
    B V(y) = V(y) + E min(0, joining(y, a) + V(y + a) - V(y) - price).

An offer is one class of users on one link. The rest of the notation is that of `mmassoc.solvers`.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import gammainc

from mmassoc.machine import require_memory
from mmassoc.model.arrays import Floats, Integers
from mmassoc.solvers.objective import StageCost
from mmassoc.solvers.relaxation.zoned._offers import weigh_offers
from mmassoc.solvers.split.demand import Demand

_MOST_NEWTON_STEPS = 30
_NEVER_CERTAIN = 1 - 1e-9  # always admitting could pin a queue whose service is certain


def spaced_knots(count: int, top: int, seen: Integers, occupancy: Floats) -> Integers:
    """About `count` whole numbers from 0 to `top`, closest where the queues spend their time.

    Rounding errs in proportion to the step, so the best density is the root of the `occupancy`,
    which is by knot of an earlier grid, `seen`. A third of the knots are spaced geometrically, for
    the sharp bend of V near 0 and for the queues that the earlier grid never met.
    """
    if top < count:
        return np.arange(top + 1)
    edges = np.unique(np.rint(np.geomspace(1, top + 1, 4 * count))) - 1
    widths = np.diff(edges)
    visited = np.sqrt(widths * np.diff(np.interp(edges, seen, np.cumsum(occupancy))).clip(1e-30))
    geometric = np.diff(np.log1p(edges))
    wanted = 2 * visited / visited.sum() + geometric / geometric.sum()
    # No step is below 1, so what a stretch cannot take goes to the others.
    factors = np.geomspace(count / 3, (widths / wanted).max(), 50)
    factor = np.interp(
        count - 1, np.minimum(widths, np.outer(factors, wanted)).sum(axis=1), factors
    )
    passed = np.append(0, np.cumsum(np.minimum(widths, factor * wanted)))
    places = np.interp(np.linspace(0, passed[-1], math.ceil(passed[-1]) + 1), passed, edges)
    return np.unique(np.rint(places)).astype(np.int64)


def users_at_least(means: Floats, poisson: bool, neglected: float) -> Floats:
    """[n - 1, station]: the chance of n or more users, until few enough are `neglected`."""
    if not poisson:
        return means[None]
    counts = np.arange(1, means.max() + 8 * np.sqrt(means.max()) + 12)
    kept = max(np.count_nonzero(gammainc(counts, means.max()) > neglected * min(means.max(), 1)), 1)
    return np.asarray(gammainc(counts[:kept, None], means))


class GridStations:
    """A few stations, solved side by side. Each solution starts from the last.

    Attributes:
        values: V by [station, knot].
        user_types: By offer, its index into the flattened [zone, class].
        taken: By offer, the users that the station admits in a slot.
    """

    def __init__(
        self,
        demand: Demand,
        positions: Sequence[int],
        offered: np.typing.NDArray[np.bool_],
        knots: Integers,
        neglected: float,
    ) -> None:
        self.positions, self.knots = positions, knots.astype(np.float64)
        links = np.concatenate([demand.reach.of_station(position) for position in positions])
        rows, classes = np.nonzero(offered[links])
        links = links[rows]
        self.user_types = demand.reach.zone_of_link[links] * len(demand.sizes) + classes
        self._owners = np.searchsorted(positions, demand.reach.stations[links])
        self._starts = np.searchsorted(self._owners, np.arange(len(positions) + 1))

        users = demand.users.ravel()[self.user_types]
        means = np.bincount(self._owners, users, len(positions)).astype(np.float64)
        self._counts = _count_chances(means, demand.network.arrivals.is_poisson, neglected)
        self._offers = np.empty((len(links), 4))
        self._offers[:, 0] = demand.airtimes[links, classes]
        self._offers[:, 1] = _NEVER_CERTAIN * users / means[self._owners]

        parts = [_on_grid(demand.stages[position], tuple(knots)) for position in positions]
        self._served, self._holding, self._leaving, self._landing = map(
            np.array, zip(*parts, strict=True)
        )
        self.values = np.zeros(self._holding.shape)

    def solve(self, prices: Floats, bands: Floats, tolerance: float, negligible: float) -> None:
        """By Newton's method, which is policy iteration. Sets `gains`, `values` and `taken`.

        Prices and bands are by [zone, class], and the tolerance is a share of a station's gain,
        or of `negligible` for one that gains less.
        """
        self._offers[:, 2], self._offers[:, 3] = (
            prices.flat[self.user_types],
            bands.flat[self.user_types],
        )
        for _ in range(_MOST_NEWTON_STEPS):
            residuals, stages = self._linearise()
            allowed = tolerance * (np.abs(residuals[:, 0]) + negligible)
            unsettled = np.ptp(residuals, axis=1) > allowed + 1e-13 * np.abs(self.values).max(
                axis=1
            )
            if not unsettled.any():
                break
            self.values = self.values + np.where(unsettled[:, None], self.correction(residuals), 0)

        first = np.zeros((*self.values.shape, 1))
        first[:, 0] = 1
        self.occupancy = np.linalg.solve(self._system.transpose(0, 2, 1), first)[..., 0]
        self.gains: Floats = (self.occupancy * residuals).sum(axis=1)
        served = (self.occupancy[:, None] @ self._served)[:, 0]
        # Backwards through a slot: `waiting` is the chance of each queue with n users still due.
        waiting, self.taken = np.zeros(served.shape), np.zeros(len(self.user_types))
        for chances, values in zip(self._counts[::-1], stages[::-1], strict=True):
            waiting = waiting + chances[:, None] * served
            _, moves, taken = self._weigh(values, waiting)
            self.taken += taken * self._offers[:, 1]
            waiting = (waiting[:, None] @ moves)[:, 0]

    @property
    def admitted(self) -> Floats:
        """By station, the users that it admits in a slot."""
        return np.asarray(np.bincount(self._owners, self.taken, len(self.positions)))

    @property
    def payments(self) -> float:
        """What the stations are paid in a slot."""
        return float(self.taken @ self._offers[:, 2])

    def correction(self, residuals: Floats) -> Floats:
        """The change in V that levels these values of T V - V, under the present policies."""
        change = np.linalg.solve(self._system, residuals[..., None])[..., 0]
        change[:, 0] = 0
        return np.asarray(change)

    def _linearise(self) -> tuple[Floats, list[Floats]]:
        """T V - V, and B^n V for n = 0, 1, ... Sets `_system`, whose first unknown is the gain."""
        identity = np.eye(len(self.knots))
        stages, mean = [self.values], self.values
        slot = (1 - self._counts.sum(axis=0))[:, None, None] * identity
        reached = None
        for chances in self._counts:
            profits, moves, _ = self._weigh(stages[-1], self.values)
            stages.append(stages[-1] - profits)
            reached = moves if reached is None else moves @ reached
            mean = mean + chances[:, None] * (stages[-1] - self.values)
            slot += chances[:, None, None] * reached
        self._system = identity - self._served @ slot
        self._system[..., 0] = 1
        residuals = self._holding + (self._served @ mean[..., None])[..., 0] - self.values
        return residuals, stages[:-1]

    def _weigh(self, values: Floats, occupancy: Floats) -> tuple[Floats, Floats, Floats]:
        before, after = values + self._leaving, values + self._landing
        return weigh_offers(self.knots, self._starts, self._offers, before, after, occupancy)


def _count_chances(means: Floats, poisson: bool, neglected: float) -> Floats:
    """[n - 1, station]: the chance of n users. Poisson laws are cut short, but keep their means."""
    at_least = users_at_least(means, poisson, neglected)
    if poisson:
        counts, raised = np.arange(1, len(at_least) + 1)[:, None], means
        for _ in range(8):
            raised = raised + (means - at_least.sum(axis=0)) / (1 - at_least[-1])
            at_least = gammainc(counts, raised)
    return -np.diff(at_least, axis=0, append=0)


@lru_cache(maxsize=8)
def _on_grid(stage: StageCost, grid: tuple[int, ...]) -> tuple[Floats, Floats, Floats, Floats]:
    """A slot's service from knot to knot, the holding cost, and the cost of joining in two parts.

    Joining at y with the airtime a costs landing(y + a) - leaving(y): exactly, but for the packet
    delay of a station whose service comes in bursts.
    """
    knots, service = np.array(grid), stage.service
    require_memory(40 * len(knots) * len(service), "a slot's service on the grid of queue lengths")
    left = np.maximum(knots[:, None] - np.arange(len(service)), 0)
    cells = np.minimum(np.searchsorted(knots, left, "right"), len(knots) - 1) - 1
    along = (left - knots[cells]) / np.diff(knots)[cells]
    served, rows = np.zeros((len(knots), len(knots))), np.arange(len(knots))[:, None]
    np.add.at(served, (rows, cells), service * (1 - along))
    np.add.at(served, (rows, cells + 1), service * along)
    landing = stage.joining(0, np.maximum(knots, 1))
    leaving = stage.joining(0, knots + 1) - stage.joining(knots, 1)
    return served, stage.cost * knots, leaving, landing
