cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from mmassoc.engine.flows._agenda cimport Agenda
from mmassoc.engine.flows._lists cimport List


cdef extern from "rates.h" nogil:
    enum: RATE_LANES

    ctypedef struct RateLaw:
        size_t steps
        const double *thresholds
        const double *rates
        double per_nat, highest_sinr

    ctypedef void (*Rater)(
        const RateLaw *, const double *, const double *, double *, size_t
    ) noexcept nogil

    Rater rater_on(int path)
    double rate_one(const RateLaw *law, double signal, double noise)


# Work is in deliveries of the link that policies see. Times are in mini-slots, from an origin that
# moves on with the run so that they keep their precision.

cdef struct Link:            # as `links.LINK`
    double gain, signal
    int32_t first, end


cdef struct Interferer:      # as `links.INTERFERER`
    int32_t station
    float power


cdef struct File:
    int64_t slot             # of its arrival
    int64_t link
    double work
    int32_t packets, station
    int32_t ticket           # from the census, if that follows users


cdef struct Flow:            # a file that is being sent
    File file
    double started
    double area              # the integral of its remaining work, once it has left


cdef struct Progress:        # of a flow, at a speed that has held since `since`
    double signal, noise     # multiples of the noise alone; `noise` includes the interference
    double gain              # its speed for each bit/s/Hz, at its present share of the station
    double speed, since
    double remaining         # at `since`
    double area              # the integral of the remaining work up to `since`
    double finish            # if the speed holds


cdef struct Listener:        # a flow that hears a station, or did until it left
    uint32_t flow, serial
    int32_t station          # the flow's own
    float power


cdef struct Station:
    List listeners
    double busy              # 1 or 0, as a factor of its power
    List sending             # numbers of flows; at most one unless the service is shared
    List waiting             # files, oldest first
    double waiting_work
    double idle_time, area   # up to `since`; the area is that of waiting and finished files
    double since
    double admitted_work     # of the files that are present, as they came; above the backlog


@cython.final
cdef class Stations:
    cdef Station *at
    cdef int32_t *users       # by station
    cdef Py_ssize_t count
    cdef bint shares
    cdef double now
    # A station's time here is never later than its next departure. Slowing a flow leaves it early.
    cdef Agenda agenda
    # By number, every flow ever needed at once. A serial changes when the file leaves, which
    # outdates its listeners.
    cdef List flows, progress, serials
    cdef List unused          # the numbers of the free ones
    cdef Flow departed        # what `next_departure` last returned

    cdef const Link *links
    cdef const Interferer *interferers    # NULL without interference
    cdef const int64_t *zone_interferers  # by zone, its first
    cdef const double[::1] thresholds, rates
    cdef RateLaw law
    cdef Rater rater
    cdef List scratch         # signals, noises and efficiencies of the flows being rated
    cdef int64_t rated        # flows whose speed was changed, as a measure of the work done

    cdef int admit(self, const File *file) except -1 nogil
    cdef int next_departure(self, double until) except -1 nogil
    cdef double backlog(self, size_t station) noexcept nogil
    cdef double area(self, size_t station) noexcept nogil
    cdef double idle_time(self, size_t station) noexcept nogil
    cdef void move_origin(self, double by) noexcept nogil
    cdef void expect(self, size_t link, size_t zone, size_t later_zone) noexcept nogil

    cdef int start(self, Station *station, const File *file) except -1 nogil
    cdef double listen(self, uint32_t flow, const Link *link, int32_t own) except -1 nogil
    cdef int release(self, Station *station, uint32_t place) except -1 nogil
    cdef double reshare(self, Station *station, double factor) noexcept nogil
    cdef int switch(self, Station *station, double busy) except -1 nogil
    cdef double *scratch_for(self, size_t flows) except NULL nogil
