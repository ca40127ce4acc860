"""The engine on link networks and on many stations, on one core. No side counts its set-up."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

import mmassoc
from bench import event_peer
from bench.measure import Finding, best_times, require_agreement
from mmassoc.engine.slots.plan import SlotPlan
from mmassoc.policies.base import rule_for

LINE_UP = ["lagrangian", "max-weight", "whittle", "snr", "throughput", "mixed"]
REPLICATIONS = 20
# Prints the microseconds for each user among 1,000 plain stations, in any release.
WIDE = """
import time, mmassoc, numpy as np
stations = [mmassoc.Station(rate, cost=100 * rate) for rate in np.linspace(0.8, 0.4, 1000)]
network = mmassoc.Network(stations, mmassoc.Arrivals(0.8, 100), minislots=20)
def seconds(slots):
    started = time.perf_counter()
    mmassoc.tournament(mmassoc.Scenario(network, slots=slots, warmup=0), replications=1, jobs=1)
    return time.perf_counter() - started
set_up = min(seconds(1) for _ in range(2))
print((seconds(100_001) - set_up) / 80_000 * 1e6)
"""


def rules_for(names, network):
    policies = [mmassoc.load_policy(name) for name in names]
    for policy in policies:
        policy.prepare(network)
    return [rule_for(policy, network) for policy in policies]


def play(plan, rules, replications=REPLICATIONS):
    """Metrics by [replication][policy]."""
    return [
        [tally.metrics(plan.scenario) for tally in plan.play(1, replication, rules)]
        for replication in range(replications)
    ]


def users_in(plan, replications=REPLICATIONS):
    return replications * plan.scenario.slots * plan.scenario.network.arrivals.mean_users


def city() -> Iterator[Finding]:
    plan = SlotPlan(mmassoc.load_scenario("city"))
    for work, names, target in [("the line-up", LINE_UP, 3), ("max-weight", LINE_UP[1:2], 1)]:
        rules = rules_for(names, plan.scenario.network)
        peers = [event_peer.player(plan, rule) for rule in rules]

        def rival(peers=peers):
            return [[peer(replication) for peer in peers] for replication in range(REPLICATIONS)]

        _check_answers(names, play(plan, rules), rival())  # and the JIT warms up
        times = best_times(partial(play, plan, rules), rival)
        ours, theirs = (1e9 * seconds / (len(names) * users_in(plan)) for seconds in times)
        yield Finding(
            f"{work} on city, beside an event-driven Numba loop",
            f"{ours:.0f} and {theirs:.0f} ns for each user and policy",
            theirs / ours,
            at_least=target,
        )


def _check_answers(names, ours, theirs):
    """The peer only estimates the queues, so 3% is allowed beyond the noise."""
    for player, name in enumerate(names):
        for metric in theirs[0][player]:
            own, other = ([row[player][metric] for row in rows] for rows in (ours, theirs))
            noise = np.sqrt((np.var(own, ddof=1) + np.var(other, ddof=1)) / REPLICATIONS)
            tolerance = 5 * noise + 0.03 * np.mean(own) + (0.01 if "throughput" in metric else 1e-4)
            require_agreement(f"{name}, {metric}", np.mean(own), np.mean(other), tolerance)


def hexagons(sites, seconds):
    """Twenty spots and 600 Mbit/s for each site."""
    keys = {"layout": {"sites": sites}, "users": {"count": 20 * sites}, "seconds": seconds}
    return SlotPlan(mmassoc.load_scenario(keys | {"arrivals": {"mbps": 600 * sites}}))


def many_stations() -> Iterator[Finding]:
    plans = [hexagons(25, 200), hexagons(1000, 5)]
    plays = [partial(play, plan, rules_for(LINE_UP, plan.scenario.network), 1) for plan in plans]
    few, many = (
        1e9 * seconds / users_in(plan, 1)
        for plan, seconds in zip(plans, best_times(*plays), strict=True)
    )
    figures = f"{many:.0f} and {few:.0f} ns for each user, under the line-up"
    yield Finding("1,000 sites beside 25, at the same load a site", figures, many / few, at_most=2)

    # OLD_PYTHON names an interpreter that has mmassoc 0.1 installed.
    pythons = [sys.executable, *filter(None, [os.getenv("OLD_PYTHON")])]
    rounds = [
        [float(subprocess.check_output([python, "-I", "-c", WIDE])) for python in pythons]
        for _ in range(3)
    ]
    ours, *old = np.min(rounds, axis=0)
    work = "six policies on 1,000 plain stations"
    if old:
        figures = f"{ours:.1f} and {old[0]:.1f} µs for each user"
        yield Finding(f"{work}, beside release 0.1", figures, old[0] / ours, at_least=5)
    else:
        yield Finding(work, f"{ours:.1f} µs for each user")
