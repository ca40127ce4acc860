"""The tables of docs/background/lagrangian.md: `python -m bench.prices [SCENARIO ...]`.

Times are processor seconds. Any scenarios that are named join the table of set-up times.
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import mmassoc
from mmassoc.policies.base import rule_for
from mmassoc.solvers.relaxation.bound import lower_bound

OFFSETS = [15, 30, 45, 60, 80, 110]
RIVALS = ["snr", "whittle", "mixed", "throughput"]


def at_load(scenario, load):
    return scenario.scaled(load * scenario.network.capacity / scenario.network.offered_load)


def timed(work, *arguments):
    started = time.process_time()
    return work(*arguments), time.process_time() - started


def set_up(network):
    policy = mmassoc.load_policy("lagrangian")
    policy.prepare(network)
    return rule_for(policy, network)


def delays_by_load() -> None:
    weights = [f"max-weight:offset={offset}" for offset in OFFSETS]
    ours = ["lagrangian:method=split", "lagrangian"]
    print(f"| load | {' | '.join(RIVALS)} | max-weight | split | prices | bound | above it |")
    print("|--:" * (len(RIVALS) + 6) + "|")
    for load in (0.3, 0.5, 0.7, 0.85):
        city = at_load(mmassoc.load_scenario("city"), load)
        result = mmassoc.tournament(city, RIVALS + weights + ours, replications=30, bound=True)

        def delay(name, result=result):
            return result[name].metrics["delay"].mean

        cells = [
            "blocks" if result[name].metrics["blocked"].mean else f"{delay(name):.1f}"
            for name in [*RIVALS, min(weights, key=delay), *ours]
        ]
        gap = result.gap("lagrangian")
        cells += [f"{result.lower_bound:.1f}", f"{gap.mean:.1%} ± {100 * gap.half_width:.1f}"]
        print(f"| {load:.0%} | {' | '.join(cells)} |", flush=True)


def web_log():
    """20,000 files of about 20 packets, and eight of thousands, on the stations of fig2a."""
    rng = np.random.default_rng(1)
    sizes = np.minimum(np.ceil(rng.lognormal(2.3, 1.2, 20_000)), 900)
    sizes[rng.choice(len(sizes), 8)] = rng.integers(1500, 5000, 8)
    trace = mmassoc.Trace(rng.integers(0, 50_000, len(sizes)), sizes)
    network = mmassoc.load_scenario("fig2a").network
    network = replace(network, arrivals=trace.fit(), minislots=5, buffer=10_000)
    return mmassoc.Scenario(network, slots=trace.horizon, warmup=0, trace=trace)


def set_up_times(names) -> None:
    wide = {"layout.sites": 1000, "users.count": 20_000, "users.hotspots": []}
    cases = {name: at_load(mmassoc.load_scenario(name), 0.7) for name in ["city", *names]}
    cases["1,000 sites"] = at_load(mmassoc.load_scenario("city", wide), 0.7)
    cases["web log"] = web_log()
    print("| network | stations | links | lagrangian | bound |\n|---|--:|--:|--:|--:|")
    for title, scenario in cases.items():
        network = replace(scenario.network, buffer=scenario.network.buffer + 1)  # past the caches
        sizes = f"{len(network.stations):,} | {len(network.reach.links):,}"
        print(f"| {title} | {sizes} | {timed(set_up, network)[1]:.1f} | ", end="", flush=True)
        print(f"{timed(lower_bound, network)[1]:.0f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mmassoc.MmassocWarning)
    delays_by_load()
    set_up_times(sys.argv[1:])
