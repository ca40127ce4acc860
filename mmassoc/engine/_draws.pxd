cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mmassoc.engine._kernels cimport LANES, Kernels, Stream, Successes


cdef enum:
    # Draws are made a block of slots at a time, so that no chunk size can change them.
    # A block's trials fill whole groups of LANES words, whatever the number of mini-slots.
    BLOCK_SLOTS = 256


cdef struct Lottery:  # Walker's alias table, and the stream that draws from it
    const double *keep_chance
    const int64_t *alias
    Py_ssize_t columns
    Stream stream


@cython.final
cdef class ArrivalDraws:
    # The chunk's users, in order of arrival.
    cdef const int64_t *slot
    cdef const int64_t *size
    cdef const int64_t *zone
    cdef Py_ssize_t count

    cdef const Kernels *kernels
    cdef object plan                     # keeps the lotteries' tables alive
    cdef bint replays_trace, trace_has_zones, is_poisson
    cdef const int64_t[::1] trace_slot, trace_size, trace_zone
    cdef Py_ssize_t trace_position

    cdef double probability
    cdef Stream presence_streams[LANES]
    cdef Lottery crowds, sizes, zones    # users in a slot, a file's size less 1, a user's zone
    cdef int64_t[::1] drawn_slot, drawn_size, drawn_zone

    cdef void draw(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil
    cdef void draw_single_users(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil
    cdef void draw_crowds(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil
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
