"""Who is called unstable, on queues whose load is known, and where `capacity` puts that limit."""

from dataclasses import replace

import numpy as np
import pytest

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station, Trace, Zone
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.instability import is_unstable
from mmassoc.experiments.steps.roster import Roster
from mmassoc.policies.entrants import enter

pytestmark = pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")
SEEDS = range(8)


class Overflow(mmassoc.IndexPolicy):
    """Keeps 100 packets at the first station, and sends the rest to the second."""

    def scores(self, network, station, queue):
        level = {"bs1": queue, "bs2": 100.5}.get(station.name, 1e9)
        return np.broadcast_to(level, queue.shape)


def scenario(load, buffer=50_000, warmup=2000, stations=1, on_links=False, slots=4000):
    """Files of two packets on average, and stations that each send 0.5 in a slot."""
    arrivals = Arrivals(users_per_slot=load * stations / 4, max_size=3)
    zones = [Zone({"bs1": 1.0001})] if on_links else None
    network = Network([Station(0.5)] * stations, arrivals, 1, buffer=buffer, zones=zones)
    return Scenario(network, slots=slots, warmup=warmup)


def tallies(played, policy="random", replications=10, seed=1):
    with Workers(1) as workers:
        roster = Roster(enter([policy], ()), played)
        [own] = roster.play(workers, seed, range(replications), None).values()
    return own


def verdicts(played, policy="random", replications=10, seeds=SEEDS):
    return {is_unstable(played, tallies(played, policy, replications, seed)) for seed in seeds}


@pytest.mark.parametrize("warmup", [0, 400, 2000, 3000])
@pytest.mark.parametrize(
    ("replications", "under", "over"), [(1, 0.8, 1.8), (2, 0.85, 1.6), (20, 0.95, 1.15)]
)
def test_the_verdict_follows_the_load_at_any_warm_up(warmup, replications, under, over):
    assert verdicts(scenario(over, warmup=warmup), replications=replications) == {True}
    assert verdicts(scenario(under, warmup=warmup), replications=replications) == {False}


# At a load of 1.5 the queue has 500 packets when the warm-up ends, 750 midway and 1,000 at the end.
@pytest.mark.parametrize(
    ("buffer", "in_the_papers_model"),
    [(15, False), (200, False), (700, True), (900, True), (50_000, True)],
    ids=["tiny", "fills in the warm-up", "fills early", "fills late", "never fills"],
)
def test_a_full_buffer_is_only_blocking_in_the_papers_model(buffer, in_the_papers_model):
    assert verdicts(scenario(1.5, buffer)) == {in_the_papers_model}
    assert verdicts(scenario(2, buffer, on_links=True)) == {True}
    assert verdicts(scenario(0.9, buffer, on_links=True)) == {False}


@pytest.mark.parametrize("warmup", [0, 2000])
@pytest.mark.parametrize("replications", [1, 40])
def test_a_station_that_is_kept_busy_is_not_running_away(warmup, replications):
    assert verdicts(scenario(0.8, warmup=warmup, stations=2), Overflow, replications) == {False}
    assert verdicts(scenario(1.3, warmup=warmup, stations=2), Overflow, replications) == {True}


@pytest.mark.parametrize("replications", [1, 3])
def test_none_of_many_busy_stations_is_unstable_by_chance(replications):
    crowd = scenario(0.97, buffer=400, stations=200, slots=1500, warmup=0)
    assert verdicts(crowd, replications=replications, seeds=range(3)) == {False}


@pytest.mark.parametrize(("users_in_a_burst", "unstable"), [(20, False), (40, True)])
def test_a_bursty_log_is_unstable_only_if_its_bursts_pile_up(users_in_a_burst, unstable):
    slots = np.repeat(np.arange(0, 6001, 60), users_in_a_burst)  # 30 can be served between two
    trace = Trace(slots, np.ones(len(slots)))
    network = Network([Station(0.5)], trace.fit(), 1, buffer=50_000)
    log = Scenario(network, slots=trace.horizon, warmup=0, trace=trace)
    assert verdicts(log) == {unstable}


def test_an_engine_that_gave_up_means_unstable():
    light = scenario(0.1)
    first, *others = tallies(light)
    assert is_unstable(light, [*others, replace(first, ran_away=True)])


@pytest.mark.parametrize(("warmup", "policy"), [(0, "snr"), (1500, "snr"), (1500, Overflow)])
def test_the_interval_covers_the_load_at_which_a_policy_saturates(warmup, policy):
    """`snr` uses the first station alone, and `Overflow` the first two."""
    stations = [Station(0.6), Station(0.4), Station(0.5)]
    network = Network(stations, Arrivals(users_per_slot=0.1, max_size=3), 1, buffer=20_000)
    played = Scenario(network, slots=3000, warmup=warmup)
    truth = (0.6 if policy == "snr" else 0.6 + 0.4) / 0.2
    found = [
        mmassoc.capacity(
            played, {"blocked": 0.01}, policy, seed=seed, replications=8, jobs=1
        ).policies[0]
        for seed in range(12)
    ]
    assert {one.limited_by for one in found} == {"instability"}
    assert sum(one.scale.ci95[0] <= truth <= one.scale.ci95[1] for one in found) >= 9
    assert np.mean([one.scale.mean for one in found]) == pytest.approx(truth, rel=0.03)
