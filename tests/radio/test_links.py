import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mmassoc.radio.budget import Radio
from mmassoc.radio.channel import channels
from mmassoc.radio.layout import Hexagons
from mmassoc.radio.links import joined
from mmassoc.radio.search import links_above, strongest_links
from tests.radio.surveys import every_pair, survey_of

COUNT = 20_000


def at_distance(ground, stations=1, **keys):
    """SINR by (spot, station) for many spots at one place, and that place's two plain values."""
    radio = Radio(**{"shadowing": False, "link_blockage": 0} | keys)
    sites = [[ground, 0], [0, ground]][:stations]
    survey = survey_of(radio, sites, np.zeros((COUNT, 2)))
    losses = radio.propagation.loss_db(ground, radio.height_m, 28)
    return every_pair(survey).squeeze(), *(survey.budgets_db[0] - loss for loss in losses)


def is_about(chance, events):
    return abs(events.mean() - chance) <= 4 * math.sqrt(chance * (1 - chance) / events.size)


@pytest.mark.parametrize(
    ("model", "ground", "chance"),
    [
        ("umi", 18, 1),
        ("umi", 72, 0.25 + 0.75 * math.exp(-2)),
        ("umi", 900, 0.02),
        ("uma", 63, 2 / 7 + 5 / 7 / math.e),
        ("inh", 5, 1),
        ("inh", 40.4, math.exp(-0.5)),
        ("inh", 120, 0.54 * math.exp(-71 / 211.7)),
    ],
)
def test_how_often_there_is_a_line_of_sight(model, ground, chance):
    sinr, clear, obstructed = at_distance(ground, model=model)
    in_sight = np.isclose(sinr, clear)
    assert is_about(chance, in_sight)
    assert np.allclose(sinr[~in_sight], obstructed)


@pytest.mark.parametrize(
    ("model", "spreads"), [("umi", (4, 7.82)), ("uma", (4, 6)), ("inh", (3, 8.03))]
)
def test_shadowing_is_normal(model, spreads):
    for side, los in enumerate(["always", "never"]):
        sinr, *plain = at_distance(100, model=model, los=los, shadowing=True)
        assert stats.kstest((sinr - plain[side]) / spreads[side], "norm").pvalue > 1e-3


def test_sight_shadowing_and_blockage_are_independent_of_each_other_and_between_links():
    plain, clear, _ = at_distance(60, stations=2)
    shadow = at_distance(60, stations=2, los="always", shadowing=True)[0]
    fade = plain - at_distance(60, stations=2, link_blockage=0.06)[0]
    assert is_about(0.06, fade > 0)
    assert np.allclose(fade[fade > 0], 15.8)
    other_drop = at_distance(60, stations=2, los="always", shadowing=True, drop_seed=2)[0]
    draws = np.hstack([np.isclose(plain, clear), shadow, fade, other_drop])
    correlations = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T)
    assert np.abs(np.triu(correlations, 1)).max() < 4.5 / math.sqrt(COUNT)


def densely(survey, sinr):
    """The pairs that the spots keep, in order."""
    pairs, kept = set(), survey.radio.candidates
    for tier in survey.tiers:
        for spot, row in enumerate(sinr[:, tier]):
            ranked = [tier[at] for at in np.argsort(-row, kind="stable") if row[at] >= -10]
            by_site = {}
            for station in ranked:
                by_site.setdefault(survey.site_numbers[station], station)
            pairs |= {(spot, own) for own in ranked[:kept] + list(by_site.values())[:kept]}
    return sorted(pairs)


def assert_found(links, pairs, sinr):
    assert list(zip(links.spots, links.stations, strict=True)) == pairs
    np.testing.assert_allclose(links.sinr_db, [sinr[pair] for pair in pairs], rtol=0, atol=1e-9)


def random_station(rng, is_varied):
    keys = {"height_m": rng.uniform(2, 30), "power_dbm": rng.uniform(0, 50)}
    if is_varied and rng.random() < 0.8:
        keys |= {"azimuth_deg": rng.uniform(0, 360), "tilt_deg": rng.uniform(-5, 15)}
        keys |= {"antenna_rows": rng.integers(1, 16), "enabled": rng.random() < 0.9}
        keys |= {"frequency_ghz": 3.5, "bandwidth_mhz": 20} if rng.random() < 0.3 else {}
    return keys


@settings(max_examples=24)
@given(
    radio=st.builds(
        Radio,
        model=st.sampled_from(["umi", "uma", "inh"]),
        frequency_ghz=st.sampled_from([2, 28]),
        los=st.sampled_from(["random", "random", "always", "never"]),
        shadowing=st.booleans(),
        link_blockage=st.sampled_from([0, 0.3]),
        candidates=st.sampled_from([1, 3, 6]),
        drop_seed=st.integers(0, 2**64 - 1),
    ),
    spacing=st.sampled_from([40, 400, 2500]),
    sectors=st.sampled_from([1, 3]),
    indoor=st.sampled_from([0, 0.6]),
    wraps=st.booleans(),
)
def test_the_search_finds_what_computing_every_pair_does(radio, spacing, sectors, indoor, wraps):
    rng, grid = np.random.default_rng(radio.drop_seed), Hexagons(61, spacing, wrap_around=wraps)
    sites = grid.positions + rng.normal(0, spacing / 4, (61, 2))
    sites = rng.permutation(np.repeat(sites, sectors, axis=0))
    stations = [random_station(rng, sectors > 1) for _ in sites]
    spots = rng.normal(2 * spacing, spacing, (600, 2))
    survey = survey_of(radio, sites, spots, stations, wrap_shifts=grid.wrap_shifts, indoor=indoor)
    sinr, tiers = every_pair(survey), channels(survey)
    assert_found(joined(map(strongest_links, tiers)), densely(survey, sinr), sinr)
    strong = joined(part for tier in tiers for part in links_above(tier, np.arange(600), 25))
    assert_found(strong, list(map(tuple, np.argwhere(sinr >= 25))), sinr)


def kept_stations(sites, stations, candidates):
    radio = Radio(los="always", shadowing=False, link_blockage=0, candidates=candidates)
    tiers = channels(survey_of(radio, sites, [[0, 0]], stations))
    return joined(map(strongest_links, tiers)).stations.tolist()


def test_a_distant_site_can_be_the_strongest():
    sites = [[30 + n, 0] for n in range(50)] + [[3000, 0]]
    assert kept_stations(sites, [{}] * 50 + [{"power_dbm": 90}], 2) == [0, 50]


def test_neither_a_mast_nor_a_tier_crowds_out_the_others():
    sites = [[20, 0]] * 3 + [[100, 0]] * 2 + [[200, 0], [300, 0]]
    assert kept_stations(sites, [{}] * 7, 2) == [0, 1, 3]
    assert kept_stations(sites, [{}] * 5 + [{"frequency_ghz": 39}, {"model": "uma"}], 1) == [
        0,
        5,
        6,
    ]


def test_a_maps_strongest_links():
    loss = np.random.default_rng(1).uniform(100, 190, (3000, 20))
    loss[loss > 170] = np.nan
    radio, powers = Radio(link_blockage=1, candidates=3), np.linspace(20, 40, 20)
    survey = survey_of(radio, None, None, [{"power_dbm": dbm} for dbm in powers], loss_db=loss)
    sinr = powers + 20 - loss - radio.noise_dbm(400) - 15.8
    assert_found(strongest_links(*channels(survey)), densely(survey, sinr), sinr)
