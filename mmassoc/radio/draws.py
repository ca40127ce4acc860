"""Random numbers that are looked up, not drawn in turn.

Each is a hash of the drop's seed, a purpose and the numbers of a spot and a site. It therefore
stays the same whatever else is computed, and in whatever order. The hash is the output function of
SplitMix64 (Steele, Lea and Flood, 2014).
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mmassoc.model.arrays import Floats

Words = NDArray[np.uint64]

HALF_WORD = 2.0**32
_STEP = np.uint64(0x9E3779B97F4A7C15)


class Purpose(IntEnum):
    SPOT = 1
    SITE = 2
    POSITION = 3
    CELL = 4
    BUILDING = 5
    FLOOR = 6
    DEPTH = 7
    WALL = 8
    SAMPLE = 9


def keys(seed: int, purpose: Purpose, count: int) -> Words:
    """Random words for things number 0..count - 1. A larger count only adds to the end."""
    start = mixed(mixed(np.array([seed], dtype=np.uint64) + _STEP) + np.uint64(purpose))
    return mixed(start + _STEP * np.arange(1, count + 1, dtype=np.uint64))


def mixed(words: Words) -> Words:
    """Words that look independent of the given ones."""
    words = words ^ (words >> np.uint64(30))
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> np.uint64(27)
    words *= np.uint64(0x94D049BB133111EB)
    words ^= words >> np.uint64(31)
    return words


def halves(words: Words) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """The upper and the lower 32 bits."""
    return (words >> np.uint64(32)).astype(np.uint32), words.astype(np.uint32)


def uniforms(words: Words) -> tuple[Floats, Floats]:
    """Two numbers strictly between 0 and 1 from each word, one from each half."""
    upper, lower = halves(words)
    return (upper + 0.5) / HALF_WORD, (lower + 0.5) / HALF_WORD
