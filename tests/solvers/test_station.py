"""The paper's theory, checked by a solver that does not assume it."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station, solve_station
from tests.networks import size_weights, stations
from tests.oracles.chain import service_law


@st.composite
def lone_stations(draw):
    """Often overloaded. Each comes with its index and a queue at which doubles can resolve it."""
    arrivals = Arrivals(draw(st.floats(0.05, 0.95)), size_weights=draw(size_weights(6)))
    network = Network([draw(stations())], arrivals, draw(st.integers(1, 4)), buffer=25)
    index = mmassoc.index(Scenario(network)).stations[0].index
    queue = draw(st.integers(0, 20))
    assume(index[queue + 1] < 1e7)
    return network, index, queue


@given(lone_stations(), st.floats(0.5, 1.5))
def test_the_solution_satisfies_the_equation_and_has_the_papers_structure(case, factor):
    network, index, queue = case
    [station], tax = network.stations, factor * index[queue]
    solution = solve_station(network, station, tax)
    values, packets = solution.values, network.arrivals.packet_probabilities
    assert values[0] == 0
    assert (np.diff(values) >= 0).all()
    assert np.array_equal(solution.admits, np.arange(len(values)) <= solution.threshold)

    law = service_law(station, network.minislots)
    for x in range(len(values) - len(packets)):
        left = np.maximum(x - np.arange(len(law)), 0)
        admit = law @ values[left[:, None] + np.arange(len(packets))] @ packets
        best = station.cost * x + min(admit, tax + law @ values[left])
        assert values[x] + solution.gain == pytest.approx(best, rel=1e-8)


@given(lone_stations())
def test_the_threshold_moves_at_the_index(case):
    network, index, queue = case
    below, above = (
        solve_station(network, network.stations[0], index[queue] * factor).threshold
        for factor in (1 - 1e-5, 1 + 1e-5)
    )
    assert below < queue <= above


@given(lone_stations())
def test_the_passive_set_shrinks_as_the_tax_rises(case):
    network, index, queue = case
    taxes = np.linspace(-1, index[queue + 1] * 1.01, 7)
    admits = np.array([solve_station(network, network.stations[0], t).admits[:26] for t in taxes])
    assert not admits[0].any()
    assert (admits[1:] >= admits[:-1]).all()
    assert admits[-1, queue]


def test_the_value_function_is_not_convex_at_the_threshold():
    network = Network([Station(0.78)], Arrivals(0.4, 100), 20)
    tax = mmassoc.index(Scenario(network)).stations[0].index[50]
    values = solve_station(network, network.stations[0], tax).values
    assert values[49] - 2 * values[50] + values[51] == pytest.approx(-1.33, abs=0.005)


def test_a_tax_that_doubles_cannot_resolve_is_refused():
    network = Network([Station(0.3)], Arrivals(0.9, 1), 1)
    index = mmassoc.index(Scenario(network)).stations[0].index
    assert solve_station(network, network.stations[0], 1.01 * index[6]).threshold == 6
    with pytest.raises(mmassoc.InputError, match="tax must be"):
        solve_station(network, network.stations[0], 1.01 * index[10])
