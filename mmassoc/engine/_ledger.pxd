cimport cython
from libc.stdint cimport int64_t, uint64_t

from mmassoc.engine._draws cimport ServiceDraws


cdef struct User:
    int64_t end        # the station's opportunities, since slot 0, that finish the file
    int64_t joined     # mini-slots gone by at the end of the arrival slot
    int64_t packets


cdef struct Line:      # one policy's users at one station
    User *users        # those still queued, oldest first
    Py_ssize_t count, capacity
    double head_delay  # summed over the oldest user's packets that left in earlier chunks
    # Summed over finished users. Sums per line are made in the same order for any chunk size.
    int64_t finished, packets
    double delay, throughput, throughput_squared


cdef int grow(Line *line) except -1 nogil


@cython.final
cdef class Ledger:
    cdef Line *lines                 # [player * stations + station]
    cdef Py_ssize_t players, stations
    cdef bint by_packet              # which definition of delay
    cdef uint64_t[:, ::1] histogram  # [player, bin] of delays
    cdef int64_t[::1] top_bin        # [player]: the highest bin in use
    cdef int64_t[::1] time_sums      # scratch: prefix sums of one station's opportunity times

    cdef Py_ssize_t settle(self, ServiceDraws service, int64_t first_slot) noexcept nogil
    cdef void settle_line(
        self, Py_ssize_t player, Line *line, const unsigned int *times, int64_t earlier,
        int64_t opportunities, int64_t origin,
    ) noexcept nogil
    cdef double percentile_99(self, Py_ssize_t player, int64_t users) noexcept nogil
