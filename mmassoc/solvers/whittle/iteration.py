"""The paper's own way to the Whittle index (arXiv:2403.09279, section IX). For each x on a grid,

    tax <- tax + step_size * (E V(next | admit) - E V(next | refuse) - tax),

where V solves the linear system of the policy that admits up to x. Each step closes only a share
of the error, and that share vanishes for a station that is overloaded on its own.
"""

import numpy as np

from mmassoc.errors import RunError
from mmassoc.model import Network, Station, limits
from mmassoc.model.arrays import Floats
from mmassoc.solvers.chain import StationChain
from mmassoc.solvers.service import mean_margins
from mmassoc.solvers.whittle.exact import IndexTable

RELATIVE_TOLERANCE = 1e-7


def iterated_unit_index(
    station: Station,
    packets: Floats,
    network: Network,
    step_size: float = 0.5,
    grid_step: float = 5,
    max_steps: float = 1_000_000,
) -> IndexTable:
    """The index at a cost of 1. Between grid points its logarithm is interpolated linearly."""
    step_size = limits.real_number("step_size", step_size, limits.MIN_RATE, 1e6)
    grid_step = limits.whole_number("grid_step", grid_step, 1, limits.MAX_BUFFER)
    max_steps = limits.whole_number("max_steps", max_steps, 1, 10**8)
    grid = [*range(0, network.buffer, grid_step), network.buffer]
    service = station.service.possible_opportunities(network.minislots)
    taxes = []
    for queue in grid:
        tax = _fixed_point(*_margin_line(service, packets, queue), step_size, max_steps)
        if tax is None:
            raise RunError(
                f"the iteration did not converge for station {station.name!r} at queue {queue} "
                f"within {max_steps:,} steps of size {step_size:g}. The exact method has no such "
                "limit"
            )
        taxes.append(tax)
    with np.errstate(divide="ignore"):
        log10 = np.interp(np.arange(network.buffer + 1), grid, np.log10(taxes))
    return IndexTable(10**log10, log10)


def _margin_line(service: Floats, packets: Floats, queue: int) -> tuple[float, float]:
    """V is linear in the tax, so one solve serves all steps: the margin is a + b * tax."""
    lengths = np.arange(queue + len(packets))
    admitted = np.broadcast_to(packets[1:], (queue + 1, len(packets) - 1))
    chain = StationChain(service, admitted, len(lengths))
    _, values = chain.evaluate(np.column_stack([lengths, lengths > queue]).astype(float))
    intercept, slope = (
        float(mean_margins(service, packets, column, queue + 1)[queue]) for column in values.T
    )
    return intercept, slope


def _fixed_point(intercept: float, slope: float, step_size: float, max_steps: int) -> float | None:
    tax = 0.0
    for _ in range(max_steps):
        change = intercept + slope * tax - tax
        # A small step proves nothing; the distance still to go is change / (1 - slope).
        if abs(change) <= RELATIVE_TOLERANCE * tax * (1 - slope) < float("inf"):
            return tax
        tax += step_size * change
    return None
