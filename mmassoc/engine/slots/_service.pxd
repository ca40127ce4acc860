cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mmassoc.engine.slots._kernels cimport Kernels, Successes


@cython.final
cdef class ServiceDraws:
    cdef Py_ssize_t stations, minislots
    cdef Py_ssize_t slots                # in the current chunk
    cdef int32_t[:, ::1] totals          # [s, station]: opportunities in the chunk before slot s
    cdef int64_t[::1] earlier            # [station]: opportunities in earlier chunks

    cdef const Kernels *kernels
    cdef uint64_t[:, ::1] streams        # [station]: LANES Streams for trials, one for the link
    cdef const int64_t[::1] channels, fading_states
    cdef const double[::1] blockage
    cdef const double[:, ::1] fading_rate, fading_cumulative

    # A station's trials run through the channels of each mini-slot in turn.
    cdef uint64_t[::1] trials
    cdef const int64_t[::1] first_word   # [padded station]: where its trials start
    cdef const int64_t[::1] per_slot     # [padded station]: its trials in one slot
    cdef uint64_t[::1] state_trials      # scratch: one block at one fading state's rate
    cdef unsigned char[:, ::1] link      # scratch: [slot, channel] fading states of one block
    cdef uint64_t[::1] group_trials      # scratch
    cdef uint32_t[:, ::1] index_memory   # behind what `successes` last returned
    cdef uint32_t[::1] times             # what `opportunity_times` last returned

    cdef void draw(self, Py_ssize_t slots) noexcept nogil
    cdef void draw_varying_block(self, Py_ssize_t station, uint64_t *trials) noexcept nogil
    cdef Successes successes(self, Py_ssize_t station) noexcept nogil
    cdef const uint32_t *opportunity_times(self, Py_ssize_t station) noexcept nogil
