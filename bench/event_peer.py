"""A deployment as an event-driven Numba loop, with one negative-binomial draw for each user.

It never visits a slot. Each station keeps the time at which it will be free, and its queue is taken
to be the work that fits before then. All files have one size, so airtimes are worked out once.
"""

import numba
import numpy as np

from bench.numba_peer import METRICS
from mmassoc.model.zones import airtimes

LONGEST_DELAY = 16_384
THROUGHPUT_BINS = 4096


@numba.njit
def simulate(rng, aliases, links, by_queue, by_total, rates, size, users_per_slot, slots, warmup):
    """METRICS for one policy. Its curves `by_queue` and `by_total` have a row for each station."""
    keep, alias = aliases
    starts, station_of, airtime_of, link_score = links
    buffer, fastest = by_queue.shape[1] - 1, size / airtime_of.min()
    free_at, busy = np.zeros((2, len(rates)), np.int64)
    delays = np.zeros(LONGEST_DELAY + 1, np.int64)
    throughputs = np.zeros(THROUGHPUT_BINS + 1, np.int64)
    clock = cost = delay_sum = throughput_sum = throughput_squares = 0.0
    users = blocked = 0

    while True:
        clock += rng.standard_exponential() / users_per_slot
        slot = int(clock)
        if slot >= slots:
            break
        position = rng.random() * len(keep)
        zone = int(position)
        if position - zone >= keep[zone]:
            zone = alias[zone]

        best, ties, link, ahead = np.inf, 0, 0, 0
        for candidate in range(starts[zone], starts[zone + 1]):
            i = station_of[candidate]
            queue = min(int(max(free_at[i] - slot, 0) * rates[i] + 0.5), buffer)
            score = link_score[candidate] + by_queue[i, queue]
            if by_total is not None:
                score += by_total[i, queue + airtime_of[candidate]]
            if score < best:
                best, ties, link, ahead = score, 1, candidate, queue
            elif score == best:
                ties += 1
                if rng.random() * ties < 1:
                    link, ahead = candidate, queue

        i, airtime = station_of[link], airtime_of[link]
        if ahead + airtime > buffer:
            blocked += slot >= warmup
            continue
        service = airtime + rng.negative_binomial(airtime, rates[i])
        free_at[i] = max(free_at[i], slot + 1) + service
        if slot >= warmup:
            delay = free_at[i] - slot - 1
            throughput = size / delay
            users += 1
            busy[i] += service
            cost += airtime * (delay - (service - 1) / 2)
            delay_sum += delay
            throughput_sum += throughput
            throughput_squares += throughput**2
            delays[min(delay, LONGEST_DELAY)] += 1
            throughputs[int(throughput / fastest * THROUGHPUT_BINS)] += 1

    means = np.array(
        [
            cost / (slots - warmup),
            blocked / (users + blocked),
            delay_sum / users,
            throughput_sum / users,
            throughput_sum**2 / (users * throughput_squares),
            busy.mean() / (slots - warmup),
        ]
    )
    late = np.searchsorted(np.cumsum(delays), np.array([0.5, 0.95, 0.99]) * users)
    slow = np.searchsorted(np.cumsum(throughputs), np.array([0.05, 0.5]) * users)
    return np.concatenate((means, 1.0 * late, slow * fastest / THROUGHPUT_BINS))


def player(plan, rule):
    """A function from a replication's number to its metrics, with all set-up done beforehand."""
    scenario, network, reach = plan.scenario, plan.scenario.network, plan.zones
    size, needed = network.arrivals.max_size, airtimes(network.arrivals.max_size, reach.links)

    def rows(curve, length):
        return curve and curve.values[curve.starts[:, None] + np.arange(length)]

    link_score = rule.link
    if rule.airtime:
        link_score = link_score + rule.airtime.values[rule.airtime.starts[reach.stations] + needed]
    by_queue = rows(rule.queue, network.buffer + 1)
    arguments = (
        plan.arrivals.zones,
        (reach.starts, reach.stations, needed, link_score),
        np.zeros((len(network.stations), network.buffer + 1)) if by_queue is None else by_queue,
        rows(rule.total, network.buffer + 1 + needed.max()),
        *(network.rates, size, network.arrivals.mean_users, scenario.slots, scenario.warmup),
    )

    def play(replication):
        rng = np.random.Generator(np.random.SFC64(replication))
        return dict(zip(METRICS, simulate(rng, *arguments), strict=True))

    return play
