"""The kinds of user that have a price of their own: one for each zone and size class."""

from functools import cached_property
from typing import Self

import numpy as np

from mmassoc.machine import require_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.zones import airtimes
from mmassoc.solvers.objective import StageCost

_LINK_CLASSES = 40_000


class Demand:
    """A network's users, with their file sizes gathered into at most `classes` classes.

    Attributes:
        load: The share of the capacity that they bring; the network's own unless another is given.
        sizes: By class, its mean size.
        users: By [zone, class], how many come in a slot on average.
        airtimes: By [link, class].
    """

    def __init__(self, network: Network, classes: int, load: float | None = None) -> None:
        self.network, self.reach = network, network.reach
        self.stages = [StageCost.of(network, station) for station in network.stations]
        self.sizes, chances = size_classes(network.arrivals.size_probabilities, classes)
        require_memory(
            96 * len(self.reach.links) * len(self.sizes),
            f"a price for each of {len(self.reach.links):,} links and {len(self.sizes)} file sizes",
        )
        self.load = load or network.offered_load / network.capacity
        users = self.load * network.capacity / network.arrivals.mean_size
        self.users: Floats = np.outer(users * self.reach.shares, chances)
        self.airtimes = airtimes(self.sizes, self.reach.links[:, None])

    @classmethod
    def within(cls, network: Network, fewest: int, most: int, load: float | None = None) -> Self:
        """With the more classes, the fewer links there are."""
        return cls(network, min(max(_LINK_CLASSES // len(network.reach.links), fewest), most), load)

    @cached_property
    def typical_airtimes(self) -> Integers:
        """By station, a geometric mean over its users, weighted to those for whom it is fastest."""
        zones, logarithms = self.reach.zone_of_link, np.log(self.airtimes)
        preference = np.exp(4 * (self.by_zone(np.minimum, logarithms)[zones] - logarithms))
        users = self.users[zones] * preference
        means = self.by_station(users * logarithms) / np.maximum(self.by_station(users), 1e-300)
        return np.rint(np.exp(means)).astype(np.int64)

    @cached_property
    def holding_costs(self) -> Floats:
        """By station, of one delivery for a slot."""
        return np.array([stage.cost for stage in self.stages])

    def by_zone(self, combine: np.ufunc, by_link: Floats) -> Floats:
        """Combines the rows of each zone's links, as np.minimum or np.add does."""
        return np.asarray(combine.reduceat(by_link, self.reach.starts[:-1]))

    def by_station(self, by_link: Floats) -> Floats:
        """Sums over the classes and over each station's links."""
        return np.asarray(np.bincount(self.reach.stations, by_link.sum(axis=1), len(self.stages)))

    def interpolated(self, prices: Floats, sizes: Floats | Integers) -> Floats:
        """Prices by [zone, class] as prices by [zone, size]: power laws between the classes."""
        if len(self.sizes) == 1:
            return np.asarray(prices * sizes / self.sizes)
        known, logarithms = np.log(self.sizes), np.log(prices)
        left = np.clip(np.searchsorted(self.sizes, sizes) - 1, 0, len(known) - 2)
        along = (np.log(sizes) - known[left]) / np.diff(known)[left]
        return np.asarray(
            np.exp(logarithms[:, left] * (1 - along) + logarithms[:, left + 1] * along)
        )


def size_classes(law: Floats, most: int) -> tuple[Floats, Floats]:
    """The mean size and the chance of each class.

    Each cut is made where it most lowers the spread of log size within the classes. A size counts
    by its share of the users, of the packets and of the backlog, so a few huge files stand apart.
    """
    sizes = np.flatnonzero(law) + 1.0
    chances = law[law > 0]
    weights = sum(chances * sizes**power / (chances @ sizes**power) for power in range(3))
    masses, moments = (np.append(0, np.cumsum(own)) for own in (weights, weights * np.log(sizes)))

    def explained(first: Integers, end: Integers) -> Floats:
        mass = np.maximum(masses[end] - masses[first], 1e-12)
        return np.asarray((moments[end] - moments[first]) ** 2 / mass)

    cuts = np.array([0, len(sizes)])
    for _ in range(min(most, len(sizes)) - 1):
        free = np.delete(np.arange(len(sizes) + 1), cuts)
        first, end = cuts[cuts.searchsorted(free) - 1], cuts[cuts.searchsorted(free)]
        gains = explained(first, free) + explained(free, end) - explained(first, end)
        cuts = np.union1d(cuts, free[gains.argmax()])
    totals = np.add.reduceat(chances, cuts[:-1])
    means = np.add.reduceat(chances * sizes, cuts[:-1]) / totals
    return np.where(np.diff(cuts) == 1, sizes[cuts[:-1]], means), totals
