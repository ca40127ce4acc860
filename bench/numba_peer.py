"""The model as a Numba loop: one uniform for each mini-slot of each busy station.

It draws from NumPy's Generator on SFC64, the engine's own generator and Numba's quickest.
"""

import numba
import numpy as np

LONGEST_DELAY = 4096
THROUGHPUT_BINS = 4096  # between 0 and 1 packet per mini-slot

METRICS = (
    *("cost", "blocked", "delay", "throughput", "fairness", "utilisation"),
    *("delay_p50", "delay_p95", "delay_p99", "throughput_p5", "throughput_p50"),
)


@numba.njit
def simulate(rng, scores, rates, costs, minislots, probability, max_size, slots, warmup):
    """METRICS for one score table, by [station, queue], with blocking on overflow."""
    stations, buffer = scores.shape[0], scores.shape[1] - 1
    queue = np.zeros(stations, np.int64)
    # Each station's users, in a ring: packets left, file size and arrival slot.
    left, size_of, slot_of = np.zeros((3, stations, buffer + 1), np.int64)
    head, tail, sent = np.zeros((3, stations), np.int64)
    delays = np.zeros(LONGEST_DELAY + 1, np.int64)
    throughputs = np.zeros(THROUGHPUT_BINS + 1, np.int64)
    cost = delay_sum = throughput_sum = throughput_squares = 0.0
    offered = blocked = users = 0

    for slot in range(slots):
        measured = slot >= warmup
        if measured:
            for i in range(stations):
                cost += costs[i] * queue[i]
        size = choice = 0
        if rng.random() < probability:
            size = 1 + int(rng.random() * max_size)
            best, ties = np.inf, 0
            for i in range(stations):
                score = scores[i, queue[i]]
                if score < best:
                    best, ties, choice = score, 1, i
                elif score == best:
                    ties += 1
                    if rng.random() * ties < 1:
                        choice = i
        for i in range(stations):
            for minislot in range(minislots):
                if queue[i] == 0:
                    break
                if rng.random() < rates[i]:
                    queue[i] -= 1
                    user = head[i]
                    left[i, user] -= 1
                    if left[i, user] == 0:
                        head[i] = (user + 1) % (buffer + 1)
                        if slot_of[i, user] >= warmup:
                            delay = (slot - slot_of[i, user] - 1) * minislots + minislot + 1
                            throughput = size_of[i, user] / delay
                            users += 1
                            sent[i] += size_of[i, user]
                            delay_sum += delay
                            throughput_sum += throughput
                            throughput_squares += throughput**2
                            delays[min(delay, LONGEST_DELAY)] += 1
                            throughputs[int(throughput * THROUGHPUT_BINS)] += 1
        offered += size * measured
        if size and queue[choice] + size > buffer:
            blocked += size * measured
        elif size:
            user = tail[choice]
            left[choice, user] = size_of[choice, user] = size
            slot_of[choice, user] = slot
            tail[choice] = (user + 1) % (buffer + 1)
            queue[choice] += size

    means = np.array(
        [
            cost / (slots - warmup),
            blocked / offered,
            delay_sum / users,
            throughput_sum / users,
            throughput_sum**2 / (users * throughput_squares),
            np.mean(sent / rates) / (minislots * (slots - warmup)),
        ]
    )
    late = np.searchsorted(np.cumsum(delays), np.array([0.5, 0.95, 0.99]) * users)
    slow = np.searchsorted(np.cumsum(throughputs), np.array([0.05, 0.5]) * users)
    return np.concatenate((means, 1.0 * late, slow / THROUGHPUT_BINS))


def play(network, scores, slots, warmup):
    costs = np.array([station.cost for station in network.stations])
    rng, law = np.random.Generator(np.random.SFC64(1)), network.arrivals
    rates, minislots = network.rates, network.minislots
    answers = simulate(
        rng, scores, rates, costs, minislots, law.probability, law.max_size, slots, warmup
    )
    return dict(zip(METRICS, answers, strict=True))
