"""What must never change a result."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import mmassoc
from mmassoc.engine._simulation import available_paths
from mmassoc.engine.rule import Rule
from mmassoc.engine.slots.plan import SlotPlan
from mmassoc.policies.base import rule_for
from tests.networks import QUICK, SIX, link_network

SCENARIOS = {
    "fig4a": "fig4a",
    "hall": "hall",
    "links": mmassoc.Scenario(link_network(buffer=30)),
    "wide": mmassoc.Scenario(
        mmassoc.Network(
            [mmassoc.Station(0.3 + i % 7 / 10) for i in range(75)], mmassoc.Arrivals(0.9, 60), 1
        )
    ),
}


def outcome(name, delay, **plan_options):
    keys = {"slots": 7001, "warmup": 999, "delay": delay}
    scenario = replace(mmassoc.load_scenario(SCENARIOS[name]), **keys)
    rules = [rule_for(mmassoc.load_policy(name), scenario.network) for name in [*SIX, "max-weight"]]
    tallies = SlotPlan(scenario, **plan_options).play(5, 1, rules)
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        return list(map(repr, tallies))


@pytest.mark.parametrize("delay", ["completion", "packet"])
@pytest.mark.parametrize("name", SCENARIOS)
class TestBitForBit:
    def test_chunk_size(self, name, delay):
        first, *others = (outcome(name, delay, chunk_slots=size) for size in (256, 768, 16384))
        assert others == [first, first]

    @pytest.mark.parametrize("path", available_paths()[1:])
    def test_instruction_set(self, name, delay, path):
        assert outcome(name, delay, path=path) == outcome(name, delay, path="portable")


def test_the_environment_forces_the_portable_path(monkeypatch):
    monkeypatch.setenv("MMASSOC_PORTABLE", "1")
    assert SlotPlan(mmassoc.load_scenario("fig2a")).path == available_paths().index("portable")


def test_jobs_and_rivals():
    options = QUICK | {"replications": 7}
    field = mmassoc.tournament(jobs=1, **options)
    assert mmassoc.tournament(jobs=3, **options) == field
    for name in SIX:
        assert mmassoc.tournament(policies=name, **options)[name] == field[name]


def test_more_replications_extend_the_same_samples_and_another_seed_does_not():
    def costs(**options):
        return mmassoc.tournament(policies="load", **QUICK | options)["load"].samples["cost"]

    assert costs(replications=5)[:3] == costs()
    assert set(costs(seed=2)).isdisjoint(costs(replications=5))


def test_spelling_out_a_plain_station_changes_nothing():
    plain = mmassoc.tournament(settings={"rate": 0.5}, **QUICK)
    spelt = {"fading": [{"probability": 1, "rate": 0.5}], "channels": 1, "blockage": 0}
    assert mmassoc.tournament(settings=spelt, **QUICK) == plain


@pytest.mark.parametrize("shape", [(1, 200, 5), (1, 201, 4), (0, 201, 5), (201, 5)])
def test_a_malformed_table_never_reaches_the_slot_loop(shape):
    with pytest.raises(ValueError, match="shape"):
        Rule.from_table(np.zeros(shape), mmassoc.load_scenario("fig2a").network)


def test_a_rule_plays_only_on_the_network_that_it_was_made_for():
    rule = rule_for(mmassoc.load_policy("load"), mmassoc.load_scenario("fig2a").network)
    with pytest.raises(ValueError, match="another shape"):
        SlotPlan(mmassoc.load_scenario("fig2a", {"buffer": 300})).begin(0, 0, [rule])


def test_placing_is_checked():
    simulation = SlotPlan(mmassoc.load_scenario("fig2a")).begin(0, 0)
    with pytest.raises(ValueError, match="no user is waiting"):
        simulation.place(0)
    simulation.next_user()
    for station in (-1, 5):
        with pytest.raises(ValueError, match="no such station"):
            simulation.place(station)
