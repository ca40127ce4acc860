"""The flow engine on one core, whole commands on flows with every core, and the prices' set-up."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import mmassoc
from bench import flow_peer
from bench.deployments import play, rules_for, users_in
from bench.measure import Finding, best_times, require_agreement
from bench.ns3 import simulator
from bench.ns3.cases import REFERENCES, read_case
from mmassoc.engine.flows.plan import FlowPlan

WIDE = {"layout.sites": 1000, "users.count": 20_000, "users.hotspots": [], "mbps": 500_000}
REPLICATIONS = 10
NS3_FILES = 300


def beside_numba() -> Iterator[Finding]:
    plan = FlowPlan(mmassoc.load_scenario("downtown"))
    rules = rules_for(["priced"], plan.scenario.network)
    own, peer = partial(play, plan, rules, REPLICATIONS), flow_peer.player(plan, *rules)

    def rival():
        return [peer(replication) for replication in range(REPLICATIONS)]

    our_rows, their_rows = [row for [row] in own()], rival()  # and the JIT warms up
    for metric in their_rows[0]:
        ours, theirs = ([row[metric] for row in rows] for rows in (our_rows, their_rows))
        noise = np.sqrt((np.var(ours, ddof=1) + np.var(theirs, ddof=1)) / REPLICATIONS)
        tolerance = 5 * noise + 0.01 * np.mean(ours)  # the peer's percentiles are coarser
        require_agreement(metric, np.mean(ours), np.mean(theirs), tolerance)
    users = users_in(plan, REPLICATIONS)
    ours, theirs = (1e9 * seconds / users for seconds in best_times(own, rival, rounds=9))
    work = "priced on downtown, beside an event-driven Numba loop"
    yield Finding(work, f"{ours:.0f} and {theirs:.0f} ns for each user", theirs / ours, at_least=3)


def many_sites() -> Iterator[Finding]:
    """Fifty spots and 500 Mbit/s for each site."""
    plans = []
    for sites in (25, 1000):
        keys = {"layout.sites": sites, "users.count": 50 * sites, "users.hotspots": []}
        keys |= {"mbps": 500 * sites, "seconds": 4000 / sites}
        plans.append(FlowPlan(mmassoc.load_scenario("downtown", keys)))
    plays = [partial(play, p, rules_for(["fair-share"], p.scenario.network), 1) for p in plans]
    few, many = (
        1e9 * seconds / users_in(plan, 1)
        for plan, seconds in zip(plans, best_times(*plays, rounds=9), strict=True)
    )
    figures = f"{many:.0f} and {few:.0f} ns for each user, under fair-share"
    yield Finding("1,000 interfering sites beside 25", figures, many / few, at_most=2)


def beside_ns3() -> Iterator[Finding]:
    """Needs ns-3, which plays only the first files. The tests compare the two's delays."""
    case = read_case("three-cells", NS3_FILES)
    simulator.build()
    theirs = simulator.play(case.downloads, case.radio, 24, 1).cpu_seconds / NS3_FILES
    plan = FlowPlan(mmassoc.load_scenario(REFERENCES / "three-cells" / "scenario.toml"))
    [seconds] = best_times(partial(play, plan, rules_for(["snr"], plan.scenario.network), 1))
    ours = seconds / len(plan.scenario.trace.slots)
    figures = f"{1e6 * ours:.1f} µs and {1e3 * theirs:.0f} ms"
    yield Finding("a file in three-cells, beside ns-3", figures, theirs / ours)


def set_up_prices(network):
    # Another buffer makes another network, whose prices are in no cache.
    mmassoc.load_policy("priced").prepare(replace(network, buffer=network.buffer + 1))


def downtown() -> Iterator[Finding]:
    command = [sys.executable, "-m", "mmassoc", "tournament", "downtown"]
    small, wide = (mmassoc.load_scenario("downtown", keys).network for keys in ({}, WIDE))
    for work, contestant, rounds, target in [
        ("tournament downtown", partial(subprocess.check_output, command), 3, 10),
        ("priced's set-up on downtown", partial(set_up_prices, small), 1, 2),
        ("priced's set-up on 1,000 sites", partial(set_up_prices, wide), 1, 30),
    ]:
        [seconds] = best_times(contestant, rounds=rounds)
        figures = f"{seconds:.1f} s, beside a target of {target} s"
        yield Finding(work, figures, seconds / target, at_most=1)
