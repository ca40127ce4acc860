cimport cython
from libc.stdint cimport int64_t

from mmassoc.engine.slots._kernels cimport Queues


cdef struct Files:         # those in one player's queue at one station, warm-up included
    int64_t *ends          # [first..last - 1]: the value of `admitted` just after each was let in
    Py_ssize_t first, last, capacity
    int64_t admitted       # deliveries, since slot 0
    int64_t counted_slot   # in which those who had left were last taken out


@cython.final
cdef class Headcount:
    cdef Files *files      # as the arrays of `Queues`
    cdef Py_ssize_t lines

    cdef void update(self, const Queues *queues, size_t at, int64_t slot) noexcept nogil
    cdef int add(self, size_t at, int64_t deliveries) except -1 nogil
