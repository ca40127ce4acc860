"""One station's dynamic programming equation at a given tax, by policy iteration:

    V(x) + gain = C x + min(E V((x - D)^+ + A), tax + E V((x - D)^+))

(Nalavade, Kasbekar and Borkar, arXiv:2403.09279, section V). Nothing here assumes that the best
policy is a threshold, so the solution is a check on the theory and on the index.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmassoc.errors import InputError, RunError
from mmassoc.model import Network, Station, limits
from mmassoc.model.arrays import Floats
from mmassoc.solvers.arrivals import packets_in_a_slot

# Beyond this, the difference between admitting and refusing is lost in the rounding of the tax.
_MOST_TAX_PER_COST = 1e9
_MOST_QUEUES = 200_000
_MOST_IMPROVEMENTS = 200


@dataclass(frozen=True, eq=False)
class StationSolution:
    """For the unbounded queue. The arrays cover 0..max(buffer, threshold)."""

    values: Floats  # relative, with values[0] = 0
    gain: float  # long-run cost per slot, tax included
    admits: NDArray[np.bool_]
    threshold: int  # the longest queue that admits; -1 if none does


def solve_station(network: Network, station: Station, tax: float) -> StationSolution:
    """The best policy of a lone station that meets all arrivals, and pays `tax` in each slot that
    it is closed to them."""
    limit = _MOST_TAX_PER_COST * station.cost
    tax = limits.real_number("tax", tax, -limit, limit)
    admits = np.zeros(16, dtype=np.bool_)
    while True:
        gain, values, admits = _iterate(network, station, tax, admits)
        threshold = int(np.flatnonzero(admits).max(initial=-1))
        if threshold < len(admits) // 2:
            break
        if len(admits) > _MOST_QUEUES:
            raise InputError(f"at a tax of {tax:g} the station admits beyond {threshold:,} packets")
        admits = np.append(admits, np.zeros(len(admits), dtype=np.bool_))
    shown = max(network.buffer, threshold) + 1
    admits = np.append(admits, np.zeros(shown, dtype=np.bool_))
    return StationSolution(values[:shown], gain, admits[:shown], threshold)


def _iterate(
    network: Network, station: Station, tax: float, admits: NDArray[np.bool_]
) -> tuple[float, Floats, NDArray[np.bool_]]:
    """The best policy among those that are closed past the end of `admits`."""
    from mmassoc.solvers.chain import StationChain
    from mmassoc.solvers.service import mean_margins

    service = station.service.possible_opportunities(network.minislots)
    packets = packets_in_a_slot(network)
    rows = len(admits)
    states = max(rows + len(packets), network.buffer + 1)
    for _ in range(_MOST_IMPROVEMENTS):
        costs = station.cost * np.arange(states) + tax
        costs[:rows][admits] -= tax
        gain, values = StationChain(service, np.outer(admits, packets[1:]), states).evaluate(costs)
        margins = mean_margins(service, packets, values, rows)
        indifferent = np.isclose(margins, tax, rtol=1e-13, atol=0)
        improved = np.where(indifferent, admits, margins < tax)
        if np.array_equal(improved, admits):
            return float(gain), values, admits
        admits = improved
    raise RunError(f"at a tax of {tax:g}, rounding hides which of two policies is better")
