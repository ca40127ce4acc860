"""Solvers size their work first, and take a cheaper method or decline when it is too much."""

import tracemalloc
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal  # noqa: F401 (importing it while memory is traced is slow)

import mmassoc
from mmassoc import Arrivals, MmassocWarning, Network, Scenario, Station, Zone, machine
from mmassoc.model import capacity
from mmassoc.model.zones import Zones
from mmassoc.solvers.objective import delivery_times
from mmassoc.solvers.relaxation.bound import lower_bound
from mmassoc.solvers.relaxation.zoned import bound as zoned
from tests.networks import link_network

pytestmark = pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")

MIB = 2**20


@pytest.fixture
def small_machine(monkeypatch):
    """Spares 32 MiB, so that small networks reach the limits. Returns a check on the peak."""
    monkeypatch.setattr(machine, "_allowances", lambda: {"a small machine": 64 * MIB})
    return lambda: peak_below(64 * MIB)


@contextmanager
def peak_below(size):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < size
    finally:
        tracemalloc.stop()


@pytest.fixture
def short_search(monkeypatch):
    """Tracing memory slows the bound's search, whose grids are as large after two steps."""
    monkeypatch.setattr(zoned, "_FINE", [fine._replace(steps=2) for fine in zoned._FINE])
    monkeypatch.setattr(zoned, "_ROUGH", zoned._ROUGH[:1])


def unequal(load, weakest=0.35, max_size=300, blockage=0, **options):
    """Some users have only a weak link, and it makes their station the bottleneck."""
    zones = [
        Zone({"bs1": weakest}, weight=1),
        Zone({"bs1": 25, "bs2": 2}, weight=4),
        Zone({"bs1": 1, "bs2": 25, "bs3": 6}, weight=4),
        Zone({"bs2": weakest, "bs3": 12}, weight=4),
    ]
    arrivals = Arrivals(users_per_slot=0.01, max_size=max_size)
    network = Network(
        [Station(0.9, blockage=blockage)] * 3,
        arrivals,
        1,
        buffer=2000,
        zones=zones,
        objective="delay",
    )
    scenario = Scenario(network, **{"slots": 2000, "warmup": 0} | options)
    return scenario.scaled(load * network.capacity / network.offered_load)


@pytest.mark.parametrize("load", [0.05, 0.9, 3])
def test_the_default_tournament_and_the_bound_on_unequal_links(short_search, load):
    with peak_below(200 * MIB):
        result = mmassoc.tournament(unequal(load), replications=2, jobs=1)
        bound = mmassoc.bound(unequal(load)).lower_bound
    assert {"lagrangian", "whittle"} <= {policy.name for policy in result.policies}
    assert (bound is None) == (load > 1)


@pytest.mark.parametrize(
    "scenario",
    [
        unequal(0.05, weakest=1e-4, max_size=2000),
        unequal(0.9, delay="packet"),
        unequal(3, blockage=0.2),
    ],
    ids=["huge airtimes", "packet delay", "blockage"],
)
def test_a_small_machine_takes_the_cheaper_methods(small_machine, short_search, scenario):
    with small_machine():
        result = mmassoc.tournament(scenario, replications=2, jobs=1)
        mmassoc.bound(scenario)
    assert "cheaper method" in result["lagrangian"].note


@pytest.mark.parametrize("load", [0.93, 2])
def test_lagrangian_keeps_up_with_max_weight_where_prices_run_away(load):
    scenario = unequal(load, slots=200_000)
    result = mmassoc.tournament(scenario, "lagrangian,max-weight", replications=4, jobs=1)
    assert "cheaper method" in result["lagrangian"].note
    for metric in ("delay", "blocked"):
        ours, theirs = (result[name].metrics[metric].mean for name in ("lagrangian", "max-weight"))
        assert ours < 1.1 * theirs


def test_the_splits_prices_still_give_a_bound(monkeypatch):
    network = link_network(objective="delay")
    searched = zoned.zoned_bound(network)
    monkeypatch.setattr(zoned, "_MOST_SECONDS", 0)
    with pytest.warns(MmassocWarning, match="from the best fixed split"):
        assert 0.5 * searched < zoned.zoned_bound(network) < searched


def test_an_index_for_huge_airtimes_is_that_of_files_which_just_overflow():
    def index(link, size):
        arrivals = Arrivals(0.01, size_weights=[0] * (size - 1) + [1])
        network = Network([Station(0.9)], arrivals, 1, buffer=40, zones=[Zone({"bs1": link})])
        return mmassoc.index(Scenario(network)).stations[0]

    with peak_below(20 * MIB), pytest.warns(MmassocWarning, match="as 41 deliveries"):
        capped = index(1e-4, 50_000)
    assert capped.index == pytest.approx(index(1, 41).index, rel=1e-12)
    assert capped.mean_airtime == pytest.approx(41)


def test_tables_by_size_give_way_to_the_grid(small_machine):
    network = Network([Station(0.8), Station(0.5)], Arrivals(0.001, max_size=900), 1, buffer=5000)
    with small_machine():
        result = mmassoc.tournament(Scenario(network, slots=100, warmup=0), "lagrangian", jobs=1)
        with pytest.warns(MmassocWarning, match="coarse grid"):
            assert lower_bound(network) > 0
    assert "coarse grid" in result["lagrangian"].note


def test_delivery_times_need_no_matrix(small_machine):
    law = Station(0.4, channels=4, blockage=0.3).service
    with small_machine():
        long = delivery_times(law, 20, 100_000)
    assert long[:1000] == pytest.approx(delivery_times(law, 20, 999), rel=1e-10)
    assert long[-1] - long[-2] == pytest.approx(1 / law.mean_rate)


def test_the_capacity_without_its_programme_is_a_little_low(monkeypatch):
    rng, count = np.random.default_rng(0), 2100
    listed = [Zone(dict(zip("abc", rng.lognormal(size=3), strict=True))) for _ in range(count)]
    zones = Zones.listed(listed, list("abc"))
    exact = capacity.best_split(zones, 1 / zones.links).users_per_slot
    monkeypatch.setattr(capacity, "planned_memory", lambda: 0)
    assert 0.99 * exact < capacity.best_split(zones, 1 / zones.links).users_per_slot < exact


CROWD = Network([Station(0.9)], Arrivals(users_per_slot=10_000, max_size=100_000), 1)
LONG_FILES = Network(
    [Station(0.9)] * 2, Arrivals(1e-12, max_size=100_000), 1, zones=[Zone({"bs1": 1e-4, "bs2": 1})]
)


@pytest.mark.parametrize(
    "solve",
    [
        lambda: mmassoc.index(Scenario(CROWD)),
        lambda: mmassoc.solve_station(CROWD, CROWD.stations[0], 1),
        lambda: mmassoc.load_policy("optimal").prepare(LONG_FILES),
        lambda: lower_bound(replace(LONG_FILES, zones=[Zone({"bs1": 1e-4})])),
        lambda: mmassoc.load_policy("lookahead").prepare(
            Network([Station(0.9), Station(0.5)], Arrivals(1e-4, max_size=800), 4)
        ),
    ],
    ids=["index", "station", "optimum", "no choice", "tight"],
)
def test_what_has_no_cheaper_method_is_declined_before_it_allocates(small_machine, solve):
    with small_machine(), pytest.raises(mmassoc.InputError, match=r"GiB|too large|out of reach"):
        solve()
