import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mmassoc
from mmassoc.results.statistics import Estimate, estimate, t_quantile
from tests.networks import QUICK, small_network
from tests.oracles.chain import JointChain


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 9, 49, 1000, 99_999])
@pytest.mark.parametrize("coverage", [0.95, 1 - 0.05 / 4950])
def test_the_t_quantile(freedom, coverage):
    assert t_quantile(freedom, coverage) == pytest.approx(
        stats.t.isf((1 - coverage) / 2, freedom), rel=1e-6
    )


def test_intervals_cover_the_exact_cost_95_times_in_100():
    network = small_network(buffer=6)
    exact, _ = JointChain(network).evaluate([np.arange(7)] * 3)
    scenario = mmassoc.Scenario(network, slots=1100, warmup=100)
    costs = mmassoc.tournament(scenario, "load", replications=5000, jobs=1)["load"].samples["cost"]
    intervals = [estimate(group).ci95 for group in np.reshape(costs, (1000, 5))]
    assert 930 <= sum(low < exact < high for low, high in intervals) <= 970


def test_head_to_head_is_a_paired_t_test_corrected_for_the_pairs():
    result = mmassoc.tournament(**QUICK | {"replications": 8})
    assert len(result.head_to_head) == 15
    for pair in result.head_to_head:
        test = stats.ttest_rel(
            result[pair.first].samples["cost"], result[pair.second].samples["cost"]
        )
        assert pair.difference.ci95 == pytest.approx(test.confidence_interval(1 - 0.05 / 15))
        assert (pair.verdict == "no clear difference") == (test.pvalue > 0.05 / 15)
    assert 0 < sum(pair.verdict == "no clear difference" for pair in result.head_to_head) < 15


def test_no_policy_wins_by_turning_traffic_away():
    result = mmassoc.tournament("fig3b", "snr,random,whittle", replications=10)
    assert [policy.name for policy in result] == ["whittle", "random", "snr"]
    assert [row["blocks_more"] for row in result.rows()] == [False, True, True]
    assert result.head_to_head[1].verdict == "snr is cheaper, by blocking"
    assert "snr *" in str(result)


def test_one_replication_has_means_without_intervals():
    result = mmassoc.tournament(**QUICK | {"replications": 1})
    assert all(value.mean >= 0 and value.ci95 is None for value in result["load"].metrics.values())
    assert "±" not in str(result)


def test_a_metric_without_samples_is_null():
    result = mmassoc.tournament(settings={"probability": 0}, **QUICK)
    metrics = dict(result["whittle"].metrics)
    assert metrics.pop("cost") == metrics.pop("utilisation") == Estimate(0, (0, 0))
    assert set(metrics.values()) == {Estimate(None, None)}
    assert "NaN" not in json.dumps(result.to_dict())


def test_overload_and_stranded_users_are_warned_of():
    with pytest.warns(mmassoc.MmassocWarning) as caught:
        result = mmassoc.tournament(
            policies="load", settings={"rate": 1e-9}, **QUICK | {"warmup": 0}
        )
    assert "reaches the total capacity" in str(caught[0].message)
    assert f"{result['load'].unfinished_users} of the users had not left" in str(caught[1].message)


def test_rows_make_a_data_frame():
    result = mmassoc.tournament(**QUICK)
    frame = pd.DataFrame(result.rows()).set_index("policy")
    assert frame.loc["load", "delay_high"] == result["load"].metrics["delay"].ci95[1]
