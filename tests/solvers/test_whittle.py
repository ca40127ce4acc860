import csv
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station
from mmassoc.solvers.whittle import _sweep
from tests.networks import size_weights, stations
from tests.oracles.rational import binomial, whittle_index

REFERENCE = Path(__file__).parents[1] / "reference" / "whittle-index.csv"


def table(station, arrivals, minislots, buffer=200, **options):
    scenario = Scenario(Network([station], arrivals, minislots, buffer=buffer))
    return mmassoc.index(scenario, **options).stations[0]


@pytest.mark.parametrize("row", list(csv.DictReader(REFERENCE.read_text().splitlines())))
def test_reference_values(row):
    row = {key: float(value) for key, value in row.items()}
    station, arrivals = (
        Station(row["rate"], row["cost"]),
        Arrivals(row["probability"], row["max_size"]),
    )
    found = table(station, arrivals, row["minislots"]).index[int(row["queue"])]
    assert found == pytest.approx(row["index"], rel=1e-9)


@given(
    st.integers(1, 5), st.integers(1, 16), st.integers(1, 15), size_weights(5), st.integers(0, 14)
)
def test_rational_arithmetic(minislots, rate, probability, weights, queue):
    rate, probability = Fraction(rate, 16), Fraction(probability, 16)
    packets = [1 - probability, *(probability * weight / sum(weights) for weight in weights)]
    exact = whittle_index(binomial(minislots, rate), packets, queue)
    found = table(Station(rate), Arrivals(probability, size_weights=weights), minislots, 14)
    assert found.index[queue] == pytest.approx(float(exact), rel=1e-12)


def test_beyond_the_range_of_a_double():
    rate, probability = Fraction(1, 2**40), Fraction(1, 2)
    exact = whittle_index(binomial(2, rate), [1 - probability, 0, probability], 60)
    found = table(Station(rate), Arrivals(probability, size_weights=[0, 1]), 2, 60)
    assert found.index[60] == np.inf
    expected = math.log10(exact.numerator) - math.log10(exact.denominator)
    assert found.log10_index[60] == pytest.approx(expected, abs=1e-11)


def test_a_long_overloaded_queue_grows_by_the_odds_of_its_walk():
    steps = np.diff(table(Station(0.3), Arrivals(0.9, 1), 1, 100_000).log10_index)
    assert steps[50:] == pytest.approx(math.log10(0.9 * 0.7 / (0.1 * 0.3)), rel=1e-9)


def test_overflowed_indices_still_choose_correctly():
    network = Network([Station(0.3), Station(0.3, cost=2)], Arrivals(0.9, 1), 1, buffer=1000)
    policy = mmassoc.load_policy("whittle")
    policy.start(network, np.random.default_rng(0))
    assert [policy.choose(queues, 1) for queues in ([900, 900], [901, 900])] == [0, 1]


@given(
    stations(st.sampled_from([1e-90, 1e-9, 0.2, 0.7, 1 - 1e-12, 1])),
    st.sampled_from([1e-200, 0.1, 0.9, 1]),
    size_weights(30),
    st.sampled_from([1, 2, 17, 64]),
    st.sampled_from([1, 2, 29, 90]),
)
def test_the_raw_sweep_never_falls_by_more_than_rounding(
    station, chance, weights, minislots, buffer
):
    packets = Arrivals(chance, size_weights=weights).packet_probabilities
    mantissas, exponents = _sweep.unit_index(
        station.service.opportunities(minislots), packets, buffer
    )
    assert (mantissas > 0).all()
    logs = np.log2(mantissas) + exponents
    assert (logs[1:] >= logs[:-1] - 1e-10).all()


def test_a_station_that_can_never_catch_up_has_an_infinite_index():
    scenario = Scenario(Network([Station(1), Station(1)], Arrivals(1, 1), 1, buffer=5))
    assert mmassoc.index(scenario).to_dict()["stations"][0]["index"] == [1, 1, *[None] * 4]
    assert mmassoc.tournament(scenario, "whittle")["whittle"].metrics["cost"].mean == 1


def test_stations_with_one_law_share_one_sweep(monkeypatch):
    calls, real = [], _sweep.unit_index
    monkeypatch.setattr(_sweep, "unit_index", lambda *given: calls.append(1) or real(*given))
    keys = {"rate": 0.5, "stations.5.rate": 0.7}
    first, second, *_ = mmassoc.index(settings=keys).stations
    assert first.index / 95 == pytest.approx(second.index / 75)
    mmassoc.tournament(policies="whittle", settings=keys, replications=1)
    assert len(calls) == 2 + 2


@pytest.mark.parametrize("law", [[], [1.0], [0.5, 0.6], [np.nan, 1], [[0.5, 0.5]], [1.5, -0.5]])
def test_a_malformed_law_never_reaches_the_sweep(law):
    with pytest.raises(ValueError, match="probabilities"):
        _sweep.unit_index(law, [0.5, 0.5], 3)


class TestThePapersIteration:
    CASE = Station(0.78, 95), Arrivals(0.4, 100), 20

    def test_agrees_on_its_grid_and_interpolates_between(self):
        exact, iterated = table(*self.CASE).index, table(*self.CASE, method="iteration").index
        assert iterated[::5] == pytest.approx(exact[::5], rel=1e-6)
        assert iterated == pytest.approx(exact, rel=0.03)

    def test_fading(self):
        exact, iterated = (
            mmassoc.index("hall", settings={"buffer": 12}),
            mmassoc.index("hall", settings={"buffer": 12}, method="iteration", grid_step=1),
        )
        for ours, theirs in zip(exact.stations, iterated.stations, strict=True):
            assert theirs.index == pytest.approx(ours.index, rel=1e-6)

    @pytest.mark.parametrize(
        ("case", "options"),
        [
            ((Station(0.3), Arrivals(0.9, 1), 1), {"grid_step": 40, "max_steps": 20_000}),
            (CASE, {"step_size": 50, "max_steps": 2000}),
            (CASE, {"step_size": 1e-12, "max_steps": 2000}),
        ],
        ids=["overloaded", "diverges", "crawls"],
    )
    def test_reports_non_convergence(self, case, options):
        with pytest.raises(mmassoc.RunError, match="did not converge for station 'bs1' at queue"):
            table(*case, method="iteration", **options)
