cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from mmassoc.engine.flows._agenda cimport Agenda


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


# Work is in deliveries of the link that policies see. Times are in mini-slots, from an origin that
# moves on with the run so that they keep their precision.

cdef struct File:
    int64_t slot             # of its arrival
    int64_t link
    double work
    int32_t zone, packets, station
    int32_t ticket           # from the census, if that follows users


cdef struct Flow:            # a file that is being sent, at a speed that has held since `since`
    double signal, noise     # multiples of the noise alone; `noise` includes the interference
    double speed, since
    double remaining         # at `since`
    double area              # the integral of the remaining work up to `since`
    double gain              # its speed for each bit/s/Hz, at its present share of the station
    uint32_t serial          # changes when the file leaves, which outdates its listeners
    int32_t station
    double finish            # if the speed holds
    double started
    File file


cdef struct Listener:        # a flow that hears a station, or did until it left
    uint32_t flow, serial
    double power


cdef struct List:            # a growing array, whose items are those from `first` to `end` - 1
    void *items
    uint32_t first, end, capacity


cdef struct Station:
    List sending             # numbers of flows; at most one unless the service is shared
    List listeners
    List waiting             # files, oldest first
    double busy              # 1 or 0, as a factor of its power
    double waiting_work
    double idle_time, area   # up to `since`; the area is that of waiting and finished files
    double since
    int64_t carrier


@cython.final
cdef class Stations:
    cdef Station *at
    cdef int32_t *users       # by station
    cdef Py_ssize_t count
    cdef bint shares
    cdef double now
    # A station's time here is never later than its next departure. Slowing a flow leaves it early.
    cdef Agenda agenda
    cdef List flows, unused   # every flow ever needed at once, and the numbers of the free ones
    cdef Flow departed        # what `next_departure` last returned

    cdef const double[::1] link_gains, link_signals
    cdef bint interferes
    cdef const int64_t[::1] heard_starts, heard_stations
    cdef const double[::1] heard_powers, thresholds, rates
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
    cdef void expect(self, int64_t zone) noexcept nogil

    cdef int start(self, Station *station, const File *file) except -1 nogil
    cdef int listen(self, uint32_t number) except -1 nogil
    cdef int release(self, Station *station, uint32_t place) except -1 nogil
    cdef double reshare(self, Station *station, double factor) noexcept nogil
    cdef int switch(self, Station *station, double busy) except -1 nogil
    cdef double *scratch_for(self, size_t flows) except NULL nogil


cdef inline uint32_t length(const List *items) noexcept nogil:
    return items.end - items.first
