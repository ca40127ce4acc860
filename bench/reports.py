"""What the figures and the page add to a whole command, with every core."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory

from bench.measure import Finding, best_times


def report() -> Iterator[Finding]:
    command = [sys.executable, "-m", "mmassoc", "tournament", "city"]
    run = partial(subprocess.run, check=True, capture_output=True)
    with TemporaryDirectory() as folder:
        saved, shown = best_times(
            partial(run, [*command, "--output", folder, "--overwrite"]),
            partial(run, command),
            rounds=3,
        )
    work = "`tournament city --output`, beside the same without `--output`"
    yield Finding(work, f"{saved:.1f} and {shown:.1f} s", saved / shown, at_most=2)
