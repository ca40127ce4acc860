"""The bound and the optimum for delay, on links and with Poisson users."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station, Zone
from mmassoc.solvers.objective import StageCost
from mmassoc.solvers.optimum._joint import expected_best_link
from mmassoc.solvers.optimum.search import solve_optimum
from mmassoc.solvers.relaxation.bound import lower_bound
from mmassoc.solvers.relaxation.zoned._offers import weigh_offers
from mmassoc.solvers.relaxation.zoned.bound import zoned_bound
from mmassoc.solvers.relaxation.zoned.certificate import ExactStation
from mmassoc.solvers.split.demand import size_classes
from tests.networks import PLAIN, RICH, small_network, stable_networks
from tests.oracles.chain import JointChain, joining_costs, lone_poisson_station, relaxed_optimum

PROMISED = 1.001  # the optimum's accuracy
AIMS = [
    {"objective": "cost"},
    {"objective": "delay", "delay": "completion"},
    {"objective": "delay", "delay": "packet"},
]
each_aim = pytest.mark.parametrize("aim", AIMS, ids=lambda aim: aim.get("delay", "cost"))
TWO_ZONES = [
    Zone({"bs1": 2.0, "bs2": 0.7}, weight=3),
    Zone({"bs1": 1.0, "bs2": 1.5}),
    Zone({"bs2": 2}),
]


def at_load(network, load, poisson):
    users = load * network.capacity / network.arrivals.mean_size
    given = {"users_per_slot": users} if poisson else {"probability": min(users, 0.95)}
    return replace(network, arrivals=Arrivals(size_weights=network.arrivals.size_weights, **given))


@st.composite
def linked_networks(draw, counts=(2, 2), poisson=False):
    network = draw(stable_networks(counts))
    names, link = [own.name for own in network.stations], st.sampled_from([2, 1, 0.7, 1.5])
    zones = [Zone({name: draw(link) for name in names})]
    for _ in range(draw(st.integers(0, 2))):
        links = draw(st.dictionaries(st.sampled_from(names), link, min_size=1))
        zones.append(Zone(links, weight=draw(st.integers(1, 3))))
    return at_load(replace(network, zones=zones), draw(st.floats(0.25, 0.6)), poisson)


def played(network, policies, slots=10_000, replications=6):
    """Each policy's objective, with room for every file."""
    scenario = Scenario(replace(network, buffer=2000), slots=slots, warmup=300, delay=network.delay)
    result = mmassoc.tournament(scenario, policies, replications=replications, jobs=1)
    return {
        policy.name: policy.metrics[network.objective]
        for policy in result.policies
        if policy.metrics["blocked"].mean == 0
    }


@pytest.mark.parametrize("aim", AIMS[1:])
@pytest.mark.parametrize("station", [Station(0.3), *RICH])
def test_the_delay_charged_at_admission_is_the_mean_delay(station, aim):
    network = replace(small_network([station], **aim), minislots=3)
    for airtime in (1, 4):
        charged = StageCost.of(network, station).joining(np.arange(30), airtime)
        assert charged == pytest.approx(joining_costs(network, station, 30)(airtime), rel=1e-10)


@pytest.mark.parametrize(("aim", "links"), [*((aim, True) for aim in AIMS), (AIMS[1], False)])
@settings(max_examples=2)
@given(network=linked_networks())
def test_bound_then_optimum_then_every_simulated_policy(network, links, aim):
    network = replace(network, **aim)
    if not links:
        network = at_load(replace(network, zones=None), 0.5, poisson=False)
    optimum = solve_optimum(network, sizes=True).cost
    assert 0.7 * optimum < lower_bound(network) <= optimum * PROMISED
    found = played(network, "lagrangian,max-weight,whittle,throughput")
    assert all(optimum <= own.mean + 2 * own.half_width for own in found.values())
    assert found["lagrangian"].mean < 1.08 * optimum


@each_aim
@settings(max_examples=2)
@given(network=linked_networks(counts=(2, 3)))
def test_the_bound_on_links_is_the_value_of_the_linear_programme(network, aim):
    network = replace(network, **aim)
    exact = relaxed_optimum(network, longest=60)
    assert exact * 0.997 < lower_bound(network) <= exact * (1 + 1e-6)


def test_the_plain_bound_on_delay_is_the_value_of_the_linear_programme():
    network = small_network(RICH, objective="delay", delay="packet")
    exact = relaxed_optimum(network, longest=80)
    assert exact * 0.998 < lower_bound(network) <= exact * (1 + 1e-6)


@pytest.mark.parametrize(("aim", "links"), list(zip(AIMS, [True, True, False], strict=True)))
@settings(max_examples=2)
@given(network=linked_networks(counts=(2, 3), poisson=True))
def test_with_poisson_users_no_policy_beats_the_bound(network, links, aim):
    network = at_load(replace(network, zones=network.zones if links else None, **aim), 0.5, True)
    bound, found = lower_bound(network), played(network, "lagrangian,max-weight,whittle")
    assert all(bound <= own.mean + 2 * own.half_width for own in found.values())
    assert found["lagrangian"].mean < 1.35 * bound


@pytest.mark.parametrize(("aim", "sizes"), list(zip(AIMS, [True, False, True], strict=True)))
def test_the_optimum_on_links_matches_plain_value_iteration_and_its_own_simulation(aim, sizes):
    network = small_network(RICH, zones=TWO_ZONES, buffer=28, **aim)
    cost = solve_optimum(network, sizes=sizes).cost
    assert cost == pytest.approx(JointChain(network).optimum(sizes, loss_penalty=300), rel=1e-3)
    [found] = played(network, f"optimal:sizes={sizes}", slots=3000).values()
    assert abs(found.mean - cost) < 2 * found.half_width < 0.12 * cost


@each_aim
@pytest.mark.parametrize("zones", [None, [Zone({"bs1": 2.0}), Zone({"bs1": 0.7}, weight=2)]])
@pytest.mark.parametrize("poisson", [False, True])
def test_one_station_is_exact(aim, zones, poisson):
    network = at_load(small_network(RICH[:1], zones=zones, buffer=130, **aim), 0.5, poisson)
    exact = lone_poisson_station(network, 130) if poisson else JointChain(network).optimum(True, 0)
    assert exact * (1 - 1e-5) < lower_bound(network) <= exact * (1 + 2e-6)
    assert solve_optimum(network, sizes=True).cost == pytest.approx(exact, rel=1e-3)


@each_aim
def test_prices_alone_come_close_to_one_stations_exact_figure(aim):
    network = at_load(small_network(RICH[:1], **aim), 0.5, poisson=True)
    assert 0.997 < zoned_bound(network) / lone_poisson_station(network, 130) <= 1


def test_long_files_wait_as_in_an_m_d_1_queue():
    size, load = 700, 0.6
    arrivals = Arrivals(users_per_slot=load / size, size_weights=[0] * (size - 1) + [1])
    network = Network([Station(1)], arrivals, 1, objective="delay")
    exact = size + load * size / (2 * (1 - load))
    assert lower_bound(network) == pytest.approx(exact, rel=1e-8)
    assert 0.99 * exact < zoned_bound(network) <= exact  # on a grid with wide steps


@pytest.mark.parametrize("slopes", [np.zeros(40), np.full(40, 3.0), 1 + np.sin(np.arange(40))])
def test_no_values_can_certify_more_than_the_exact_delay(slopes):
    network = at_load(small_network(RICH[:1], objective="delay"), 0.5, poisson=True)
    sizes, chances, price = np.array([1, 3, 4]), np.array([3, 1, 2]) / 6, 12.0
    station = ExactStation(network, 0, sizes, chances, np.full((1, 3), price), 40)
    bound = price + station.residuals(slopes).min() / network.arrivals.mean_users
    assert bound < lone_poisson_station(network, 130)


def test_size_classes_keep_the_mean_and_part_the_huge_files_from_the_rest():
    law = np.zeros(5000)
    law[:300], law[-1] = 1 / np.arange(1, 301), 0.001
    law /= law.sum()
    sizes, chances = size_classes(law, 8)
    assert len(sizes) <= 8
    assert (chances.sum(), chances @ sizes) == pytest.approx((1, law @ np.arange(1, 5001)))
    assert chances @ sizes**2 > 0.9 * law @ np.arange(1, 5001) ** 2


def test_the_optimum_declines_poisson_users_by_name():
    scenario = Scenario(at_load(small_network(PLAIN[:2]), 0.3, poisson=True))
    result = mmassoc.bound(scenario)
    assert result.lower_bound > 0
    assert result.optimum is None
    assert "Poisson" in result.notes[0]
    with pytest.raises(mmassoc.InputError, match=r"'optimal': .* Poisson"):
        mmassoc.tournament(scenario, "optimal")


def test_arrays_that_do_not_fit_never_reach_the_kernels():
    one, flat = np.ones((1, 1, 1), dtype=np.int64), np.zeros((1, 2))
    with pytest.raises(ValueError, match="outside"):
        expected_best_link(np.zeros(2), one[0], np.zeros((1, 2, 2)), one[0], one, np.ones((1, 1)))
    with pytest.raises(ValueError, match="shape"):
        weigh_offers(np.arange(2.0), np.array([0, 2]), np.full((1, 4), math.pi), flat, flat, flat)
