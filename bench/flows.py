"""Whole commands on flows, with every core, and the set-up of the prices."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import mmassoc
from bench.measure import Finding, best_times

WIDE = {"layout.sites": 1000, "users.count": 20_000, "users.hotspots": [], "mbps": 500_000}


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
