cimport cython
from libc.stdint cimport int32_t, int64_t

from mmassoc.engine._rule cimport PREFETCH


cdef enum:  # the fields of `StationUsers`
    ADMITTED_USERS
    FINISHED_USERS
    ADMITTED_PACKETS
    BLOCKED_PACKETS
    DELAY_SUM
    STATION_FIGURES


cdef struct ZoneSums:      # over finished users
    double users, delay, throughput


cdef struct Record:        # a measured user under one player
    int64_t slot
    double delay           # NaN until it has finished
    int32_t zone, station
    int32_t size, packets  # offered, and admitted


@cython.final
cdef class Census:
    cdef Py_ssize_t players
    cdef double[:, :, ::1] by_station  # [player, figure, station], which the engines add to

    # If either is kept, the engines call `enter` and `leave` for each measured user.
    cdef bint follows_users
    cdef bint maps, keeps_records
    # Players lie side by side, since each user reaches the same zone under all of them.
    cdef int32_t[:, ::1] by_link       # [link, player]: the users who took it
    cdef double[:, :, ::1] by_zone     # [zone, player]: `ZoneSums`
    cdef Record *records               # [user * players + player], in order of arrival
    cdef Py_ssize_t count, capacity

    cdef int32_t record(self, const Record *user) except -1 nogil


cdef inline int32_t enter(
    Census census, size_t player, int64_t link, const Record *user
) except -1 nogil:
    """Returns the ticket that `leave` asks for. `link` is -1 for a station out of reach."""
    if census.maps and link >= 0:
        census.by_link[link, player] += 1
        PREFETCH(&census.by_zone[user.zone, player, 0])  # for `leave`
    return census.record(user) if census.keeps_records else user.zone


cdef inline void leave(
    Census census, size_t player, int32_t ticket, double delay, double throughput
) noexcept nogil:
    cdef int32_t zone = ticket
    cdef ZoneSums *sums
    if census.keeps_records:
        census.records[ticket].delay, zone = delay, census.records[ticket].zone
    if census.maps:
        # Single-precision terms add up exactly, so the order in which users leave does not matter.
        sums = <ZoneSums *>&census.by_zone[zone, player, 0]
        sums.users += 1
        sums.delay += <float>delay
        sums.throughput += <float>throughput
