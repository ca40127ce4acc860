"""The bundled 3GPP scenarios beside the companies' results in R1-165974.

    python -m bench.calibration RESULTS.csv [DROP_SEED ...]

The file has the columns scenario (such as UMi-30GHz), metric, percentile, mean, min and max. Its
coupling loss is negative, a gain. The exit status is 1 if a target is missed.
"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd

import mmassoc

PERCENTS = np.arange(5, 96)
WIDENING_DB, LEAST_INSIDE, MOST_OFF_DB = 0.5, 0.9, 2
METRICS = {"coupling_loss": "coupling loss", "geometry_sinr": "SINR", "wideband_sir": "SIR"}
POWER_AT_6_GHZ = {"UMi": 44, "UMa": 49}


def curves(model, ghz, drop_seed):
    """Our percentiles 5 to 95 by the file's metric, with its sign."""
    settings = {"frequency_ghz": ghz, "drop_seed": drop_seed}
    if ghz == 6:
        settings |= {"bandwidth_mhz": 20, "power_dbm": POWER_AT_6_GHZ[model]}
    signal = mmassoc.describe(f"3gpp-{model.lower()}", settings=settings).signal
    ours = {metric: np.array(signal.curves[name]) for metric, name in METRICS.items()}
    ours["coupling_loss"] = -ours["coupling_loss"][::-1]
    return {metric: values[PERCENTS - 1] for metric, values in ours.items()}


def compared(ours, theirs):
    """The share of the percentiles in the widened range, and the most dB from the mean."""
    theirs = theirs.loc[PERCENTS]
    inside = (ours >= theirs["min"] - WIDENING_DB) & (ours <= theirs["max"] + WIDENING_DB)
    return inside.mean(), (ours - theirs["mean"]).abs().max()


def main(path, *drop_seeds):
    warnings.simplefilter("ignore", mmassoc.MmassocWarning)
    companies = pd.read_csv(path, index_col=["scenario", "metric", "percentile"]).sort_index()
    print("Each cell has the share inside the widened range, and the most dB from the mean.\n")
    print(f"| scenario | drop | {' | '.join(METRICS.values())} |\n|---|--:|--:|--:|--:|")
    missed = False
    for model, ghz, seed in product(POWER_AT_6_GHZ, (6, 30, 70), map(int, drop_seeds or [1])):
        name, cells = f"{model}-{ghz}GHz", []
        for metric, ours in curves(model, ghz, seed).items():
            inside, off = compared(ours, companies.loc[name, metric])
            is_met = inside >= LEAST_INSIDE and off <= MOST_OFF_DB
            cells.append(f"{inside:.0%}, {off:.2f}{'' if is_met else ': MISSED'}")
            missed |= not is_met
        print(f"| {name} | {seed} | {' | '.join(cells)} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
