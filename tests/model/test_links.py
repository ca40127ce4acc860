"""Zones, airtimes, Poisson slots and capacity, against arithmetic and a plain linear programme."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse, stats

import mmassoc
from mmassoc import Arrivals, InputError, Network, Scenario, Station, Trace, Zone
from mmassoc.model import Zones, capacity
from mmassoc.model.zones import airtimes
from mmassoc.progress import listening
from tests.networks import link_network, size_weights

PAIR = [Station(1.0, name="north"), Station(0.5, name="south")]


@given(st.integers(1, 100_000), st.integers(1, 5000))
def test_airtime_is_the_exact_ceiling(size, thousandths):
    assert airtimes(size, thousandths / 1000) == math.ceil(size / Fraction(thousandths, 1000))


def test_a_quotient_that_is_whole_but_for_rounding_is_whole():
    assert 21 / 0.7 > 30 == airtimes(21, 0.7)


@pytest.mark.parametrize("mean", [1e-6, 0.4, 30, 5000])
def test_the_users_of_a_slot_are_poisson(mean):
    law = Arrivals(users_per_slot=mean, max_size=1).packet_probabilities
    assert law == pytest.approx(stats.poisson.pmf(np.arange(len(law)), mean), rel=1e-8, abs=1e-250)
    assert stats.poisson.sf(len(law) - 1, mean) < 1e-13


@given(st.floats(0.01, 3), size_weights(9))
def test_a_slots_total_is_a_poisson_mixture_of_convolutions(mean, weights):
    arrivals = Arrivals(users_per_slot=mean, size_weights=weights)
    expected, summed = np.zeros(1000), np.ones(1)
    for users in range(60):
        expected[: len(summed)] += stats.poisson.pmf(users, mean) * summed
        summed = np.convolve(summed, np.append(0, weights) / sum(weights))
    law = arrivals.packet_probabilities
    assert law == pytest.approx(expected[: len(law)], abs=1e-12)
    assert arrivals.mean_packets == pytest.approx(expected @ np.arange(1000))


def test_capacity_solved_by_hand():
    # Files of 4 packets take 2 slots at north; the shared zone's take 4 there, or 8 at south. With
    # a share x of that zone at north the loads are (2 + 4x) / 2 and 8 (1 - x) / 2. They meet at
    # x = 1/2, where each is 2 for every user per slot: so half a user, or 2 packets.
    zones = [Zone({"north": 2}), Zone({"north": 1, "south": 1})]
    network = Network(PAIR, Arrivals(0.1, size_weights=[0, 0, 0, 1]), 1, zones=zones)
    assert network.capacity == pytest.approx(2)
    assert network.split.shares == pytest.approx([1, 0.5, 0.5])


def test_rounding_up_to_whole_deliveries_costs_capacity():
    network = Network(PAIR[:1], Arrivals(0.1, 3), 1, zones=[Zone({"north": 2})])
    assert network.capacity == pytest.approx(2 / (4 / 3))  # sizes 1, 2, 3 take 1, 1, 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("exact_up_to", "patience", "tolerance"),
    [(10**6, 10**6, 1e-5), (10**6, 0, 1e-5), (0, 10**6, 2e-3), (0, 0, 2e-3)],
)
def test_the_short_cuts_for_many_links_keep_the_capacity(
    monkeypatch, exact_up_to, patience, tolerance, seed
):
    monkeypatch.setattr(capacity, "_SOLVED_WHOLE", 0)
    monkeypatch.setattr(capacity, "_SURE_PROGRAMMES", 0)
    monkeypatch.setattr(capacity, "_SOLVED_EXACTLY", exact_up_to)
    rng, count = np.random.default_rng(seed), 400
    stations = (rng.binomial(26, 0.5, (count, 1)) + np.arange(3)).ravel()
    needs, weights = rng.uniform(1, 9, 3 * count), rng.random(count)
    zones = Zones(weights, 3 * np.arange(count + 1), stations, np.ones(3 * count))
    loads = sparse.coo_array((needs, (stations, np.arange(3 * count))))
    whole = sparse.hstack([sparse.kron(sparse.eye(count), np.ones(3)), -zones.shares[:, None]])
    most = -optimize.linprog(
        np.append(np.zeros(3 * count), -1),
        sparse.hstack([loads, np.zeros((loads.shape[0], 1))]),
        np.ones(loads.shape[0]),
        whole,
        np.zeros(count),
    ).fun
    split = capacity.best_split(zones, needs, patience)
    assert split.users_per_slot == pytest.approx(most, rel=tolerance)
    assert split.is_programmed == bool(patience)
    assert split.shares.min() >= 0
    assert split.shares.reshape(-1, 3).sum(axis=1) == pytest.approx(1)
    assert (loads @ (split.shares * zones.shares.repeat(3))).max() * split.users_per_slot < 1 + 1e-6


@pytest.mark.parametrize("verb", ["index", "export"])
def test_a_verb_that_does_not_show_the_capacity_does_not_find_it(monkeypatch, verb):
    monkeypatch.setattr(Network, "capacity", property(lambda network: pytest.fail("it was asked")))
    policy = {"policy": "priced"} if verb == "export" else {}
    assert str(getattr(mmassoc, verb)("office", **policy))


def test_a_map_of_many_equal_links_needs_no_programme_for_its_capacity(monkeypatch):
    """Every zone has a link of 1 to three of the stations, so all 19 can be kept busy."""
    monkeypatch.setattr(optimize, "linprog", None)
    rng, count = np.random.default_rng(0), 12_000
    stations = np.sort(rng.random((count, 19)).argsort(axis=1)[:, :3])
    zones = Zones(rng.random(count), 3 * np.arange(count + 1), stations.ravel(), np.ones(3 * count))
    network = Network([Station(0.5)] * 19, Arrivals(0.1, 3), 1, zones=zones)
    stages = set()
    with listening(lambda share, stage: stages.add(stage)):
        assert 0.998 * 9.5 < network.capacity <= 9.5
    assert "finding the capacity" in stages


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        ([Zone({"nort": 1})], "zone 1: there is no station 'nort'. Did you mean 'north'"),
        ([Zone({}, name="plaza")], "zone 'plaza': links must name at least one station"),
        ([Zone({"north": 0})], "the link to 'north' must be a number at least 0.0001"),
        ([Zone({"north": 1}, weight=0)], "a weight above 0"),
        ([Zone({"north": 1}, name="a"), Zone({"south": 1}, name="a")], "two zones are named 'a'"),
        ([], "the number of zones"),
        ([{"north": 1}], "zone 1 must be a Zone"),
    ],
)
def test_bad_zones(zones, message):
    with pytest.raises(InputError, match=message):
        Network(PAIR, Arrivals(0.1, 3), 1, zones=zones)


def test_scaling_a_law_and_a_trace():
    assert Scenario(link_network()).scaled(3).network.arrivals.users_per_slot == pytest.approx(2.1)
    with pytest.raises(InputError, match="give users_per_slot in its place"):
        Scenario(link_network(poisson=False)).scaled(2)
    trace = Trace([0, 3, 9, 30], [1, 2, 3, 4])
    scenario = Scenario(Network(PAIR, trace.fit(), 1), slots=31, warmup=9, trace=trace)
    squeezed = scenario.scaled(3)
    assert (squeezed.trace.slots.tolist(), squeezed.warmup) == ([0, 1, 3, 10], 3)
    assert scenario.scaled(0.1).trace.slots.tolist() == [0, 30, 90, 300]


def test_burstiness_is_one_for_independent_users_and_counts_their_clumps():
    rng = np.random.default_rng(0)
    starts = rng.integers(0, 10**7, 40_000)
    assert Trace(starts, np.ones(40_000)).burstiness == pytest.approx(1, abs=0.2)
    in_fives = (starts[:, None] + np.arange(5)).ravel()
    assert Trace(in_fives, np.ones(200_000)).burstiness == pytest.approx(5, rel=0.1)
    assert Trace([1, 2], [1, 1]).burstiness is None
