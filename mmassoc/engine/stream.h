/* Random streams: SFC64, Chris Doty-Humphrey's generator from PractRand, which NumPy also ships. */
#ifndef MMASSOC_STREAM_H
#define MMASSOC_STREAM_H

#include <stdint.h>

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

#endif
