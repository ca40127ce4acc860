"""Rankings, labels, and sweeps over policies' parameters and over scenarios."""

import json

import pytest

import mmassoc
from mmassoc import InputError
from mmassoc.policies.entrants import enter
from tests.networks import QUICK, QUICK_FLAGS
from tests.policies.test_plugins import SOUND


class Biased(mmassoc.IndexPolicy):
    tabulated = 0

    def __init__(self, slope=0.0, power=1):
        self.slope, self.power = slope, power

    def prepare(self, network):
        Biased.tabulated += 1

    def scores(self, network, station, queue):
        return queue**self.power - self.slope * station.rate


def samples(policy):
    return mmassoc.tournament("fig2a", [policy], **QUICK).policies[0].samples


@pytest.mark.parametrize(("metric", "sign"), [("delay", 1), ("throughput", -1)])
def test_ranking_by_another_metric(run, metric, sign):
    flags = f"--policies whittle,load,mixed --rank-by {metric} {QUICK_FLAGS} --format json"
    found = json.loads(run(f"tournament {flags}").stdout)
    means = [sign * policy["metrics"][metric]["mean"] for policy in found["policies"]]
    assert means == sorted(means)
    assert found["policies"][0]["name"] == "mixed"
    assert found["head_to_head"][0]["difference"]["mean"] == pytest.approx(
        sign * (means[0] - means[1])
    )


@pytest.mark.parametrize(
    ("metric", "message"), [("dely", "Did you mean 'delay'"), ("delay_ms", "needs physical units")]
)
def test_a_metric_is_checked_before_any_work(run, folder, metric, message):
    assert message in run(f"tournament --rank-by {metric} --output out", 2).stderr
    assert not (folder / "out").exists()


@pytest.mark.parametrize(
    "policies",
    [
        "mixed:weight=2:label=heavy,load",
        "mixed:label=heavy,weight=2,load",
        {"heavy": "mixed:weight=2", "load": "load"},
        {"heavy": mmassoc.load_policy("mixed:weight=2.0"), "load": "load"},
    ],
)
def test_labels(policies):
    result = mmassoc.tournament("fig2a", policies, **QUICK)
    assert {policy.name for policy in result} == {"heavy", "load"}
    assert result["heavy"].samples == samples("mixed:weight=2")
    assert result["heavy"].origin.startswith("mixed:weight=2")


def test_a_parameter_may_be_a_list(folder):
    (folder / "mine.py").write_text(SOUND)
    entrants = enter("mine:station=[1, 0.5,-2],loud=true,load,mine:station=[]", "mine.py")
    assert [getattr(one.policy, "station", None) for one in entrants] == [[1, 0.5, -2], None, []]
    with pytest.raises(InputError, match="each of station must be a finite number, not 'x'"):
        enter("mine:station=[1,x]", "mine.py")


def test_a_dict_of_other_things_is_still_a_list_of_names():
    result = mmassoc.tournament("fig2a", {"load": "red", "snr": 3}, **QUICK)
    assert {policy.name for policy in result} == {"load", "snr"}


@pytest.mark.parametrize("policies", ["load:label=a,snr:label=a", "load,snr:label=load"])
def test_a_label_is_given_once(policies):
    with pytest.raises(InputError, match="more than one policy"):
        mmassoc.tournament("fig2a", policies)


def test_a_parameter_varies_under_one_label(run):
    command = f"sweep --vary mixed:weight=0:1:0.5 --policies mixed,load {QUICK_FLAGS} --format json"
    found = json.loads(run(command).stdout)
    assert found["vary"] == {"mixed:weight": [0, 0.5, 1]}
    for weight, point in zip([0, 0.5, 1], found["points"], strict=True):
        by_name = {policy["name"]: policy["samples"] for policy in point["policies"]}
        assert by_name == {"mixed": samples(f"mixed:weight={weight}"), "load": samples("load")}


@pytest.mark.parametrize(
    ("policies", "key"),
    [({"b": Biased(power=2)}, "b:slope"), ({"b": Biased(power=2)}, "biased:slope")],
)
def test_an_object_keeps_its_other_parameters(policies, key):
    [point] = mmassoc.sweep("fig2a", {key: [9000]}, policies, **QUICK).points
    assert point.result["b"].samples == samples(Biased(9000, 2)) != samples(Biased(9000))


def test_rivals_are_played_once_for_each_scenario(monkeypatch):
    monkeypatch.setattr(Biased, "tabulated", 0)
    vary = {"mixed:weight": [0, 1, 2], "minislots": [30, 20]}
    result = mmassoc.sweep("fig2a", vary, ["mixed", Biased], **QUICK)
    assert Biased.tabulated == 2
    rivals = [point.result["biased"].samples for point in result.points]
    assert rivals[0] == rivals[4] != rivals[5] == samples(Biased)


def test_a_varied_policy_joins_the_default_line_up():
    result = mmassoc.sweep("fig2a", {"max-weight:offset": [1]}, **QUICK)
    assert {"max-weight", "whittle"} < set(result.policy_names)


def trained():
    policy = Biased()
    policy.weights = [1, 2]
    return policy


@pytest.mark.parametrize(
    ("vary", "policies", "message"),
    [
        ({"mixed:wieght": [1]}, "mixed", "Did you mean 'weight'"),
        ({"mixd:weight": [1]}, None, "Did you mean 'mixed'"),
        ({"mixed:weight": [1]}, "load", "not among the policies"),
        ({"mixed:weight": [1]}, "mixed:weight=2", "both set and varied"),
        ({"mixed:weight": "1,-1"}, "mixed", "at mixed:weight=-1: .* at least 0"),
        ({"mixed:weight": [print]}, "mixed", "a finite number, text or a list"),
        ({"biased:slope": [1]}, trained(), "Enter its class or its name"),
        ({"scenario": "fig2a,fig9"}, None, "at scenario=fig9"),
        ({"scenario": "fig2a,fig2a"}, None, "two of them are called"),
    ],
)
def test_bad_variations(vary, policies, message):
    with pytest.raises(InputError, match=message):
        mmassoc.sweep("fig2a", vary, policies)


def test_scenarios_vary_each_with_its_own_line_up(folder, monkeypatch):
    monkeypatch.setattr("mmassoc.report.figures.pictures", lambda result: [])
    stations = [mmassoc.Station(0.9), mmassoc.Station(0.6)]
    zones = [mmassoc.Zone({"bs1": 2, "bs2": 1}), mmassoc.Zone({"bs2": 1})]
    network = mmassoc.Network(stations, mmassoc.Arrivals(0.3, 3), 2, buffer=30, zones=zones)
    sources = ["fig2b", mmassoc.Scenario(network, name="linked")]
    result = mmassoc.sweep(vary={"scenario": sources}, output="out", **QUICK)
    assert result.vary == {"scenario": ["fig2b", "linked"]}
    assert [point.result for point in result.points] == [
        mmassoc.tournament(source, **QUICK) for source in sources
    ]
    assert len(result.policy_names) > 6
    assert result == mmassoc.sweep(vary={"scenario": sources}, output="out", **QUICK)
    assert result == mmassoc.load_result("out")
