from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mmassoc.engine._rule cimport Choice, Rule
from mmassoc.engine._stream cimport Stream


cdef extern from "kernels.h" nogil:
    enum:
        LIST_SLACK
        STATION_GROUP
        FEW_STATIONS
        MANY_STATIONS

    ctypedef struct Queues:
        int32_t *queue
        int32_t *seen
        int32_t *users
        int32_t *held
        uint64_t *awake
        size_t players, padded, awake_words

    ctypedef struct User:
        int64_t joined
        int32_t deliveries, packets, end, ticket

    ctypedef struct Stretch:
        size_t users, stations
        const int64_t *slots
        const int64_t *sizes
        int64_t slot, minislots
        const int32_t *totals
        User **line_ends
        double *blocked
        size_t blocked_stride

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
        void (*choose_link)(
            const Queues *queues, const Rule *rules, const Choice *choice, const Choice *upcoming,
            int32_t *picks,
        ) noexcept nogil
        void (*play_side_by_side)(
            const Queues *, const Rule *, const Stretch *, Stream *
        ) noexcept nogil

    const Kernels *kernels_on(int path)
    void list_byte_bits()
