"""What ten times the size costs, in time and in memory."""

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
        work = f"time for {key} {10 * small:,} beside {small:,}"
        yield Finding(work, f"{long:.2f} and {short:.2f} s", long / short, at_most=ABOUT_TEN)

    less, more = _peak_memory(2_000_000), _peak_memory(20_000_000)
    figures = f"{more:.1f} and {less:.1f} MiB"
    yield Finding("memory for 2e7 slots beside 2e6", figures, more / less, at_most=1.02)

    large = scenario(stations=1000, buffer=200, slots=1_000_000)
    [seconds] = best_times(partial(mmassoc.tournament, large, replications=2), rounds=1)
    yield Finding("1,000 stations, 1e6 slots, six policies", f"{seconds:.1f} s for 2 replications")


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


def _peak_memory(slots: int) -> float:
    """In MiB, for a fresh process. Linux only."""
    program = (
        f"import mmassoc; mmassoc.tournament(slots={slots}, replications=2, jobs=1);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", program])) / 1024
