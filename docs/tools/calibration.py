"""Remakes docs/images/calibration.png: `python -m docs.tools.calibration`.

The companies' figures are those of 3GPP's R1-165974 that the tests hold.
"""

import warnings
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

import mmassoc
from mmassoc.report.charts.style import RC_PARAMS
from tests.radio.test_signal import COMPANIES

PICTURE = Path(__file__).parents[1] / "images" / "calibration.png"
SCENARIOS = {"3gpp-umi": "street canyon", "3gpp-uma": "urban macro"}
QUANTITIES = {"coupling_loss_db": "coupling loss", "sinr_db": "SINR", "sir_db": "SIR"}
COMPANY_PERCENTS = [5, 50, 95]


def draw() -> Figure:
    figure = Figure(figsize=(7.2, 4.6), layout="constrained")
    rows = figure.subplots(len(SCENARIOS), len(QUANTITIES), sharex="col", sharey=True)
    for row, (name, title) in zip(rows, SCENARIOS.items(), strict=True):
        signal = mmassoc.describe(name).to_dict()["signal"]
        row[0].set(ylabel=f"{name} ({title})\npercentile", yticks=[5, 25, 50, 75, 95])
        for axes, key in zip(row, QUANTITIES, strict=True):
            mean, least, most = np.transpose(COMPANIES[name][key])
            ours = axes.plot(signal[key], range(1, 100), color="#0072B2")[0]
            theirs = axes.errorbar(
                mean,
                COMPANY_PERCENTS,
                xerr=[mean - least, most - mean],
                fmt=".",
                color="#D55E00",
                capsize=4,
                zorder=3,
            )
    for axes, quantity in zip(rows[-1], QUANTITIES.values(), strict=True):
        axes.set_xlabel(f"{quantity}, dB")
    labels = ["mmassoc at 30 GHz", "mean and range of 20 companies (3GPP R1-165974)"]
    figure.legend([ours, theirs], labels, loc="outside upper center", ncols=2)
    return figure


if __name__ == "__main__":
    warnings.simplefilter("ignore", mmassoc.MmassocWarning)  # many users are out of reach
    with matplotlib.style.context(RC_PARAMS):
        draw().savefig(PICTURE, dpi=100)
