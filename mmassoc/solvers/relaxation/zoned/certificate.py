"""A number that a priced station's gain cannot fall below, checked at every queue length.

For any V the gain is at least the least of T V - V, where T is the operator of grid.py without the
grid or the smoothing. V is taken from the grid and continued as a straight line. Once service
cannot reach back to the bend, T V - V only grows, so a finite check covers the unbounded queue.
"""

import numpy as np

from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.zones import airtimes
from mmassoc.solvers.objective import StageCost, delivery_times
from mmassoc.solvers.relaxation.zoned.grid import GridStations, users_at_least
from mmassoc.solvers.service import after_service

_NEGLECTED = 1e-7  # the share of the users that is paid for without being served
_CORRECTIONS = 4
_AIRTIME_BITS = 9


class ExactStation:
    """One station, with every offer that it can get: `users` and `prices` are by [link, size].

    Airtimes are only ever rounded down, which can only lower the gain.
    """

    def __init__(
        self,
        network: Network,
        stage: StageCost,
        needed: Integers,
        users: Floats,
        prices: Floats,
        top: int,
    ) -> None:
        self.stage, self.service = stage, stage.service
        self.checked = top + len(self.service)
        needed = np.minimum(needed, 4 * top)
        if len(np.unique(needed)) > 2**_AIRTIME_BITS:
            needed = rounded_down(needed, _AIRTIME_BITS)
        self.length = self.checked + int(needed.max(initial=1))

        mean, poisson = users.sum(), network.arrivals.is_poisson
        self.at_least = users_at_least(np.array([mean]), poisson, _NEGLECTED)[:, 0]
        # Users beyond those counts can gain the station their price at most.
        shares = users / max(mean, 1e-300)
        self.forgone = max(mean - self.at_least.sum(), 0) * (shares * prices).sum()

        self.alone = stage.joining(0, np.maximum(np.arange(self.length), 1))
        self.totals = None
        if stage.delay == "packet":
            self.totals = np.cumsum(delivery_times(stage.law, stage.minislots, self.length))
        order = np.lexsort([prices.ravel(), needed.ravel()])
        distinct, firsts = np.unique(needed.flat[order], return_index=True)
        self.offers = []
        for airtime, group in zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False):
            # At longer queues the user's own delay exceeds every price.
            queues = min(
                int(self.alone.searchsorted(prices.flat[group[-1]])) - airtime, self.checked
            )
            if queues > 0:
                self.offers.append(
                    (airtime, queues, *_profits(prices.flat[group], shares.flat[group]))
                )

    def residuals(self, slopes: Floats) -> Floats:
        """T V - V by queue, less an allowance for rounding. V(y + 1) - V(y) is slopes[y] >= 0."""
        values = np.append(0, np.cumsum(np.pad(slopes, (0, self.length - 1 - len(slopes)), "edge")))
        future, change = values, np.zeros(self.checked)
        for chance in self.at_least:
            profits = self._mean_profits(future)
            change -= chance * profits
            # Past the bend a profit never grows with the queue, so this understates B V.
            future = future - np.pad(profits, (0, self.length - self.checked), "edge")
        served = after_service(self.service, values[: self.checked] + change)
        terms = len(self.service) + len(self.at_least) * (len(self.offers) + 1)
        rounding = 8 * terms * np.finfo(float).eps * (values[-1] + self.alone[-1] - future[0])
        gains = self.stage.holding(self.checked) + served - values[: self.checked]
        return np.asarray(gains - self.forgone - rounding)

    def _mean_profits(self, values: Floats) -> Floats:
        """V - B V."""
        total = np.zeros(self.checked)
        after = values + self.alone if self.totals is None else values
        for airtime, queues, prices, profits in self.offers:
            margins = after[airtime : airtime + queues] - values[:queues]
            if self.totals is not None:
                margins += (
                    self.totals[airtime : airtime + queues] - self.totals[:queues]
                ) / airtime
            total[:queues] += np.interp(margins, prices, profits)
        return total


def certified_gains(
    network: Network, block: GridStations, sizes: Integers, chances: Floats, prices: Floats
) -> Floats:
    """For the stations of a block that was solved at about these prices, by [zone, size].

    The grid's V is corrected a few times for the worst of T V - V around each knot. The best
    result stands, since every one of them holds.
    """
    reach, knots, stations = network.reach, block.knots.astype(np.int64), []
    for position in block.positions:
        links = reach.of_station(position)
        zones = reach.zone_of_link[links]
        users = network.arrivals.mean_users * np.outer(reach.shares[zones], chances)
        stage = StageCost.of(network, network.stations[position])
        needed = airtimes(sizes, reach.links[links, None])
        stations.append(ExactStation(network, stage, needed, users, prices[zones], int(knots[-1])))

    values, best = block.values, np.full(len(stations), -np.inf)
    lengths, around = np.arange(1, knots[-1] + 1), np.append(0, (knots[:-1] + knots[1:]) // 2 + 1)
    for _ in range(_CORRECTIONS + 1):
        slopes = np.maximum(np.diff(values) / np.diff(knots), 0)
        residuals = [
            station.residuals(np.interp(lengths, knots[1:], own))
            for station, own in zip(stations, slopes, strict=True)
        ]
        worst = np.array([np.minimum.reduceat(own, around) for own in residuals])
        best = np.maximum(best, worst.min(axis=1))
        values = values + block.correction(worst)
    return best


def rounded_down(numbers: Integers, bits: int) -> Integers:
    """Each number with only its leading bits."""
    dropped = np.maximum(np.frexp(numbers)[1] - bits, 0)
    return np.asarray(numbers >> dropped << dropped)


def _profits(prices: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The corners of sum(shares x max(price - margin, 0)) as a function of the margin."""
    corners = np.append(-prices[-1], prices)  # no margin is below 0, since V never falls
    steps = np.diff(corners) * np.cumsum(shares[::-1])[::-1]
    return corners, np.append(np.cumsum(steps[::-1])[::-1], 0)
