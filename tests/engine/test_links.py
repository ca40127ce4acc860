"""Link networks against exact chains and closed forms."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station, Units, Zone
from tests.networks import PLAIN, SIX, small_network
from tests.oracles.links import long_run

STATIONS = [Station(0.8, cost=2), Station(0.4, cost=1)]
ZONES = [Zone({"bs1": 1, "bs2": 2}, weight=3), Zone({"bs1": 1.5, "bs2": 0.7}), Zone({"bs2": 3})]


def rate(station):
    return Fraction(str(station.rate))


# In exact fractions, so that 0.8 x 1 and 0.4 x 2 tie.
DEFINITIONS = {
    "load": lambda station, queue, airtime, link: queue,
    "random": lambda station, queue, airtime, link: 0,
    "snr": lambda station, queue, airtime, link: -link * rate(station),
    "throughput": lambda station, queue, airtime, link: -link * rate(station) / (queue + 1),
    "mixed": lambda station, queue, airtime, link: (
        -link * rate(station) * (Fraction(1, 5) + Fraction(1, queue + 1))
    ),
    "max-weight:offset=2": lambda station, queue, airtime, link: (
        int(station.cost) * (queue + 2) * airtime / rate(station) ** 2
    ),
}


@pytest.mark.parametrize("users", [{"probability": 0.7}, {"users_per_slot": 0.7}], ids=str)
def test_cost_and_blocking_match_the_stationary_distribution(users):
    network = Network(STATIONS, Arrivals(size_weights=[2, 0, 1], **users), 2, buffer=3, zones=ZONES)
    scenario = Scenario(network, slots=100_000, warmup=500)
    tables = {station.name: station for station in mmassoc.index(scenario).stations}

    def whittle(station, queue, airtime, link):
        return tables[station.name].index[queue] * airtime / tables[station.name].mean_airtime

    definitions = DEFINITIONS | {"whittle": whittle}
    result = mmassoc.tournament(scenario, list(definitions), replications=12)
    for name, score in definitions.items():
        for metric, truth in zip(["cost", "blocked"], long_run(network, ZONES, score), strict=True):
            found = result[name].metrics[metric]
            assert abs(found.mean - truth) < 2 * found.half_width < 0.1 * truth, (name, metric)


def test_one_zone_with_links_of_one_is_the_plain_network():
    plain = Scenario(small_network(), slots=3000, warmup=0)
    zone = Zone({f"bs{number}": 1 for number in range(1, len(PLAIN) + 1)})
    zoned = replace(plain, network=small_network(zones=[zone]))
    results = [mmassoc.tournament(scenario, replications=2) for scenario in (plain, zoned)]
    assert results[0].policies == results[1].policies
    assert {policy.name for policy in results[1]} == set(SIX)


def test_a_cell_with_poisson_users_is_the_slotted_m_d_1_queue():
    users, airtime = 0.15, 4  # a file of 10 packets at 2.5 a delivery, which never fails
    arrivals = Arrivals(users_per_slot=users, size_weights=[0] * 9 + [1])
    network = Network([Station(1)], arrivals, 1, buffer=900, zones=[Zone({"bs1": 2.5})])
    scenario = Scenario(network, slots=400_000, units=Units(0.002, 1000))
    metrics = mmassoc.tournament(scenario, "snr", replications=10)["snr"].metrics
    load = users * airtime
    assert metrics["delay"].mean == pytest.approx(airtime * (1 + load / 2 / (1 - load)), rel=0.01)
    assert metrics["utilisation"].mean == pytest.approx(load, rel=0.005)
    assert metrics["delay_ms"].mean == pytest.approx(2 * metrics["delay"].mean)
    # A packet of 8,000 bits in each 2 ms is 4 Mbit/s.
    assert metrics["throughput_p5_mbps"].mean == pytest.approx(4 * metrics["throughput_p5"].mean)


@pytest.mark.parametrize("buffer", [300, 100_000], ids=["filling the buffer", "still growing"])
@pytest.mark.parametrize("replications", [1, 5])
def test_only_the_policy_that_overloads_a_station_is_unstable(buffer, replications):
    zones = [Zone({"bs1": 2, "bs2": 1.9})]
    arrivals = Arrivals(users_per_slot=0.7, size_weights=[0, 0, 0, 1])
    network = Network([Station(1)] * 2, arrivals, 1, buffer=buffer, zones=zones)
    scenario = Scenario(network, slots=8000, warmup=800)
    result = mmassoc.tournament(scenario, "snr,load", replications=replications, rank_by="blocked")
    assert [(policy.name, policy.unstable) for policy in result] == [("load", False), ("snr", True)]
    assert result.head_to_head[0].verdict == "snr is unstable"
    assert result["snr"].station_utilisation == [1, 0]
    assert result["snr"].zone_station == [0]


@pytest.mark.parametrize("name", ["fig2a", "fig3b", "table1"])
def test_the_papers_short_buffers_keep_every_policy_stable(name):
    assert not any(policy.unstable for policy in mmassoc.tournament(name, replications=2))


def test_a_burst_at_the_end_of_a_log_is_no_instability():
    slots = np.append(np.arange(0, 5000, 10), np.full(200, 4990))
    trace = mmassoc.Trace(slots, np.ones(len(slots)))
    network = Network([Station(0.5)], trace.fit(), 1, buffer=999)
    scenario = Scenario(network, slots=trace.horizon, warmup=0, trace=trace)
    assert not mmassoc.tournament(scenario, "load", replications=3)["load"].unstable


def test_files_larger_than_the_buffer_are_explained():
    network = Network([Station(1)], Arrivals(0.01, size_weights=[1, 0, 0, 0, 1]), 9, buffer=4)
    with pytest.warns(mmassoc.MmassocWarning, match="83% of the traffic .* buffer to at least 5"):
        mmassoc.tournament(Scenario(network), "load", replications=1)
