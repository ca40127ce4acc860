from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "rule.h" nogil:
    ctypedef struct Curve:
        const double *values
        const int64_t *starts
        bint is_shared

    ctypedef struct Lowest:
        int32_t rank, tied

    ctypedef struct Rule:
        const int32_t *ranks
        const Lowest *idle
        Curve queue, total, airtime, users
        const double *link
        const double *tie_weights
        size_t planes, plane_size, lengths
        int32_t longest_airtime, most_users
        double tolerance, scale

    ctypedef struct Choice:
        size_t size, first_link, count, next_link
        const int64_t *stations
        int32_t *airtimes
        uint64_t tie
        double *scratch

    void PREFETCH(const void *address) noexcept
    void fetch_links(const void *first) noexcept
    size_t pick_by_curves(
        const Rule *rule, const int32_t *seen, const int32_t *users, const Choice *choice
    ) noexcept
