"""One station under a fixed admission rule: its gain, relative values and stationary law.

With g(y) = V(y + 1) - V(y), the equation V(x) + gain = c(x) + E V(next) reads

    gain = c(x) + sum_y F(x, y) g(y),    F(x, y) = P(next > y | x) - [x > y].

Subtracting neighbouring rows removes the gain and leaves a banded system, with no state singled
out as the origin. That matters, because an overloaded station almost never sees an empty queue.
"""

import numpy as np
from scipy.linalg import lapack

from mmassoc.errors import RunError
from mmassoc.machine import require_memory
from mmassoc.model.arrays import Floats
from mmassoc.solvers.service import departures


class StationChain:
    """`admitted[x, j - 1]` is the chance that a slot at queue x adds j packets.

    Queues past the last row admit nothing, so that none leaves 0..states - 1.
    """

    def __init__(self, service: Floats, admitted: Floats, states: int) -> None:
        rows, most_added = admitted.shape
        most_served = len(service) - 1
        if states < rows + most_added:
            raise ValueError("the admitted files must fit in the states")
        require_memory(
            48 * states * (2 * most_served + most_added), "one station's equations at these sizes"
        )
        leaving = departures(service, states)
        more_than = np.zeros((rows, most_added + 2 * most_served))  # by [x, most_served + packets]
        more_than[:, most_served:-most_served] = np.cumsum(admitted[:, ::-1], axis=1)[:, ::-1]

        flow = np.zeros((states, most_served + most_added + 1))  # F by [x, most_served + y - x]
        flow[:, :most_served] = -np.cumsum(leaving[:, :0:-1], axis=1)
        windows = np.lib.stride_tricks.sliding_window_view(more_than, most_served + 1, axis=1)
        flow[:rows, :-1] += np.einsum("xyd,xd->xy", windows, leaving[:rows])
        self._from_empty = np.zeros(states - 1)
        self._from_empty[:most_added] = flow[0, most_served:-1]

        band = np.zeros((states - 1, 2 * most_served + most_added + 1))
        band[:, : most_served + most_added + 1] = flow[:-1]
        band[:, 1 : most_served + most_added + 1] -= flow[1:, :-1]
        # Flipped both ways, these rows are LAPACK's band storage for the reversed transpose.
        self._widths = most_served, most_added
        self._factors, self._pivots, singular = lapack.dgbtrf(
            band[::-1, ::-1].T, most_served, most_added
        )
        if singular:
            raise RunError(
                "the station's long-run cost depends on where its queue starts, because both "
                "arrivals and service are certain"
            )

    def evaluate(self, costs: Floats) -> tuple[Floats, Floats]:
        """The gain, and relative values with V(0) = 0, for each column of costs by state."""
        differences = self._solve(np.diff(costs, axis=0), transposed=False)
        values = np.concatenate([np.zeros_like(costs[:1]), np.cumsum(differences, axis=0)])
        return costs[0] + self._from_empty @ differences, values

    def stationary(self) -> Floats:
        """The long-run share of slots at each queue length, to rounding error."""
        longer_than = self._solve(self._from_empty, transposed=True)
        return np.maximum(-np.diff(longer_than, prepend=1, append=0), 0)

    def _solve(self, right: Floats, transposed: bool) -> Floats:
        solution, _ = lapack.dgbtrs(
            self._factors, *self._widths, right[::-1], self._pivots, trans=int(not transposed)
        )
        return np.asarray(solution[::-1])
