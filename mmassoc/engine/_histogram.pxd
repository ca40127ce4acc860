# Counts of users by delay and by throughput, from which histogram.py finds percentiles.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

# A value's bin is the leading part of its double: the exponent and MANTISSA_BITS more. Whole values
# up to 1,024 have a bin each, and no bin is wider than 0.2%. Values lie within 2 ** -64..2 ** 64.
cdef enum:
    MANTISSA_BITS = 9
    DROPPED_BITS = 52 - MANTISSA_BITS
    BINS = 128 << MANTISSA_BITS
    FIRST_BIN = (1023 - 64) << MANTISSA_BITS


cdef struct Histograms:  # from calloc, so that only the pages that are touched take memory
    uint64_t delays[BINS]
    uint64_t throughputs[BINS]


cdef inline int64_t bin_of(double value) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &value, sizeof(double))
    return (bits >> DROPPED_BITS) - FIRST_BIN


cdef inline void count_user(Histograms *counts, double delay, double throughput) noexcept nogil:
    counts.delays[bin_of(delay)] += 1
    counts.throughputs[bin_of(throughput)] += 1


cdef dict histograms_of(const Histograms *counts, int64_t users, double least_delay)
