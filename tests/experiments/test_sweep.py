import errno
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import mmassoc
from mmassoc import InputError
from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.grid import grid_points
from tests.networks import QUICK
from tests.policies.test_plugins import SOUND

VARY = {"minislots": [20, 30], "stations": "2:3"}


@pytest.fixture
def played(monkeypatch):
    """The scenarios that are really played. Figures are skipped, since they take the time."""
    scenarios, real = [], Contest.play
    monkeypatch.setattr(
        Contest,
        "play",
        lambda self, scenario, *rest: scenarios.append(scenario) or real(self, scenario, *rest),
    )
    monkeypatch.setattr("mmassoc.report.figures.pictures", lambda result: [])
    return scenarios


def sweep(vary=VARY, policies="whittle,load", **options):
    return mmassoc.sweep("fig2a", vary, policies, **QUICK | options)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2,3", [1, 2, 3]),
        ("5:8", [5, 6, 7, 8]),
        ("20:70:20", [20, 40, 60]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("3:1:-1", [3, 2, 1]),
        ("block, truncate", ["block", "truncate"]),
        ("[1,2],[0,1]", [[1, 2], [0, 1]]),
        (".5,1", [0.5, 1]),
    ],
)
def test_values(text, values):
    assert [point["buffer"] for point in grid_points({"buffer": text})] == values


@pytest.mark.parametrize("text", ["5:1", "1:5:0", "1,1", "1:1e9", "0.1:0.5", ""])
def test_bad_values(text):
    with pytest.raises(InputError, match="vary buffer"):
        grid_points({"buffer": text})


def test_each_point_is_the_tournament_with_those_settings():
    result = sweep()
    assert [tuple(point.values.values()) for point in result.points] == [
        (20, 2),
        (20, 3),
        (30, 2),
        (30, 3),
    ]
    for point in result.points:
        assert point.result == mmassoc.tournament(
            "fig2a", "whittle,load", settings=point.values, **QUICK
        )


def test_a_key_named_like_a_metric_keeps_its_own_column():
    [row, _] = sweep({"cost": [7]}).rows()
    assert row["scenario.cost"] == 7 < row["cost"]


@pytest.mark.parametrize(
    ("vary", "policy"), [({"stations": "4:6"}, "load"), ({"stations": "2,5"}, "optimal")]
)
def test_every_point_is_checked_before_the_first_runs(folder, played, vary, policy):
    with pytest.raises(InputError, match=r"at stations=[56]"):
        sweep(vary, policy, output="out")
    assert not played
    assert not (folder / "out").exists()


def test_a_full_disk_loses_nothing_and_the_run_resumes(folder, played, monkeypatch):
    real_fsync = os.fsync

    def fsync(descriptor):
        if len(played) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(mmassoc.RunError, match=r"00003\.json: No space left"):
        sweep(output="out")
    assert sorted(path.name for path in (folder / "out/points").iterdir()) == [
        "00001.json",
        "00002.json",
    ]
    with pytest.raises(InputError, match="did not finish"):
        mmassoc.load_result("out")
    monkeypatch.setattr(os, "fsync", real_fsync)
    resumed = sweep(output="out")
    assert len(played) == 3 + 2
    assert resumed == mmassoc.load_result("out") == sweep()


def test_a_damaged_point_is_played_again(folder, played):
    whole = sweep(output="out")
    (folder / "out/points/00002.json").write_text('{"format": 1')
    with pytest.warns(mmassoc.MmassocWarning, match="played again"):
        assert sweep(output="out") == whole
    assert len(played) == 4 + 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_resumes_after_ctrl_c_and_kill(folder):
    command = [
        sys.executable,
        "-m",
        "mmassoc",
        "sweep",
        "--vary",
        "buffer=200:209",
        "--slots",
        "60000",
    ]
    command += ["--replications", "8", "--output", "out"]
    points = folder / "out/points"
    for saved, stop, code in [(1, signal.SIGINT, 130), (4, signal.SIGKILL, -9)]:
        with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
            while len(list(points.glob("*.json"))) < saved and process.poll() is None:
                time.sleep(0.005)
            process.send_signal(stop)
            assert b"Traceback" not in process.communicate()[1]
        assert process.returncode == code
    assert not (folder / "out/result.json").exists()
    resumed = json.loads(subprocess.check_output([*command, "--format", "json"]))
    whole = mmassoc.sweep("fig2a", {"buffer": "200:209"}, slots=60_000, replications=8)
    assert resumed == whole.to_dict()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"replications": 4}, "replications"),
        ({"settings": {"stations.2.rate": 0.6}}, "scenario"),
        ({"policies": "whittle"}, "policies"),
        ({"vary": {"minislots": [20]}}, "points"),
    ],
)
def test_another_experiment_is_neither_overwritten_nor_mixed_in(folder, played, change, named):
    original = sweep(output="out")
    with pytest.raises(InputError, match=rf"different experiment \(other {named}"):
        sweep(output="out", **change)
    assert mmassoc.load_result("out") == original
    assert sweep(output="out", overwrite=True, **change) == sweep(**change)


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [("mine.py", "station=0", "station=1", "policy code"), ("log.csv", "5,3", "5,4", "scenario")],
)
def test_changed_code_or_trace_is_another_experiment(folder, played, name, old, new, named):
    (folder / "mine.py").write_text(SOUND)
    (folder / "log.csv").write_text("slot,size\n5,3\n300,2\n700,2")
    options = {
        "policies": "mine",
        "plugins": "mine.py",
        "settings": {"trace": "log.csv"},
        "jobs": 1,
    }
    assert sweep(output="out", **options) == sweep(output="out", **options)
    assert len(played) == 4
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=f"other {named}"):
        sweep(output="out", **options)


def test_files_that_are_not_ours_stay(folder, played):
    (folder / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"already holds report\.html"):
        sweep(output=".", overwrite=True)
    assert (folder / "report.html").read_text() == "mine"


def test_overwriting_removes_only_what_mmassoc_wrote(folder):
    mmassoc.index(output="out")
    (folder / "out/figures/mine.pdf").write_text("mine")
    before = {path.stem for path in folder.glob("out/figures/*.pdf")}
    mmassoc.tournament(output="out", overwrite=True, **QUICK)
    figures = {path.stem for path in folder.glob("out/figures/*.pdf")}
    assert figures & (before | {"cost"}) == {"mine", "cost"}
    assert len(before) > 1


def test_the_heading_names_no_horizon_when_it_varies():
    assert "3 replications, seed 1" in str(sweep({"slots": [600, 700]}, slots=None))
