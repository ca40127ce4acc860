import numpy as np
import pytest

import mmassoc


def started(name, stations):
    policy = mmassoc.load_policy(name)
    network = mmassoc.Network(stations, mmassoc.Arrivals(0.1, 50), minislots=10)
    policy.start(network, np.random.default_rng(0))
    return policy


@pytest.mark.parametrize("name", ["shortest-delay", "drain-time"])
def test_is_installed_and_meets_the_contract(name):
    assert mmassoc.check_policy(name).passed


def test_only_a_large_file_is_worth_the_queue_at_the_fast_station():
    policy = started("shortest-delay", [mmassoc.Station(1.0), mmassoc.Station(0.5)])
    # 20 packets are ahead at the fast station: 20 + size against 2 * size.
    assert policy.choose([30, 0], 19) == 1
    assert policy.choose([30, 0], 21) == 0


def test_drain_time_weighs_the_queue_by_cost():
    policy = started("drain-time", [mmassoc.Station(0.5, cost=3), mmassoc.Station(0.5, cost=1)])
    assert policy.choose([2, 7], 1) == 1
    assert policy.choose([2, 9], 1) == 0


def test_on_links_the_shortest_delay_counts_the_airtime():
    zone = mmassoc.Zone({"bs1": 10, "bs2": 2})
    stations = [mmassoc.Station(1.0), mmassoc.Station(0.5)]
    policy = mmassoc.load_policy("shortest-delay")
    network = mmassoc.Network(stations, mmassoc.Arrivals(0.1, 50), 1, zones=[zone])
    policy.start(network, np.random.default_rng(0))
    # 20 packets take 2 deliveries or 10: queue + 2 against 10 / 0.5.
    assert [policy.choose([queue, 0], 20, zone=0) for queue in (17, 19)] == [0, 1]
