"""Solvers decline a feature of the model that they have not been taught."""

import pytest

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station
from mmassoc.solvers import assumptions


@pytest.fixture
def unknown(monkeypatch):
    """A scenario that breaks an assumption which no solver waives."""
    even = assumptions.Assumption(lambda network: network.buffer % 2 == 0, "{solver} needs even")
    monkeypatch.setattr(assumptions, "ASSUMPTIONS", [even, *assumptions.ASSUMPTIONS])
    network = Network([Station(0.8), Station(0.5)], Arrivals(0.3, max_size=2), 1, buffer=77)
    return Scenario(network, slots=100, warmup=0)


@pytest.mark.parametrize("policy", ["whittle", "lagrangian", "optimal", "lookahead"])
def test_a_solved_policy_declines_by_default(unknown, policy):
    with pytest.raises(mmassoc.InputError, match="needs even"):
        mmassoc.tournament(unknown, policy, jobs=1)


def test_the_bound_says_which_solvers_declined(unknown):
    result = mmassoc.bound(unknown, tight=True)
    assert result.lower_bound is None
    assert list(result.notes) == ["the lower bound needs even", "the exact optimum needs even"]
