"""The exact Whittle index of one station.

W(x) is the tax at which a lone station with an unbounded queue, offered every arrival, is
indifferent to admitting at queue x (Nalavade, Kasbekar and Borkar, arXiv:2403.09279). It is
proportional to the station's cost, so stations with the same service law share one sweep.
"""

from dataclasses import dataclass

import numpy as np

from mmassoc.machine import require_memory
from mmassoc.model import Network, Station
from mmassoc.model.arrays import Floats
from mmassoc.solvers.whittle import _sweep


@dataclass(frozen=True)
class IndexTable:
    """An index for each queue length 0..buffer."""

    values: Floats  # inf past the range of a double
    log10: Floats

    def times(self, cost: float) -> "IndexTable":
        with np.errstate(over="ignore"):
            log10 = self.log10 + np.log10(cost)
            # A small cost can bring an overflowed value back into range.
            values = np.where(np.isinf(self.values), 10**log10, self.values * cost)
        return IndexTable(values, log10)


def unit_index(station: Station, arrivals: Floats, network: Network) -> IndexTable:
    """The station's index at a cost of 1, when a slot brings k with the chance arrivals[k]."""
    service = station.service.possible_opportunities(network.minislots)
    rungs = min(len(arrivals) - 1, network.buffer) + 1
    require_memory(
        16 * rungs * len(service), "the Whittle index for these minislots, file sizes and buffer"
    )
    mantissas, exponents = _sweep.unit_index(service, arrivals, network.buffer)
    with np.errstate(over="ignore", divide="ignore"):
        values = np.ldexp(mantissas, np.minimum(exponents, 4096).astype(np.intc))
        log10 = np.log10(mantissas) + exponents * np.log10(2)
    # Where the index is flat, rounding in the last digit must not favour a longer queue.
    return IndexTable(np.maximum.accumulate(values), np.maximum.accumulate(log10))
