"""Long-run averages against exact chains, closed forms and an independent simulation."""

import numpy as np
import pytest
from scipy import stats

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station
from tests.networks import PLAIN, RICH, SIX, small_network
from tests.oracles.chain import JointChain


def definitions(network):
    """Each policy's scores by [station][queue], written out again from the paper."""
    queue = np.arange(network.buffer + 1) + np.zeros((len(network.stations), 1))
    rate = np.array([[station.rate] for station in network.stations])
    return {
        "whittle": [table.index for table in mmassoc.index(Scenario(network)).stations],
        "load": queue,
        "snr": 0 * queue - rate,
        "throughput": -rate / (queue + 1),
        "mixed": -(0.2 * rate + rate / (queue + 1)),
        "random": 0 * queue,
    }


@pytest.mark.parametrize("overflow", ["block", "truncate"])
@pytest.mark.parametrize("stations", [PLAIN, RICH], ids=["plain", "rich"])
def test_cost_and_blocking_match_the_stationary_distribution(stations, overflow):
    network = small_network(stations, buffer=4, overflow=overflow)
    result = mmassoc.tournament(Scenario(network, slots=100_000, warmup=500), replications=20)
    for name, scores in definitions(network).items():
        exact = JointChain(network).evaluate(scores)
        for metric, truth in zip(["cost", "blocked"], exact, strict=True):
            found = result[name].metrics[metric]
            assert abs(found.mean - truth) < 2 * found.half_width < 0.06 * truth, (name, metric)


def test_one_station_is_the_geo_geo_1_queue():
    arrival, rate = 0.3, 0.5
    network = Network([Station(rate, cost=2)], Arrivals(arrival, 1), 1)
    metrics = mmassoc.tournament(Scenario(network, slots=200_000), "load")["load"].metrics
    delay = (1 - arrival) / (rate - arrival)  # geometric, with this mean
    assert metrics["delay"].mean == pytest.approx(delay, rel=0.005)
    assert metrics["cost"].mean == pytest.approx(2 * arrival * delay, rel=0.005)
    assert metrics["delay_p99"].mean == pytest.approx(stats.geom.ppf(0.99, 1 / delay), abs=0.5)
    assert metrics["throughput"].mean == pytest.approx(np.log(delay) / (delay - 1), rel=0.005)


# From a separate implementation: 1.5 million slots, good to about 1%. Costs, then snr's blocking.
INDEPENDENT = {
    "fig2a": ([3480, 4060, 10372, 4574, 4584, 5202], 0.26),
    "fig2b": ([2446, 4334, 3494, 3011, 3005, 6172], 0.26),
    "fig3a": ([5301, 6163, 13679, 7037, 7030, 7847], 0.49),
    "fig3b": ([11807, 12272, 10800, 12723, 12775, 13817], 0.66),
    "fig4a": ([5855, 7189, 14568, 8614, 8604, 9428], 0.61),
}


@pytest.mark.parametrize("name", INDEPENDENT)
def test_the_papers_figures_match_an_independent_simulation(name):
    costs, blocked = INDEPENDENT[name]
    result = mmassoc.tournament(name, slots=500_000, replications=4)
    assert [result[policy].metrics["cost"].mean for policy in SIX] == pytest.approx(costs, rel=0.01)
    assert result["snr"].metrics["blocked"].mean == pytest.approx(blocked, abs=0.01)


@pytest.mark.parametrize("count", [2, 3, 9, 70])
def test_ties_are_unbiased(count):
    # The slow station in the middle is never among the tied.
    stations = [Station(1)] * (count // 2) + [Station(0.5)] + [Station(1)] * (count - count // 2)
    scenario = Scenario(Network(stations, Arrivals(1, 1), 1), slots=100_000, warmup=0)
    shares = mmassoc.tournament(scenario, "snr", replications=1)["snr"].station_share
    assert shares.pop(count // 2) == 0
    assert stats.chisquare(np.array(shares) * 100_000).pvalue > 1e-3


def test_counters_pass_32_bits():
    size, minislots, slots = 9_999, 10_000, 440_000
    weights = [0] * (size - 1) + [1]
    network = Network([Station(1)], Arrivals(1, size_weights=weights), minislots, buffer=size)
    assert size * (slots - 1) > 2**32
    result = mmassoc.tournament(Scenario(network, slots=slots, warmup=1), "load", replications=1)
    means = {metric: value.mean for metric, value in result["load"].metrics.items()}
    for percent in (50, 95, 99):
        assert means.pop(f"delay_p{percent}") == pytest.approx(size, rel=2e-3)
    assert means.pop("utilisation") == pytest.approx(size / minislots, rel=1e-12)
    assert means.pop("cost") == means.pop("delay") == size
    assert means.pop("blocked") == 0
    assert set(means.values()) == {1}  # the throughputs, and their fairness
