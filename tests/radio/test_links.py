import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mmassoc.radio.budget import Radio
from mmassoc.radio.links import Channel, MappedChannel, Sites

COUNT = 20_000


def at_distance(ground, stations=1, **keys):
    """SINR by (spot, station) for many spots at one place, and that place's two plain values."""
    radio = Radio(**{"shadowing": False, "link_blockage": 0} | keys)
    sites = Sites(np.zeros((stations, 2)), np.full(stations, radio.height_m), np.zeros(stations))
    channel = Channel(radio, sites, np.tile([ground, 0.0], (COUNT, 1)))
    losses = radio.propagation.loss_db(ground, radio.height_m, 28)
    sinr = channel.sinr_db(np.arange(COUNT)[:, None], np.arange(stations))
    return sinr.squeeze(), *(-loss - radio.noise_dbm for loss in losses)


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


def densely(sinr, kept):
    order = np.argsort(-sinr, axis=1, kind="stable")[:, :kept]
    pairs = sorted((z, i) for z, row in enumerate(order) for i in row if sinr[z, i] >= -10)
    return pairs, [sinr[pair] for pair in pairs]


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
    side=st.sampled_from([300, 3000, 20_000]),
)
def test_the_search_finds_what_computing_every_pair_does(radio, side):
    rng = np.random.default_rng(radio.drop_seed)
    sites = Sites(rng.uniform(0, side, (90, 2)), rng.uniform(2, 30, 90), rng.uniform(20, 70, 90))
    channel = Channel(radio, sites, rng.normal(side / 2, side / 6, (600, 2)))
    pairs, sinr = densely(channel.sinr_db(np.arange(600)[:, None], np.arange(90)), radio.candidates)
    links = channel.strongest_links()
    assert list(zip(links.spots, links.stations, strict=True)) == pairs
    np.testing.assert_allclose(links.sinr_db, sinr, rtol=0, atol=1e-9)


def test_a_distant_site_can_be_the_strongest():
    positions = np.array([[30.0 + n, 0] for n in range(50)] + [[3000, 0]])
    sites = Sites(positions, np.full(51, 10), np.append(np.full(50, 30), 100))
    radio = Radio(los="always", shadowing=False, link_blockage=0, candidates=2)
    assert Channel(radio, sites, np.zeros((1, 2))).strongest_links().stations.tolist() == [0, 50]


def test_a_maps_strongest_links():
    loss = np.random.default_rng(1).uniform(100, 190, (3000, 20))
    loss[loss > 170] = np.nan
    radio, signals = Radio(link_blockage=1, candidates=3), np.linspace(40, 60, 20)
    pairs, sinr = densely(signals - loss - radio.noise_dbm - 15.8, 3)
    links = MappedChannel(radio, signals, loss).strongest_links()
    assert list(zip(links.spots, links.stations, strict=True)) == pairs
    np.testing.assert_allclose(links.sinr_db, sinr, rtol=0, atol=1e-9)
