"""The inner loop of value iteration on the joint chain."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

import numpy as np


def expected_best(
    const double[::1] outlooks not None,
    const int64_t[:, ::1] offsets not None,
    const double[::1] chances not None,
    bint sees_size,
):
    """By state: the mean over j of the least over stations i of outlooks[offsets[state, i] + j].

    Without `sees_size` the station is chosen first: the least of the means.
    """
    cdef Py_ssize_t state, station, j, sizes = chances.shape[0]
    cdef const double *row
    cdef const double *lowest
    cdef double least
    if sizes == 0 or offsets.size == 0:
        raise ValueError("there must be a size, a state and a station")
    if np.min(offsets) < 0 or np.max(offsets) > outlooks.shape[0] - sizes:
        raise ValueError("an offset points outside the outlooks")
    results = np.empty(offsets.shape[0])
    cdef double[::1] result = results, scratch = np.empty(sizes)
    cdef double *best = &scratch[0]

    with nogil:
        for state in range(offsets.shape[0]):
            if sees_size:
                lowest = &outlooks[offsets[state, 0]]
                for station in range(1, offsets.shape[1]):
                    row = &outlooks[offsets[state, station]]
                    for j in range(sizes):
                        best[j] = row[j] if row[j] < lowest[j] else lowest[j]
                    lowest = best
                result[state] = dot(lowest, &chances[0], sizes)
            else:
                least = INFINITY
                for station in range(offsets.shape[1]):
                    least = min(least, dot(&outlooks[offsets[state, station]], &chances[0], sizes))
                result[state] = least
    return results


cdef inline double dot(const double *left, const double *right, Py_ssize_t count) noexcept nogil:
    """In four running sums, since a compiler may not reorder one."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t i = 0
    while i + 4 <= count:
        a += left[i] * right[i]
        b += left[i + 1] * right[i + 1]
        c += left[i + 2] * right[i + 2]
        d += left[i + 3] * right[i + 3]
        i += 4
    while i < count:
        a += left[i] * right[i]
        i += 1
    return (a + b) + (c + d)
