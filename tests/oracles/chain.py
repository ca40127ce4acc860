"""The joint Markov chain of a small network, state by state."""

import itertools
import math
from fractions import Fraction
from functools import reduce

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve
from scipy.stats import binom, poisson


def service_law(station, minislots):
    """Sums over every combination of the channels' fading states."""
    law = np.zeros(minislots * station.channels + 1)
    for states in itertools.product(station.fading, repeat=station.channels):
        laws = [binom.pmf(range(minislots + 1), minislots, state.rate) for state in states]
        law += math.prod(state.probability for state in states) * reduce(np.convolve, laws)
    law *= 1 - station.blockage
    law[0] += station.blockage
    return law


def delivery_times(station, minislots, count):
    """The mean mini-slot of deliveries 1..count: how many begin with fewer delivered."""
    laws = [service_law(station, elapsed) for elapsed in range(minislots + 1)]
    times, delivered = np.zeros(count), np.eye(count)[0]
    while delivered.sum() > 1e-14:
        for law in laws[:-1]:
            times += np.cumsum(np.convolve(delivered, law)[:count])
        delivered = np.convolve(delivered, laws[-1])[:count]
    return times


def joining_costs(network, station, longest):
    """A function of the airtime: the user's mean delay by deliveries ahead, if delay counts."""
    if network.objective == "cost":
        return lambda airtime: np.zeros(longest)
    most = max(max(needs.values()) for zone in users_by_zone(network) for _, needs in zone)
    times = delivery_times(station, network.minislots, longest + most)
    if network.delay == "completion":
        return lambda airtime: times[airtime - 1 :][:longest]
    return lambda airtime: np.array([times[y : y + airtime].mean() for y in range(longest)])


def users_by_zone(network):
    """For each zone and size, the users in a slot and their airtimes by station in reach."""
    reach, weights = network.reach, network.arrivals.size_weights
    return [
        [
            (
                network.arrivals.mean_users * share * weight / sum(weights),
                {
                    reach.stations[link]: math.ceil(size / Fraction(str(reach.links[link])))
                    for link in range(first, end)
                },
            )
            for size, weight in enumerate(weights, start=1)
            if weight
        ]
        for share, first, end in zip(reach.shares, reach.starts, reach.starts[1:], strict=False)
    ]


def served_matrix(station, minislots, lengths):
    served = np.zeros((lengths, lengths))
    for count, chance in enumerate(service_law(station, minislots)):
        served[range(lengths), np.maximum(np.arange(lengths) - count, 0)] += chance
    return served


def lone_poisson_station(network, longest):
    """The objective of one station, from the chain of its queue. Users are added one by one."""
    [station], mean = network.stations, network.arrivals.mean_users
    users = [user for zone in users_by_zone(network) for user in zone]
    joining, one_more, charge = joining_costs(network, station, longest), 0, 0
    for rate, needs in users:
        ends = np.minimum(np.arange(longest) + needs[0], longest - 1)
        one_more = one_more + rate / mean * np.eye(longest)[ends]
        charge = charge + rate / mean * joining(needs[0])
    moves, delays, so_far = 0, 0, served_matrix(station, network.minislots, longest)
    for count in range(25):
        moves = moves + poisson.pmf(count, mean) * so_far
        delays = delays + poisson.sf(count, mean) * so_far @ charge
        so_far = so_far @ one_more
    balance = np.vstack([np.ones(longest), (moves.T - np.eye(longest))[1:]])
    shares = np.linalg.solve(balance, np.eye(longest)[0])
    return shares @ (
        delays / mean if network.objective == "delay" else station.cost * np.arange(longest)
    )


class JointChain:
    def __init__(self, network):
        self.network = network
        lengths = network.buffer + 1
        self.queues = np.array(list(np.ndindex(*[lengths] * len(network.stations))))
        self.costs = self.queues @ [station.cost for station in network.stations]
        self.served = sparse.identity(1)
        for station in network.stations:
            own = served_matrix(station, network.minislots, lengths)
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
        """Plain relative value iteration, with a heavy charge for each delivery lost."""
        network, by_delay = self.network, self.network.objective == "delay"
        joining = [joining_costs(network, own, network.buffer + 1) for own in network.stations]
        sights = users_by_zone(network)
        if sees_size:
            sights = [[user] for zone in sights for user in zone]

        def outcome(users, station):
            moves = costs = 0
            for chance, needs in users:
                transitions, lost = self.step(station, needs[station])
                delays = self.served @ joining[station](needs[station])[self.queues[:, station]]
                moves, costs = (
                    moves + chance * transitions,
                    costs + chance * (delays + loss_penalty * lost),
                )
            return moves, costs

        choices = [[outcome(users, station) for station in users[0][1]] for users in sights]
        values = np.zeros(len(self.queues))
        while True:
            gains = (1 - network.arrivals.probability) * (self.served @ values) - values
            gains += 0 if by_delay else self.costs
            for outcomes in choices:
                gains += np.min([moves @ values + costs for moves, costs in outcomes], axis=0)
            if np.ptp(gains) < 1e-6 * gains[0]:
                return gains[0] / (network.arrivals.probability if by_delay else 1)
            values += gains - gains[0]


def relaxed_optimum(network, longest):
    """The relaxation itself as a linear programme in each station's long-run frequencies.

    The unknowns are the share of slots at each queue, and at each queue with a user admitted. On
    links the queue that a station decides by is the one after the slot's service.
    """
    users = [user for zone in users_by_zone(network) for user in zone]
    eye, rows = np.eye(longest), longest - max(max(needs.values()) for _, needs in users)
    equalities, caps, takes, costs = [], [], [], []
    for position, station in enumerate(network.stations):
        served = served_matrix(station, network.minislots, longest)
        seen, ahead = (served, eye) if network.has_links else (eye, served)
        joining = joining_costs(network, station, longest)
        offers = [(chance, needs[position]) for chance, needs in users if position in needs]
        shifts = [p * (np.roll(ahead, a, 1) - ahead)[:rows].T for p, a in offers]
        total = np.append(np.ones(longest), np.zeros(rows * len(offers)))
        equalities.append(
            sparse.coo_array(np.vstack([total, np.hstack([served.T - eye, *shifts])[1:]]))
        )
        caps.append(
            np.hstack([-np.tile(seen.T[:rows], (len(offers), 1)), np.eye(rows * len(offers))])
        )
        in_reach = np.eye(len(users))[:, [position in needs for _, needs in users]]
        takes.append(np.hstack([np.zeros((len(users), longest)), np.kron(in_reach, np.ones(rows))]))
        holding = station.cost * np.arange(longest) * (network.objective == "cost")
        costs.append(np.concatenate([holding, *(p * ahead[:rows] @ joining(a) for p, a in offers)]))
    upper = sparse.block_diag([sparse.coo_array(cap) for cap in caps])
    per_slot = optimize.linprog(
        np.concatenate(costs),
        A_ub=upper,
        b_ub=np.zeros(upper.shape[0]),
        A_eq=sparse.vstack([sparse.block_diag(equalities), np.hstack(takes)]),
        b_eq=np.append(np.tile(eye[0], len(network.stations)), np.ones(len(users))),
    ).fun
    return per_slot / (network.arrivals.probability if network.objective == "delay" else 1)
