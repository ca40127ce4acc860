"""The classical rule that keeps a network stable whenever any rule can."""

import numpy as np

from mmassoc.model import Network, Station
from mmassoc.model.limits import real_number
from mmassoc.policies.base import LinkPolicy
from mmassoc.policies.curves import Curves, Links
from mmassoc.policies.search_space import Parameter


class MaxWeight(LinkPolicy):
    """Join the least cost * (queue + offset) * airtime / rate^2.

    `offset` is in deliveries. By default it is the mean airtime of a file on its user's best link.
    """

    def __init__(self, offset: float | None = None) -> None:
        self.offset = None if offset is None else real_number("offset", offset, 0, 1e100)

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        offset = self._offset_on(network)
        return Curves(
            queue=lambda queue: np.log(queue + offset),
            airtime=np.log,
            link=np.log(station.cost) - 2 * np.log(station.rate),
        )

    def search_space(self, network: Network) -> list[Parameter]:
        airtime = network.typical_airtime
        return [Parameter("offset", airtime / 100, 100 * airtime, self._offset_on(network))]

    def _offset_on(self, network: Network) -> float:
        return network.typical_airtime if self.offset is None else self.offset
