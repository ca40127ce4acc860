/* The engine's bulk work. Trials are held one to a bit: trial t is bit t % 64 of word t / 64.
 *
 * There is a portable and an AVX2 implementation. They give the same output for the same input,
 * and leave the streams in the same state.
 */
#ifndef MMASSOC_KERNELS_H
#define MMASSOC_KERNELS_H

#include <stddef.h>

#include "stream.h"

/* A trial succeeds if a uniform number is below the chance. The two are compared digit by binary
 * digit, 64 * LANES trials at once, and each digit settles half of the trials still open. After
 * this many digits all are settled 94% of the time, so the test for that is well predicted. */
#define DIGITS_PER_ROUND 12

/* How far `list_successes` may write past the last success. */
#define LIST_SLACK 8

/* Stations are padded to a multiple of this; the padding stays empty. */
#define STATION_GROUP 8

/* Each array is by [player * padded + station]. Queues stay within 0..buffer. */
typedef struct {
    int32_t *queue; /* after this slot's service and the files placed so far */
    int32_t *seen;  /* the same without this slot's service: what a policy sees */
    int32_t *held;  /* the sum of the queues at the starts of slots */
    size_t players, padded;
} Queues;

typedef struct {
    /* Each trial succeeds with probability chance / 2^64. `words` is a multiple of LANES. */
    void (*draw_trials)(Stream streams[LANES], uint64_t chance, uint64_t *trials, size_t words);

    /* totals[s * stride] becomes the successes before trial s * per_slot, for s = 0..slots.
     * `trials` and `scratch` need one element past the last word in use. */
    void (*total_by_slot)(const uint64_t *trials, size_t per_slot, size_t slots, int32_t *scratch,
                          int32_t *totals, size_t stride);

    /* Writes the numbers of the successful trials in order, and returns how many there are. */
    size_t (*list_successes)(const uint64_t *trials, size_t words, uint32_t *successes);

    /* Charges and serves every queue for `slots` slots. `totals` holds slots + 1 rows of each
     * station's running total of opportunities. */
    void (*serve)(const Queues *queues, const int32_t *totals, size_t slots);
} Kernels;

const Kernels *portable_kernels(void);

/* NULL where the processor or the compiler has no AVX2. */
const Kernels *avx2_kernels(void);

/* The set bits of each byte value, in order. `list_byte_bits` fills it, once, before any use. */
extern uint32_t byte_bits[256][8];
void list_byte_bits(void);

#endif
