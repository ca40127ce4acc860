"""Reads and writes the reference cases."""

import csv
import gzip
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.ns3.simulator import BANDWIDTH_MHZ, Download, Radio

REFERENCES = Path(__file__).parents[2] / "tests" / "reference" / "ns3"

# The only values of these keys that the program can play.
_FIXED_RADIO = {"bandwidth_mhz": BANDWIDTH_MHZ, "gain_db": 0, "link_blockage": 0, "isolation_db": 0}


@dataclass(frozen=True)
class Case:
    name: str
    radio: Radio
    rate_table: list[list[float]]
    trace_name: str
    spots: list[int]  # of each file, from 1
    downloads: list[Download]
    delays_ms: list[float]


def case_names() -> list[str]:
    return sorted(path.parent.name for path in REFERENCES.glob("*/scenario.toml"))


def read_case(name: str, files: int | None = None) -> Case:
    """The case's first `files`, or all. Each joins the strongest station after biases."""
    path = REFERENCES / name / "scenario.toml"
    scenario = tomllib.loads(path.read_text(encoding="utf-8"))
    radio, stations = scenario["radio"], scenario["stations"]
    for key, value in _FIXED_RADIO.items():
        if radio.get(key) != value:
            raise SystemExit(f"{path}: the ns-3 program can only play radio.{key} = {value}")

    with (path.parent / radio["map"]).open(encoding="utf-8") as stream:
        losses = [[float(row[s["name"]]) for s in stations] for row in csv.DictReader(stream)]
    biases = [station.get("bias_db", 0) for station in stations]
    cells = [min(range(len(spot)), key=lambda cell: spot[cell] - biases[cell]) for spot in losses]

    trace_name = scenario["arrivals"]["trace"]
    with gzip.open(path.parent / trace_name, "rt", encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))[:files]
    spots = [int(row["zone"]) for row in rows]
    return Case(
        name=name,
        radio=Radio(radio["power_dbm"], radio["noise_figure_db"]),
        rate_table=radio["rate_table"],
        trace_name=trace_name,
        spots=spots,
        downloads=[
            Download(float(row["time"]), int(row["bytes"]), cells[spot - 1], losses[spot - 1])
            for row, spot in zip(rows, spots, strict=True)
        ],
        delays_ms=[float(row["ns3_delay_ms"]) for row in rows],
    )


def write_delays(case: Case, delays_ms: Sequence[float], folder: Path) -> None:
    """Write the case's files with these delays, laid out as under REFERENCES."""
    lines = ["time,bytes,zone,ns3_delay_ms\n"]
    for download, spot, delay in zip(case.downloads, case.spots, delays_ms, strict=True):
        lines.append(f"{download.seconds:.6f},{download.size_bytes},{spot},{delay:.1f}\n")
    path = folder / case.name / case.trace_name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress("".join(lines).encode(), mtime=0))  # same delays, same bytes
