from libc.stdint cimport int32_t, uint32_t, uint64_t


cdef extern from "stream.h" nogil:
    enum: LANES

    ctypedef struct Stream:
        uint64_t a, b, c, counter

    uint64_t stream_next(Stream *stream) noexcept
    double stream_uniform(Stream *stream) noexcept
    uint64_t key_with(uint64_t key, uint64_t part) noexcept
    Stream stream_from_key(uint64_t key) noexcept


cdef extern from "kernels.h" nogil:
    enum:
        LIST_SLACK
        STATION_GROUP

    ctypedef struct Queues:
        int32_t *queue
        int32_t *seen
        int32_t *held
        size_t players, padded

    ctypedef struct Kernels:
        void (*draw_trials)(Stream *, uint64_t, uint64_t *, size_t) noexcept nogil
        void (*total_by_slot)(
            const uint64_t *, size_t, size_t, int32_t *, int32_t *, size_t
        ) noexcept nogil
        size_t (*list_successes)(const uint64_t *, size_t, uint32_t *) noexcept nogil
        void (*serve)(const Queues *, const int32_t *, size_t) noexcept nogil

    const Kernels *portable_kernels()
    const Kernels *avx2_kernels()
    void list_byte_bits()
