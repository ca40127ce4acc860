"""One slot of service as linear maps on functions of the queue length."""

import numpy as np
from scipy import sparse

from mmassoc.machine import require_memory
from mmassoc.model.arrays import Floats, Integers


def departures(service: Floats, states: int) -> Floats:
    """[x, d]: the chance that d packets leave a queue of x."""
    require_memory(24 * states * len(service), "a slot's service at each queue length")
    at_least = np.cumsum(service[::-1])[::-1]
    queue, leaving = np.ogrid[:states, : len(service)]
    return np.where(leaving < queue, service, np.where(leaving == queue, at_least, 0))


def service_matrix(service: Floats, states: int) -> sparse.csr_array:
    """Takes V to E V((x - D)^+)."""
    chances = departures(service, states)
    queue, leaving = np.nonzero(chances)
    return sparse.csr_array((chances[queue, leaving], (queue, queue - leaving)), (states, states))


def after_service(service: Floats, values: Floats) -> Floats:
    """E V((x - D)^+), for as many queues as `values` has."""
    return np.convolve(np.pad(values, (len(service) - 1, 0), "edge"), service, "valid")


def mean_margins(service: Floats, packets: Floats, values: Floats, queues: int) -> Floats:
    """What being open to a slot's arrivals adds to the future cost, at queues 0..queues - 1."""
    added = np.correlate(values, packets)[:queues] - values[:queues]
    return np.asarray(service_matrix(service, queues) @ added)


class Transition:
    """Takes V to U(x, j) = E V((x - D)^+ + j), for queues x < states and sizes j <= max_size.

    A queue too long to run empty has U(x, j) = U(x + j, 0), so only short queues need a row of
    their own: U(x, j) is (matrix @ V)[offsets[x] + j]. V runs over 0..states + max_size - 1.
    """

    def __init__(self, service: Floats, states: int, max_size: int) -> None:
        short, width = min(len(service) - 1, states), max_size + 1
        require_memory(
            self.memory(len(service), states, max_size), "a slot's service for each file size"
        )
        served = service_matrix(service, states + max_size)
        corner = served[:short].tocoo()
        sizes = np.arange(width)
        own_rows = sparse.csr_array(
            (
                np.repeat(corner.data, width),
                (
                    (corner.row[:, None] * width + sizes).ravel(),
                    (corner.col[:, None] + sizes).ravel(),
                ),
            ),
            (short * width, states + max_size),
        )
        self.matrix = sparse.csr_array(sparse.vstack([own_rows, served[short:]]))
        self.offsets: Integers = np.arange(states) + max_size * np.minimum(np.arange(states), short)
        self.max_size, self.length = max_size, states + max_size

    @staticmethod
    def memory(most_served: int, states: int, max_size: int) -> int:
        """Bytes that it takes to build one, if a slot serves at most `most_served`."""
        return (
            24 * min(most_served, states) ** 2 * (max_size + 1)
            + 48 * (states + max_size) * most_served
        )

    def margins(self, values: Floats) -> Floats:
        """[x, j - 1]: what a file of j packets adds to the future cost of a queue of x."""
        table = self.matrix @ values[: self.length]
        rows = np.lib.stride_tricks.sliding_window_view(table, self.max_size + 1)[self.offsets]
        return np.asarray(rows[:, 1:] - rows[:, :1])
