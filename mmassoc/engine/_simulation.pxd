from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t

from mmassoc.engine._arrivals cimport ArrivalDraws
from mmassoc.engine._census cimport Census, Record
from mmassoc.engine._rule cimport Choice, Rule, fetch_links
from mmassoc.engine._stream cimport Stream

# Work is counted in about nanoseconds, and an engine returns to Python after this much.
cdef enum:
    WORK_PER_CALL = 30_000_000


cdef struct Reach:             # the arrays of `Zones`
    const int64_t *starts
    const int64_t *stations
    const double *links
    bint is_plain              # link i is station i, and a file's airtime is its size
    double rounding


cdef class Simulation:
    cdef Py_ssize_t stations, players
    cdef int64_t warmup, horizon, last_slot
    cdef Reach reach
    cdef ArrivalDraws arrivals
    cdef Py_ssize_t user       # the next in `arrivals` to be placed
    cdef Choice choice         # of the user who is being placed
    cdef Rule *rules           # by player; NULL if the caller chooses
    cdef bint reads_users      # whether a rule or the caller does; fixed before the first user
    cdef Stream ties
    cdef bint user_waits, finished

    cdef int64_t offered       # packets, since the warm-up
    cdef int64_t out_of_reach  # users that the caller sent where they have no link
    cdef Census census
    cdef list memory           # the arrays behind all pointers

    cdef void *allocate(self, Py_ssize_t size) except NULL
    cpdef int64_t next_user(self) except -2
    cpdef int64_t place(self, Py_ssize_t station) except -1
    cdef int64_t send(self, Py_ssize_t station) except -1 nogil

    # What an engine supplies to a caller who chooses.
    cdef int64_t advance(self) except -2
    cdef const int32_t *seen(self) noexcept nogil
    cdef const int32_t *seen_users(self) noexcept nogil
    cdef int64_t take(self, size_t pick) except -1 nogil
    cdef double charged(self) noexcept nogil
    cdef double waited(self) noexcept nogil
    cdef int64_t slots_played(self) noexcept nogil


cdef const void *data_of(array) except? NULL


cdef inline int32_t rounded_up(double deliveries, const Reach *reach) noexcept nogil:
    """As `zones.airtimes` rounds."""
    cdef double lowered = deliveries * (1 - reach.rounding)
    cdef int32_t whole = <int32_t>lowered
    return whole + (whole < lowered)


cdef inline Record record_of(
    ArrivalDraws arrivals, Py_ssize_t user, size_t station, int32_t packets
) noexcept nogil:
    """One of the chunk's users, of whose file this station admitted so many packets."""
    return Record(
        arrivals.slot[user], NAN, <int32_t>arrivals.zone[user], <int32_t>station,
        <int32_t>arrivals.size[user], packets,
    )


cdef inline void list_links(
    Choice *choice, const Reach *reach, ArrivalDraws arrivals, Py_ssize_t user
) noexcept nogil:
    """Set the links of `choice` to those of one user."""
    cdef int64_t zone = arrivals.zone[user]
    choice.first_link = reach.starts[zone]
    choice.count = reach.starts[zone + 1] - choice.first_link
    choice.stations = reach.stations + choice.first_link
    # Zones come in random order, so the cache has to be told which are next.
    if user + 2 < arrivals.count:
        fetch_links(reach.starts + arrivals.zone[user + 2])
        choice.next_link = reach.starts[arrivals.zone[user + 1]]
        fetch_links(reach.links + choice.next_link)
        fetch_links(reach.stations + choice.next_link)


cdef inline void list_airtimes(Choice *choice, const Reach *reach) noexcept nogil:
    cdef const double *links = reach.links + choice.first_link
    cdef int32_t *airtimes = choice.airtimes
    cdef double size = <int64_t>choice.size
    cdef size_t i
    for i in range(choice.count):
        airtimes[i] = rounded_up(size / links[i], reach)
