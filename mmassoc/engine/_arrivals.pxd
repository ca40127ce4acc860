cimport cython
from libc.stdint cimport int64_t

from mmassoc.engine._stream cimport LANES, Stream


cdef enum:
    # Draws are made a block of slots at a time, so that no chunk size can change them.
    # A block's trials fill whole groups of LANES words, whatever the number of mini-slots.
    BLOCK_SLOTS = 256


cdef struct AliasTable:  # Walker's method, and the stream that draws from it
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

    cdef object tables                   # keeps their arrays alive
    cdef bint replays_trace, trace_has_zones, is_poisson
    cdef const int64_t[::1] trace_slot, trace_size, trace_zone
    cdef Py_ssize_t trace_position

    cdef double probability
    cdef Stream presence_streams[LANES]
    cdef AliasTable crowds, sizes, zones  # users in a slot, a file's size less 1, a user's zone
    cdef int64_t[::1] drawn_slot, drawn_size, drawn_zone

    cdef void draw(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil
    cdef void draw_single_users(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil
    cdef void draw_crowds(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil
    cdef void replay(self, int64_t end_slot) noexcept nogil
