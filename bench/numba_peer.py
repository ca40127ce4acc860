"""The model as a plain Numba loop: one uniform for each mini-slot of each busy station."""

import numba
import numpy as np

LONGEST_DELAY = 4096


@numba.njit
def simulate(scores, rates, costs, minislots, probability, max_size, slots, warmup, seed):
    """The six metrics for one score table, by [station, queue], with blocking on overflow."""
    np.random.seed(seed)
    stations, buffer = scores.shape[0], scores.shape[1] - 1
    queue = np.zeros(stations, np.int64)
    # Each station's users, in a ring: packets left, file size and arrival slot.
    left, size_of, slot_of = np.zeros((3, stations, buffer + 1), np.int64)
    head, tail = np.zeros(stations, np.int64), np.zeros(stations, np.int64)
    histogram = np.zeros(LONGEST_DELAY + 1, np.int64)
    cost = delay_sum = throughput_sum = throughput_squares = 0.0
    offered = blocked = users = 0

    for slot in range(slots):
        measured = slot >= warmup
        if measured:
            for i in range(stations):
                cost += costs[i] * queue[i]
        size = choice = 0
        if np.random.random() < probability:
            size = np.random.randint(1, max_size + 1)
            best, ties = np.inf, 0
            for i in range(stations):
                score = scores[i, queue[i]]
                if score < best:
                    best, ties, choice = score, 1, i
                elif score == best:
                    ties += 1
                    if np.random.random() * ties < 1:
                        choice = i
        for i in range(stations):
            for minislot in range(minislots):
                if queue[i] == 0:
                    break
                if np.random.random() < rates[i]:
                    queue[i] -= 1
                    user = head[i]
                    left[i, user] -= 1
                    if left[i, user] == 0:
                        head[i] = (user + 1) % (buffer + 1)
                        if slot_of[i, user] >= warmup:
                            delay = (slot - slot_of[i, user] - 1) * minislots + minislot + 1
                            throughput = size_of[i, user] / delay
                            users += 1
                            delay_sum += delay
                            throughput_sum += throughput
                            throughput_squares += throughput**2
                            histogram[min(delay, LONGEST_DELAY)] += 1
        offered += size * measured
        if size and queue[choice] + size > buffer:
            blocked += size * measured
        elif size:
            user = tail[choice]
            left[choice, user] = size_of[choice, user] = size
            slot_of[choice, user] = slot
            tail[choice] = (user + 1) % (buffer + 1)
            queue[choice] += size

    return (
        cost / (slots - warmup),
        blocked / offered,
        delay_sum / users,
        float(np.searchsorted(np.cumsum(histogram), 0.99 * users)),
        throughput_sum / users,
        throughput_sum**2 / (users * throughput_squares),
    )


def play(network, scores, slots, warmup):
    rates = np.array([station.rate for station in network.stations])
    costs = np.array([station.cost for station in network.stations])
    law = network.arrivals
    return simulate(
        scores, rates, costs, network.minislots, law.probability, law.max_size, slots, warmup, 1
    )
