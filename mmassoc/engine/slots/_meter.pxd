cimport cython
from libc.stdint cimport int32_t, int64_t

from mmassoc.engine.slots._kernels cimport Queues
from mmassoc.engine.slots._ledger cimport Line


@cython.final
cdef class Meter:
    cdef Py_ssize_t players, stations
    cdef const double[::1] cost         # [station]
    cdef int64_t[:, ::1] held           # [player, station]: `Queues.held`, since slot 0
    cdef int64_t[:, ::1] held_in_warmup

    cdef const int64_t[::1] marks       # slots at which it is read: warmup, ..., horizon
    cdef Py_ssize_t readings            # made so far
    cdef int64_t next_mark              # beyond every slot once the last reading is made
    cdef double[:, ::1] cost_at_mark    # [player, mark], since the warm-up
    cdef double[:, :, :, ::1] work      # [player; figure; warm-up, midway or horizon; station]

    cdef void bank(self, const Queues *queues) noexcept nogil
    cdef double charged(self, const Queues *queues) noexcept nogil
    cdef void read(
        self, const Queues *queues, const Line *lines, const int64_t *earlier,
        const int32_t *totals,
    ) noexcept nogil
