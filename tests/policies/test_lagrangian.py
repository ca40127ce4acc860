"""`lagrangian` where it has a price for each zone."""

from dataclasses import replace

import numpy as np
import pytest

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station, Zone
from mmassoc.progress import listening
from mmassoc.solvers.relaxation.zoned import scores
from tests.networks import link_network

pytestmark = pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")


def delays(scenario, policies, replications=4):
    result = mmassoc.tournament(scenario, policies, replications=replications, jobs=1)
    return [result[name].metrics["delay"].mean for name in policies.split(",")]


def test_on_a_busy_city_prices_beat_the_split_which_beats_every_rule():
    rules = "max-weight:offset=60,max-weight,whittle,snr"
    found = delays("city", f"lagrangian,lagrangian:method=split,{rules}", replications=2)
    assert found == sorted(found)
    assert found[0] < 0.92 * found[2]


def test_a_quiet_city_is_close_to_its_bound():
    city = mmassoc.load_scenario("city", {"layout.sites": 7, "users.count": 80})
    city = city.scaled(0.3 * city.network.capacity / city.network.offered_load)
    [delay] = delays(city, "lagrangian", replications=6)
    assert 0 < delay / mmassoc.bound(city, optimum=False).lower_bound - 1 < 0.04


def test_aiming_at_delay_lowers_the_delay_of_a_plain_network():
    keys = {"stations": 3, "max_size": 20, "minislots": 4, "slots": 60_000}
    by_cost = mmassoc.load_scenario("fig2a", keys)
    by_delay = replace(by_cost, network=replace(by_cost.network, objective="delay"))
    assert delays(by_delay, "lagrangian")[0] < min(delays(by_cost, "lagrangian,mixed,throughput"))


def test_on_overloaded_links_it_carries_the_capacity_and_says_how_it_was_set_up():
    network = link_network(objective="delay")
    scenario = Scenario(network).scaled(1.25 * network.capacity / network.offered_load)
    result = mmassoc.tournament(scenario, "lagrangian", replications=4, jobs=1)
    assert result["lagrangian"].metrics["blocked"].mean < 1 - 1 / 1.25
    assert "125.0% offered" in str(result)


def test_the_result_says_when_the_cheaper_method_took_over(monkeypatch):
    monkeypatch.setattr(scores, "_MOST_SECONDS", 0)
    scenario = Scenario(link_network(buffer=201), slots=2000, warmup=0)
    result = mmassoc.tournament(scenario, "lagrangian,lagrangian:method=split", jobs=1)
    assert "cheaper method" in result["lagrangian"].note
    assert result["lagrangian"].samples == result["lagrangian:method=split"].samples


def test_a_few_huge_files_get_the_coarse_grid_and_still_beat_load():
    weights = np.zeros(4000)
    weights[:60], weights[-1] = 1 / np.arange(1, 61), 0.002
    stations = [Station(0.8, 3), Station(0.6, 2), Station(0.5)]
    network = Network(stations, Arrivals(0.3, size_weights=weights), 5, buffer=20_000)
    scenario = Scenario(network, slots=100_000)
    result = mmassoc.tournament(scenario, "lagrangian,load", replications=8, jobs=1)
    assert result.head_to_head[0].verdict == "lagrangian is cheaper"
    assert "coarse grid" in result["lagrangian"].note


def test_a_file_goes_where_it_fits():
    zones = [Zone({"bs1": 0.5, "bs2": 1})]
    stations = [Station(0.9, channels=8), Station(0.3)]
    arrivals = Arrivals(0.01, size_weights=[0] * 5 + [1])
    policy, picks = mmassoc.load_policy("lagrangian"), []
    for buffer in (10, 100):
        network = Network(stations, arrivals, 1, buffer=buffer, zones=zones, objective="delay")
        policy.start(network, np.random.default_rng(0))
        picks.append(policy.choose([0, 0], 6, zone=0))
    assert picks == [1, 0]


@pytest.mark.parametrize(
    "network",
    [
        replace(link_network(), arrivals=Arrivals(users_per_slot=0, max_size=3)),
        Network(
            [Station(1), Station(1), Station(0.5)],
            Arrivals(1, max_size=1),
            1,
            zones=[Zone({"bs1": 1, "bs2": 1}), Zone({"bs1": 1e-4}, weight=0)],
            objective="delay",
        ),
    ],
    ids=["nobody", "certain, with an empty zone and a station out of reach"],
)
def test_awkward_links(network):
    result = mmassoc.tournament(Scenario(network, slots=500, warmup=0), "lagrangian", jobs=1)
    assert result["lagrangian"].metrics["cost"].mean <= 1
    assert mmassoc.bound(Scenario(network), optimum=False).lower_bound <= 1


def test_set_up_reports_its_progress():
    shares = []
    with listening(lambda share, stage: shares.append(share)):
        mmassoc.load_policy("lagrangian").prepare(link_network(buffer=202))
    assert shares == sorted(shares)
    assert len(set(shares)) > 10
    assert shares[-1] == 1
