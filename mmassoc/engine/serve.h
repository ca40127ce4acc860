/* The queue update of one slot. It is C for the sake of `restrict`, which lets any compiler turn
 * the fixed-length loop into the vector instructions that every 64-bit processor has. */
#ifndef MMASSOC_SERVE_H
#define MMASSOC_SERVE_H

#include <stdint.h>

#if defined(_MSC_VER) && !defined(restrict)
#define restrict __restrict /* MSVC knows the C99 word only in its C11 mode */
#endif

/* Stations are padded to a multiple of this; the padding stays empty. */
#define STATION_GROUP 8

/* `before` and `after` are the stations' running totals of opportunities around the slot. */
static inline void serve_group(int32_t *restrict queue, int32_t *restrict seen,
                               int32_t *restrict held, const int32_t *restrict before,
                               const int32_t *restrict after)
{
    for (int i = 0; i < STATION_GROUP; i++) {
        int32_t left = queue[i] - (after[i] - before[i]);
        seen[i] = queue[i];
        held[i] += queue[i];
        queue[i] = left > 0 ? left : 0;
    }
}

#endif
