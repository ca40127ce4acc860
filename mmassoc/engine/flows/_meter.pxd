cimport cython
from libc.stdint cimport int64_t

from mmassoc.engine.flows._stations cimport Stations


@cython.final
cdef class FlowMeter:
    cdef Stations stations
    cdef double minislots
    cdef const double[::1] costs, rates
    cdef double[::1] lost, squared_work  # by station; the latter is summed over measured files

    cdef const int64_t[::1] marks        # slots at which it is read: warmup, ..., horizon
    cdef Py_ssize_t readings             # made so far
    cdef int64_t next_mark               # beyond every slot once the last reading is made
    cdef double[::1] cost_at_mark        # since slot 0
    cdef double[:, :, ::1] totals        # [figure; warm-up, midway or horizon; station]

    cdef int64_t judged_from, crowd      # as in `FlowPlan`
    cdef double stopped_at               # the slot at which a queue ran away, or 0

    cdef double charged(self) noexcept nogil
    cdef void read(self) noexcept nogil
    cdef void stop(self, double slot) noexcept nogil
    cdef void read_totals(self, Py_ssize_t stage, double slot) noexcept nogil
    cdef bint sees_runaway(self) noexcept nogil
