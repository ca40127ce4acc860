cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mmassoc.engine._kernels cimport LANES, Kernels, Stream


cdef enum:
    # Draws are made a block of slots at a time, so that no chunk size can change them.
    # A block's trials fill whole groups of LANES words, whatever the number of mini-slots.
    BLOCK_SLOTS = 256


@cython.final
cdef class ArrivalDraws:
    # The chunk's users, in order of arrival.
    cdef const int64_t *slot
    cdef const int64_t *size
    cdef Py_ssize_t count

    cdef const Kernels *kernels
    cdef bint replays_trace
    cdef const int64_t[::1] trace_slot, trace_size
    cdef Py_ssize_t trace_position

    cdef double probability
    cdef Stream presence_streams[LANES]
    cdef Stream size_stream
    cdef const double[::1] keep_chance   # Walker's alias table over sizes - 1
    cdef const int64_t[::1] alias
    cdef int64_t[::1] drawn_slot, drawn_size

    cdef void draw(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil
    cdef void replay(self, int64_t end_slot) noexcept nogil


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
    cdef const int64_t[::1] first_word   # [station]: where its trials start
    cdef uint64_t[::1] state_trials      # scratch: one block at one fading state's rate
    cdef unsigned char[:, ::1] link      # scratch: [slot, channel] fading states of one block
    cdef int32_t[::1] word_totals        # scratch
    cdef uint32_t[::1] times             # what `opportunity_times` last returned

    cdef void draw(self, Py_ssize_t slots) noexcept nogil
    cdef void draw_varying_block(self, Py_ssize_t station, uint64_t *trials) noexcept nogil
    cdef const uint32_t *opportunity_times(self, Py_ssize_t station) noexcept nogil
