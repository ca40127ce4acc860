"""Spectral efficiency: the bit/s/Hz that a link carries at each SINR.

By default it is a share of Shannon's capacity up to a ceiling of SINR, with the downlink values of
the SHARC simulator. A rate table, such as a vendor's list of modulations, can take its place.
"""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.arrays import Floats

RateTable = tuple[tuple[float, float], ...]
"""Rising steps of (SINR in dB, bit/s/Hz from there upwards)."""

SHANNON_SHARE = 0.6
HIGHEST_SINR = 1000  # 30 dB


def efficiency(sinr: Floats, table: RateTable | None) -> Floats:
    """Bit/s/Hz at ratios of powers. Below a table's first step it is in proportion to the SINR."""
    if table is None:
        return SHANNON_SHARE / math.log(2) * np.log1p(np.minimum(sinr, HIGHEST_SINR))
    thresholds, rates = table_steps(table)
    step = thresholds.searchsorted(sinr, side="right") - 1
    return np.where(step < 0, rates[0] * sinr / thresholds[0], rates[step])


def table_steps(table: RateTable) -> tuple[Floats, Floats]:
    """Each step's SINR as a ratio, and its bit/s/Hz."""
    sinr_db, rates = np.array(table).T
    return power_ratio(sinr_db), rates.copy()


def power_ratio(decibels: ArrayLike) -> Floats:
    """To seven digits, so that a link whose SINR is that of a step lies exactly on it."""
    return single_precision(10 ** (single_precision(decibels) / 10))


def single_precision(values: ArrayLike) -> Floats:
    """Seven digits are plenty, halve a saved result, and hide how platforms round logarithms."""
    return np.asarray(values, dtype=np.float32).astype(np.float64)


def checked_table(steps: Iterable[Iterable[float]]) -> RateTable:
    """The steps as a RateTable, or an InputError that names the wrong one."""
    try:
        pairs = [(sinr_db, rate) for sinr_db, rate in steps]
    except (TypeError, ValueError):
        raise InputError(
            "rate_table must be pairs of a SINR in dB and bit/s/Hz, as in [[-4, 0.14], [10, 1.6]]"
        ) from None
    limits.whole_number("the number of steps in rate_table", len(pairs), 1, limits.MAX_RATE_STEPS)
    table = tuple(
        (
            limits.real_number(f"rate_table, step {number}: the SINR in dB", sinr_db, -50, 100),
            limits.real_number(f"rate_table, step {number}: the bit/s/Hz", rate, 1e-4, 100),
        )
        for number, (sinr_db, rate) in enumerate(pairs, start=1)
    )
    for number, (lower, higher) in enumerate(pairwise(table), start=2):
        if higher[0] <= lower[0] or higher[1] < lower[1]:
            raise InputError(
                f"rate_table, step {number}: {list(higher)} follows {list(lower)}, but the SINR "
                "must rise from step to step, and the bit/s/Hz must not fall"
            )
    return table
