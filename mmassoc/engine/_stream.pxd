from libc.stdint cimport uint64_t


cdef extern from "stream.h" nogil:
    enum: LANES

    ctypedef struct Stream:
        uint64_t a, b, c, counter

    uint64_t stream_next(Stream *stream) noexcept
    double stream_uniform(Stream *stream) noexcept
    uint64_t key_with(uint64_t key, uint64_t part) noexcept
    Stream stream_from_key(uint64_t key) noexcept
    void stream_trials(Stream *streams, uint64_t chance, uint64_t *trials, size_t words) noexcept


cdef enum Purpose:
    PRESENCE
    SIZE
    SERVICE
    LINK
    ZONE


# Every stream is keyed by (seed, replication, purpose, station), so nothing that a policy does, and
# no other station, can shift it.
cdef inline void open_streams(
    Stream *streams, int count, uint64_t seed, uint64_t replication, Purpose purpose,
    uint64_t station,
) noexcept nogil:
    cdef uint64_t key = key_with(key_with(key_with(seed, 0), replication), purpose)
    cdef int lane
    for lane in range(count):
        streams[lane] = stream_from_key(key_with(key_with(key, station), lane))
