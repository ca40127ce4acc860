"""The paper's six policies. None of them reads the file size."""

import numpy as np

from mmassoc.model import Network, ServiceLaw, Station
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.limits import real_number
from mmassoc.policies.base import IndexPolicy
from mmassoc.solvers.whittle.exact import IndexTable, unit_index

# Above the logarithm of any finite index.
_BEYOND_FINITE = 1e12


class Whittle(IndexPolicy):
    """Join the station with the least Whittle index."""

    _network: Network | None = None

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        if network is not self._network:
            self._network = network
            self._by_law: dict[ServiceLaw, IndexTable] = {}
        if station.service not in self._by_law:
            self._by_law[station.service] = unit_index(station.service, network)
        log_index = self._by_law[station.service].times(station.cost).log10[queue]
        # A lone station that could never shrink its queue has an infinite index.
        return np.where(log_index == np.inf, _BEYOND_FINITE * (queue + 1), log_index)


class Load(IndexPolicy):
    """Join the shortest queue."""

    def scores(self, network: Network, station: Station, queue: Integers) -> Integers:
        return queue


class Snr(IndexPolicy):
    """Join the fastest station, whatever its queue."""

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        return np.full(queue.shape, -station.rate)


class Throughput(IndexPolicy):
    """Join the greatest rate / (queue + 1)."""

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        return -station.rate / (queue + 1)


class Mixed(IndexPolicy):
    """Join the greatest weight * rate + rate / (queue + 1)."""

    def __init__(self, weight: float = 0.2) -> None:
        self.weight = real_number("weight", weight, 0, 1e100)

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        return -(self.weight * station.rate + station.rate / (queue + 1))


class Random(IndexPolicy):
    """Join any station with equal chance."""

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        return np.zeros(queue.shape)


PAPER_POLICIES = (Whittle, Load, Snr, Throughput, Mixed, Random)
