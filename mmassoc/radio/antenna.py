"""The gain of a sector: a column of the antenna elements of 3GPP TR 38.901 (table 7.3-1).

The constants are those of ns-3's and Sionna's implementations of that report.
"""

import numpy as np

from mmassoc.model.arrays import Floats

_ELEMENT_GAIN_DB = 8
_BEAMWIDTH_DEG = 65  # between the directions of half the power, in both planes
_FRONT_TO_BACK_DB = 30
_DEEPEST_NULL = 1e-15  # of the amplitude, so that its logarithm is finite


def sector_gain_db(aside_deg: Floats, below_deg: Floats, tilt_deg: Floats, rows: Floats) -> Floats:
    """The gain in dBi. The arguments broadcast.

    Args:
        aside_deg: The user's bearing less the sector's.
        below_deg: How far below the horizon the user is.
        tilt_deg: How far below the horizon the column is steered.
        rows: The column's elements, which are half a wavelength apart.
    """
    aside_deg = (aside_deg + 180) % 360 - 180
    falloff = 12 * (aside_deg**2 + below_deg**2) / _BEAMWIDTH_DEG**2
    # The phase from one element to the next, in turns.
    phase = (np.sin(np.radians(below_deg)) - np.sin(np.radians(tilt_deg))) / 2
    amplitude = np.clip(np.abs(np.sinc(rows * phase) / np.sinc(phase)), _DEEPEST_NULL, 1)
    return np.asarray(
        peak_gain_db(rows) - np.minimum(falloff, _FRONT_TO_BACK_DB) + 20 * np.log10(amplitude)
    )


def peak_gain_db(rows: Floats) -> Floats:
    """No direction has more gain than this."""
    return np.asarray(_ELEMENT_GAIN_DB + 10 * np.log10(rows))
