"""The Bellman operator of the whole network, on a box of queue lengths.

    T V(x) = sum_i C_i x_i + sum_j p_j min_i E V((x - D)^+ + j e_i)

Packets that would leave the box are not dropped for free. Each is charged what it would add to
the future cost if the network had to drain it.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mmassoc.model import Network
from mmassoc.model.arrays import Floats
from mmassoc.solvers.optimum._joint import expected_best
from mmassoc.solvers.service import Outlook, service_matrix


class JointChain:
    """Station i has the queue lengths 0..shape[i] - 1."""

    def __init__(self, network: Network, shape: Sequence[int], sees_size: bool) -> None:
        self.shape, self.sees_size = tuple(shape), sees_size
        self.chances = network.arrivals.packet_probabilities
        self.climb = network.arrivals.max_size
        laws = [
            station.service.possible_opportunities(network.minislots)
            for station in network.stations
        ]
        self.served = [service_matrix(law, size) for law, size in zip(laws, shape, strict=True)]
        self.outlooks = [
            Outlook(law, size, self.climb) for law, size in zip(laws, shape, strict=True)
        ]
        queues = np.indices(shape, sparse=True)
        self.holding: Floats = np.zeros(shape)
        for station, queue in zip(network.stations, queues, strict=True):
            self.holding += station.cost * queue

        # One more packet prolongs the busy period by 1 / drift slots, and is held meanwhile.
        drift = network.capacity - network.offered_load
        self.edge_prices = [
            station.cost
            + np.maximum(
                self.holding.take([-1], axis) / drift,
                station.cost * shape[axis] / (network.minislots * station.rate),
            )
            for axis, station in enumerate(network.stations)
        ]

        # Each station's outlooks lie in one block, by [the other queues, row of its Outlook].
        self.offsets = np.empty((*shape, len(shape)), dtype=np.int64)
        length = 0
        for axis, outlook in enumerate(self.outlooks):
            others = np.arange(self.holding.size // shape[axis]) * outlook.matrix.shape[0]
            block = others.reshape(*np.delete(shape, axis), 1) + outlook.offsets
            self.offsets[..., axis] = length + np.moveaxis(block, -1, axis)
            length += others.size * outlook.matrix.shape[0]

    def future_costs(self, values: Floats) -> Floats:
        """E V((x - D)^+ + j e_i), as element offsets[x][i] + j."""
        blocks = []
        for axis, outlook in enumerate(self.outlooks):
            future = extended(values, axis, self.climb, self.edge_prices[axis])
            for other, served in enumerate(self.served):
                if other != axis:
                    future = _along(other, served, future)
            blocks.append(np.moveaxis(_along(axis, outlook.matrix, future), axis, -1).ravel())
        return np.concatenate(blocks)

    def improve(self, values: Floats) -> Floats:
        """T V."""
        offsets = self.offsets.reshape(-1, len(self.shape))
        future = expected_best(self.future_costs(values), offsets, self.chances, self.sees_size)
        return self.holding + future.reshape(self.shape)


def extended(values: Floats, axis: int, count: int, slopes: Floats) -> Floats:
    """`values` with `count` more entries along the axis, on straight lines from its edge."""
    steps = np.arange(1, count + 1).reshape(-1, *[1] * (values.ndim - axis - 1))
    return np.concatenate([values, values.take([-1], axis) + steps * slopes], axis)


def _along(axis: int, matrix: sparse.csr_array, array: Floats) -> Floats:
    front = np.moveaxis(array, axis, 0)
    product = matrix @ front.reshape(len(front), -1)
    return np.moveaxis(np.asarray(product).reshape(-1, *front.shape[1:]), 0, axis)
