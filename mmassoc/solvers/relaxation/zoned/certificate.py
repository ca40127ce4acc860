"""A number that a priced station's gain cannot fall below, checked at every queue length.

For any V the gain is at least the least of T V - V, where T is the operator of grid.py without the
grid or the smoothing. V is taken from the grid and continued as a straight line. Once service
cannot reach back to the bend, T V - V only grows, so a finite check covers the unbounded queue.
"""

import numpy as np

from mmassoc.machine import require_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.zones import airtimes
from mmassoc.solvers.objective import StageCost, delivery_times
from mmassoc.solvers.relaxation.zoned.grid import GridStations, users_at_least
from mmassoc.solvers.service import after_service

_NEGLECTED = 1e-6  # the share of the users that is paid for without being served
_MOST_CORRECTIONS = 12
_LEVEL_ENOUGH = 3e-4  # of a station's own cost
_AIRTIME_BITS = 8


class ExactStation:
    """One station with every offer that it can get, at `prices` by [zone, size].

    Its V is straight from the queue `bend` on. Airtimes that are very long, or very many, are
    rounded down, which can only lower the gain.
    """

    def __init__(
        self,
        network: Network,
        position: int,
        sizes: Integers,
        chances: Floats,
        prices: Floats,
        bend: int,
    ) -> None:
        self.stage = StageCost.of(network, network.stations[position])
        self.service = self.stage.service
        links = network.reach.of_station(position)
        zones = network.reach.zone_of_link[links]
        users = network.arrivals.mean_users * np.outer(network.reach.shares[zones], chances).ravel()
        needed = np.minimum(airtimes(sizes, network.reach.links[links, None]).ravel(), 4 * bend)
        if np.count_nonzero(np.bincount(needed)) > 2**_AIRTIME_BITS:
            needed = rounded_down(needed, _AIRTIME_BITS)
        self.checked = bend + len(self.service)
        self.length = self.checked + int(needed.max(initial=1))
        require_memory(96 * (self.length + len(needed)), "the lower bound's check of every queue")

        mean, prices = users.sum(), prices[zones].ravel()
        self.at_least = users_at_least(np.array([mean]), network.arrivals.is_poisson, _NEGLECTED)[
            :, 0
        ]
        # Users beyond those counts can gain the station their price at most.
        shares = users / max(mean, 1e-300)
        self.forgone = max(mean - self.at_least.sum(), 0) * (shares @ prices)

        # Joining at y costs at least alone[y + a], and for the completion delay exactly that.
        self.alone = self.stage.joining(0, np.maximum(np.arange(self.length), 1))
        self.totals = None
        if self.stage.delay == "packet":
            self.totals = np.cumsum(delivery_times(self.stage.law, network.minislots, self.length))

        order = np.flatnonzero(prices > self.alone[needed])
        order = order[np.lexsort([prices[order], needed[order]])]
        self.airtimes, firsts = np.unique(needed[order], return_index=True)
        self.profits = [_profits(prices[own], shares[own]) for own in np.split(order, firsts)[1:]]
        self.dearest = np.array([corners[-1] for corners, _ in self.profits])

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
        gains = self.stage.holding(self.checked) + served - values[: self.checked]
        terms = len(self.service) + self.at_least.sum() * len(self.airtimes)
        rounding = 8 * terms * np.finfo(float).eps * (values[-1] + self.alone[-1] - future[0])
        return np.asarray(gains - self.forgone - rounding)

    def _mean_profits(self, values: Floats) -> Floats:
        """V - B V."""
        total = np.zeros(self.checked)
        after = values + self.alone if self.totals is None else values
        for airtime, end, corners in zip(
            self.airtimes, self._ends(values), self.profits, strict=True
        ):
            if end:
                margins = after[airtime : airtime + end] - values[:end]
                if self.totals is not None:
                    margins += (self.totals[airtime : airtime + end] - self.totals[:end]) / airtime
                total[:end] += np.interp(margins, *corners)
        return total

    def _ends(self, values: Floats) -> Integers:
        """By airtime, a queue from which on no margin is below any price."""
        least_slopes = np.minimum.accumulate(np.diff(values)[::-1])[::-1]
        tried = np.geomspace(1, self.checked, 60).astype(np.int64) - 1
        floors = self.alone[tried + self.airtimes[:, None]] + np.outer(
            self.airtimes, least_slopes[tried]
        )
        return np.asarray(
            np.where(floors >= self.dearest[:, None], tried, self.checked).min(axis=1)
        )


def certified_gains(
    network: Network, block: GridStations, sizes: Integers, chances: Floats, prices: Floats
) -> Floats:
    """For the stations of a block that was solved at about these prices, by [zone, size].

    The grid's V is corrected a few times for the worst of T V - V around each knot. The best
    result stands, since every one of them holds.
    """
    knots = block.knots.astype(np.int64)
    stations = [
        ExactStation(network, position, sizes, chances, prices, int(knots[-1]))
        for position in block.positions
    ]
    values, best = block.values, np.full(len(stations), -np.inf)
    lengths, around = np.arange(1, knots[-1] + 1), np.append(0, (knots[:-1] + knots[1:]) // 2 + 1)
    for _ in range(_MOST_CORRECTIONS + 1):
        slopes = np.maximum(np.diff(values) / np.diff(knots), 0)
        residuals = [
            station.residuals(np.interp(lengths, knots[1:], own))
            for station, own in zip(stations, slopes, strict=True)
        ]
        worst = np.array([np.minimum.reduceat(own, around) for own in residuals])
        best = np.maximum(best, worst.min(axis=1))
        attainable = (block.occupancy * worst).sum(axis=1)
        if (attainable - best).sum() <= _LEVEL_ENOUGH * (block.gains.sum() + block.payments):
            break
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
