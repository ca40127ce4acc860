"""How long `mmassoc describe` keeps a user waiting on the largest networks, loading included."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench.measure import Finding, best_times

PATIENCE_SECONDS = 30
MOST_SITES = ["--set", "layout.sites=10000", "--set", "users.count=200000"]


def describe() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        for work, arguments in [
            ("a map of 200,000 spots whose links mostly tie", [_tied_map(Path(folder))]),
            ("city with 10,000 sites and 200,000 spots", ["city", *MOST_SITES]),
            ("downtown with 10,000 sites and 200,000 spots", ["downtown", *MOST_SITES]),
        ]:
            command = [sys.executable, "-m", "mmassoc", "describe", *arguments]
            run = partial(subprocess.run, command, check=True, capture_output=True)
            [seconds] = best_times(run, rounds=1)
            yield Finding(
                f"describe on {work}, beside {PATIENCE_SECONDS} s",
                f"{seconds:.0f} s",
                seconds / PATIENCE_SECONDS,
                at_most=1,
            )


def _tied_map(folder):
    """Random losses, so that most of a spot's best links have the highest rate there is."""
    losses = np.random.default_rng(0).uniform(80, 140, (200_000, 19))
    header = ",".join(f"site{number}" for number in range(19))
    np.savetxt(folder / "map.csv", losses, "%.1f", ",", header=header, comments="")
    (folder / "map.toml").write_text('[radio]\nmap = "map.csv"\n[arrivals]\nmbps = 500\n')
    return folder / "map.toml"
