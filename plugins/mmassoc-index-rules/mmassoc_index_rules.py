"""Two scoring policies, and a template for your own. The engine plays them at compiled speed."""

import numpy as np
from numpy.typing import NDArray

import mmassoc


class ShortestExpectedDelay(mmassoc.IndexPolicy, mmassoc.LinkPolicy):
    """Join the station expected to finish this file first."""

    name = "shortest-delay"
    reads_size = True

    def scores(
        self, network: mmassoc.Network, station: mmassoc.Station, queue: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        sizes = np.arange(1, network.arrivals.max_size + 1)
        # The file joins after this slot's service, so only what is left of the queue delays it.
        ahead = np.maximum(queue - network.minislots * station.rate, 0)
        return (ahead[:, None] + sizes) / station.rate  # a column for each size

    def curves(
        self, network: mmassoc.Network, station: mmassoc.Station, links: mmassoc.Links
    ) -> mmassoc.Curves:
        """On links, in place of `scores`: the least (queue + airtime) / rate."""
        return mmassoc.Curves(total=lambda deliveries: deliveries / station.rate)


class DrainTime(mmassoc.IndexPolicy):
    """Join the least cost * (queue + offset) / rate."""

    name = "drain-time"

    def __init__(self, offset: float = 1.0) -> None:
        if offset < 0:
            raise ValueError(f"offset must be at least 0, not {offset}")
        self.offset = offset

    def scores(
        self, network: mmassoc.Network, station: mmassoc.Station, queue: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        return station.cost * (queue + self.offset) / station.rate


@mmassoc.hookimpl
def mmassoc_policies() -> list[type[mmassoc.Policy]]:
    return [ShortestExpectedDelay, DrainTime]
