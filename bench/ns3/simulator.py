"""Builds replay.cc against the installed ns-3, and plays downloads through it."""

import os
import resource
import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

SOURCES = Path(__file__).parent
BUILD = SOURCES.parents[1] / "build" / "ns3"
BANDWIDTH_MHZ = 4.5  # the program's 25 resource blocks
PACKET_BYTES = 1500  # it rounds each file up to whole packets

_PROGRAM = BUILD / "replay"
_MODULES = ("lte", "applications", "spectrum", "propagation", "mobility", "network", "core")


@dataclass(frozen=True)
class Radio:
    power_dbm: float
    noise_figure_db: float


@dataclass(frozen=True)
class Download:
    seconds: float
    size_bytes: int
    cell: int
    losses_db: Sequence[float]


@dataclass(frozen=True)
class Run:
    delays_ms: list[float]
    waited: int  # files that found all their cell's handsets in use
    cpu_seconds: float


def build() -> None:
    """Compile the program, unless it is newer than its sources."""
    sources = [SOURCES / "replay.cc", *SOURCES.glob("*.h")]
    if _PROGRAM.exists() and all(s.stat().st_mtime < _PROGRAM.stat().st_mtime for s in sources):
        return
    compiler = [*shlex.split(os.environ.get("CXX", "g++")), "-std=c++17"]
    _require_ns3(compiler)
    print(f"Building {_PROGRAM}", file=sys.stderr)
    BUILD.mkdir(parents=True, exist_ok=True)
    command = [*compiler, "-O1", "-Wall", "-Wextra", str(sources[0]), "-o", str(_PROGRAM)]
    if subprocess.run([*command, *(f"-lns3-{module}" for module in _MODULES)]).returncode:
        raise SystemExit("replay.cc did not build. It is written for ns-3.37.")


def play(downloads: Sequence[Download], radio: Radio, handsets: int, run_number: int) -> Run:
    """`handsets` is for each cell, and `run_number` picks ns-3's random numbers."""
    lines = [f"{len(downloads[0].losses_db)} {len(downloads)}"]
    for each in downloads:
        losses = " ".join(map(str, each.losses_db))
        lines.append(f"{round(each.seconds * 1e6)} {each.size_bytes} {each.cell} {losses}")
    command = [
        str(_PROGRAM),
        f"--power={radio.power_dbm}",
        f"--noiseFigure={radio.noise_figure_db}",
        f"--handsets={handsets}",
        f"--RngRun={run_number}",
    ]
    cpu_before = _children_cpu_seconds()
    answer = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True)
    if answer.returncode:
        raise SystemExit(f"ns-3 stopped with status {answer.returncode}: {answer.stderr.strip()}")
    rows = [line.split() for line in answer.stdout.splitlines()]
    return Run(
        delays_ms=[float(delay) for delay, _ in rows],
        waited=sum(int(waited) for _, waited in rows),
        cpu_seconds=_children_cpu_seconds() - cpu_before,
    )


def _require_ns3(compiler: list[str]) -> None:
    advice = "On Debian 12, run `apt-get install libns3-dev`."
    try:
        probe = subprocess.run(
            [*compiler, "-E", "-x", "c++", "-"],
            input=b"#include <ns3/lte-module.h>\n",
            capture_output=True,
        )
    except FileNotFoundError:
        raise SystemExit(f"There is no C++ compiler {compiler[0]!r}. {advice}") from None
    if probe.returncode:
        raise SystemExit(f"{compiler[0]} cannot find the headers of ns-3. {advice}")


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
