from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station
from mmassoc.policies.tables import score_table
from mmassoc.solvers.optimum._joint import expected_best
from mmassoc.solvers.optimum.search import solve_optimum
from mmassoc.solvers.relaxation.bound import lower_bound
from mmassoc.solvers.relaxation.plain.station import PricedStation
from tests.networks import PLAIN, RICH, small_network, stable_networks
from tests.oracles.chain import JointChain, relaxed_optimum

PROMISED = 1.001  # the optimum's accuracy
PAIRS = [small_network(PLAIN[:2]), small_network(RICH)]


@settings(max_examples=8)
@given(stable_networks(counts=(2, 2)))
@pytest.mark.slow
def test_bound_then_optimum_then_blind_optimum_then_every_blind_policy(network):
    sized, blind = (solve_optimum(network, sizes=sizes).cost for sizes in (True, False))
    assert 0 < lower_bound(network) <= sized * PROMISED
    assert sized <= blind * PROMISED
    chain = JointChain(replace(network, buffer=50))
    for name in ["whittle", "load", "throughput", "mixed", "random", "snr"]:
        cost, blocked = chain.evaluate(score_table(mmassoc.load_policy(name), chain.network)[0].T)
        assert blocked < 1e-5 or name not in ("whittle", "load")
        assert blind <= cost * PROMISED or blocked > 1e-5


@settings(max_examples=8)
@given(stable_networks(counts=(1, 1), most_load=0.8))
def test_with_one_station_the_bound_is_the_exact_cost(network):
    exact, _ = JointChain(replace(network, buffer=400)).evaluate([np.zeros(401)])
    assert exact * (1 - 1e-5) < lower_bound(network) <= exact * (1 + 1e-9)
    assert solve_optimum(network, sizes=True).cost == pytest.approx(exact, rel=1e-3)


@settings(max_examples=8)
@given(stable_networks(counts=(2, 4), most_load=0.8))
def test_the_bound_is_the_value_of_the_linear_programme(network):
    exact = relaxed_optimum(network, longest=100)
    assert exact * 0.998 < lower_bound(network) <= exact * (1 + 1e-6)


@pytest.mark.parametrize("spoil", [lambda v: 0 * v, lambda v: 1.2 * v, lambda v: v + np.sin(v)])
def test_poor_values_can_only_lower_the_certified_gain(spoil):
    network, prices = PAIRS[0], np.array([9.0, 20, 33, 48])
    station = PricedStation(network.stations[0], network, most_work=1e9)
    station.solve(prices, 1e-9 * prices)
    assert station.certified_gain(prices) == pytest.approx(station.gain, rel=1e-6)
    station.values = spoil(station.values)
    assert station.certified_gain(prices) < station.gain


@pytest.mark.parametrize("sizes", [True, False])
@pytest.mark.parametrize("network", PAIRS)
def test_the_optimum_matches_plain_value_iteration_and_its_own_simulation(network, sizes):
    roomy = replace(network, buffer=45)
    cost = solve_optimum(network, sizes=sizes).cost
    assert cost == pytest.approx(JointChain(roomy).optimum(sizes, loss_penalty=500), rel=1e-3)
    name = f"optimal:sizes={sizes}"
    played = mmassoc.tournament(
        Scenario(roomy, slots=20_000, warmup=200), name, replications=8, jobs=1
    )
    found = played[name].metrics["cost"]
    assert abs(found.mean - cost) < 2 * found.half_width < 0.06 * cost
    assert played[name].reads_size == sizes


@pytest.mark.parametrize("stations", [PLAIN, [*PLAIN, Station(0.6, cost=2)]])
def test_three_or_four_stations_with_small_files(stations):
    scenario = Scenario(small_network(stations), slots=300_000)
    result = mmassoc.bound(scenario)
    whittle = mmassoc.tournament(scenario, "whittle", replications=8)["whittle"].metrics["cost"]
    assert result.lower_bound < result.optimum < result.size_blind_optimum < whittle.ci95[1]


# From a separate, rougher solution of the same dual.
@pytest.mark.parametrize(
    ("name", "rough"),
    [("fig2a", 3285), ("fig2b", 2147), ("fig3a", 5125), ("fig3b", 11528), ("fig4a", 5535)],
)
@pytest.mark.slow
def test_lagrangian_lies_between_the_bound_and_whittle(name, rough):
    result = mmassoc.tournament(name, "lagrangian,whittle", bound=True)
    assert rough <= result.lower_bound < 1.01 * rough
    assert result.gap("lagrangian").ci95[0] > 0
    assert result.head_to_head[0].verdict == "lagrangian is cheaper"
    ours, theirs = (policy.metrics["blocked"].mean for policy in result.policies)
    assert ours <= theirs + 0.001


@pytest.mark.parametrize(
    "network",
    [
        Network([Station(1), Station(1)], Arrivals(1, size_weights=[0, 1]), 2),
        Network([Station(1, 1e-3), Station(0.5, 1e3)], Arrivals(0.4, 3), 1),
        Network([Station(0.002), Station(0.9)], Arrivals(0.3, 3), 1),
        Network([Station(0.5), Station(0.4)], Arrivals(1e-6, 3), 3),
        Network([Station(0.5), Station(0.4)], Arrivals(0, 3), 3),
    ],
    ids=["certain", "costs apart", "a very slow station", "almost nobody", "nobody"],
)
def test_awkward_networks(network):
    optimum = solve_optimum(network, sizes=True).cost
    assert 0.9 * optimum <= lower_bound(network) <= optimum * PROMISED


@pytest.mark.parametrize(
    "network",
    [
        Network([Station(1, 37)], Arrivals(0.1, size_weights=[1, 1, 0.01, 0, 1, 1]), 2),
        Network([Station(1, 192), Station(0.82)], Arrivals(0.9, size_weights=[1, 0.01, 0.01]), 1),
    ],
)
def test_a_dual_that_is_flat_in_some_prices(network):
    assert lower_bound(network) == pytest.approx(relaxed_optimum(network, longest=150), rel=2e-3)


def test_an_overloaded_network_has_no_bound_and_says_so():
    keys = {"minislots": 5}
    result = mmassoc.bound(settings=keys)
    assert (result.lower_bound, result.optimum) == (None, None)
    assert "overloaded" in str(result)
    with pytest.raises(mmassoc.InputError, match="'lagrangian': the network is overloaded"):
        mmassoc.tournament(policies="lagrangian", settings=keys)


def test_a_large_network_has_no_optimum():
    result = mmassoc.bound("fig2b")
    assert result.to_dict()["optimum"] is None
    assert "too large" in result.notes[0]
    with pytest.raises(mmassoc.InputError, match="'optimal': the network is too large"):
        mmassoc.tournament("fig2b", "optimal")


def test_no_gap_is_given_for_a_policy_that_blocks():
    result = mmassoc.tournament("fig3b", "whittle,snr", bound=True, replications=4)
    assert result["snr"].metrics["cost"].mean < result.lower_bound
    assert result.gap("snr").mean is None
    cost = result["whittle"].metrics["cost"].mean
    assert result.gap("whittle").mean == pytest.approx(cost / result.lower_bound - 1)


@pytest.mark.parametrize("offset", [-1, 3])
def test_an_offset_out_of_range_never_reaches_the_kernel(offset):
    with pytest.raises(ValueError, match="outside"):
        expected_best(np.zeros(4), np.array([[offset]]), np.ones(2), True)


def test_a_bound_above_the_optimum_is_forgiven_only_within_the_optimums_tolerance(monkeypatch):
    network = Network([Station(0.8), Station(0.5)], Arrivals(0.3, max_size=2), 1)
    optimum, scenario = solve_optimum(network, sizes=True).cost, mmassoc.Scenario(network)
    name = "mmassoc.solvers.relaxation.bound.lower_bound"
    monkeypatch.setattr(name, lambda network: 1.0009 * optimum)
    assert mmassoc.bound(scenario).optimum == 1.0009 * optimum
    monkeypatch.setattr(name, lambda network: 1.0011 * optimum)
    with pytest.raises(mmassoc.RunError, match=r"the lower bound .* exceeds an optimum"):
        mmassoc.bound(scenario)
