"""The inner loop of value iteration on the joint chain."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

import numpy as np


def expected_best(
    const double[::1] future_costs not None,
    const int64_t[:, ::1] offsets not None,
    const double[::1] chances not None,
    bint sees_size,
):
    """By state: the mean over j of the least over i of future_costs[offsets[state, i] + j].

    Without `sees_size` the station is chosen first: the least of the means.
    """
    cdef Py_ssize_t state, station, j, sizes = chances.shape[0]
    cdef const double *row
    cdef const double *lowest
    cdef double least
    if sizes == 0 or offsets.size == 0:
        raise ValueError("there must be a size, a state and a station")
    if np.min(offsets) < 0 or np.max(offsets) > future_costs.shape[0] - sizes:
        raise ValueError("an offset points outside the future costs")
    results = np.empty(offsets.shape[0])
    cdef double[::1] result = results, scratch = np.empty(sizes)
    cdef double *best = &scratch[0]

    with nogil:
        for state in range(offsets.shape[0]):
            if sees_size:
                lowest = &future_costs[offsets[state, 0]]
                for station in range(1, offsets.shape[1]):
                    row = &future_costs[offsets[state, station]]
                    for j in range(sizes):
                        best[j] = row[j] if row[j] < lowest[j] else lowest[j]
                    lowest = best
                result[state] = dot(lowest, &chances[0], sizes)
            else:
                least = INFINITY
                for station in range(offsets.shape[1]):
                    row = &future_costs[offsets[state, station]]
                    least = min(least, dot(row, &chances[0], sizes))
                result[state] = least
    return results


def expected_best_link(
    const double[::1] future_costs not None,
    const int64_t[:, ::1] offsets not None,
    const double[:, :, ::1] admission not None,
    const int64_t[:, ::1] queues not None,
    const int64_t[:, :, ::1] airtimes not None,
    const double[:, ::1] chances not None,
):
    """By state: the sum over observations of the least, over the stations i in reach, of

        sum_case chances[observation, case] (future_costs[offsets[state, i] + a]
                                             + admission[i, x, a]),

    where x is queues[i, state], and a is airtimes[observation, i, case] or 0 out of reach.
    """
    cdef Py_ssize_t state, station, observation, case, a
    cdef Py_ssize_t states = offsets.shape[0], stations = offsets.shape[1]
    cdef Py_ssize_t observations = chances.shape[0], cases = chances.shape[1]
    cdef const double *future
    cdef const double *charge
    cdef double total
    if (
        np.shape(airtimes) != (observations, stations, cases)
        or np.shape(queues) != (stations, states)
        or admission.shape[0] != stations
    ):
        raise ValueError("the arrays do not match in shape")
    longest = np.max(airtimes, axis=(0, 2))
    if (
        min(np.min(offsets), np.min(queues), np.min(airtimes)) < 0
        or np.max(np.max(offsets, axis=0) + longest) >= future_costs.shape[0]
        or np.max(queues) >= admission.shape[1]
        or np.max(longest) >= admission.shape[2]
    ):
        raise ValueError("an offset, a queue or an airtime points outside its table")
    results = np.empty(states)
    cdef double[::1] result = results, best = np.empty(observations)

    with nogil:
        for state in range(states):
            best[:] = INFINITY
            for station in range(stations):
                future = &future_costs[offsets[state, station]]
                charge = &admission[station, queues[station, state], 0]
                for observation in range(observations):
                    if airtimes[observation, station, 0]:
                        total = 0
                        for case in range(cases):
                            a = airtimes[observation, station, case]
                            total += chances[observation, case] * (future[a] + charge[a])
                        best[observation] = min(best[observation], total)
            total = 0
            for observation in range(observations):
                total += best[observation]
            result[state] = total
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
