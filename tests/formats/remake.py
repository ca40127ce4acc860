"""Writes the files of the present format: `python -m tests.formats.remake`.

Run it whenever that format gains a key, until a release has it. From then on its folder is fixed.
"""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import mmassoc
from mmassoc.results.output import json_text
from mmassoc.version import FORMAT

QUICK = {"replications": 3, "jobs": 1}
TOWN = {
    "name": "town",
    "seconds": 0.5,
    "layout": {"sites": 3, "spacing_m": 100},
    "users": {"count": 8},
    "arrivals": {"mbps": 1500, "file_mb": 0.05},
}
FLOWS = {"service": "shared", "isolation_db": 15, "report_ms": 10}
SMALL = {"stations": 2, "max_size": 4, "minislots": 2, "buffer": 12, "slots": 60, "warmup": 20}


def logged():
    trace = mmassoc.Trace([0, 1, 1, 4, 9, 9, 12, 19], [3, 1, 4, 1, 5, 2, 6, 5])
    stations = [mmassoc.Station(0.9), mmassoc.Station(0.6)]
    network = mmassoc.Network(stations, trace.fit(), 2, buffer=20)
    return mmassoc.Scenario(network, slots=trace.horizon, warmup=0, trace=trace)


RUNS = [
    partial(mmassoc.tournament, TOWN, "max-weight,snr", rank_by="delay_p99_ms", **QUICK),
    partial(mmassoc.sweep, logged(), {"buffer": [10, 20]}, "load", **QUICK),
    partial(mmassoc.capacity, TOWN, {"delay_p99_ms": 20}, "snr", **QUICK),
    partial(mmassoc.tune, "fig2a", "mixed", None, "load", candidates=8, settings=SMALL, **QUICK),
    partial(mmassoc.index, settings=SMALL),
    partial(mmassoc.describe, TOWN),
    partial(mmassoc.export, TOWN, "priced", settings=FLOWS),
]
OVER_DROPS = [
    partial(mmassoc.tournament, TOWN, "fair-share,snr"),
    partial(mmassoc.capacity, TOWN, {"delay_p99_ms": 20}, "snr"),
    partial(mmassoc.tune, TOWN, "mixed", None, "snr", candidates=8),
]


def remake(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for run in RUNS:
        with tempfile.TemporaryDirectory() as output:
            kind = run(output=output).kind
            shutil.copy(Path(output, "result.json"), folder / f"{kind}.json")
            for trace in Path(output).glob("trace-*.csv"):
                shutil.copy(trace, folder)
    for run in OVER_DROPS:
        result = run(drops=3, settings={"isolation_db": 15}, **QUICK)
        text = json_text(result.to_dict())
        (folder / f"{result.kind}-drops.json").write_text(text, encoding="utf-8")
    bound = mmassoc.bound(settings=SMALL).to_dict()
    (folder / "bound.json").write_text(json_text(bound), encoding="utf-8")


if __name__ == "__main__":
    remake(Path(__file__).with_name(str(FORMAT)))
