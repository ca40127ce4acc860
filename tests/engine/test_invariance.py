"""What must never change a result."""

import numpy as np
import pytest

import mmassoc
from mmassoc.engine._draws import has_vector_path
from mmassoc.engine.plan import Plan
from mmassoc.engine.replication import begin, play_tables
from mmassoc.policies.base import score_table
from tests.networks import QUICK, SIX


def outcome(name, delay, **plan_options):
    scenario = mmassoc.load_scenario(name, {"slots": 7001, "warmup": 999, "delay": delay})
    tables = [score_table(mmassoc.load_policy(policy), scenario.network) for policy in SIX]
    tallies = play_tables(Plan(scenario, **plan_options), 5, 1, tables)
    return [vars(tally) | {"running_cost": tally.running_cost.tolist()} for tally in tallies]


@pytest.mark.parametrize("delay", ["completion", "packet"])
@pytest.mark.parametrize("name", ["fig4a", "hall"])
class TestBitForBit:
    def test_chunk_size(self, name, delay):
        first, *others = (outcome(name, delay, chunk_slots=size) for size in (256, 768, 16384))
        assert others == [first, first]

    @pytest.mark.skipif(not has_vector_path(), reason="only the portable path runs here")
    def test_portable_path(self, name, delay):
        assert outcome(name, delay, portable=True) == outcome(name, delay, portable=False)


def test_the_environment_forces_the_portable_path(monkeypatch):
    monkeypatch.setenv("MMASSOC_PORTABLE", "1")
    assert Plan(mmassoc.load_scenario("fig2a")).portable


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


@pytest.mark.parametrize(
    "table",
    [
        np.zeros((1, 200, 5)),
        np.zeros((1, 201, 4)),
        np.zeros((0, 201, 5)),
        np.zeros((201, 5)),
        np.zeros((1, 201, 5), dtype=np.float32),
        np.zeros((1, 201, 10))[..., ::2],
    ],
)
def test_a_malformed_table_never_reaches_the_slot_loop(table):
    with pytest.raises(ValueError, match=r"shape|Buffer|contiguous"):
        begin(Plan(mmassoc.load_scenario("fig2a")), 0, 0, [table])


def test_placing_is_checked():
    simulation = begin(Plan(mmassoc.load_scenario("fig2a")), 0, 0)
    with pytest.raises(ValueError, match="no user is waiting"):
        simulation.place(0)
    simulation.next_user()
    for station in (-1, 5):
        with pytest.raises(ValueError, match="no such station"):
            simulation.place(station)
