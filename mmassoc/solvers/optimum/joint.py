"""The Bellman operator of the whole network, on a box of queue lengths.

    T V(x) = sum_i C_i x_i + sum_u p_u min_i [admission_i(x_i, a_ui) + E V((x - D)^+ + a_ui e_i)]

A user u, of some zone and size, has the airtime a_ui at each station i in reach. Deliveries that
would leave the box are not dropped for free. Each is charged what it would add to the future cost
if the network had to drain it. The notation is that of `mmassoc.solvers`.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.zones import airtimes
from mmassoc.solvers.assumptions import airtime_is_size
from mmassoc.solvers.objective import StageCost
from mmassoc.solvers.optimum._joint import expected_best, expected_best_link
from mmassoc.solvers.service import Transition, service_matrix


class JointChain:
    """Station i has the queue lengths 0..shape[i] - 1."""

    def __init__(self, network: Network, shape: Sequence[int], sees_size: bool) -> None:
        self.shape, self.sees_size = tuple(shape), sees_size
        self.chances = network.arrivals.packet_probabilities
        self.longest_airtimes: list[int] = longest_airtimes(network).tolist()
        stages = [StageCost.of(network, station) for station in network.stations]
        queues = np.indices(shape, sparse=True)
        self.holding: Floats = np.zeros(shape)
        self.served, self.transitions = [], []
        for stage, size, longest, queue in zip(
            stages, shape, self.longest_airtimes, queues, strict=True
        ):
            self.holding += stage.cost * queue
            self.served.append(service_matrix(stage.service, size))
            self.transitions.append(Transition(stage.service, size, longest))

        # One more delivery prolongs the busy period by 1 / drift slots, and is held meanwhile.
        costs, drift = backlog_costs(network), spare_service(network)
        held_cost = np.zeros(shape) + sum(costs[axis] * queue for axis, queue in enumerate(queues))
        self.edge_prices = [
            costs[axis]
            + np.maximum(
                held_cost.take([-1], axis) / drift,
                costs[axis] * shape[axis] / (network.minislots * station.rate),
            )
            for axis, station in enumerate(network.stations)
        ]

        # Each station's future costs lie in one block, by [the other queues, its Transition's row].
        self.offsets = np.empty((*shape, len(shape)), dtype=np.int64)
        length = 0
        for axis, transition in enumerate(self.transitions):
            others = np.arange(self.holding.size // shape[axis]) * transition.matrix.shape[0]
            block = others.reshape(*np.delete(shape, axis), 1) + transition.offsets
            self.offsets[..., axis] = length + np.moveaxis(block, -1, axis)
            length += others.size * transition.matrix.shape[0]

        queues_kept, longest = max(shape), max(self.longest_airtimes)
        self.admission = np.zeros((len(shape), queues_kept, longest + 1))  # by [i, x, a]
        for costs, stage in zip(self.admission, stages, strict=True):
            costs[:, 1:] = stage.admission(queues_kept, longest)
        sizes_suffice = airtime_is_size(network) and network.objective == "cost"
        self.users = None if sizes_suffice else _users(network, sees_size)

    def future_costs(self, values: Floats) -> Floats:
        """E V((x - D)^+ + a e_i), as element offsets[x][i] + a."""
        blocks = []
        for axis, transition in enumerate(self.transitions):
            future = extended(values, axis, self.longest_airtimes[axis], self.edge_prices[axis])
            for other, served in enumerate(self.served):
                if other != axis:
                    future = _along(other, served, future)
            blocks.append(np.moveaxis(_along(axis, transition.matrix, future), axis, -1).ravel())
        return np.concatenate(blocks)

    def improve(self, values: Floats) -> Floats:
        """T V."""
        offsets, costs = self.offsets.reshape(-1, len(self.shape)), self.future_costs(values)
        if self.users is None:
            future = expected_best(costs, offsets, self.chances, self.sees_size)
        else:
            queues = np.indices(self.shape).reshape(len(self.shape), -1)
            future = expected_best_link(costs, offsets, self.admission, queues, *self.users)
            future += self.chances[0] * costs[offsets[:, 0]]
        return self.holding + future.reshape(self.shape)


def longest_airtimes(network: Network) -> Integers:
    """By station; 1 at one that nobody can reach."""
    reach, longest = network.reach, np.ones(len(network.stations), dtype=np.int64)
    np.maximum.at(longest, reach.stations, airtimes(network.arrivals.max_size, reach.links))
    return longest


def backlog_costs(network: Network) -> Floats:
    """By station, the most that one more delivery in its queue adds to a slot's cost."""
    if network.objective == "delay":
        return network.arrivals.mean_users / network.rates
    return np.array([station.cost for station in network.stations])


def spare_service(network: Network) -> float:
    """Deliveries per slot by which the stations together can gain on a backlog."""
    spare = network.capacity - network.offered_load
    if airtime_is_size(network):
        return spare
    return spare / network.capacity * network.minislots * float(network.rates.sum())


def extended(values: Floats, axis: int, count: int, slopes: Floats) -> Floats:
    """`values` with `count` more entries along the axis, on straight lines from its edge."""
    steps = np.arange(1, count + 1).reshape(-1, *[1] * (values.ndim - axis - 1))
    return np.concatenate([values, values.take([-1], axis) + steps * slopes], axis)


def _users(network: Network, sees_size: bool) -> tuple[Integers, Floats]:
    """Airtimes by [observation, station, case], 0 out of reach; chances by [observation, case].

    The cases of one observation look alike to the policy, so they all go to one station.
    """
    reach, law = network.reach, network.arrivals.size_probabilities
    sizes = np.flatnonzero(law) + 1
    needed = np.zeros((len(reach), len(network.stations), len(sizes)), dtype=np.int64)
    needed[reach.zone_of_link, reach.stations] = airtimes(sizes, reach.links[:, None])
    chances = network.arrivals.probability * np.outer(reach.shares, law[sizes - 1])
    if not sees_size:
        return needed, chances
    by_user = needed.transpose(0, 2, 1).reshape(-1, len(network.stations))
    distinct, groups = np.unique(by_user, axis=0, return_inverse=True)
    merged = np.bincount(groups.ravel(), chances.ravel()).astype(np.float64)
    return distinct[:, :, None], merged[:, None]


def _along(axis: int, matrix: sparse.csr_array, array: Floats) -> Floats:
    front = np.moveaxis(array, axis, 0)
    product = matrix @ front.reshape(len(front), -1)
    return np.moveaxis(np.asarray(product).reshape(-1, *front.shape[1:]), 0, axis)
