"""Loading a log of ten million rows, beside pandas. Each load runs in a process of its own.

Neither side is charged for its imports. Linux only.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from bench.measure import Finding, require_agreement

ROWS = 10_000_000
ROUNDS = 3

_MEASURED = """
import json, sys, time
{imports}
started = time.process_time()
{load}
seconds = time.process_time() - started
# getrusage would count the parent's memory too.
peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(json.dumps([seconds, peak, int({slots}.sum()), int({packets}.sum())]))
"""
# A whole scenario: beyond parsing, that checks the log, counts slots and fits an arrival law.
_OURS = _MEASURED.format(
    imports="import pyarrow.compute, pyarrow.csv\nfrom mmassoc import load_scenario",
    load="keys = dict(trace=sys.argv[1], slot_seconds=0.001, packet_bytes=1500)\n"
    "trace = load_scenario('fig2a', keys).trace",
    slots="trace.slots",
    packets="trace.sizes",
)
_PANDAS_LOADS = {
    "ISO timestamps": "log = pd.read_csv(sys.argv[1], parse_dates=['time'], date_format='ISO8601')",
    "Unix milliseconds": "log = pd.read_csv(sys.argv[1])\n"
    "log['time'] = pd.to_datetime(log['time'], unit='ms')",
}


def logs() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for spelling, load in _PANDAS_LOADS.items():
            _run(f"from bench.logs import write_log; write_log({str(path)!r}, {spelling!r})")
            peer = _MEASURED.format(
                imports="import pandas as pd",
                load=load,
                slots="((log['time'] - log['time'].min()) // pd.Timedelta('1ms'))",
                packets="(-(-log['bytes'] // 1500))",
            )
            runs = [[json.loads(_run(code, path)) for code in (_OURS, peer)] for _ in range(ROUNDS)]
            ours, theirs = (min(side) for side in zip(*runs, strict=True))
            require_agreement("the sum of the slots", ours[2], theirs[2], 0)
            require_agreement("the packets", ours[3], theirs[3], 0)
            work = f"loading {ROWS:,} rows with {spelling}"
            yield Finding(
                f"{work}: CPU time, beside pandas.read_csv",
                f"{ours[0]:.1f} s against {theirs[0]:.1f} s",
                ours[0] / theirs[0],
                at_most=2,
            )
            yield Finding(
                f"{work}: peak memory in GB",
                f"{ours[1] / 1e6:,.0f} MB against {theirs[1] / 1e6:,.0f} MB",
                ours[1] / 1e9,
                at_most=1,
            )


def write_log(path: str, spelling: str) -> None:
    """About 280 files a second for ten hours, with log-normal sizes."""
    rng = np.random.default_rng(1)
    microseconds = 1_777_636_798 * 10**6 + np.cumsum(rng.exponential(3600, ROWS).astype(np.int64))
    is_iso = spelling.startswith("ISO")
    times = microseconds.astype("M8[us]") if is_iso else microseconds // 1000
    sizes = np.ceil(rng.lognormal(9, 1.2, ROWS)).astype(np.int64)
    pyarrow.csv.write_csv(pa.table({"time": times, "bytes": sizes}), path)


def _run(code: str, *arguments: Path) -> str:
    command = [sys.executable, "-W", "ignore", "-c", code, *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
