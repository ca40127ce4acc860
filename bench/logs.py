"""Loading a log of ten million rows, beside pandas. Each load runs in a process of its own.

Neither side is charged for its imports, so each first loads a short log. Linux only.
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
import pyarrow.parquet

from bench.measure import Finding, require_agreement

ROWS = 10_000_000
ROUNDS = 3

_MEASURED = """
import json, sys, time
{imports}
path = sys.argv[1] + ".short"
{load}
path, started, worked = sys.argv[1], time.perf_counter(), time.process_time()
{load}
seconds, work = time.perf_counter() - started, time.process_time() - worked
# getrusage would count the parent's memory too.
peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(json.dumps([seconds, peak, int({slots}.sum()), int({packets}.sum()), work]))
"""
# A whole scenario: beyond parsing, that checks the log, counts slots and fits an arrival law.
_OURS = _MEASURED.format(
    imports="import pyarrow.compute, pyarrow.csv, pyarrow.parquet\n"
    "from mmassoc import load_scenario",
    load="keys = dict(trace=path, slot_seconds=0.001, packet_bytes=1500)\n"
    "trace = load_scenario('fig2a', keys).trace",
    slots="trace.slots",
    packets="trace.sizes",
)
_PANDAS_LOADS = {
    "ISO timestamps": "log = pd.read_csv(path, parse_dates=['time'], date_format='ISO8601')",
    "Unix milliseconds": "log = pd.read_csv(path)\n"
    "log['time'] = pd.to_datetime(log['time'], unit='ms')",
    "decimal seconds": "log = pd.read_csv(path)\n"
    "log['time'] = pd.to_datetime((log['time'] * 1e6).round().astype('int64'), unit='us')",
    "Parquet timestamps": "log = pd.read_parquet(path)",
}


def logs() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log"
        for spelling, load in _PANDAS_LOADS.items():
            _run(f"from bench.logs import write_log; write_log({str(path)!r}, {spelling!r})")
            peer = _MEASURED.format(
                imports="import pandas as pd, pyarrow.dataset, pyarrow.parquet",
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
                f"{work} on every core, beside pandas",
                f"{ours[0]:.2f} s against {theirs[0]:.2f} s; "
                f"in CPU time, {ours[4]:.2f} s against {theirs[4]:.2f} s",
                ours[0] / theirs[0],
                at_most=1.2,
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
    times = {"Unix milliseconds": microseconds // 1000, "decimal seconds": microseconds / 1e6}
    sizes = np.ceil(rng.lognormal(9, 1.2, ROWS)).astype(np.int64)
    log = pa.table({"time": times.get(spelling, microseconds.astype("M8[us]")), "bytes": sizes})
    is_parquet = spelling.startswith("Parquet")
    write = pyarrow.parquet.write_table if is_parquet else pyarrow.csv.write_csv
    write(log, path)
    write(log[:100], f"{path}.short")


def _run(code: str, *arguments: Path) -> str:
    command = [sys.executable, "-W", "ignore", "-c", code, *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
