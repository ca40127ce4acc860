import math

import numpy as np
import pytest

from mmassoc.model.efficiency import efficiency as bits_per_hertz
from mmassoc.radio.budget import Radio
from mmassoc.radio.propagation import MODELS

# From ns-3's three-gpp-propagation-loss-model-test-suite: dB at 5 GHz, default heights.
NS3_LOSSES = {
    "umi": {
        10: (69.8591, 76.7563),
        100: (88.4122, 107.9432),
        1000: (119.3114, 143.1886),
        5000: (147.2696, 167.8617),
    },
    "uma": {
        10: (72.9380, 82.5131),
        100: (86.2362, 106.1356),
        1000: (109.7252, 144.7641),
        5000: (137.6794, 172.0753),
    },
    "inh": {
        1: (50.8072, 50.8072),
        10: (63.7630, 73.1894),
        50: (75.7750, 99.7824),
        100: (80.9802, 111.3062),
    },
}


@pytest.mark.parametrize("name", NS3_LOSSES)
def test_losses_are_those_of_ns3(name):
    model, expected = MODELS[name], NS3_LOSSES[name]
    losses = model.loss_db(list(expected), model.height_m, 5)
    np.testing.assert_allclose(np.transpose(losses), list(expected.values()), rtol=0, atol=1e-4)


@pytest.mark.parametrize(("name", "intercept", "k"), [("umi", 32.4, 9.5), ("uma", 28, 9)])
def test_the_far_slope_is_the_reports_second_formula(name, intercept, k):
    height, ghz, ground = 6, 3.5, 900
    bend = 4 * (height - 1) * 0.5 * ghz * 1e9 / 3e8
    expected = (
        intercept
        + 40 * math.log10(math.hypot(ground, height - 1.5))
        + 20 * math.log10(ghz)
        - k * math.log10(bend**2 + (height - 1.5) ** 2)
    )
    assert MODELS[name].loss_db(ground, height, ghz)[0] == pytest.approx(expected)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("height", [1.5, 10, 300])
@pytest.mark.parametrize("user", [1.5, 22.5])
def test_what_the_search_relies_on(name, height, user):
    """Loss never falls with distance, and the chance of sight never rises by 1%."""
    model, ground = MODELS[name], np.append(0, np.geomspace(0.1, 5000, 3000))
    assert np.diff(model.loss_db(ground, height, 28, user)).min() >= 0
    chance = model.sight_chance(ground, user)
    assert (chance <= 1.01 * np.minimum.accumulate(chance)).all()


def test_a_link_budget_by_hand():
    radio = Radio(bandwidth_mhz=100, noise_figure_db=7, interference_db=2)
    assert radio.noise_dbm(100) == pytest.approx(-174 + 80 + 7 + 2)
    sinr = np.array([-10.001, -10, 0, 10 * math.log10(15), 30, 45])
    efficiency = [0, math.log2(1.1), 1, 4, math.log2(1001), math.log2(1001)]
    found = bits_per_hertz(10 ** (sinr / 10), None) * (sinr >= radio.weakest_link_db)
    np.testing.assert_allclose(found, 0.6 * np.array(efficiency))
