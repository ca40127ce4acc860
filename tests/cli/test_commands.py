import csv
import io
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mmassoc
from mmassoc.version import FORMAT
from tests.networks import QUICK, QUICK_FLAGS

COMMANDS = [
    f"tournament fig3b {QUICK_FLAGS}",
    f"sweep --vary minislots=20,30 {QUICK_FLAGS}",
    "index fig4a",
    "bound --set stations=2 --set max_size=4",
    "policies",
    "scenarios",
]
MMASSOC = [sys.executable, "-m", "mmassoc"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_format(run, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    table = run(command).stdout
    assert max(map(len, table.splitlines())) <= 80
    assert not {"\x1b", "…"} & set(table)
    assert json.loads(run(f"{command} --format json").stdout)["format"] == FORMAT
    header, *rows = csv.reader(io.StringIO(run(f"{command} --format csv").stdout))
    assert {len(row) for row in rows} == {len(header)}
    assert r"\begin{tabular}" in run(f"{command} --format latex").stdout


def test_the_tournament_is_the_librarys(run):
    flags = f"--policies load,mixed:weight=0.3 --seed 4 --set buffer=190 {QUICK_FLAGS}"
    found = json.loads(run(f"tournament fig2b {flags} --format json").stdout)
    result = mmassoc.tournament(
        "fig2b", ["load", "mixed:weight=0.3"], seed=4, settings={"buffer": 190}, **QUICK
    )
    assert found == result.to_dict()
    assert (found["version"], found["seed"], found["scenario"]["buffer"]) == (
        mmassoc.__version__,
        4,
        190,
    )
    low, high = found["policies"][0]["metrics"]["cost"]["ci95"]
    assert low < found["policies"][0]["metrics"]["cost"]["mean"] < high
    assert "Load 20.2 of capacity 58.8" in run(f"tournament {flags}").stdout


def test_the_index_is_null_past_a_doubles_range(run):
    keys = (
        "--set minislots=1 --set max_size=1 --set probability=0.9 --set rate=0.3 --set buffer=400"
    )
    station = json.loads(run(f"index {keys} --set cost=1 --format json").stdout)["stations"][0]
    assert station["index"][40] == pytest.approx(5.22487087767e52)
    assert (len(station["index"]), station["index"][400]) == (401, None)
    assert station["log10_index"][400] > 500


def test_a_printed_scenario_is_a_starting_point(run, folder):
    (folder / "hall.toml").write_text(run("scenarios hall").stdout)
    assert (
        run(f"tournament hall.toml {QUICK_FLAGS}").stdout
        == run(f"tournament hall {QUICK_FLAGS}").stdout
    )


def test_output_then_report(run, folder):
    printed = run("index --output out").stdout
    (folder / "out/report.html").unlink()
    assert run("report out").stdout == printed
    assert (folder / "out/report.html").exists()
    assert "different experiment (a run of index)" in run("tournament --output out", 2).stderr


def test_warnings_go_to_stderr_once(run):
    outcome = run("sweep --vary buffer=150,160 --slots 500 --replications 2 --format json")
    assert (
        outcome.stderr == "warning: the warm-up is shortened from 10,000 to 250 of the 500 slots\n"
    )
    assert json.loads(outcome.stdout)["points"][0]["scenario"]["warmup"] == 250


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("tournament fig2", 2, "neither a file nor a bundled scenario. Did you mean"),
        ("tournament absent.toml", 2, "cannot read absent.toml"),
        ("tournament --set buffer", 2, "--set takes KEY=VALUE"),
        ("tournament --replications 0", 2, "replications must be"),
        ("tournament --seed -1", 2, "seed must be"),
        ("tournament --jobs 0", 2, "jobs must be"),
        ("tournament --policies ''", 2, "policies is empty"),
        (f"tournament --output {os.devnull}/out", 2, "as the output folder"),
        ("sweep --vary buffer=1,2 --set buffer=3", 2, "both set and varied"),
        ("index --step-size 0.1", 2, "only to the method iteration"),
        ("index --method iteration --max-steps 3", 1, "did not converge"),
        ("report .", 2, "cannot read result.json"),
        ("scenarios fig9", 2, "no bundled scenario"),
    ],
)
def test_errors(run, command, code, message):
    outcome = run(command, code)
    assert message in outcome.stderr
    assert not outcome.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize(
    "work",
    [
        "mmassoc.tournament(slots=10**12, jobs=1)",
        "mmassoc.tournament(slots=10**12, jobs=2)",
        "mmassoc.tournament(slots=10**12, jobs=1, policies=First, settings={'probability': 0})",
        "mmassoc.tournament(slots=10**12, jobs=2, policies=First)",
        "mmassoc.index(settings={'minislots': 1000, 'max_size': 10000, 'buffer': 100000})",
    ],
)
def test_ctrl_c_ends_work_that_would_take_hours(work):
    program = f"""
import signal, threading, mmassoc
class First(mmassoc.Policy):
    def choose(self, queues, size): return 0
threading.Timer(0.7, signal.raise_signal, [signal.SIGINT]).start()
{work}"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, timeout=60, check=False
    )
    assert done.returncode == -signal.SIGINT


def test_a_plain_tournament_imports_nothing_heavy():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "mmassoc",
        "tournament",
        "--replications",
        "2",
    ]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip().partition(".")[0] for line in log.splitlines()}
    assert "numpy" in imported
    assert imported.isdisjoint({"scipy", "matplotlib", "jinja2", "distributed", "gymnasium"})


def test_an_ascii_terminal():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    printed = subprocess.check_output(
        [*MMASSOC, "tournament", *QUICK_FLAGS.split()], env=environment
    )
    assert "whittle" in printed.decode("ascii")


def test_an_unbuilt_checkout_says_how_to_build_it(folder):
    package = Path(mmassoc.__file__).parent
    shutil.copytree(package, folder / "mmassoc", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    done = subprocess.run(
        [sys.executable, "-S", "-c", "import mmassoc"], capture_output=True, check=False
    )
    assert b"not built" in done.stderr
    assert b"make install" in done.stderr
