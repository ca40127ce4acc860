"""The joint Markov chain of a small network, state by state."""

import itertools
import math
from functools import reduce

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve
from scipy.stats import binom


def service_law(station, minislots):
    """Sums over every combination of the channels' fading states."""
    law = np.zeros(minislots * station.channels + 1)
    for states in itertools.product(station.fading, repeat=station.channels):
        laws = [binom.pmf(range(minislots + 1), minislots, state.rate) for state in states]
        law += math.prod(state.probability for state in states) * reduce(np.convolve, laws)
    law *= 1 - station.blockage
    law[0] += station.blockage
    return law


class JointChain:
    def __init__(self, network):
        self.network = network
        lengths = network.buffer + 1
        self.queues = np.array(list(np.ndindex(*[lengths] * len(network.stations))))
        self.costs = self.queues @ [station.cost for station in network.stations]
        self.served = sparse.identity(1)
        for station in network.stations:
            own = np.zeros((lengths, lengths))
            for queue in range(lengths):
                for count, chance in enumerate(service_law(station, network.minislots)):
                    own[queue, max(queue - count, 0)] += chance
            self.served = sparse.kron(self.served, own, format="csr")
        weights = np.array(network.arrivals.size_weights)
        self.sizes = {
            size: network.arrivals.probability * weight / weights.sum()
            for size, weight in enumerate(weights, start=1)
            if weight
        }

    def step(self, station, size):
        """The transitions and the packets lost, by state, if the file goes to `station`."""
        buffer, count = self.network.buffer, len(self.queues)
        room = buffer - self.queues[:, station]
        kept = (
            np.minimum(room, size) if self.network.overflow == "truncate" else size * (size <= room)
        )
        stride = (buffer + 1) ** (self.queues.shape[1] - 1 - station)
        joins = sparse.csr_matrix((np.ones(count), (range(count), range(count) + kept * stride)))
        joins.resize(count, count)
        return self.served @ joins, self.served @ (size - kept)

    def evaluate(self, scores):
        """Cost and blocked share when the least scores[station][queue] wins, ties at random."""
        by_state = np.column_stack([row[self.queues[:, i]] for i, row in enumerate(scores)])
        wins = by_state == by_state.min(axis=1, keepdims=True)
        wins = wins / wins.sum(axis=1, keepdims=True)
        moves, lost = (1 - self.network.arrivals.probability) * self.served, 0
        for (size, chance), station in itertools.product(self.sizes.items(), range(len(scores))):
            transitions, losses = self.step(station, size)
            moves = moves + sparse.diags(chance * wins[:, station]) @ transitions
            lost = lost + chance * wins[:, station] * losses
        balance = (sparse.identity(len(self.queues)) - moves.T).tocsc()
        weights = np.append(1, spsolve(balance[1:, 1:], -balance[1:, 0].toarray()))
        shares = weights / weights.sum()
        offered = sum(size * chance for size, chance in self.sizes.items())
        return shares @ self.costs, shares @ lost / offered

    def optimum(self, sees_size, loss_penalty):
        """Plain relative value iteration, with a heavy charge for each packet lost."""
        steps = {
            size: [self.step(i, size) for i in range(len(self.network.stations))]
            for size in self.sizes
        }
        values = np.zeros(len(self.queues))
        while True:
            futures = np.array(
                [
                    [chance * (moves @ values + loss_penalty * lost) for moves, lost in steps[size]]
                    for size, chance in self.sizes.items()
                ]
            )
            best = futures.min(axis=1).sum(axis=0) if sees_size else futures.sum(axis=0).min(axis=0)
            idle = (1 - self.network.arrivals.probability) * (self.served @ values)
            gains = self.costs + best + idle - values
            if np.ptp(gains) < 1e-6 * gains[0]:
                return gains[0]
            values += gains - gains[0]


def relaxed_optimum(network, longest):
    """The relaxation itself as a linear programme in each station's long-run frequencies.

    The unknowns are the share of slots at each queue, and at each queue with a size admitted.
    """
    sizes = np.arange(1, network.arrivals.max_size + 1)
    chances = network.arrivals.packet_probabilities[1:]
    eye, rows = np.eye(longest), longest - len(sizes)
    equalities, caps, takes, costs = [], [], [], []
    for station in network.stations:
        served = np.zeros((longest, longest))
        for count, chance in enumerate(service_law(station, network.minislots)):
            served[range(longest), np.maximum(np.arange(longest) - count, 0)] += chance
        shifts = [
            p * (np.roll(served, j, 1) - served)[:rows].T
            for j, p in zip(sizes, chances, strict=True)
        ]
        total = np.append(np.ones(longest), np.zeros(rows * len(sizes)))
        equalities.append(
            sparse.coo_array(np.vstack([total, np.hstack([served.T - eye, *shifts])[1:]]))
        )
        caps.append(np.hstack([-np.tile(eye[:rows], (len(sizes), 1)), np.eye(rows * len(sizes))]))
        takes.append(
            np.hstack([np.zeros((len(sizes), longest)), np.kron(np.eye(len(sizes)), np.ones(rows))])
        )
        costs.append(station.cost * np.arange(len(total)) * total)
    upper = sparse.block_diag([sparse.coo_array(cap) for cap in caps])
    return optimize.linprog(
        np.concatenate(costs),
        A_ub=upper,
        b_ub=np.zeros(upper.shape[0]),
        A_eq=sparse.vstack([sparse.block_diag(equalities), np.hstack(takes)]),
        b_eq=np.append(np.tile(eye[0], len(network.stations)), np.ones(len(sizes))),
    ).fun
