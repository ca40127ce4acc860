"""Tuning finds what is known to be best, is judged on fresh data, and leaves a usable policy."""

import csv
import json
import multiprocessing
import shlex
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmassoc
from mmassoc import Arrivals, InputError, MmassocWarning, Network, Scenario, Station, Trace
from mmassoc.experiments.tuning.holdout import split
from mmassoc.experiments.tuning.space import Space
from mmassoc.policies.search_space import Parameter
from mmassoc.policies.tuned import path_text
from tests.networks import PLAIN, ZONES, link_network, small_network
from tests.release.seeded import ZONED
from tests.report.made import words

SHORT = {"slots": 800, "warmup": 100}
QUICK = {"replications": 4, "candidates": 16, "policies": "load", "jobs": 1}
FLAGS = "--slots 800 --warmup 100 --replications 4"
PLUGIN = """
import numpy as np
import mmassoc

class Weighted(mmassoc.Policy):
    def __init__(self, weights: list[float] | None = None, slack: int = 1, mode="plain", tilt=0):
        assert isinstance(slack, int)
        self.weights, self.slack = weights or 1, slack

    def choose(self, queues, size):
        return int(np.argmin(np.multiply(self.weights, queues + self.slack)))

class Tilted(mmassoc.IndexPolicy):
    def __init__(self, tilt=0):
        self.tilt = tilt

    def scores(self, network, station, queue):
        return queue - self.tilt * station.rate

@mmassoc.hookimpl
def mmassoc_policies():
    return [Weighted, Tilted]
"""


class Coin(mmassoc.Policy):
    def __init__(self, share=0.5):
        self.share = share

    def start(self, network, rng):
        self.coins = iter(rng.random(2500).tolist())

    def choose(self, queues, size):
        return int(next(self.coins) > self.share)


@pytest.fixture(autouse=True)
def without_figures(request, monkeypatch):
    if "report" not in request.node.name:
        monkeypatch.setattr("mmassoc.report.figures.pictures", lambda result: [])


def logged(slots, sizes):
    trace = Trace(slots, sizes)
    network = Network(PLAIN, trace.fit(), 3, buffer=600)
    return Scenario(network, trace=trace, slots=trace.horizon, warmup=trace.horizon // 10)


def test_it_finds_the_best_random_split():
    """Each station is a Geo/Geo/1 queue, whose mean length is p (1 - p) / (r - p)."""
    shares = np.linspace(0.41, 0.99, 2000)
    first, second = 0.5 * shares, 0.5 * (1 - shares)
    costs = first * (1 - first) / (0.7 - first) + second * (1 - second) / (0.3 - second)
    network = Network([Station(0.7), Station(0.3)], Arrivals(0.5, max_size=1), 1)
    scenario = Scenario(network, slots=1600, warmup=200)
    result = mmassoc.tune(
        scenario, Coin, {"share": (0, 1)}, "throughput", candidates=32, replications=10, jobs=1
    )
    assert np.interp(result.parameters["share"], shares, costs) < 1.02 * costs.min()
    assert (result.verdict("coin"), result.verdict("throughput")) == ("clear gain", "clear loss")
    assert result.gain("coin").mean == pytest.approx(
        1 - costs.min() / np.interp(0.5, shares, costs), abs=0.06
    )
    assert "no gain over it" in words(result)


def test_the_direction_follows_the_metric():
    class Tilted(mmassoc.IndexPolicy):
        def __init__(self, tilt=0.0):
            self.tilt = tilt

        def scores(self, network, station, queue):
            return queue + self.tilt * station.rate

    network = Network([Station(0.9, cost=50), Station(0.3)], Arrivals(0.1, max_size=1), 1)

    def tilt(metric):
        scenario, ranges = Scenario(network, **SHORT), {"tilt": "-9.0:9"}
        return mmassoc.tune(scenario, Tilted, ranges, rank_by=metric, **QUICK).parameters["tilt"]

    assert tilt("throughput") < 0 < tilt("cost")


def test_blocking_cannot_win():
    class Dump(mmassoc.IndexPolicy):
        """Sending everyone to the second station is cheapest, since nearly all are turned away."""

        def __init__(self, lure=0.0):
            self.lure = lure

        def scores(self, network, station, queue):
            return queue - self.lure * (station.rate < 0.5)

    stations = [Station(0.9, cost=100), Station(0.05, cost=1)]
    scenario = Scenario(Network(stations, Arrivals(0.5, max_size=1), 1, buffer=20), **SHORT)
    result = mmassoc.tune(scenario, Dump(40.0), {"lure": (0, 40)}, **QUICK | {"candidates": 24})
    tuned, untuned = result.validation["tuned"], result.validation[result.untuned]
    assert tuned.metrics["blocked"].mean < 0.002 < 0.5 < untuned.metrics["blocked"].mean
    assert untuned.metrics["cost"].mean < tuned.metrics["cost"].mean
    assert result.verdict(result.untuned) == "rival blocks more"
    assert result.validation.policies[-1].name == result.untuned


def test_it_says_when_nothing_is_gained():
    twins = Scenario(small_network([Station(0.9), Station(0.9)]), **SHORT)
    result = mmassoc.tune(twins, "mixed", **QUICK)
    assert result.gain("mixed").mean == 0
    assert "no clear gain over untuned mixed" in words(result)


def test_the_search_never_sees_the_later_part_of_a_log():
    rng = np.random.default_rng(1)
    slots, sizes = np.sort(rng.integers(0, 2000, 900)), rng.integers(1, 12, 900)
    slots[-1] = 1999
    other_sizes = np.where(slots >= 1000, rng.integers(1, 16, 900), sizes)
    first, second = (mmassoc.tune(logged(slots, own), **QUICK) for own in (sizes, other_sizes))
    assert first.parameters == second.parameters
    assert first.split_slot == 1000
    late = slots >= 1000
    assert second.validation.scenario.trace == Trace(slots[late] - 1000, other_sizes[late])


def zoned_log(file, later_zones, later_largest):
    """Its first half is always the same."""
    rng = np.random.default_rng(3)
    sizes = [*rng.integers(1, 6, 300), *rng.integers(1, later_largest + 1, 300)]
    zones = [*np.resize([1, 1, 2, 1, 3], 300), *np.resize(later_zones, 300)]
    rows = np.transpose([2 * np.arange(600) + 1, sizes, zones])
    np.savetxt(file, rows, fmt="%d", delimiter=",", header="slot,size,zone", comments="")
    return mmassoc.load_scenario(ZONED | {"minislots": 8, "arrivals": {"trace": file}})


@pytest.mark.parametrize("policy", [None, "max-weight"])
def test_the_search_never_sees_the_later_zones_of_a_log(folder, policy):
    logs = zoned_log("a.csv", [1], 5), zoned_log("b.csv", [2, 3, 3], 9)
    assert split(logs[0])[0] == split(logs[1])[0]
    first, second = (mmassoc.tune(log, policy, **QUICK) for log in logs)
    assert (first.parameters, first.ranges) == (second.parameters, second.ranges)
    assert split(logs[1])[0].network.zones.weights.tolist() == [180, 60, 60]
    assert second.validation.scenario.network.zones.weights.tolist() == [0, 100, 200]


def test_zone_weights_that_were_not_counted_from_the_log_stay(folder):
    log = zoned_log("a.csv", [1], 5)
    stated = replace(log, network=replace(log.network, zones=ZONES))
    early, late, _ = split(stated)
    assert early.network.zones == late.network.zones == stated.network.zones


@given(st.lists(st.integers(0, 3000), min_size=1, max_size=150), st.integers(1, 3))
def test_a_log_is_split_without_loss_or_refused(slots, power):
    scenario = logged(np.power(slots, power), [1] * len(slots))
    try:
        early, late, cut = split(scenario)
    except InputError as error:
        assert "too short" in str(error)  # noqa: PT017
    else:
        assert [*early.trace.slots, *(late.trace.slots + cut)] == scenario.trace.slots.tolist()


def test_curves_beat_the_index_on_bursts():
    rng = np.random.default_rng(2)
    slots = np.repeat(np.arange(0, 4000, 200), 50) + rng.integers(0, 40, 1000)
    scenario = logged(slots, rng.integers(1, 20, 1000))
    result = mmassoc.tune(scenario, policies="whittle,load", candidates=160, replications=10)
    assert {result.verdict(name) for name in result.rivals} == {"clear gain"}


@given(st.floats(-1e3, 1e3), st.floats(1e-6, 1e6), st.floats(-1e3, 1e3))
def test_every_point_lies_in_the_range(low, width, point):
    space = Space([Parameter("x", low, low + width)], {"fixed": "yes"})
    arguments = space.arguments(np.array([point]))
    assert low <= arguments["x"] <= low + width
    assert arguments["fixed"] == "yes"


@pytest.mark.parametrize("output", [None, "plain", "a b,c=d:e [50%] é"])
def test_the_printed_text_plays_the_tuned_policy(run, folder, output):
    saving = f"--output {shlex.quote(output)}" if output else ""
    printed = run(f"tune fig2a {FLAGS} --candidates 16 --policies load {saving}").stdout
    flag = printed.splitlines()[-1]
    again = json.loads(run(f"tournament fig2a {FLAGS} {flag},load --format json").stdout)
    result = mmassoc.tune("fig2a", **QUICK, **SHORT)
    [played] = (policy for policy in again["policies"] if policy["name"] != "load")
    assert played["samples"] == result.validation["tuned"].samples
    assert result.search_seed != result.validation.seed


@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="/\\"), min_size=1))
def test_a_path_is_one_word(name):
    text = path_text(Path(f"{name}x", "p.json"))
    assert unquote(text) == f"{name}x/p.json"
    assert shlex.split(text) == text.split() == text.split(",") == text.split(":") == [text]


def test_the_tables_make_the_same_choices(folder):
    scenario = Scenario(link_network(), **SHORT)
    result = mmassoc.tune(scenario, output="out", **QUICK)
    queue, airtime = (
        np.loadtxt(folder / f"out/tuned-tables/{name}.csv", delimiter=",", skiprows=1)[:, 1:]
        for name in ("queue", "airtime")
    )
    policy, rng = mmassoc.load_policy(result.policy), np.random.default_rng(0)
    policy.start(scenario.network, rng)
    for queues in rng.integers(0, 12, (50, 3)):
        needed = np.ceil(4 / np.array([0.7, 1.5, 3])).astype(int)
        scores = queue[queues, range(3)] + airtime[needed - 1, range(3)]
        assert scores[policy.choose(queues, 4, zone=1)] == pytest.approx(scores.min())


def test_cell_biases_relieve_a_crowded_site(folder):
    crowded = {
        "stations": [{"x": 0, "y": 0}, {"x": 90, "y": 0}],
        "radio": {"los": "always", "shadowing": False, "link_blockage": 0},
        "users": {"count": 60, "hotspots": [{"x": 25, "y": 0, "radius_m": 8, "share": 0.9}]},
        "arrivals": {"mbps": 2200, "file_mb": 0.05},
        "seconds": 0.3,
    }
    result = mmassoc.tune(crowded, "snr", output="out", **QUICK | {"candidates": 80})
    near, far = result.parameters["bias_db"]
    assert far > near + 2
    assert (
        result.improvement("snr").ci95[0] > 0.3 * result.validation["snr"].metrics["delay_ms"].mean
    )
    rows = csv.DictReader((folder / "out/tuned-tables/stations.csv").read_text().splitlines())
    settings = {f"stations.{row['station']}.bias_db": float(row["bias_db"]) for row in rows}
    by_hand = mmassoc.tournament(crowded, "snr", settings=settings, replications=4)
    assert by_hand["snr"].samples == result.validation["tuned"].samples


def test_a_network_that_it_does_not_fit(folder):
    text = mmassoc.tune(Scenario(small_network(), **SHORT), output="out", **QUICK).policy

    def play(network):
        return mmassoc.tournament(Scenario(network, **SHORT), text, replications=1)

    for network, reason in [
        (small_network([*PLAIN, Station(0.5)]), "each of 3 stations, but this network has 4"),
        (link_network(), "have no links of their own"),
        (small_network([*PLAIN[:2], Station(0.35, name="mast")]), "here that is 'mast'"),
    ]:
        with pytest.raises(InputError, match=reason):
            play(network)
    with pytest.warns(MmassocWarning, match="other rates"):
        play(small_network([Station(0.9, cost=station.cost) for station in PLAIN]))

    sound = json.loads(Path(text).read_text())
    for content, reason in [
        ("{", "not a tuned policy"),
        ("[]", "not a tuned policy"),
        (Path("out/result.json").read_text(), "name the tuned-policy.json"),
        (json.dumps(sound | {"policy": "gone"}), "there is no policy 'gone'"),
        (json.dumps(sound | {"parameters": {"size": 1}}), "no parameter 'size'"),
        (json.dumps(sound | {"parameters": {"heights": [[1], 2]}}), "policy 'out/"),
        (json.dumps(sound | {"tuned_on": {}}), "tuned_on.scenario"),
    ]:
        Path(text).write_text(content)
        with pytest.raises(InputError, match=reason):
            play(small_network())


def test_a_plugins_callback_on_workers_that_lack_the_files(folder):
    Path("mine.py").write_text(PLUGIN)
    scenario = Scenario(small_network(), slots=150, warmup=10)
    ranges = {"weights": "0.5:2", "slack": "0:5"}
    options = QUICK | {"plugins": ["mine.py"]}
    here = mmassoc.tune(scenario, "weighted:mode=bold", ranges, output="out", **options)
    assert len(here.parameters["weights"]) == 3
    assert here.parameters["mode"] == "bold"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = mmassoc.tune(scenario, "weighted:mode=bold", ranges, executor=pool, **options)
        assert there.validation == here.validation
        again = mmassoc.tournament(
            scenario,
            here.policy,
            plugins=["mine.py"],
            replications=4,
            executor=pool,
            progress=lambda share: Path(here.policy).unlink(missing_ok=True),
        )
    assert again[here.policy].samples == here.validation["tuned"].samples


def test_workers_do_not_change_the_curves():
    shares = []
    alone = mmassoc.tune("fig2a", progress=shares.append, **QUICK, **SHORT)
    assert alone == mmassoc.tune("fig2a", **QUICK | {"jobs": 3}, **SHORT)
    assert shares == sorted(shares)
    assert shares[0] < 0.2 < shares[-2] <= shares[-1] == 1


def test_formats_and_the_report(run, folder):
    command = f"tune fig2a {FLAGS} --candidates 16 --policies whittle --jobs 1"
    printed = run(f"{command} --output out --format json").stdout
    assert mmassoc.load_result("out").to_dict() == json.loads(printed)
    assert "the search never saw" in (folder / "out/report.html").read_text()
    assert (folder / "out/figures/gains.png").exists()
    rows = list(csv.DictReader((folder / "out/result.csv").read_text().splitlines()))
    assert {row["policy"] for row in rows} == {"tuned", "score-curves", "whittle"}
    assert r"\begin{tabular}" in run(f"{command} --format latex").stdout
    assert "other metric" in run(f"{command} --output out --rank-by delay", code=2).stderr


def test_a_folder_is_not_overwritten_by_changed_code(folder):
    def tune(**options):
        plugins, ranges = ["mine.py"], {"tilt": "0:30"}
        return mmassoc.tune("fig2a", "tilted", ranges, plugins=plugins, **QUICK, **SHORT, **options)

    Path("mine.py").write_text(PLUGIN)
    first = tune(output="out")
    assert tune(output="out") == first
    Path("mine.py").write_text(PLUGIN.replace("queue - self", "queue + self"))
    with pytest.raises(InputError, match="other policy code"):
        tune(output="out")
    assert mmassoc.load_result("out") == first != tune(output="out", overwrite=True)


def test_a_plugin_is_not_asked_for_a_built_ins_search_space():
    class Halved(type(mmassoc.load_policy("mixed"))):
        def __init__(self, double=0.4):
            super().__init__(double / 2)

    class Namesake(Halved):
        def search_space(self):
            raise AssertionError("this method is the plugin's own")

    for policy in (Halved, Namesake):
        result = mmassoc.tune("fig2a", policy, **QUICK, **SHORT)
        assert result.ranges == {"double": pytest.approx([0.04, 4])}


@pytest.mark.parametrize(
    ("policy", "ranges", "knots"),
    [(None, None, 3), (None, {"heights": "-1:1"}, 3), ("score-curves:knots=[0,9]", None, 2)],
)
def test_knots_are_placed_unless_they_are_given(policy, ranges, knots):
    found = mmassoc.tune("fig2a", policy, ranges, **QUICK, **SHORT).parameters
    assert len(found["heights"]) == 5 * len(found["knots"]) == 5 * knots


def test_values_that_a_policy_refuses_are_left_out():
    with pytest.warns(MmassocWarning, match="refused"):
        result = mmassoc.tune("fig2a", "mixed", {"weight": (-1, 1)}, **QUICK, **SHORT)
    assert result.parameters["weight"] >= 0
    assert result.policy == f"mixed:weight={result.parameters['weight']}"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--policy whittle", "no numeric parameters"),
        ("--policy snr", "only a deployment"),
        ("--policy mixed,load", "one policy"),
        ("--policy tilted --plugin mine.py", "--range tilt=LOW:HIGH"),
        ("--policy weighted --plugin mine.py --range mode=0:1", "only numbers"),
        ("--policy mixed --range wieght=0:1", "Did you mean 'weight'"),
        ("--policy mixed --range weight=1", "must be LOW:HIGH"),
        ("--policy mixed --range weight=0:inf", "must be a number"),
        ("--policy mixed --range weight=2:1", "must rise"),
        ("--policy mixed --range weight=-5:-1", "No value in the range"),
        ("--candidates 1", "candidates must be"),
        ("--rank-by speed", "no metric 'speed'"),
        ("--set probability=0", "no traffic"),
        ("--policies nowhere.json", "cannot read the tuned policy"),
        ("--output .", "already holds tuned-policy.json"),
    ],
)
def test_bad_input(run, folder, flags, message):
    Path("mine.py").write_text(PLUGIN)
    Path("tuned-policy.json").write_text("mine")
    assert message in run(f"tune {FLAGS} {flags}", code=2).stderr
