from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t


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
        FEW_STATIONS
        MANY_STATIONS

    ctypedef struct Queues:
        int32_t *queue
        int32_t *seen
        int32_t *held
        uint64_t *awake
        size_t players, padded, awake_words

    ctypedef struct Curve:
        const double *values
        const int64_t *starts

    ctypedef struct Lowest:
        int32_t rank, tied

    ctypedef struct Rule:
        const int32_t *ranks
        const Lowest *idle
        Curve queue, total, airtime
        const double *link
        size_t planes, plane_size, lengths
        int32_t longest_airtime
        double tolerance, scale

    ctypedef struct Choice:
        size_t size, first_link, count, next_link
        const int64_t *stations
        int32_t *airtimes
        uint64_t tie
        double *scratch

    ctypedef struct User:
        int64_t joined
        int32_t deliveries, packets, end

    ctypedef struct Stretch:
        size_t users, stations
        const int64_t *slots
        const int64_t *sizes
        int64_t slot, minislots
        const int32_t *totals
        User **line_ends

    ctypedef struct Successes:
        const uint64_t *trials
        size_t words
        uint32_t *before
        uint32_t *word_of

    ctypedef struct Kernels:
        void (*draw_trials)(Stream *, uint64_t, uint64_t *, size_t) noexcept nogil
        void (*total_by_slot)(
            const uint64_t *, const int64_t *, const int64_t *, size_t, uint64_t *, int32_t *,
            size_t,
        ) noexcept nogil
        size_t (*list_successes)(const uint64_t *, size_t, uint32_t *) noexcept nogil
        void (*index_successes)(const Successes *) noexcept nogil
        size_t (*finishing_trials)(
            const Successes *, const User *, size_t, uint32_t *
        ) noexcept nogil
        void (*serve)(const Queues *, const int32_t *, size_t) noexcept nogil
        void (*choose)(const Queues *, const Rule *, const Choice *, int32_t *) noexcept nogil
        void (*play_side_by_side)(
            const Queues *, const Rule *, const Stretch *, Stream *
        ) noexcept nogil

    void PREFETCH(const void *address) noexcept
    void fetch_links(const void *first) noexcept
    const Kernels *portable_kernels()
    const Kernels *avx2_kernels()
    const Kernels *avx512_kernels()
    void list_byte_bits()
