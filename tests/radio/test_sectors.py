"""Antennas, buildings and wrap-around, against the formulas as 3GPP TR 38.901 writes them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from mmassoc.radio.antenna import peak_gain_db, sector_gain_db
from mmassoc.radio.budget import Radio
from mmassoc.radio.buildings import Buildings
from mmassoc.radio.layout import Clearance, Hexagons, Hotspot, scatter_spots
from mmassoc.radio.propagation import MODELS
from tests.radio.surveys import every_pair, survey_of

CALM = {"los": "always", "shadowing": False, "link_blockage": 0}


@given(st.floats(-180, 180), st.floats(-90, 90), st.floats(-90, 90), st.integers(1, 32))
def test_a_sectors_gain_is_that_of_its_elements_added_up(aside, below, tilt, rows):
    element = 8 - min(min(12 * (below / 65) ** 2, 30) + min(12 * (aside / 65) ** 2, 30), 30)
    step = np.cos(np.radians(90 + below)) - np.cos(np.radians(90 + tilt))
    column = abs(np.exp(1j * np.pi * step * np.arange(rows)).sum()) ** 2 / rows
    gain = sector_gain_db(np.array(aside - 360), below, tilt, rows)
    assert gain <= peak_gain_db(rows)
    if abs(step) < 1.99:  # else the column is steered straight up or down, and the user opposite
        assert 10 ** ((gain - element) / 10) == pytest.approx(column, abs=1e-6)


def test_azimuths_run_clockwise_from_north_and_tilt_points_down():
    east, north, west = [100, 0], [0, 100], [-100, 0]
    tilt = math.degrees(math.atan(8.5 / 100))
    stations = [{}, {"azimuth_deg": 90, "tilt_deg": tilt, "antenna_rows": 10}]
    sinr = every_pair(survey_of(Radio(**CALM), [[0, 0]] * 2, [east, north, west], stations))
    ahead = 18 - 12 * (tilt / 65) ** 2
    assert sinr[:, 1] - sinr[:, 0] == pytest.approx([ahead, ahead - 12 * (90 / 65) ** 2, -12])


def test_a_sites_stations_share_their_luck_on_every_frequency():
    spots = np.random.default_rng(1).uniform(-150, 150, (500, 2))
    radio, sites = Radio(link_blockage=0.3, frequency_ghz=20), [[0, 0], [90, 0]]
    alone = every_pair(survey_of(radio, sites, spots))
    stations = [{}, {"power_dbm": 33}, {}, {"frequency_ghz": 200}]
    shared = every_pair(survey_of(radio, np.repeat(sites, 2, axis=0), spots, stations))
    np.testing.assert_allclose(shared[:, :3], alone[:, [0, 0, 1]] + [0, 3, 0])
    # Ten times the frequency costs 20 dB with a line of sight, and 21.3 dB without.
    assert set(np.round(alone[:, 1] - shared[:, 3], 6)) == {20, 21.3}


def test_floors_depths_and_walls_follow_their_laws():
    count = 40_000
    own = Buildings.drawn(count, indoor=0.8, high_loss=0.25, seed=3)
    inside, loss = own.is_indoor, own.penetration_db(30)
    assert stats.binomtest(inside.sum(), count, 0.8).pvalue > 1e-4
    assert stats.binomtest(own.is_high_loss[inside].sum(), inside.sum(), 0.25).pvalue > 1e-4
    assert ({*own.heights_m[~inside]}, {*loss[~inside]}) == ({1.5}, {0})
    heights, counts = np.unique(own.heights_m[inside], return_counts=True)
    chances = [sum(1 / 5 / top for top in range(max(n, 4), 9)) for n in range(1, 9)]
    assert heights.tolist() == [1.5 + 3 * floor for floor in range(8)]
    assert stats.chisquare(counts, inside.sum() * np.array(chances)).pvalue > 1e-4
    assert stats.kstest(own.depths_m[inside], lambda m: 1 - (1 - m / 25) ** 2).pvalue > 1e-4
    # Concrete lets nothing through at 30 GHz, so the glass decides.
    laws = {False: (5 + 8 - 10 * math.log10(0.3), 4.4), True: (5 + 32 - 10 * math.log10(0.7), 6.5)}
    for is_high, law in laws.items():
        walls = (loss - own.depths_m / 2)[inside & (own.is_high_loss == is_high)]
        assert stats.kstest(walls, stats.norm(*law).cdf).pvalue > 1e-4


def test_a_high_user_by_hand():
    distance = math.hypot(200, 25 - 19.5)
    clear, obstructed = MODELS["uma"].loss_db(200, 25, 10, user_m=19.5)
    assert clear == pytest.approx(28 + 22 * math.log10(distance) + 20)
    assert obstructed == pytest.approx(13.54 + 39.08 * math.log10(distance) + 20 - 0.6 * 18)
    bend, far = 4 * 9 * 3.5 * 1e9 / 3e8, math.hypot(900, 5.5)
    expected = 32.4 + 40 * math.log10(far) - 9.5 * math.log10(bend**2 + 5.5**2)
    assert MODELS["umi"].loss_db(900, 10, 1, user_m=4.5)[0] == pytest.approx(expected)
    low, high = MODELS["uma"].sight_chance(np.array(200.0), np.array([13, 22.5]))
    assert high / low == pytest.approx(1 + 0.95**1.5 * 1.25 * 8 * math.exp(-4 / 3))


def test_indoors_sight_goes_by_the_outdoor_distance_and_shadowing_is_7_db():
    def sinr(**keys):
        radio = Radio(**CALM | keys)
        survey = survey_of(radio, [[0, 0]], np.tile([35, 0], (5000, 1)), indoor=1)
        return every_pair(survey)[:, 0], survey.buildings

    clear, buildings = sinr()
    in_sight = sinr(los="random")[0] == clear
    assert in_sight[buildings.depths_m >= 35 - 18].all()
    assert not in_sight[buildings.depths_m < 10].all()
    assert stats.kstest((sinr(shadowing=True)[0] - clear) / 7, "norm").pvalue > 1e-4


@pytest.mark.parametrize("sites", [7, 19, 37])
def test_with_wrap_around_every_site_has_the_surroundings_of_the_centre(sites):
    grid = Hexagons(sites, 200, wrap_around=True)
    spots = grid.positions + np.array([31, 17])
    survey = survey_of(Radio(**CALM), grid.positions, spots, wrap_shifts=grid.wrap_shifts)
    unwrapped = every_pair(survey_of(Radio(**CALM), grid.positions, spots[:1]))
    np.testing.assert_allclose(np.sort(every_pair(survey)) - np.sort(unwrapped), 0, atol=1e-6)


def test_spots_keep_their_distance_and_the_others_stay():
    grid, crowd = Hexagons(7, 200), [Hotspot(0, 0, 30, 0.3)]
    free, _ = scatter_spots(grid, 3000, crowd, 1)
    kept, _ = scatter_spots(grid, 3000, crowd, 1, Clearance(grid.positions, 35))
    assert cdist(kept, grid.positions).min() >= 35
    assert ((kept == free).all(axis=1) == (cdist(free, grid.positions).min(axis=1) >= 35)).all()
    assert np.hypot(*kept[:900].T).max() < 6 * 30
