"""The one step of the search for links that looks at every pair in range."""

from libc.stdint cimport int64_t, uint32_t, uint64_t

import numpy as np


cdef inline uint64_t mixed(uint64_t word) noexcept nogil:
    """As `draws.mixed`."""
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ word >> 27) * 0x94D049BB133111EBULL
    return word ^ word >> 31


def pairs_under_bars(
    const uint64_t[::1] spot_keys,
    const uint64_t[::1] station_keys,
    const uint32_t[::1] sight_bars,
    const uint32_t[::1] clear_bars,
    const uint32_t[::1] obstructed_bars,
):
    """The places of the spot and the station in each pair whose random word passes.

    The bars are by station. A word passes if its lower half is within the obstructed bar, or if
    that is within the clear bar and the upper half is within the bar for sight.
    """
    places = np.empty((2, spot_keys.shape[0] * station_keys.shape[0]), np.int64)
    cdef int64_t[:, ::1] passed = places
    cdef Py_ssize_t spot, station, count = 0
    cdef uint64_t word
    cdef uint32_t sight, shadow
    with nogil:
        for spot in range(spot_keys.shape[0]):
            for station in range(station_keys.shape[0]):
                word = mixed(spot_keys[spot] + station_keys[station])
                sight, shadow = word >> 32, <uint32_t>word
                passed[0, count], passed[1, count] = spot, station  # kept or not, to spare a branch
                count += (shadow <= obstructed_bars[station]) | (
                    (shadow <= clear_bars[station]) & (sight <= sight_bars[station])
                )
    return places[0, :count], places[1, :count]
