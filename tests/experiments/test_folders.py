"""An output folder never hands back, or mixes in, the results of another experiment."""

import errno
import json
import shutil
import sys
from pathlib import Path

import pytest

import mmassoc
from mmassoc import InputError, MmassocWarning, PolicyError
from mmassoc.report.figures import Picture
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


def files(folder):
    return {file.relative_to(folder).as_posix() for file in Path(folder).rglob("*")}


def tune(**options):
    return mmassoc.tune("fig2a", "mixed", policies="load", candidates=8, **QUICK | options)


def describe(**options):
    return mmassoc.describe("fig2a", **options)


def replay(**options):
    trace = mmassoc.Trace([0, 3, 9], [1, 2, 3])
    network = mmassoc.Network([mmassoc.Station(0.5)], trace.fit(), 4)
    return mmassoc.describe(mmassoc.Scenario(network, slots=10, warmup=0, trace=trace), **options)


@pytest.mark.parametrize("has_inventory", [True, False], ids=["now", "0.2.0"])
@pytest.mark.parametrize("verb", [tune, sweep, replay])
def test_overwriting_leaves_nothing_of_an_earlier_verb(verb, has_inventory):
    verb(output="out")
    Path("out/result.csv.partial").write_text("of a killed run")
    if not has_inventory:
        Path("out/.mmassoc.files").unlink()
    describe(output="out", overwrite=True)
    describe(output="fresh")
    assert files("out") == files("fresh")


@pytest.mark.parametrize("has_inventory", [True, False], ids=["now", "0.2.0"])
def test_a_users_files_stay_though_another_verb_writes_such_names(has_inventory):
    describe(output="out")
    if not has_inventory:
        Path("out/.mmassoc.files").unlink()
    mine = ["tuned-policy.json", "tuned-tables/queue.csv", "points/00001.json", "stations.csv"]
    for name in mine:
        Path("out", name).parent.mkdir(exist_ok=True)
        Path("out", name).write_text("mine")
    before = files("out")
    for verb, name in [(tune, "tuned-policy.json"), (sweep, "points/00001.json")]:
        with pytest.raises(InputError, match=f"already holds {name}"):
            verb(output="out", overwrite=True)
    assert files("out") == before
    replay(output="out", overwrite=True)
    assert {Path("out", name).read_text() for name in mine} == {"mine"}


def test_a_name_that_the_run_did_not_use_is_the_users():
    tune(output="out")
    assert not Path("out/tuned-tables/link.csv").exists()
    Path("out/tuned-tables/link.csv").write_text("mine")
    Path("mine.txt").write_text("mine")
    with Path("out/.mmassoc.files").open("a") as inventory:
        inventory.write("../mine.txt\n*/*\n")
    describe(output="out", overwrite=True)
    assert files("out/tuned-tables") == {"link.csv"}
    assert Path("mine.txt").exists()


def test_a_users_copy_of_the_trace_stays():
    replay(output="first")
    Path("out").mkdir()
    copy = Path(shutil.copy(next(Path("first").glob("trace-*.csv")), "out"))
    assert replay(output="out").scenario == mmassoc.load_result("out").scenario
    describe(output="out", overwrite=True)
    assert copy.exists()


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_warned_of(code, monkeypatch):
    def unsupported(*arguments, code=code):
        raise OSError(code, "unsupported")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    monkeypatch.setattr("os.fsync", lambda file: unsupported(code=errno.EINVAL))
    with pytest.warns(MmassocWarning, match="without locks"):
        assert describe(output="out") == mmassoc.load_result("out")


def test_a_users_figure_is_not_drawn_over(monkeypatch):
    describe(output="out")
    Path("out/figures").mkdir(exist_ok=True)
    Path("out/figures/cost.pdf").write_text("mine")
    with monkeypatch.context() as patch:
        cost = Picture("cost", "", b"png", b"pdf", main=True, section="", is_wide=False)
        patch.setattr("mmassoc.report.figures.pictures", lambda result: [cost])
        with pytest.warns(MmassocWarning, match=r"did not draw cost\.pdf"):
            describe(output="out", overwrite=True)
    assert Path("out/figures/cost.png").exists()
    describe(output="out", overwrite=True)
    assert files("out/figures") == {".drawn", "cost.pdf"}
    assert Path("out/figures/cost.pdf").read_text() == "mine"
