cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from mmassoc.engine._draws cimport ServiceDraws
from mmassoc.engine._kernels cimport User


cdef struct Line:      # one policy's users at one station
    User *users        # those still queued, oldest first
    Py_ssize_t count, capacity
    # Deliveries since slot 0, the warm-up's users included: those asked for, and those let in.
    int64_t sent, admitted
    double head_delay  # summed over the oldest user's deliveries in earlier chunks
    # Summed over finished users. Sums per line are made in the same order for any chunk size.
    int64_t finished, packets
    double delay, throughput, throughput_squared


cdef int grow(Line *line) except -1 nogil


@cython.final
cdef class Ledger:
    cdef Line *lines                 # [player * stations + station]
    cdef Py_ssize_t players, stations
    cdef bint by_packet              # which definition of delay
    cdef uint64_t *histograms        # [player, bin]: of delays, and after them of throughputs
    cdef int64_t[::1] time_sums      # scratch: prefix sums of one station's opportunity times
    cdef uint32_t[::1] finishes      # scratch: the trial that finishes each user of a line
    cdef double[::1] delays          # scratch: their delays

    cdef Py_ssize_t settle(self, ServiceDraws service, int64_t first_slot) noexcept nogil
    cdef Py_ssize_t time_packets(
        self, Line *line, int64_t earlier, int64_t opportunities, int64_t origin
    ) noexcept nogil
    cdef void book(self, Py_ssize_t player, Line *line, Py_ssize_t done) noexcept nogil
