"""Shared stations that interfere, as an event-driven Numba loop.

The users who are present lie side by side in one small table. An event rates only those whom it
concerns: the users of its own station and, if that starts or stops, those who hear it. Among a few
dozen stations, a pass over the table finds them sooner than lists by station and a heap would.
"""

import numba
import numpy as np

from bench.numba_peer import METRICS

MOST_PRESENT = 4096
DELAY_BINS, THROUGHPUT_BINS = 16_384, 4096
SIGNAL, NOISE, GAIN, SPEED, SINCE, REMAINING, JOINED = range(7)


@numba.njit(fastmath={"arcp", "contract", "afn", "reassoc", "nsz"}, error_model="numpy")
def simulate(rng, aliases, links, heard, by_users, formula, size, users_per_slot, slots, warmup):
    """METRICS for one policy. `heard` is by [zone, station], and `by_users` by [station, users]."""
    keep, alias = aliases
    starts, station_of, link_score, work_of, gain_of, signal_of = links
    per_nat, highest_sinr = formula
    stations = heard.shape[1]
    table, finish = np.zeros((MOST_PRESENT, 8)), np.zeros(MOST_PRESENT)
    hears = np.zeros((stations, MOST_PRESENT + 8))  # by [station, user]
    home, concerned = np.zeros((2, MOST_PRESENT + 1), np.uint32)
    users_at, busy = np.zeros(stations, np.int64), np.zeros(stations)
    delays = np.zeros(DELAY_BINS + 1, np.int64)
    throughputs = np.zeros(THROUGHPUT_BINS + 1, np.int64)
    fastest = (size / work_of * gain_of).max() * per_nat * np.log1p(highest_sinr)
    now = area = busy_time = delay_sum = throughput_sum = throughput_squares = 0.0
    present = busy_stations = users = 0
    clock = rng.standard_exponential() / users_per_slot

    while now < slots and present < MOST_PRESENT:
        leaver, time = -1, np.floor(clock) + 1
        for user in range(present):
            leaver = user if finish[user] <= time else leaver
            time = min(time, finish[user])
        is_measured = now >= warmup
        busy_time += is_measured * busy_stations * (time - now)
        now = time

        if leaver < 0:
            clock += rng.standard_exponential() / users_per_slot
            position = rng.random() * len(keep)
            zone = int(position)
            zone = zone if position - zone < keep[zone] else alias[zone]
            best, link = np.inf, 0
            for candidate in range(starts[zone], starts[zone + 1]):
                i = station_of[candidate]
                score = link_score[candidate] + by_users[i, min(users_at[i], by_users.shape[1] - 1)]
                link = candidate if score < best else link
                best = min(best, score)
            station, change, noise = station_of[link], 1, 1.0
            for i in range(stations):
                hears[i, present] = power = heard[zone, i] * (i != station)
                noise += power * busy[i]
            row = table[present]
            row[SIGNAL], row[NOISE], row[GAIN] = signal_of[link], noise, gain_of[link]
            row[SPEED], row[SINCE], row[REMAINING], row[JOINED] = 0, now, work_of[link], now
            home[present] = station
            present += 1
        else:
            station, change = np.int64(home[leaver]), -1
            if is_measured:
                area += table[leaver, REMAINING] * (now - table[leaver, SINCE]) / 2
                delay = now - table[leaver, JOINED]
                throughput = size / delay
                users += 1
                delay_sum += delay
                throughput_sum += throughput
                throughput_squares += throughput**2
                delays[min(int(4 * delay), DELAY_BINS)] += 1
                throughputs[int(throughput / fastest * THROUGHPUT_BINS)] += 1
            present -= 1
            finish[leaver], home[leaver] = finish[present], home[present]
            for column in range(8):
                table[leaver, column] = table[present, column]
            for i in range(stations):
                hears[i, leaver] = hears[i, present]

        users_at[station] += change
        switch = (users_at[station] > 0) - busy[station]  # 1, -1 or 0
        busy[station] += switch
        busy_stations += int(switch)
        count = 0
        for user in range(present):
            concerned[count] = user
            count += (home[user] == station) | (switch * hears[station, user] != 0)
        for place in range(count):
            user = concerned[place]
            passed, before = now - table[user, SINCE], table[user, REMAINING]
            remaining = max(before - table[user, SPEED] * passed, 0.0)
            area += is_measured * (before + remaining) * passed / 2
            noise = table[user, NOISE] + switch * hears[station, user]
            rate = per_nat * np.log(1 + min(table[user, SIGNAL] / noise, highest_sinr))
            speed = table[user, GAIN] * rate / users_at[home[user]]
            table[user, NOISE], table[user, SPEED] = noise, speed
            table[user, SINCE], table[user, REMAINING] = now, remaining
            finish[user] = now + remaining / speed

    means = np.array(
        [
            area / (now - warmup),
            0.0,
            delay_sum / users,
            throughput_sum / users,
            throughput_sum**2 / (users * throughput_squares),
            busy_time / (stations * (now - warmup)),
        ]
    )
    late = np.searchsorted(np.cumsum(delays), np.array([0.5, 0.95, 0.99]) * users)
    slow = np.searchsorted(np.cumsum(throughputs), np.array([0.05, 0.5]) * users)
    return np.concatenate((means, late / 4, slow * fastest / THROUGHPUT_BINS))


def player(plan, rule):
    """A function from a replication's number to its metrics, with all set-up done beforehand.

    It is for one size of file, one carrier, live reports, a buffer that never fills, and a rule
    that reads only the links and the numbers of users.
    """
    scenario, network, reach = plan.scenario, plan.scenario.network, plan.zones
    size, interference = network.arrivals.max_size, network.interference
    heard = np.zeros((len(reach), len(network.stations)))
    zones = np.repeat(np.arange(len(reach)), np.diff(interference.starts))
    heard[zones, interference.stations] = interference.powers
    by_users = np.zeros((len(network.stations), 1))
    if rule.users:
        by_users = rule.users.values[rule.users.starts[:, None] + np.arange(64)]
    links = reach.starts, reach.stations, rule.link, size / reach.links
    arguments = (
        plan.arrivals.zones,
        (*links, plan.links["gain"].copy(), plan.links["signal"].copy()),
        *(heard, by_users, tuple(map(float, plan.formula)), size),
        *(network.arrivals.mean_users, scenario.slots, scenario.warmup),
    )

    def play(replication):
        rng = np.random.Generator(np.random.SFC64(replication))
        return dict(zip(METRICS, simulate(rng, *arguments), strict=True))

    return play
