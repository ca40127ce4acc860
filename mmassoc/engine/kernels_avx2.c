/* The kernels of kernels.h for x86-64. Only these functions are compiled for AVX2, and they are
 * handed out only after the processor has said that it can run them. */
#include "kernels.h"

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi2,popcnt")))
#define LOAD(from) _mm256_loadu_si256((const __m256i *)(from))
#define STORE(to, value) _mm256_storeu_si256((__m256i *)(to), (__m256i)(value))

/* Four 64-bit lanes, on which C's operators act lane by lane. */
typedef uint64_t Lanes __attribute__((vector_size(32)));

AVX2 static void draw_trials(Stream streams[LANES], uint64_t chance, uint64_t *trials, size_t words)
{
    const Lanes zero = {0};
    Lanes a = zero, b = zero, c = zero, counter = zero;
    for (int lane = 0; lane < LANES; lane++) {
        a[lane] = streams[lane].a, b[lane] = streams[lane].b;
        c[lane] = streams[lane].c, counter[lane] = streams[lane].counter;
    }
    for (size_t word = 0; word < words; word += LANES) {
        Lanes open = ~zero, won = zero;
        uint64_t digits = chance;
        do {
            for (int digit = 0; digit < DIGITS_PER_ROUND; digit++, digits <<= 1) {
                Lanes output = a + b + counter;
                counter += 1;
                a = b ^ (b >> 11);
                b = c + (c << 3);
                c = ((c << 24) | (c >> 40)) + output;

                Lanes differs = open & output;
                if (digits >> 63)
                    won |= differs;
                open ^= differs;
            }
        } while (!_mm256_testz_si256((__m256i)open, (__m256i)open));
        STORE(trials + word, won);
    }
    for (int lane = 0; lane < LANES; lane++)
        streams[lane] = (Stream){a[lane], b[lane], c[lane], counter[lane]};
}

AVX2 static void total_by_slot(const uint64_t *trials, size_t per_slot, size_t slots,
                               int32_t *scratch, int32_t *totals, size_t stride)
{
    int32_t total = 0;
    for (size_t word = 0; word <= slots * per_slot / 64; word++) {
        scratch[word] = total;
        total += __builtin_popcountll(trials[word]);
    }
    for (size_t slot = 0, trial = 0; slot <= slots; slot++, trial += per_slot) {
        uint64_t earlier = _bzhi_u64(trials[trial / 64], trial % 64);
        totals[slot * stride] = scratch[trial / 64] + __builtin_popcountll(earlier);
    }
}

AVX2 static size_t list_successes(const uint64_t *trials, size_t words, uint32_t *successes)
{
    const uint8_t *bytes = (const uint8_t *)trials;
    __m256i first = _mm256_setzero_si256();
    size_t count = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < words * 8; i++) {
        unsigned byte = bytes[i];
        STORE(successes + count, _mm256_add_epi32(first, LOAD(byte_bits[byte])));
        count += __builtin_popcount(byte);
        first = _mm256_add_epi32(first, _mm256_set1_epi32(8));
    }
    return count;
}

AVX2 static void serve(const Queues *queues, const int32_t *totals, size_t slots)
{
    const Queues all = *queues;
    for (; slots > 0; slots--, totals += all.padded)
        for (size_t group = 0; group < all.padded; group += STATION_GROUP) {
            __m256i served = _mm256_sub_epi32(LOAD(totals + all.padded + group), LOAD(totals + group));
            for (size_t at = group; at < all.players * all.padded; at += all.padded) {
                __m256i queue = LOAD(all.queue + at);
                STORE(all.seen + at, queue);
                STORE(all.held + at, _mm256_add_epi32(LOAD(all.held + at), queue));
                STORE(all.queue + at, _mm256_sub_epi32(_mm256_max_epi32(queue, served), served));
            }
        }
}

const Kernels *avx2_kernels(void)
{
    static const Kernels kernels = {draw_trials, total_by_slot, list_successes, serve};
    int supported = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")
                    && __builtin_cpu_supports("popcnt");
    return supported ? &kernels : NULL;
}

#else

const Kernels *avx2_kernels(void)
{
    return NULL;
}

#endif
