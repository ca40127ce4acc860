"""Whatever cloudpickle can carry plays, and anything else is told the way out."""

import sys
import threading

import numpy as np
import pytest

import mmassoc
from tests.networks import QUICK

STATION = 0


class Tensor:
    """Like a tensor that is part of a graph, it pickles but refuses `deepcopy`."""

    def __init__(self):
        self.turn = 0

    def __deepcopy__(self, memo):
        raise RuntimeError("only leaves support the deepcopy protocol")


class Holder(mmassoc.Policy):
    def __init__(self, held=None):
        self.held, self.turn = held, 0

    def choose(self, queues, size):
        counter = self.held if isinstance(self.held, Tensor) else self
        counter.turn += 1
        return counter.turn % len(queues)


def samples(policy, jobs=1):
    return mmassoc.tournament("fig2a", policy, jobs=jobs, **QUICK).policies[0].samples


def linked_list(length):
    head = None
    for _ in range(length):
        head = [head]
    return head


@pytest.mark.parametrize(("held", "jobs"), [(Tensor(), 1), (Tensor(), 2), (np, 1)])
def test_what_deepcopy_rejects_still_starts_each_replication_afresh(held, jobs):
    policy = Holder(held)
    assert samples(policy, jobs) == samples(Holder())
    assert policy.turn == getattr(held, "turn", 0) == 0


def test_copying_leaves_a_local_class_attached_to_its_globals(monkeypatch):
    class Local(Holder):
        def choose(self, queues, size):
            return STATION

    policy = Local(Tensor())
    samples(policy)
    monkeypatch.setattr(sys.modules[__name__], "STATION", 3)
    assert policy.choose(None, 1) == 3


@pytest.mark.parametrize(
    ("make", "cause"),
    [(threading.Lock, "_thread.lock"), (lambda: linked_list(100_000), "nested too deeply")],
)
def test_what_cannot_be_copied_gets_one_line(make, cause):
    with pytest.raises(
        mmassoc.PolicyError,
        match=rf"^policy 'holder': its attribute 'held' .*{cause}.* start\(\).*$",
    ):
        samples(Holder(make()))


class CopiedOnce:
    """Like Stable-Baselines3's VecNormalize, it leaves out of a copy what copying needs."""

    def __init__(self):
        self.environment = None

    def __getstate__(self):
        state = dict(vars(self), copied=True)
        del state["environment"]
        return state


@pytest.mark.parametrize("jobs", [1, 2])
def test_what_survives_only_one_copying_plays(jobs):
    assert samples(Holder(CopiedOnce()), jobs) == samples(Holder())


def test_a_compiled_policy_is_copied_once():
    copies = []

    class Counted:
        def __deepcopy__(self, memo):
            copies.append(self)
            return Counted()

    policy = mmassoc.load_policy("load")
    policy.model = Counted()
    samples(policy)
    assert copies == [policy.model]
