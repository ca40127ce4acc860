cimport cython
from libc.stdint cimport int64_t, uint32_t

from mmassoc.engine._census cimport Census
from mmassoc.engine._histogram cimport Histograms
from mmassoc.engine.slots._kernels cimport User
from mmassoc.engine.slots._service cimport ServiceDraws


cdef struct Line:      # one player's measured users at one station
    User *users        # those still queued, oldest first
    Py_ssize_t count, capacity
    int64_t lost       # on links: deliveries that were asked for and not let in
    double head_delay  # summed over the oldest user's deliveries in earlier chunks
    # Summed over finished users. Sums per line are made in the same order for any chunk size.
    int64_t finished, packets, deliveries
    double delay, throughput, throughput_squared


cdef int grow(Line *line, Py_ssize_t more) except -1 nogil
cdef int64_t admitted_deliveries(const Line *line) noexcept nogil


@cython.final
cdef class Ledger:
    cdef Line *lines                 # [player * padded + station]
    cdef Py_ssize_t players, stations, padded
    cdef bint by_packet              # which definition of delay
    cdef User **line_ends            # by line, between `open_lines` and `close_lines`
    cdef Census census
    cdef Histograms *histograms      # by player
    cdef int64_t[::1] time_sums      # scratch: prefix sums of one station's opportunity times
    cdef uint32_t[::1] finishes      # scratch: the trial that finishes each user of a line
    cdef double[::1] delays          # scratch: their delays

    cdef User **open_lines(self, Py_ssize_t users) except NULL nogil
    cdef void close_lines(self) noexcept nogil
    cdef Py_ssize_t settle(self, ServiceDraws service, int64_t first_slot) noexcept nogil
    cdef Py_ssize_t time_packets(
        self, Line *line, int64_t opportunities, int64_t origin
    ) noexcept nogil
    cdef void book(self, Py_ssize_t player, Line *line, Py_ssize_t done) noexcept nogil
