import json
from dataclasses import replace

import numpy as np
import pytest

import mmassoc
from mmassoc import Arrivals, InputError, Network, Scenario, Station
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.options import options_among
from mmassoc.experiments.steps.precision import Precision
from mmassoc.results.statistics import estimate

SHORT = {"slots": 400, "warmup": 100}


def widths(result, metric):
    return [policy.metrics[metric].half_width / policy.metrics[metric].mean for policy in result]


def test_it_is_the_tournament_with_enough_replications_whatever_the_jobs():
    options = {"rank_by": "delay", **SHORT}
    asked = {"precision": 0.01, "replications": 20, **options}
    shares = []
    result = mmassoc.tournament("fig2a", "load,mixed", jobs=1, progress=shares.append, **asked)
    assert 0.007 < max(widths(result, "delay")) <= 0.01 < max(widths(result, "cost"))
    assert result.replications > 20
    assert shares == sorted(shares)
    assert result == mmassoc.tournament("fig2a", "load,mixed", jobs=3, **asked)
    fixed = mmassoc.tournament("fig2a", "load,mixed", replications=result.replications, **options)
    assert result.policies == fixed.policies


def test_each_point_of_a_sweep_gets_what_it_needs(run):
    flags = "--policies load --warmup 100 --replications 20 --precision 0.03 --format json"
    short, long = json.loads(run(f"sweep --vary slots=400,4000 {flags}").stdout)["points"]
    assert short["replications"] > long["replications"] == 20
    cost = short["policies"][0]["metrics"]["cost"]
    assert cost["ci95"][1] <= 1.03 * cost["mean"]


def test_the_cap_is_kept_and_told():
    with pytest.warns(mmassoc.MmassocWarning, match="cap of 30 replications: the cost of 'load'"):
        result = mmassoc.tournament("fig2a", "load", precision=1e-4, max_replications=30, **SHORT)
    assert result.replications == 30


@pytest.mark.parametrize(
    ("metric", "settings"), [("blocked", {"buffer": 10_000}), ("delay", {"probability": 0})]
)
def test_a_metric_that_never_saw_an_event_is_not_precise(metric, settings):
    options = {"rank_by": metric, "settings": settings, "max_replications": 90, **SHORT}
    with pytest.warns(mmassoc.MmassocWarning, match="never saw an event"):
        result = mmassoc.tournament("fig2a", "load", precision=0.01, **options)
    assert result.replications == 90
    assert "NOT reached: load never saw an event" in str(result)


@pytest.mark.parametrize(
    "options", [{"precision": 0}, {"precision": 1}, {"precision": "1%"}, {"max_replications": 99}]
)
def test_bad_requests(options):
    with pytest.raises(InputError, match="precision"):
        mmassoc.tournament(**options)


def test_the_rule_keeps_coverage_on_skewed_samples():
    precision, trials, covered = Precision.asked(2, 0.08, None), 2000, 0
    for samples in np.random.default_rng(1).gamma(4, 1 / 4, (trials, 600)):
        played, total = 0, precision.first
        while total > played:
            found = estimate(samples[:total].tolist())
            played, total = total, precision.next_total(total, [found])
        covered += found.ci95[0] <= 1 <= found.ci95[1]
    assert covered / trials == pytest.approx(0.95, abs=0.015)  # three standard errors


def test_intervals_cover_the_exact_mean_of_a_queue():
    arrival, service, trials = 0.3, 0.6, 100
    exact = arrival * (1 - arrival) / (service - arrival)  # Geo/Geo/1, with late arrivals
    queue = Scenario(Network([Station(service)], Arrivals(arrival, 1), 1, buffer=40), **SHORT)
    contest = Contest.between(
        "load", options_among({"precision": 0.08, "replications": 2, "seed": 0})
    )
    with Workers(1) as workers:
        results = [replace(contest, seed=seed).play(queue, workers, None) for seed in range(trials)]
    costs = [result["load"].metrics["cost"] for result in results]
    assert max(result.replications for result in results) > 20
    assert 89 <= sum(cost.ci95[0] <= exact <= cost.ci95[1] for cost in costs) < trials
