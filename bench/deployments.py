"""The engine on link networks and on many stations, on one core. No side counts its set-up."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import mmassoc
from bench import event_peer
from bench.measure import Finding, best_times, require_agreement
from mmassoc.engine.plan import Plan
from mmassoc.engine.replication import play_rules
from mmassoc.policies.base import rule_for

LINE_UP = ["lagrangian", "max-weight", "whittle", "snr", "throughput", "mixed"]
PAPERS_SIX = ["whittle", "load", "snr", "throughput", "mixed", "random"]
REPLICATIONS = 8
MICROSECONDS_IN_RELEASE_0_1 = 20  # for a user among 1,000 plain stations, under the paper's six


def rules_for(names, network):
    policies = [mmassoc.load_policy(name) for name in names]
    for policy in policies:
        policy.prepare(network)
    return [rule_for(policy, network) for policy in policies]


def play(plan, rules, replications=REPLICATIONS):
    """Metrics by [replication][policy]."""
    return [
        [tally.metrics(plan.scenario) for tally in play_rules(plan, 1, replication, rules)]
        for replication in range(replications)
    ]


def users_in(plan, replications=REPLICATIONS):
    return replications * plan.scenario.slots * plan.scenario.network.arrivals.mean_users


def city() -> Iterator[Finding]:
    plan = Plan(mmassoc.load_scenario("city"))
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
    return Plan(mmassoc.load_scenario(keys | {"arrivals": {"mbps": 600 * sites}}))


def many_stations() -> Iterator[Finding]:
    plans = [hexagons(25, 200), hexagons(1000, 5)]
    plays = [partial(play, plan, rules_for(LINE_UP, plan.scenario.network), 1) for plan in plans]
    few, many = (
        1e9 * seconds / users_in(plan, 1)
        for plan, seconds in zip(plans, best_times(*plays), strict=True)
    )
    figures = f"{many:.0f} and {few:.0f} ns for each user, under the line-up"
    yield Finding("1,000 sites beside 25, at the same load a site", figures, many / few, at_most=2)

    stations = [mmassoc.Station(rate, cost=100 * rate) for rate in np.linspace(0.8, 0.4, 1000)]
    network = mmassoc.Network(stations, mmassoc.Arrivals(0.8, 100), minislots=20)
    plan = Plan(mmassoc.Scenario(network, slots=100_000, warmup=1000))
    [seconds] = best_times(partial(play, plan, rules_for(PAPERS_SIX, network), 1))
    each = 1e6 * seconds / users_in(plan, 1)
    yield Finding(
        "six policies on 1,000 plain stations, beside release 0.1",
        f"{each:.1f} and {MICROSECONDS_IN_RELEASE_0_1} µs for each user",
        MICROSECONDS_IN_RELEASE_0_1 / each,
        at_least=5,
    )
