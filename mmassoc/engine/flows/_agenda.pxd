# Which station's next departure comes first: a binary tree in an array, with the root at 1.
#
# Station i is the leaf `leaves` + i, and each other node holds the lesser of its two children.

cdef struct Agenda:
    double *times
    size_t leaves  # a power of two


cdef inline double earliest_time(const Agenda *agenda) noexcept nogil:
    return agenda.times[1]


cdef inline size_t earliest_station(const Agenda *agenda) noexcept nogil:
    cdef size_t node = 1
    while node < agenda.leaves:
        node = 2 * node + (agenda.times[2 * node + 1] < agenda.times[2 * node])
    return node - agenda.leaves


cdef inline void set_time(const Agenda *agenda, size_t station, double time) noexcept nogil:
    cdef size_t node = agenda.leaves + station
    while node > 1:
        agenda.times[node] = time
        time = min(time, agenda.times[node ^ 1])
        node //= 2
    agenda.times[1] = time


cdef inline void bring_forward(const Agenda *agenda, size_t station, double time) noexcept nogil:
    """To `time`, unless the station's is earlier already."""
    cdef size_t node = agenda.leaves + station
    while node:
        agenda.times[node] = min(agenda.times[node], time)
        node //= 2
