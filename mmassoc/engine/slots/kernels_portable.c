/* The kernels of kernels.h in plain C99. */
#include <string.h>

#include "kernels.h"

uint32_t byte_bits[256][8];
static uint8_t byte_bit_count[256];

void list_byte_bits(void)
{
    for (int byte = 0; byte < 256; byte++) {
        uint8_t count = 0;
        for (uint32_t bit = 0; bit < 8; bit++)
            if (byte >> bit & 1)
                byte_bits[byte][count++] = bit;
        byte_bit_count[byte] = count;
    }
}

#define KERNEL static
#define INLINE static inline

INLINE uint32_t count_bits(uint64_t word)
{
    const uint64_t ones = UINT64_MAX / 255; /* 0x01 in every byte */
    word -= word >> 1 & 0x55 * ones;
    word = (word & 0x33 * ones) + (word >> 2 & 0x33 * ones);
    return (uint32_t)(((word + (word >> 4)) & 0x0F * ones) * ones >> 56);
}

INLINE uint32_t nth_bit(uint64_t word, uint32_t n)
{
    uint32_t first = 0;
    for (; n >= byte_bit_count[word & 0xFF]; word >>= 8, first += 8)
        n -= byte_bit_count[word & 0xFF];
    return first + byte_bits[word & 0xFF][n];
}

typedef struct {
    int32_t of[STATION_GROUP];
} Group;

INLINE Group in_one_slot(const int32_t *totals, size_t stride)
{
    Group offered;
    for (size_t i = 0; i < STATION_GROUP; i++)
        offered.of[i] = totals[stride + i] - totals[i];
    return offered;
}

INLINE void serve_group(int32_t *RESTRICT queue, int32_t *RESTRICT seen, int32_t *RESTRICT held,
                        const Group *offered, int slots)
{
    for (int slot = 0; slot < slots; slot++)
        for (size_t i = 0; i < STATION_GROUP; i++) {
            int32_t left = queue[i] - offered[slot].of[i];
            seen[i] = queue[i];
            held[i] += queue[i];
            queue[i] = left > 0 ? left : 0;
        }
}

#include "kernels_shared.h"

static size_t list_successes(const uint64_t *trials, size_t words, uint32_t *successes)
{
    size_t count = 0;
    for (uint32_t first = 0; first < words * 64; first += 8) {
        uint8_t byte = (uint8_t)(trials[first / 64] >> first % 64);
        uint32_t listed[8];
        for (int i = 0; i < 8; i++)
            listed[i] = first + byte_bits[byte][i];
        memcpy(successes + count, listed, sizeof listed);
        count += byte_bit_count[byte];
    }
    return count;
}

const Kernels *portable_kernels(void)
{
    static const Kernels kernels = {
        stream_trials, total_each_station, list_successes, index_successes, finishing_trials,
        serve, choose, choose_link, NULL,
    };
    return &kernels;
}
