"""An output folder never hands back, or mixes in, the results of another experiment."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import mmassoc
from mmassoc import InputError, MmassocWarning, PolicyError
from tests.experiments.test_sweep import played, sweep  # noqa: F401
from tests.networks import QUICK, QUICK_FLAGS
from tests.policies.test_plugins import PLUGIN, SOUND

pytestmark = pytest.mark.usefixtures("folder", "played")
MINE = {"policies": "mine", "plugins": "mine.py", "jobs": 1}


def tournament(**options):
    return mmassoc.tournament("fig2a", **QUICK | options)


def test_a_second_writer_is_refused_at_once(run):
    refusals = []

    def intrude(share):
        if not refusals:
            command = f"sweep --vary buffer=9 {QUICK_FLAGS} --seed 2 --output out --overwrite"
            refusals.append(run(command, 2).stderr)

    assert sweep(output="out", progress=intrude) == mmassoc.load_result("out") == sweep()
    assert "another run is writing to out" in refusals[0]


@pytest.mark.parametrize(
    ("other", "point"),
    [({"seed": 2}, 1), ({}, 2), ({"vary": {"minislots": [20]}}, 1)],
)
def test_a_stray_point_is_played_again(other, point):
    whole = sweep(output="out")
    sweep(output="other", **other)
    shutil.copy(f"other/points/0000{point}.json", "out/points/00001.json")
    with pytest.warns(MmassocWarning, match="belongs to another experiment or point"):
        assert sweep(output="out") == whole


@pytest.mark.parametrize("verb", [sweep, tournament])
def test_a_change_in_a_module_that_choose_imports(verb, folder, monkeypatch):
    def rule(body):
        (folder / "late_rule.py").write_text(f"def rule(queues): return {body}")
        monkeypatch.delitem(sys.modules, "late_rule", raising=False)

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(folder)
    choice = "from late_rule import rule; return rule(queues)"
    Path("mine.py").write_text(SOUND.replace("return self.station", choice))
    rule("queues.argmin()")
    first = verb(output="out", **MINE)
    rule("(-queues).argmax()  # other code, the same choices")
    assert verb(output="out", **MINE) == first
    rule("queues.argmax()")
    with pytest.raises(InputError, match="'mine' does not repeat its saved results"):
        verb(output="out", **MINE)
    assert mmassoc.load_result("out") == first


def test_a_plugins_points_do_not_pass_for_those_of_the_built_in_of_that_name():
    Path("mine.py").write_text(PLUGIN.format(name="max-weight"))
    sweep(output="out", **MINE | {"policies": "max-weight"})
    with pytest.raises(InputError, match="'max-weight' does not repeat"):
        sweep(output="out", policies="max-weight")


def test_a_label_does_not_hide_other_parameters():
    sweep(output="out", policies="mixed:weight=0.1:label=m")
    with pytest.raises(InputError, match="other policies"):
        sweep(output="out", policies="mixed:weight=0.2:label=m")


@pytest.mark.parametrize("verb", [sweep, tournament])
def test_a_folder_without_results_is_free(verb):
    Path("mine.py").write_text(SOUND.replace("return self.station", "return self.staton"))
    with pytest.raises(PolicyError):
        verb(output="out", **MINE)
    Path("mine.py").write_text(SOUND)
    assert verb(output="out", seed=2, **MINE) == mmassoc.load_result("out")


def test_another_ranking_reuses_the_points(played):  # noqa: F811
    sweep(output="out")
    reranked = sweep(output="out", rank_by="delay")
    assert len(played) == 4
    assert reranked == sweep(rank_by="delay")


def test_a_folder_of_the_first_release_opens_and_is_not_added_to():
    out = shutil.copytree(Path(__file__).parents[1] / "formats/1", Path("out"))
    (out / "sweep.json").rename(out / "result.json")
    manifest = {"format": 1, "version": "0.1.0", "kind": "sweep", "policy code": {"load": "b72e"}}
    (out / "experiment.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=r"another release of mmassoc \(0\.1\.0\)"):
        sweep(output=out)
    assert mmassoc.load_result(out).version == "0.1.0"
    assert sweep(output=out, overwrite=True) == mmassoc.load_result(out)
