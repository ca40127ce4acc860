"""The law of a sum over a Poisson number of users."""

import math

import numpy as np

from mmassoc.model.arrays import Floats

_NEGLECTED = 1e-13  # the most chance that the cut at the far end may drop
_RESCALE_ABOVE = 1e200


def compound_poisson(means: Floats) -> Floats:
    """Element k is the chance of a total of k, when means[j - 1] users bring j each on average.

    Panjer's recursion, k P(k) = sum_j j means_j P(k - j), adds only positive terms.
    """
    means = np.trim_zeros(means, "b")
    if not len(means):
        return np.array([1.0, 0.0])
    amounts = np.flatnonzero(means) + 1
    weights, pad = amounts * means[amounts - 1], len(means)
    masses = np.zeros(pad + _longest_total(amounts, means[amounts - 1]) + 1)
    masses[pad] = 1
    # A total depends on none that is nearer than the least amount, so that many come at once.
    step = min(amounts[0], 1 + 100_000 // len(amounts))
    for first in range(pad + amounts[0], len(masses), step):
        totals = np.arange(first, min(first + step, len(masses)))
        masses[totals] = (masses[totals[:, None] - amounts] * weights).sum(axis=1) / (totals - pad)
        if masses[totals].max() > _RESCALE_ABOVE:
            masses /= _RESCALE_ABOVE
    return np.asarray(np.trim_zeros(masses[pad:], "b") / masses.sum())


def _longest_total(amounts: np.typing.NDArray[np.intp], means: Floats) -> int:
    """By Chernoff's bound, at the best of a range of exponents."""
    exponents = np.geomspace(1e-4, 30, 40) / amounts[-1]
    cumulants = (np.expm1(np.outer(exponents, amounts)) * means).sum(axis=1)
    return max(math.ceil(((cumulants - math.log(_NEGLECTED)) / exponents).min()), int(amounts[-1]))
