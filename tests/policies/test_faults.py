"""A faulty policy gives a clear error, and the contract check finds the subtler ones."""

import os
import random
import sys
import threading

import numpy as np
import pytest

import mmassoc
from mmassoc import IndexPolicy, Policy, PolicyError
from mmassoc.policies.builtin import mmassoc_policies
from tests.networks import QUICK


class Scoring(IndexPolicy):
    def __init__(self, function=None):
        self.function = function

    def scores(self, network, station, queue):
        return self.function(queue)


class Choosing(Policy):
    def __init__(self, function=None):
        self.function = function

    def choose(self, queues, size):
        return self.function(size)


def play(policy, jobs=1):
    return mmassoc.tournament("fig2a", ["load", policy], jobs=jobs, **QUICK)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda queue: np.where(queue == 7, np.nan, 1), "station 'bs1' is NaN at queue 7"),
        (lambda queue: queue[1:], r"shape \(200,\); it must be \(201,\).* or \(201, 100\)"),
        (lambda queue: np.zeros((100, 201)), r"shape \(100, 201\)"),
        (lambda queue: 1.0, r"shape \(\)"),
        (lambda queue: None, "returned None"),
        (lambda queue: queue * 1j, "returned complex128"),
    ],
)
def test_bad_scores(function, message):
    with pytest.raises(PolicyError, match=f"policy 'scoring'.*{message}"):
        play(Scoring(function))


def test_infinite_scores_are_ordinary_ties():
    result = play(Scoring(lambda queue: np.full(queue.shape, np.inf)))
    random_choice = mmassoc.tournament("fig2a", "random", **QUICK)["random"]
    assert result["scoring"].samples == random_choice.samples


@pytest.mark.parametrize("choice", [5, -1, 1.0, None, "0", 2**70, np.array([1, 2])])
def test_a_station_out_of_range(choice):
    with pytest.raises(PolicyError, match=r"choose\(\) returned .* an integer from 0 to 4"):
        play(Choosing(lambda size: choice))


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_exception_shows_the_authors_lines_and_no_others(jobs):
    def broken(size):
        return size // (size - size)

    with pytest.raises(PolicyError) as caught:
        play(Choosing(broken), jobs)
    message = str(caught.value)
    assert "return size // (size - size)" in message
    assert "ZeroDivisionError" in message
    assert message.count("File ") == message.count(f'File "{__file__}"') == 2


def test_exiting_is_a_fault_too():
    with pytest.raises(PolicyError, match="SystemExit: 0"):
        play(Choosing(lambda size: sys.exit(0)))


def test_a_dead_worker():
    with pytest.raises(PolicyError, match="worker process died while playing policy 'choosing'"):
        play(Choosing(lambda size: os._exit(1)), jobs=2)


def test_a_policy_that_cannot_travel():
    lock = threading.Lock()
    with pytest.raises(PolicyError, match="cannot be sent to a worker process"):
        play(Choosing(lambda size: int(lock.locked())), jobs=2)


@pytest.mark.parametrize("policy", mmassoc_policies())
@pytest.mark.slow
def test_the_built_in_policies_meet_the_contract(policy):
    assert [check.passed for check in mmassoc.check_policy(policy).checks] == [True] * 3


class GlobalDice(Policy):
    def choose(self, queues, size):
        return random.randrange(len(queues))


class SharedTurn(Policy):
    turn = 0

    def choose(self, queues, size):
        SharedTurn.turn += 1
        return SharedTurn.turn // 7 % len(queues)


@pytest.mark.parametrize(
    ("policy", "outcomes"),
    [
        (Choosing(lambda size: 1), [False, None, None]),  # fails only with one station
        (GlobalDice, [True, False, None]),
        (Scoring(lambda queue: np.random.default_rng().random(len(queue))), [True, False, None]),
        (SharedTurn, [True, True, False]),
    ],
)
def test_the_contract_finds_each_kind_of_breach(policy, outcomes):
    result = mmassoc.check_policy(policy)
    assert [check.passed for check in result.checks] == outcomes
    assert not result.passed
