"""Takes the bins that hold anyone out of an engine's counts."""

import numpy as np


def lowest_in_bins(bins):
    """The least value of each bin."""
    return ((bins.astype(np.int64) + FIRST_BIN) << DROPPED_BITS).view(np.float64)


cdef dict histograms_of(const Histograms *counts, int64_t users, double least_delay):
    """Those of `users` users, none quicker than `least_delay`, by their names in `Tally`."""
    delays = occupied(counts.delays, bin_of(least_delay), users)
    longest = lowest_in_bins(delays[0]).max(initial=least_delay)
    # A file has a packet at least, and its delay lies within 1% of its bin's.
    throughputs = occupied(counts.throughputs, max(bin_of(0.99 / longest), 0), users)
    return {"delays": delays, "throughputs": throughputs}


cdef tuple occupied(const uint64_t *counts, Py_ssize_t first, int64_t users):
    """Looking at no more bins than need be leaves the other pages untouched."""
    cdef Py_ssize_t end = first
    cdef int64_t counted = 0
    while counted < users:
        counted += counts[end]
        end += 1
    window = np.frombuffer((<const char *>(counts + first))[:8 * (end - first)], np.uint64)
    bins = np.flatnonzero(window != 0)
    return (bins + first).astype(np.uint16), window[bins].astype(np.min_scalar_type(users))
