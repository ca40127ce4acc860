"""Pooled percentiles against the geometric delay of one queue, and against NumPy."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmassoc
from mmassoc import Units
from mmassoc.engine.histogram import Histogram
from mmassoc.experiments.steps import measurements
from mmassoc.experiments.steps.targets import percentile_excess
from mmassoc.results.percentiles import GroupedUsers
from mmassoc.results.tournament import PolicyResult, metric_difference
from tests.networks import QUICK, lone_queue

EVERY_BIN = Histogram(np.arange(2**16, dtype=np.uint16), np.ones(2**16, np.uint64))
GROUPS = st.lists(st.lists(st.integers(1, 40), max_size=60), min_size=1, max_size=6).filter(any)


def grouped(groups, values=EVERY_BIN.values):
    counted = (np.unique(values.searchsorted(group), return_counts=True) for group in groups)
    return GroupedUsers([Histogram(b.astype(np.uint16), n.astype(np.uint64)) for b, n in counted])


def exact(probability, percent):
    return math.ceil(math.log(1 - percent / 100) / math.log(0.5 / (1 - probability)))


def covers(value, truth):
    return value.ci95[0] - 1e-9 <= truth <= value.ci95[1] + 1e-9


@given(GROUPS, st.sampled_from([5, 50, 95, 99]))
def test_it_is_the_percentile_of_all_the_users(groups, percent):
    found = grouped(groups).percentile(percent)
    users = sorted(value for group in groups for value in group)
    assert found.value == users[-(-len(users) * percent // 100) - 1]
    if found.pseudo_values:
        assert np.mean(found.pseudo_values) == pytest.approx(found.value)


@given(GROUPS, st.integers(2, 80))
def test_a_target_is_met_just_when_the_percentile_meets_it(groups, twice_the_level):
    users, level = grouped(groups), twice_the_level / 2
    delay = percentile_excess("delay_p95", level, users)
    assert (delay.mean <= 0) == (users.percentile(95).value <= level)
    throughput = percentile_excess("throughput_p50", level, users)
    assert (throughput.mean <= 0) == (users.percentile(50).value >= level)


def test_short_runs_do_not_bias_it():
    queue = lone_queue(0.45, buffer=300, slots=3000, warmup=1000)
    played = replace(queue, units=Units(0.002, 125))
    policy = mmassoc.tournament(played, "load", replications=1500)["load"]
    assert exact(0.45, 99) == 49
    assert np.mean(policy.samples["delay_p99"]) < 40
    assert policy.metrics["delay_p99"].mean == pytest.approx(49, abs=3)
    assert policy.metrics["delay_p99"].mean == policy.delay_percentiles[98]
    assert policy.metrics["delay_p99_ms"] == policy.metrics["delay_p99"].affine(2)
    # A file of one packet has a throughput of 1 / delay.
    slowest = policy.metrics["throughput_p5"].mean
    assert 1 / slowest == pytest.approx(policy.metrics["delay_p95"].mean, rel=0.002)
    assert policy.metrics["throughput_p5_mbps"].mean == slowest / 2


def test_intervals_cover_the_exact_percentiles():
    queue = lone_queue(0.35, buffer=100, slots=3000, warmup=300)
    found = [
        mmassoc.tournament(queue, "load", seed=seed, replications=12, jobs=1)["load"].metrics
        for seed in range(60)
    ]
    for percent in (50, 95, 99):
        values, truth = [metrics[f"delay_p{percent}"] for metrics in found], exact(0.35, percent)
        assert sum(covers(value, truth) for value in values) >= 52
        assert np.median([value.half_width for value in values]) <= 0.35 * truth


@pytest.mark.parametrize("chances", [(0.1, 0.1), (0.1, 0.102), (0.1, 0.13), (0.4, 0.41)])
def test_paired_intervals_cover_the_difference_of_whole_numbers(chances):
    """Geometric delays, from draws that the two policies share but for three in ten."""
    rng = np.random.default_rng(0)
    first, second = (math.ceil(math.log(0.05) / math.log1p(-chance)) for chance in chances)

    def policy(draws, chance):
        pooled = {"delay_p95": grouped(np.ceil(draws / -math.log1p(-chance))).percentile(95)}
        return PolicyResult("", False, "", None, [], 0, {}, [], None, pooled=pooled)

    differences = []
    for _ in range(150):
        ours, other = rng.exponential(size=(2, 10, 400))
        theirs = np.where(rng.random(ours.shape) < 0.3, other, ours)
        pair = policy(ours, chances[0]), policy(theirs, chances[1])
        differences.append(metric_difference(*pair, "delay_p95"))
    assert sum(covers(difference, first - second) for difference in differences) >= 138
    if first - second > 5:
        assert all(difference.sign == 1 for difference in differences)


def test_ranking_comparison_and_precision_use_the_pooled_figure():
    options = {"rank_by": "delay_p99", "slots": 600, "warmup": 100, "precision": 0.02}
    result = mmassoc.tournament("fig2a", "random,load", **options)
    first, second = (policy.metrics["delay_p99"] for policy in result)
    assert first.mean == result.policies[0].pooled["delay_p99"].value < second.mean
    assert result.head_to_head[0].difference.mean == first.mean - second.mean
    assert result.replications > 50
    assert max(value.half_width / value.mean for value in (first, second)) <= 0.02


def test_a_gain_is_in_the_pooled_figure():
    result = mmassoc.tune("fig2a", "mixed", None, "snr", rank_by="delay_p95", candidates=8, **QUICK)
    ours, theirs = (result.validation[name].metrics["delay_p95"].mean for name in ("tuned", "snr"))
    assert result.gain("snr").mean == pytest.approx(1 - ours / theirs)


def test_capacity_finds_the_load_at_which_the_percentile_passes_its_target():
    truth = (1 - 0.5 / 0.01 ** (1 / 12)) / 0.1  # where one user in 100 waits over 12 slots
    queue = lone_queue(0.1, buffer=300, slots=3000, warmup=300)
    found = [
        mmassoc.capacity(queue, {"delay_p99": 12.5}, "load", seed=seed, jobs=1)["load"].scale
        for seed in range(12)
    ]
    assert sum(covers(scale, truth) for scale in found) >= 9
    assert np.mean([scale.mean for scale in found]) == pytest.approx(truth, rel=0.05)


def test_playing_in_rounds_changes_nothing(monkeypatch):
    options = QUICK | {"replications": 130}
    whole = mmassoc.tournament("fig2a", "load", **options)
    monkeypatch.setattr(measurements, "_ROUND", 37)
    assert mmassoc.tournament("fig2a", "load", **options) == whole
    assert len(whole["load"].pooled["delay_p99"].pseudo_values) == 50


@pytest.mark.parametrize(
    "damage",
    [
        {"cost": {"value": 1.0, "pseudo_values": [], "step": 0.0}},
        {"delay_p99": {"value": -1.0, "pseudo_values": [], "step": 0.0}},
        {"delay_p99": {"value": 1.0, "pseudo_values": [1.0], "step": 0.0}},
        {"delay_p99": 1},
    ],
)
def test_damaged_percentiles_are_refused(folder, damage):
    document = mmassoc.tournament("fig2a", "load", **QUICK).to_dict()
    document["policies"][0]["pooled"] |= damage
    (folder / "result.json").write_text(json.dumps(document))
    with pytest.raises(mmassoc.InputError, match=r"pooled|pseudo_values"):
        mmassoc.load_result(folder)
