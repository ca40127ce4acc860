# Which station's next departure comes first: a binary tree in an array, with the root at 1.
#
# Station i is the leaf `leaves` + i, and each other node holds the lesser of its two children. An
# entry is the bits of a time, which sort as the times do, with the station in place of the last
# few. So the root names its station, and times are rounded down by at most 4e-12 of themselves.

from libc.stdint cimport int64_t
from libc.string cimport memcpy


cdef struct Agenda:
    int64_t *entries
    int64_t leaves  # a power of two


cdef inline int64_t entry_of(const Agenda *agenda, int64_t station, double time) noexcept nogil:
    """`time` must not be negative."""
    cdef int64_t bits
    memcpy(&bits, &time, sizeof(bits))
    return bits & -agenda.leaves | station


cdef inline double earliest_time(const Agenda *agenda) noexcept nogil:
    cdef int64_t bits = agenda.entries[1] & -agenda.leaves
    cdef double time
    memcpy(&time, &bits, sizeof(time))
    return time


cdef inline size_t earliest_station(const Agenda *agenda) noexcept nogil:
    return agenda.entries[1] & (agenda.leaves - 1)


cdef inline bint comes_first(const Agenda *agenda, size_t station, double time) noexcept nogil:
    return entry_of(agenda, station, time) <= agenda.entries[1]


cdef inline void set_time(const Agenda *agenda, size_t station, double time) noexcept nogil:
    cdef int64_t entry = entry_of(agenda, station, time)
    cdef size_t node = agenda.leaves + station
    while node > 1:
        agenda.entries[node] = entry
        entry = min(entry, agenda.entries[node ^ 1])
        node //= 2
    agenda.entries[1] = entry


cdef inline void bring_forward(const Agenda *agenda, size_t station, double time) noexcept nogil:
    """To `time`, unless the station's is earlier already."""
    cdef int64_t entry = entry_of(agenda, station, time)
    cdef size_t node = agenda.leaves + station
    while node:
        agenda.entries[node] = min(agenda.entries[node], entry)
        node //= 2
