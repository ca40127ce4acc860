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

ABOUT_TEN = 12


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

    start = {"sites": 50, "spots": 2000, "seconds": 20, "traffic": 3000}
    seconds, memory = _deployment_costs(**start)
    for key, small in start.items():
        longer, more = _deployment_costs(**start | {key: 10 * small})
        work = f"a deployment with ten times the {key} ({10 * small:,})"
        figures = f"{longer:.1f} and {seconds:.1f} s"
        yield Finding(f"{work}: time", figures, longer / seconds, at_most=ABOUT_TEN)
        figures, most = f"{more:.0f} and {memory:.0f} MiB", 1.02 if key == "seconds" else ABOUT_TEN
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


def _deployment_costs(sites, spots, seconds, traffic):
    """Seconds and peak MiB of a default tournament, loading and set-up included. Linux only."""
    keys = {"layout": {"sites": sites}, "users": {"count": spots}, "seconds": seconds}
    program = (
        "import json, sys, time, mmassoc; started = time.perf_counter();"
        "mmassoc.tournament(json.loads(sys.argv[1]), replications=10, jobs=1);"
        "peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0];"
        "print(time.perf_counter() - started, int(peak) / 1024)"
    )
    command = [sys.executable, "-c", program, json.dumps(keys | {"arrivals": {"mbps": traffic}})]
    return [float(figure) for figure in subprocess.check_output(command).split()]
