"""No interval leaves its quantity's range, and no gap is shown that blocking has bent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station
from mmassoc.report.sheets.measures import amounts
from mmassoc.results.blocking import bends_gap
from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate
from tests.networks import lone_queue
from tests.oracles.chain import JointChain
from tests.report.made import words

BRIEF = {"replications": 2, "slots": 60, "warmup": 10, "jobs": 1}


@given(st.integers(0, 999))
def test_a_tournaments_intervals_stay_in_range(seed):
    for policy in mmassoc.tournament("fig2a", "snr,load", seed=seed, **BRIEF):
        for name, value in policy.metrics.items():
            assert 0 <= value.ci95[0] <= value.mean <= value.ci95[1] <= METRICS[name].highest


def test_a_capacitys_intervals_stay_in_range():
    result = mmassoc.capacity("fig2a", {"fairness": 0.3, "delay_p99": 200}, "load", **BRIEF)
    ends = [at.ci95 for r in result["load"].readings for at in r.metrics.values() if at.ci95]
    assert min(low for low, _ in ends) == 0


def test_an_interval_that_was_cut_shows_its_ends():
    shares = [Estimate(0.002, (0, 0.007)), Estimate(0.99, (0.95, 1)), Estimate(0.5, (0.4, 0.6))]
    assert amounts(shares, percent=True) == [
        "0.20% (0 to 0.70)",
        "99.00% (95.00 to 100.00)",
        "50.00% ± 10.00",
    ]


def test_slight_blocking_near_saturation_gives_no_gap():
    result = mmassoc.tournament(lone_queue(0.49, buffer=45), "load", bound=True)
    assert 0 < result["load"].metrics["blocked"].mean < 0.005
    assert result.gap("load") == Estimate(None, None)
    assert "No gap is given where blocking may bend it" in words(result)


@pytest.mark.parametrize("load", [0.4, 0.7, 0.9])
@pytest.mark.parametrize(("stations", "max_size"), [(1, 1), (1, 4), (2, 1), (2, 2)])
def test_a_gap_is_given_only_where_the_exact_cost_is_not_bent(stations, max_size, load):
    arrivals = Arrivals(load * 0.45 * stations / ((max_size + 1) / 2), max_size)

    def exact(buffer):
        network = Network([Station(0.45)] * stations, arrivals, 1, buffer=buffer)
        cost, blocked = JointChain(network).evaluate([np.arange(buffer + 1)] * stations)
        return Scenario(network), cost, blocked

    longest = 200 if stations == 1 else 50
    _, lossless, _ = exact(longest)
    given_a_gap = []
    for buffer in range(4, longest * 3 // 4, longest // 6):
        scenario, cost, blocked = exact(buffer)
        if not bends_gap(scenario, blocked, gap=0):
            given_a_gap.append(cost)
    assert min(given_a_gap) > 0.994 * lossless


def test_a_cost_below_the_bound_is_explained_and_not_printed_as_a_gap():
    unsettled = lone_queue(0.49, slots=400, warmup=0)
    result = mmassoc.tournament(unsettled, "load", bound=True)
    assert result["load"].metrics["blocked"].mean == 0
    assert result.gap("load").sign == -1
    swept = mmassoc.sweep(unsettled, {"slots": [400, 500]}, "load", bound=True)
    for text in map(words, [result, swept]):
        assert "below the bound, which no policy can in the long run" in text
        assert not any(word.startswith("-") and "%" in word for word in text.split())
