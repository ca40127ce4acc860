"""Plugins from files and from entry points, sound and broken."""

import json
import subprocess
import sys

import pytest

import mmassoc
from mmassoc import InputError, MmassocWarning
from tests.networks import QUICK_FLAGS

PLUGIN = """
import mmassoc

class Mine(mmassoc.Policy):
    '''Always the same station.'''
    name = {name!r}
    def __init__(self, station=0, loud=False):
        self.station, self.loud = station, loud
    def choose(self, queues, size):
        if self.loud:
            print("chatter")
        return self.station

@mmassoc.hookimpl
def mmassoc_policies():
    return [Mine]
"""
SOUND = PLUGIN.format(name="mine")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a package as pip would. All share one entry-point name."""
    modules = []

    def install(package, source):
        modules.append(module := package.replace("-", "_"))
        (tmp_path / f"{module}.py").write_text(source)
        info = tmp_path / f"{module}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[mmassoc]\npolicies = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)

    yield install
    for module in modules:
        sys.modules.pop(module, None)


def names():
    return {row["name"] for row in mmassoc.list_policies().rows()}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_thing", "No module named 'no_such_thing'"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "needs a function mmassoc_policies"),
        (SOUND.replace("[Mine]", "Mine"), "returns a list"),
        (SOUND.replace("[Mine]", "[Mine, 3]"), "not a subclass of Policy"),
        (SOUND.replace("[Mine]", "[Mine, mmassoc.IndexPolicy]"), r"does not define scores\(\)"),
        (SOUND.replace("mmassoc_policies()", "mmassoc_policies(extra)"), "extra"),
        (SOUND + "@mmassoc.hookimpl\ndef mmassoc_typo(): pass", "mmassoc_typo"),
        (PLUGIN.format(name="mine,too"), "without spaces"),
    ],
)
def test_a_broken_package_harms_only_itself(install, source, cause):
    install("a-sound", PLUGIN.format(name="before"))
    install("m-broken", source)
    install("z-sound", PLUGIN.format(name="after"))
    with pytest.warns(MmassocWarning, match=f"(?s)plugin m-broken is skipped.*{cause}"):
        found = names()
    assert {"whittle", "before", "after"} <= found
    assert "mine" not in found


def test_a_name_claimed_twice_is_an_error_only_when_asked_for(install):
    install("imitator", PLUGIN.format(name="load"))
    with pytest.raises(InputError, match="'load' is claimed by mmassoc and imitator"):
        mmassoc.load_policy("load")
    assert mmassoc.load_policy("imitator/load:station=2").station == 2
    assert mmassoc.tournament(replications=1)["load"].origin == f"mmassoc {mmassoc.__version__}"


def test_a_plugin_file_joins_the_default_field_and_is_saved_with_the_result(run, folder):
    (folder / "mine.py").write_text(SOUND, encoding="utf-8-sig")
    found = json.loads(run(f"tournament --plugin mine.py {QUICK_FLAGS} --format json").stdout)
    by_name = {policy["name"]: policy for policy in found["policies"]}
    assert len(by_name) == 7
    assert by_name["mine"]["samples"] == by_name["snr"]["samples"]
    assert (by_name["mine"]["origin"], by_name["mine"]["source"]) == ("mine.py", SOUND)
    assert "Always the same station." in run("policies --plugin mine.py").stdout


@pytest.mark.parametrize("jobs", [1, 2])
def test_prints_stay_out_of_the_results_and_siblings_import(folder, jobs):
    (folder / "ideas").mkdir()
    (folder / "ideas/helper.py").write_text("def same(x): return x")
    source = "import helper\n" + SOUND.replace(
        "return self.station", "return helper.same(self.station)"
    )
    (folder / "ideas/mine.py").write_text(source)
    arguments = f"--plugin ideas/mine.py --policies mine:loud=true,station=4 --jobs {jobs}"
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "mmassoc",
            *f"tournament {arguments} {QUICK_FLAGS} --format json".split(),
        ],
        capture_output=True,
        text=True,
        check=True,
    )
    assert json.loads(done.stdout)["policies"][0]["station_share"] == [0, 0, 0, 0, 1]
    assert "chatter" in done.stderr


def test_a_class_without_a_file_runs_on_processes_as_in_a_notebook():
    call = "mmassoc.tournament('fig2a', Mine(1), jobs=2, replications=2)"
    program = f"{SOUND}print({call}.policies[0].station_share)"
    printed = subprocess.check_output([sys.executable, "-c", program])
    assert json.loads(printed) == [0, 1, 0, 0, 0]


def test_exit_codes(run, folder):
    assert "cannot read the plugin file" in run("tournament --plugin absent.py", 2).stderr
    (folder / "mine.py").write_text(SOUND)
    assert (
        "returned 9"
        in run("tournament --plugin mine.py --policies mine:station=9 --jobs 1", 1).stderr
    )
    assert "FAIL" in run("check-policy mine:station=9 --plugin mine.py", 1).stdout
    assert "FAIL" not in run("check-policy mine --plugin mine.py").stdout
