import numpy as np
import pytest
from scipy import stats

from mmassoc import Arrivals, Network, Scenario, Station
from mmassoc.engine._arrivals import ArrivalDraws, raw_stream
from mmassoc.engine.slots._service import ServiceDraws
from mmassoc.engine.slots.plan import SlotPlan
from tests.networks import RICH
from tests.oracles.chain import service_law


def service(stations, minislots, blocks=100, seed=3, replication=0):
    plan = SlotPlan(Scenario(Network(stations, Arrivals(0.5, 1), minislots)))
    draws = ServiceDraws(plan, seed, replication)
    return np.concatenate([draws.next_block() for _ in range(blocks)], axis=1)


def fit(samples, law):
    """The chi-square p-value, with rare outcomes pooled."""
    observed, expected = np.bincount(samples, minlength=len(law)), law * len(samples)
    assert not observed[law == 0].any()
    common = expected >= 10
    pools = [(observed[common], expected[common])]
    if expected[~common].sum() > 0:
        pools.append(([observed[~common].sum()], [expected[~common].sum()]))
    return stats.chisquare(*map(np.concatenate, zip(*pools, strict=True))).pvalue


def test_the_generator_is_numpys_sfc64():
    state, outputs = raw_stream(12345, 1000)
    reference = np.random.SFC64()
    reference.state = reference.state | {"state": {"state": np.array(state, dtype=np.uint64)}}
    assert outputs == reference.random_raw(1000).tolist()


@pytest.mark.parametrize(
    ("station", "minislots"),
    [
        (Station(0.78), 20),
        (Station(0.45), 120),
        (Station(0.5), 1),
        (Station(0.001), 257),
        (Station(0.999), 64),
        (RICH[0], 7),
        (Station(fading=[(0.2, 0), (0.3, 1), (0.5, 0.4)], channels=5), 15),
    ],
)
def test_opportunities_per_slot_follow_the_law(station, minislots):
    law = service_law(station, minislots)
    assert fit(service([station], minislots)[0].sum(axis=1), law) > 1e-3
    assert station.service.opportunities(minislots) == pytest.approx(law, rel=1e-10)
    assert station.rate * minislots == pytest.approx(law @ np.arange(len(law)))


def test_trials_are_uncorrelated_across_time_stations_seeds_and_replications():
    first, second = service([Station(0.6)] * 2, 20).reshape(2, -1)
    others = [second, *(np.roll(first, lag) for lag in (1, 20, 64, 256))]
    others += [service([Station(0.6)], 20, seed=4).ravel()]
    others += [service([Station(0.6)], 20, replication=1).ravel()]
    for other in others:
        assert abs(np.corrcoef(first, other)[0, 1]) < 4 / np.sqrt(len(first))


def test_a_station_draws_the_same_whatever_its_neighbours():
    alone, accompanied = service([Station(0.6)], 9, 3), service([Station(0.6), *RICH], 9, 3)
    assert np.array_equal(alone[0], accompanied[0])


def test_blockage_only_removes_whole_slots():
    clear, blocked = service([Station(0.9)], 30)[0], service([Station(0.9, blockage=0.25)], 30)[0]
    is_open = blocked.any(axis=1)
    assert np.array_equal(blocked[is_open], clear[is_open])
    assert is_open.mean() == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize("weights", [[1] * 100, [3, 0, 1], [0, 0, 5, 1, 0.01, 0]])
def test_arrivals_follow_the_law(weights):
    arrivals = Arrivals(0.4, size_weights=weights)
    draws = ArrivalDraws(SlotPlan(Scenario(Network([Station(1)], arrivals, 1))), 1, 0)
    packets = np.zeros(400 * 256, dtype=int)
    for first_slot in range(0, len(packets), 256):
        for slot, size, _ in draws.next_block(first_slot):
            packets[slot] = size
    assert fit(packets, np.append(0.6, 0.4 * np.array(weights) / sum(weights))) > 1e-3
