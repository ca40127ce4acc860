"""The joint Markov chain of a small link network, following each slot's users one by one."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.stats import poisson

from tests.oracles.chain import service_law

MOST_USERS = 7


def long_run(network, zones, score):
    """Cost and blocked share when the least score(station, queue, airtime, link) wins."""
    stations, law, buffer = network.stations, network.arrivals, network.buffer
    positions = {station.name: i for i, station in enumerate(stations)}
    weights = sum(zone.weight for zone in zones) * sum(law.size_weights)
    users = [
        (zone.weight * weight / weights, size, zone.links)
        for zone in zones
        for size, weight in enumerate(law.size_weights, start=1)
        if weight
    ]
    crowds = [1 - law.probability, law.probability]
    if law.users_per_slot is not None:
        crowds = poisson.pmf(range(MOST_USERS + 1), law.users_per_slot)

    @cache
    def options(seen):
        """(chance, size, station, airtime) for the next user."""
        found = []
        for chance, size, links in users:
            needs = {
                positions[name]: (math.ceil(size / Fraction(str(link))), Fraction(str(link)))
                for name, link in links.items()
            }
            scores = {i: score(stations[i], seen[i], *need) for i, need in needs.items()}
            best = [i for i in scores if scores[i] == min(scores.values())]
            found += [(chance / len(best), size, i, needs[i][0]) for i in best]
        return found

    def added(queues, station, airtime):
        return tuple(min(x + airtime * (i == station), buffer) for i, x in enumerate(queues))

    states = list(itertools.product(range(buffer + 1), repeat=len(stations)))
    moves, lost = np.zeros((len(states), len(states))), np.zeros(len(states))
    laws = [list(enumerate(service_law(station, network.minislots))) for station in stations]
    for row, start in enumerate(states):
        mass = defaultdict(float)  # by (what users see, the true queues)
        for served in itertools.product(*laws):
            left = tuple(max(x - count, 0) for x, (count, _) in zip(start, served, strict=True))
            mass[start, left] += math.prod(chance for _, chance in served)
        for placed, crowd in enumerate(crowds):
            following = defaultdict(float)
            for (seen, queues), share in mass.items():
                moves[row, states.index(queues)] += crowd * share
                for chance, size, i, airtime in options(seen):
                    if queues[i] + airtime > buffer:
                        lost[row] += sum(crowds[placed + 1 :]) * share * chance * size
                        airtime = 0
                    following[added(seen, i, airtime), added(queues, i, airtime)] += share * chance
            mass = following

    balance = np.vstack([(moves.T - np.eye(len(states)))[1:], np.ones(len(states))])
    shares = np.linalg.solve(balance, np.eye(len(states))[-1])
    offered = np.arange(len(crowds)) @ crowds * sum(chance * size for chance, size, _ in users)
    return shares @ np.array(states) @ [s.cost for s in stations], shares @ lost / offered
