import numpy as np
import pytest

import mmassoc


def shares(name, queues, users=12_000, airtimes=None):
    policy = mmassoc.load_policy(name)
    network = mmassoc.Network([mmassoc.Station(0.5)] * len(queues), mmassoc.Arrivals(0.1, 5), 10)
    policy.start(network, np.random.default_rng(0))
    choices = [policy.choose(np.array(queues), 1, airtimes) for _ in range(users)]
    return np.bincount(choices, minlength=len(queues)) / users


@pytest.mark.parametrize("name", ["round-robin", "power-of-d", "join-idle"])
def test_is_installed_and_meets_the_contract(name):
    assert mmassoc.check_policy(name).passed


@pytest.mark.parametrize(
    ("name", "queues", "expected"),
    [
        ("round-robin", [9, 0, 4], [1 / 3] * 3),
        ("power-of-d", [1, 2, 3, 4], [3 / 6, 2 / 6, 1 / 6, 0]),  # of the six pairs
        ("power-of-d:d=9", [5, 2, 2], [0, 1 / 2, 1 / 2]),
        ("join-idle", [0, 3, 0], [1 / 2, 0, 1 / 2]),
        ("join-idle", [1, 3], [1 / 2, 1 / 2]),
    ],
)
def test_shares(name, queues, expected):
    assert shares(name, queues) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("name", ["round-robin", "power-of-d", "join-idle"])
def test_only_stations_in_reach_are_chosen(name):
    assert shares(name, [0, 4, 0, 4], airtimes=np.array([np.inf, 2, np.inf, 9])) == pytest.approx(
        [0, 1 / 2, 0, 1 / 2], abs=0.02
    )


def test_none_is_marked_as_reading_the_size():
    names = "round-robin,power-of-d,join-idle"
    result = mmassoc.tournament("fig2a", names, slots=100, warmup=0, replications=1, jobs=1)
    assert [policy.reads_size for policy in result] == [False] * 3
