"""What ten times the size costs, in time and in memory."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import mmassoc
from bench.measure import Finding, best_times, require_agreement

ABOUT_TEN, FLAT = 12, 1.02
SMALL_DEPLOYMENT = {"sites": 20, "spots": 1000, "seconds": 20, "traffic": 1200}
# The slow imports come first, or they would hide the growth.
MEASURED = """
import json, sys, time, scipy.optimize
from mmassoc import tournament
started = time.process_time()
tournament(**json.loads(sys.argv[1]))
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(time.process_time() - started, int(peak) / 1024)
"""


def scenario(stations=10, minislots=20, buffer=1000, slots=200_000):
    """Stations that all differ, so that none shares an index table."""
    rates = np.linspace(0.8, 0.4, stations)
    network = mmassoc.Network(
        [mmassoc.Station(rate, cost=100 * rate) for rate in rates],
        mmassoc.Arrivals(0.8, 100),
        minislots,
        buffer=buffer,
    )
    return mmassoc.Scenario(network, slots=slots, warmup=1000)


def play(**sizes):
    return mmassoc.tournament(scenario(**sizes), replications=2, jobs=1)


def growth() -> Iterator[Finding]:
    for key, small in [("slots", 200_000), ("stations", 20), ("minislots", 50), ("buffer", 2000)]:
        short, long = best_times(
            partial(play, **{key: small}), partial(play, **{key: 10 * small}), rounds=3
        )
        work = f"a plain network with ten times the {key} ({10 * small:,})"
        yield Finding(work, f"{long:.2f} and {short:.2f} s", long / short, at_most=ABOUT_TEN)


def deployment_growth() -> Iterator[Finding]:
    for engine, start, keys in [
        ("slots", {}, ["sites", "spots", "seconds", "traffic"]),
        ("flows", {"flows": True}, ["sites", "spots", "seconds", "traffic"]),
        ("flows on sectors", {"flows": True, "sectors": 3}, ["sites"]),
        ("flows over drops", {"flows": True, "drops": 2}, ["drops"]),
    ]:
        sizes = SMALL_DEPLOYMENT | start
        seconds, memory = _deployment_costs(**sizes)
        for key in keys:
            longer, more = _deployment_costs(**sizes | {key: 10 * sizes[key]})
            work = f"{engine} with ten times the {key} ({10 * sizes[key]:,})"
            figures = f"{longer:.1f} and {seconds:.1f} s"
            yield Finding(f"{work}: time", figures, longer / seconds, at_most=ABOUT_TEN)
            figures, most = (
                f"{more:.0f} and {memory:.0f} MiB",
                FLAT if key == "seconds" else ABOUT_TEN,
            )
            yield Finding(f"{work}: memory", figures, more / memory, at_most=most)


def long_run() -> Iterator[Finding]:
    """1e10 slots of a queue with a closed form, to show that no counter overflows."""
    arrival, rate = 0.45, 0.75
    network = mmassoc.Network([mmassoc.Station(rate)], mmassoc.Arrivals(arrival, 1), minislots=1)
    endless = mmassoc.Scenario(network, slots=10**10)
    started = time.perf_counter()
    metrics = mmassoc.tournament(endless, "load", replications=1)["load"].metrics
    seconds = time.perf_counter() - started
    delay = (1 - arrival) / (rate - arrival)  # of the Geo/Geo/1 queue
    require_agreement("delay", metrics["delay"].mean, delay, 1e-3)
    require_agreement("cost", metrics["cost"].mean, arrival * delay, 1e-3)
    yield Finding("1e10 slots of one station", f"{seconds:.0f} s, and the closed form holds")


def _deployment_costs(sites, spots, seconds, traffic, sectors=1, flows=False, drops=None):
    """CPU seconds and peak MiB of a default tournament, with loading and set-up. Linux only."""
    keys = {
        "layout": {"sites": sites, "sectors": sectors},
        "users": {"count": spots},
        "arrivals": {"mbps": traffic},
        "seconds": seconds,
    }
    if flows:
        keys |= {"service": "shared", "radio": {"isolation_db": 15}}
    options = {"scenario": keys, "drops": drops, "replications": 2, "jobs": 1}
    output = subprocess.check_output(
        [sys.executable, "-Wignore", "-c", MEASURED, json.dumps(options)]
    )
    return [float(figure) for figure in output.split()]
