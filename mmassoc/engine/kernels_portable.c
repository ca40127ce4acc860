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

static inline int32_t count_bits(uint64_t word)
{
    const uint64_t ones = UINT64_MAX / 255; /* 0x01 in every byte */
    word -= word >> 1 & 0x55 * ones;
    word = (word & 0x33 * ones) + (word >> 2 & 0x33 * ones);
    return (int32_t)(((word + (word >> 4)) & 0x0F * ones) * ones >> 56);
}

static void draw_trials(Stream streams[LANES], uint64_t chance, uint64_t *trials, size_t words)
{
    for (size_t word = 0; word < words; word += LANES) {
        uint64_t open[LANES], won[LANES] = {0}, digits = chance, any_open;
        memset(open, 0xFF, sizeof open);
        do {
            any_open = 0;
            for (int lane = 0; lane < LANES; lane++) {
                Stream stream = streams[lane];
                for (int digit = 0; digit < DIGITS_PER_ROUND; digit++) {
                    /* Where the digits differ, the uniform is lower if the chance's is 1. */
                    uint64_t differs = open[lane] & stream_next(&stream);
                    won[lane] |= differs & (0 - (digits << digit >> 63));
                    open[lane] ^= differs;
                }
                streams[lane] = stream;
                any_open |= open[lane];
            }
            digits <<= DIGITS_PER_ROUND;
        } while (any_open);
        memcpy(trials + word, won, sizeof won);
    }
}

static void total_by_slot(const uint64_t *trials, size_t per_slot, size_t slots, int32_t *scratch,
                          int32_t *totals, size_t stride)
{
    int32_t total = 0;
    for (size_t word = 0; word <= slots * per_slot / 64; word++) {
        scratch[word] = total;
        total += count_bits(trials[word]);
    }
    for (size_t slot = 0, trial = 0; slot <= slots; slot++, trial += per_slot) {
        uint64_t earlier = trials[trial / 64] & ((UINT64_C(1) << trial % 64) - 1);
        totals[slot * stride] = scratch[trial / 64] + count_bits(earlier);
    }
}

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

static void serve(const Queues *queues, const int32_t *totals, size_t slots)
{
    const size_t padded = queues->padded, end = queues->players * padded;
    for (; slots > 0; slots--, totals += padded)
        for (size_t group = 0; group < padded; group += STATION_GROUP)
            for (size_t at = group; at < end; at += padded) {
                /* Local copies cannot overlap, so compilers are free to vectorise the loop. */
                int32_t queue[STATION_GROUP], held[STATION_GROUP];
                memcpy(queue, queues->queue + at, sizeof queue);
                memcpy(held, queues->held + at, sizeof held);
                memcpy(queues->seen + at, queue, sizeof queue);
                for (size_t i = 0; i < STATION_GROUP; i++) {
                    int32_t left = queue[i] - (totals[padded + group + i] - totals[group + i]);
                    held[i] += queue[i];
                    queue[i] = left > 0 ? left : 0;
                }
                memcpy(queues->queue + at, queue, sizeof queue);
                memcpy(queues->held + at, held, sizeof held);
            }
}

const Kernels *portable_kernels(void)
{
    static const Kernels kernels = {draw_trials, total_by_slot, list_successes, serve};
    return &kernels;
}
