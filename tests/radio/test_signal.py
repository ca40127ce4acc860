"""What `describe` says of the signal, by hand and beside 3GPP's calibration."""

import numpy as np
import pytest

import mmassoc
from mmassoc.radio import signal

pytestmark = pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")

# From 3GPP R1-165974, at 30 GHz: the mean, least and most of 20 companies at 5%, 50% and 95%.
COMPANIES = {
    "3gpp-umi": {
        "coupling_loss_db": [(89.4, 88.0, 91.1), (132.5, 130.5, 135.2), (164.6, 162.2, 168.1)],
        "sinr_db": [(-44.4, -48.1, -42.2), (-12.3, -15.3, -10.2), (17.5, 15.4, 18.3)],
        "sir_db": [(-1.6, -2.0, -1.5), (7.5, 6.9, 7.8), (24.9, 23.9, 25.4)],
    },
    "3gpp-uma": {
        "coupling_loss_db": [(102.0, 100.0, 104.0), (140.1, 137.7, 143.0), (171.8, 168.9, 175.3)],
        "sinr_db": [(-51.6, -55.3, -48.9), (-19.8, -23.0, -17.7), (12.7, 9.8, 14.2)],
        "sir_db": [(-1.0, -1.4, -0.7), (8.6, 7.8, 9.3), (25.5, 24.8, 25.9)],
    },
}
# The noise is -90 dBm, so a loss of 120 dB leaves a signal as strong as the noise.
RADIO = {"bandwidth_mhz": 100, "noise_figure_db": 4, "gain_db": 0, "link_blockage": 0}
MAPPED = {
    "stations": [{}, {}, {"frequency_ghz": 3.5}],
    "radio": RADIO | {"map": [[100, 110, 105], [150, 140, 160], [np.nan] * 3]},
    "users": {"weights": [6, 3, 1]},
    "arrivals": {"mbps": 10},
}


@pytest.mark.parametrize("name", COMPANIES)
def test_the_calibration(name):
    found = mmassoc.describe(name).to_dict()["signal"]
    for key, rows in COMPANIES[name].items():
        assert len(found[key]) == 99
        assert found[key] == sorted(found[key])
        for percent, (mean, least, most) in zip((5, 50, 95), rows, strict=True):
            assert (
                max(least - 0.5, mean - 2) <= found[key][percent - 1] <= min(most + 0.5, mean + 2)
            )


@pytest.mark.parametrize(("isolation_db", "heard"), [(None, 10), (10, 1)])
def test_every_user_counts_and_only_the_same_frequency_interferes(isolation_db, heard):
    found = mmassoc.describe(MAPPED, settings={"isolation_db": isolation_db}).signal
    assert found.coupling_loss_db == [100] * 60 + [140] * 30 + [None] * 9
    sinr = 10 * np.log10([0.01 / (1 + heard / 1e4), 100 / (1 + heard)])
    assert found.sinr_db == pytest.approx([None] * 10 + [sinr[0]] * 30 + [sinr[1]] * 59, abs=1e-3)
    assert found.sir_db == [None] * 10 + [10 + (isolation_db or 0)] * 89


def test_a_sample_stands_for_too_many_spots(monkeypatch):
    whole = mmassoc.describe("city").signal
    monkeypatch.setattr(signal, "MOST_PAIRS", 19 * 1000)
    sampled = mmassoc.describe("city").signal
    assert sampled.spots <= 1000 < whole.spots
    assert sampled.sinr_db[9:90] == pytest.approx(whole.sinr_db[9:90], abs=1.5)


def test_a_saved_description_keeps_its_signal_and_a_loaded_scenario_has_none(folder):
    result = mmassoc.describe(MAPPED, output="out")
    assert mmassoc.load_result("out").signal == result.signal
    assert (folder / "out/figures/signal.png").exists()
    again = mmassoc.describe(result.scenario)
    assert again.signal is None
    assert "3.5" in str(again)
