/* Random streams: SFC64, Chris Doty-Humphrey's generator from PractRand, which NumPy also ships. */
#ifndef MMASSOC_STREAM_H
#define MMASSOC_STREAM_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define LANES 4

typedef struct {
    uint64_t a, b, c, counter;
} Stream;

static inline uint64_t stream_next(Stream *stream)
{
    uint64_t output = stream->a + stream->b + stream->counter++;
    stream->a = stream->b ^ (stream->b >> 11);
    stream->b = stream->c + (stream->c << 3);
    stream->c = ((stream->c << 24) | (stream->c >> 40)) + output;
    return output;
}

/* In [0, 1), on a grid of 2^-53. */
static inline double stream_uniform(Stream *stream)
{
    return (double)(int64_t)(stream_next(stream) >> 11) * (1.0 / 9007199254740992.0);
}

/* Stirs one more part into a key with SplitMix64's finaliser, a bijection of 64-bit words. */
static inline uint64_t key_with(uint64_t key, uint64_t part)
{
    key += (part + 1) * UINT64_C(0x9E3779B97F4A7C15);
    key = (key ^ (key >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    key = (key ^ (key >> 27)) * UINT64_C(0x94D049BB133111EB);
    return key ^ (key >> 31);
}

static inline Stream stream_from_key(uint64_t key)
{
    Stream stream = {key_with(key, 0), key_with(key, 1), key_with(key, 2), 1};
    for (int discarded = 0; discarded < 12; discarded++)
        stream_next(&stream);
    return stream;
}

/* A trial succeeds if a uniform number is below the chance. The two are compared digit by binary
 * digit, 64 * LANES trials at once, and each digit settles half of the trials still open. After
 * this many digits all are settled 94% of the time, so the test for that is well predicted. */
#define DIGITS_PER_ROUND 12

/* Each trial succeeds with probability chance / 2^64, and is held in one bit: trial t is bit t % 64
 * of word t / 64. `words` is a multiple of LANES. */
static inline void stream_trials(Stream streams[LANES], uint64_t chance, uint64_t *trials,
                                 size_t words)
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

#endif
