cimport cython
from libc.stdint cimport int32_t, int64_t

from mmassoc.engine._draws cimport ArrivalDraws, ServiceDraws
from mmassoc.engine._kernels cimport Choice, Kernels, Queues, Rule, Stream
from mmassoc.engine._ledger cimport Ledger
from mmassoc.engine._meter cimport Meter


# The slots whose draws are in memory, and how far play has come in them. Between calls:
#   start <= slot <= min(end, horizon), unless the horizon lies behind the whole chunk;
#   every slot before `slot` has been charged and served, and `totals` is the row for `slot`;
#   the chunk's users before `user` are placed, and no other arrives before slot - 1.
cdef struct Chunk:
    int64_t start, end
    int64_t slot
    Py_ssize_t user
    const int32_t *totals   # by station: opportunities in the chunk before `slot`


cdef struct Terms:          # what stays fixed for the whole run
    int64_t horizon, warmup, last_slot
    int64_t minislots, buffer, chunk_slots, chunk_work
    Py_ssize_t stations, links
    bint truncates
    bint has_links          # if not, link i is station i, and a file's airtime is its size
    bint needs_airtimes
    bint is_simple          # the kernel `play_side_by_side` can play it
    const int64_t *starts   # these three are those of `Zones`
    const int64_t *link_station
    const double *link


@cython.final
cdef class Simulation:
    cdef Terms terms
    cdef Chunk chunk
    cdef Queues queues
    cdef Choice choice      # of the user who is being placed
    cdef Rule *rules        # by player; NULL if the caller chooses
    cdef int32_t *picks     # by player
    cdef list memory        # the arrays behind all these pointers
    cdef object users_by_link
    cdef int32_t *link_users  # the same, [player * links + link]; NULL if they are not counted

    cdef const Kernels *kernels
    cdef ArrivalDraws arrivals
    cdef ServiceDraws service
    cdef Stream ties
    cdef Ledger ledger
    cdef Meter meter
    cdef int64_t offered    # packets, since the warm-up
    cdef int64_t out_of_reach  # users that the caller sent where they have no link
    cdef bint user_waits, finished

    cpdef int64_t next_user(self) except -2
    cpdef int64_t place(self, Py_ssize_t station) except -1
    cdef int64_t advance(self) noexcept nogil
    cdef int64_t send(self, Py_ssize_t station) except -1 nogil
    cdef void *allocate(self, Py_ssize_t size) except NULL
    cdef bint serve_until_user(self) noexcept nogil
    cdef void meet_user(self) noexcept nogil
    cdef int64_t admit(self) except -1 nogil
    cdef Py_ssize_t play_stretch(self) except -1 nogil
    cdef void read_meter(self) noexcept nogil
    cdef void turn_chunk(self) noexcept nogil
