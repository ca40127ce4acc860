cimport cython
from libc.stdint cimport int32_t, int64_t

from mmassoc.engine._rule cimport Choice
from mmassoc.engine._simulation cimport Simulation
from mmassoc.engine.slots._headcount cimport Headcount
from mmassoc.engine.slots._kernels cimport Kernels, Queues
from mmassoc.engine.slots._ledger cimport Ledger
from mmassoc.engine.slots._meter cimport Meter
from mmassoc.engine.slots._service cimport ServiceDraws


# The slots whose draws are in memory, and how far play has come in them. Between calls:
#   start <= slot <= min(end, horizon), unless the horizon lies behind the whole chunk;
#   every slot before `slot` has been charged and served, and `totals` is the row for `slot`;
#   the chunk's users before `Simulation.user` are placed; no other arrives before slot - 1.
cdef struct Chunk:
    int64_t start, end
    int64_t slot
    const int32_t *totals   # by station: opportunities in the chunk before `slot`


cdef struct Terms:          # what stays fixed for the whole run
    int64_t minislots, buffer, chunk_slots, chunk_work
    bint truncates
    bint needs_airtimes
    bint is_simple          # the kernel `play_side_by_side` can play it


@cython.final
cdef class SlotSimulation(Simulation):
    cdef Terms terms
    cdef Chunk chunk
    cdef Queues queues
    cdef Choice upcoming    # the next user's, in a large network
    cdef int32_t *picks     # by player
    cdef const Kernels *kernels
    cdef ServiceDraws service
    cdef Ledger ledger
    cdef Meter meter
    cdef Headcount headcount

    cdef bint serve_until_user(self) noexcept nogil
    cdef void meet_user(self) noexcept nogil
    cdef void choose(self) noexcept nogil
    cdef void count_users(self) noexcept nogil
    cdef bint is_counted(self, size_t player) noexcept nogil
    cdef int64_t admit(self) except -1 nogil
    cdef Py_ssize_t play_stretch(self) except -1 nogil
    cdef void read_meter(self) noexcept nogil
    cdef void turn_chunk(self) noexcept nogil
