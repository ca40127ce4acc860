from libc.stdint cimport uint64_t


cdef extern from "stream.h" nogil:
    enum: LANES

    ctypedef struct Stream:
        uint64_t a, b, c, counter

    uint64_t stream_next(Stream *stream) noexcept
    double stream_uniform(Stream *stream) noexcept
    uint64_t key_with(uint64_t key, uint64_t part) noexcept
    Stream stream_from_key(uint64_t key) noexcept
