"""A tuned policy's gain has the stated coverage, and its verdict says what its interval says."""

from dataclasses import replace

import numpy as np
import pytest

import mmassoc


@pytest.fixture(scope="module")
def result_with():
    """Makes a result of tuning whose validation measured the given costs."""
    options = {"slots": 400, "warmup": 50, "replications": 2, "candidates": 8, "jobs": 1}
    result = mmassoc.tune("fig2a", "mixed", policies="mixed", **options)

    def made(tuned, rival):
        policies = [
            replace(
                result.validation[name],
                samples={
                    metric: list(costs) if metric == "cost" else [0.0] * len(costs)
                    for metric in result.validation[name].samples
                },
                unstable=False,
            )
            for name, costs in [("tuned", tuned), ("mixed", rival)]
        ]
        return replace(result, validation=replace(result.validation, policies=policies))

    return made


@pytest.mark.parametrize("replications", [3, 10])
@pytest.mark.parametrize("true_gain", [-0.3, 0, 0.2])
def test_coverage_and_verdicts(result_with, replications, true_gain):
    rng, trials, covered = np.random.default_rng(0), 1000, 0
    for _ in range(trials):
        shared, ours, theirs = rng.lognormal(0, 0.08, (3, replications))
        result = result_with((1 - true_gain) * shared * ours, shared * theirs)
        low, high = result.gain("mixed").ci95 or (-np.inf, np.inf)
        covered += low <= true_gain <= high
        if np.isfinite(low):
            expected = "clear gain" if low > 0 else "clear loss" if high < 0 else "no clear gain"
            assert result.verdict("mixed") == expected
    assert covered / trials == pytest.approx(0.95, abs=0.025)  # 3.6 standard errors


def test_a_steady_share_of_an_unsteady_cost_is_a_clear_gain(result_with):
    result = result_with([63, 80, 96], [75, 100, 125])
    assert result.improvement("mixed").sign == 0
    assert result.gain("mixed").ci95[0] > 0
    assert result.verdict("mixed") == "clear gain"


def test_one_event_is_no_certain_gain(result_with):
    result = result_with([0, 0, 0, 0], [0, 0, 3, 0])
    assert (result.gain("mixed").mean, result.gain("mixed").ci95) == (1, None)
    assert result.verdict("mixed") == "no clear gain"


def test_a_loss_is_clear_against_a_rival_near_zero(result_with):
    assert result_with([50, 51, 49, 50], [0, 0, 3, 0]).verdict("mixed") == "clear loss"
