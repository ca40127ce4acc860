"""The policies that go by prices, beside closed forms and a general optimiser."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station
from mmassoc.experiments.tuning.search import default_budget
from mmassoc.experiments.tuning.space import Space
from mmassoc.solvers.split.biases import biases_from_prices
from mmassoc.solvers.split.prices import alpha_optimal_split
from tests.networks import link_network

RATES = np.array([0.9, 0.6, 0.4])
SMALL_TOWN = {"sites": 7, "count": 400, "mbps": 2000, "seconds": 6}


def plain(load, **keys):
    arrivals = Arrivals(users_per_slot=load * RATES.sum() / 50, size_weights=[0] * 49 + [1])
    return Network([*map(Station, RATES)], arrivals, 1, buffer=10**4, **keys)


def delays(scenario, policies, replications=4, **settings):
    result = mmassoc.tournament(scenario, policies, settings=settings, replications=replications)
    return {policy.name: policy.metrics["delay"] for policy in result}


@pytest.mark.parametrize("alpha", [1, 2, 4])
@pytest.mark.parametrize("load", [0.5, 0.9])
def test_one_zone_is_split_as_the_closed_form_says(alpha, load):
    """Equal price / rate makes each station's spare share go as rate^(-1 / alpha)."""
    spare = RATES ** (-1 / alpha)
    spare *= (1 - load) * RATES.sum() / (spare @ RATES)
    assert alpha_optimal_split(plain(load), alpha).loads == pytest.approx(1 - spare, abs=0.004)


def test_such_a_split_is_played_at_random_and_has_the_delay_of_the_formula():
    network = plain(0.6, service="shared")
    spare = 0.4 * RATES.sum() / np.sqrt(RATES).sum() / np.sqrt(RATES)
    truth = np.sum(1 / spare - 1) / network.arrivals.mean_users
    scenario = Scenario(network, slots=500_000, warmup=10_000)
    [policy] = mmassoc.tournament(scenario, "alpha-optimal", replications=20)
    found = policy.metrics["delay"]
    assert abs(found.mean - truth) < 2.5 * found.half_width < 0.06 * truth
    assert "at random" in policy.note


class Asked(mmassoc.Policy):
    def __init__(self, name="priced"):
        self.inner = mmassoc.load_policy(name)

    def start(self, network, rng):
        self.inner.start(network, rng)

    def choose(self, queues, size, zone, users):
        return self.inner.choose(queues, size, zone, users)


@pytest.mark.parametrize("network", [link_network(), plain(0.7), plain(0.7, service="shared")])
def test_a_weighted_tie_falls_as_in_the_engine(network):
    policies = {"compiled": "alpha-optimal", "asked": Asked("alpha-optimal")}
    result = mmassoc.tournament(
        Scenario(network, slots=3000, warmup=0), policies, replications=2, jobs=1
    )
    assert result["asked"].samples == result["compiled"].samples


def test_a_price_is_the_costs_derivative_with_what_it_does_to_the_neighbours():
    """The loads are solved here from the map alone, and the derivative is taken numerically."""
    along = np.linspace(20, 280, 400)
    losses = 60 + 25 * np.log10(np.abs(along[:, None] - [0, 140, 300]) + 10)
    radio = {"map": losses, "bandwidth_mhz": 100, "noise_figure_db": 4, "gain_db": 0}
    radio |= {"link_blockage": 0, "isolation_db": 6, "min_sinr_db": -30}
    network = mmassoc.load_scenario({"radio": radio, "arrivals": {"mbps": 330}}).network
    split, powers = alpha_optimal_split(network, 2), 10 ** (12 - losses / 10)
    joined = split.shares.reshape(400, 3).argmax(axis=1)
    is_own = joined[:, None] == np.arange(3)

    def loads(extra):
        def caused(guess):
            sinr = powers[is_own] / (1 + 10**-0.6 * (powers * ~is_own) @ guess)
            return extra + np.bincount(joined, 330 / 400 / (0.9 * 60 * np.log2(1 + sinr)))

        return optimize.fixed_point(caused, np.zeros(3), xtol=1e-13)

    slopes = optimize.approx_fprime(np.zeros(3), lambda extra: np.sum(1 / (1 - loads(extra))), 1e-6)
    assert split.loads == pytest.approx(loads(0), abs=1e-3)
    assert split.prices == pytest.approx(slopes, rel=0.02)
    assert (split.prices > 1.1 * (1 - split.loads) ** -2).all()


@pytest.mark.parametrize("report_ms", [0, 10, 100, 1000])
def test_priced_is_as_good_as_the_better_of_its_two_rivals(report_ms):
    found = delays("downtown", "priced,alpha-optimal,fair-share", seconds=6, report_ms=report_ms)
    priced, split, fair = (found[name].mean for name in ("priced", "alpha-optimal", "fair-share"))
    assert priced < 1.02 * min(split, fair)
    if report_ms == 0:
        assert priced < min(0.92 * fair, 0.86 * split)


def test_priced_also_leads_with_lognormal_sizes_and_on_slots():
    for scenario, keys in [("downtown", {"file_sigma": 1.5}), ("city", {})]:
        found = delays(scenario, "priced,alpha-optimal,fair-share", seconds=6, **keys)
        assert min(found, key=lambda name: found[name].mean) == "priced"


def test_without_trust_it_is_the_fixed_split():
    found = delays("downtown", "priced:trust=0,alpha-optimal", 2, **SMALL_TOWN)
    assert found["priced:trust=0"] == found["alpha-optimal"]


@settings(max_examples=12)
@given(
    st.sampled_from([0, 1e-6, 0.5, 1, 3, 1000]),
    st.sampled_from([0, 1e9]),
    st.sampled_from([0, 2, 20]),
)
def test_any_load_has_finite_prices(scale, report_slots, alpha):
    town = mmassoc.load_scenario("downtown", SMALL_TOWN | {"count": 40}).network
    network = replace(town, arrivals=town.arrivals.scaled(scale), report_slots=report_slots)
    for name in ("priced:contrast=3", f"alpha-optimal:alpha={alpha}"):
        base, slope = mmassoc.load_policy(name).lines(network)
        assert np.isfinite(base + slope).all()
        assert base.min() == 1
        assert slope.min() >= 0


def test_biases_from_prices_come_close_to_the_split():
    keys = {"seconds": 6, "mbps": 9000}
    biases = biases_from_prices(mmassoc.load_scenario("downtown", keys).network).tolist()
    policies = {"biased": mmassoc.load_policy(f"snr:bias_db={biases}"), "split": "alpha-optimal"}
    found = delays("downtown", policies, **keys)
    assert found["biased"].mean < 1.06 * found["split"].mean


def test_tune_starts_biases_from_the_prices():
    keys = {"seconds": 3, "mbps": 9000}
    played = mmassoc.tune(
        "downtown", "snr", policies="alpha-optimal", settings=keys, candidates=8, replications=5
    ).validation
    tuned, split = (played[name].metrics["delay"].mean for name in ("tuned", "alpha-optimal"))
    assert tuned < 1.1 * split < played["snr"].metrics["delay"].mean


@pytest.mark.parametrize(
    ("seconds", "given", "budget"),
    [(1, {}, 780), (20, {}, 218), (2000, {}, 64), (20, {"bias_db": [0] * 19}, 780)],
)
def test_a_search_from_the_prices_is_shorter_for_longer_runs(seconds, given, budget):
    scenario = mmassoc.load_scenario("downtown", {"seconds": seconds})
    parameters = mmassoc.load_policy("snr").search_space(scenario.network)
    assert default_budget(Space.with_found_starts(parameters, given, None), scenario) == budget
