/* The kernels of kernels.h for x86-64. Only these functions are compiled for AVX2 or AVX-512, and
 * they are handed out only after the processor has said that it can run them. */
#include "kernels.h"

#ifdef HAS_VECTOR_PATHS

#include <immintrin.h>

#define KERNEL static FOR_AVX2
#define INLINE KERNEL inline __attribute__((always_inline))
#define LOAD(from) _mm256_loadu_si256((const __m256i *)(from))
#define STORE(to, value) _mm256_storeu_si256((__m256i *)(to), (__m256i)(value))

/* Four 64-bit lanes, on which C's operators act lane by lane. */
typedef uint64_t Lanes __attribute__((vector_size(32)));
typedef __m256i Group;

INLINE uint32_t count_bits(uint64_t word)
{
    return (uint32_t)__builtin_popcountll(word);
}

INLINE uint32_t nth_bit(uint64_t word, uint32_t n)
{
    return (uint32_t)_tzcnt_u64(_pdep_u64(UINT64_C(1) << n, word));
}

INLINE Group in_one_slot(const int32_t *totals, size_t stride)
{
    return _mm256_sub_epi32(LOAD(totals + stride), LOAD(totals));
}

INLINE void serve_group(int32_t *queue, int32_t *seen, int32_t *held, const Group *offered,
                        int slots)
{
    Group now = LOAD(queue), before = now, sum = LOAD(held);
    for (int slot = 0; slot < slots; slot++) {
        before = now;
        sum = _mm256_add_epi32(sum, now);
        now = _mm256_sub_epi32(_mm256_max_epi32(now, offered[slot]), offered[slot]);
    }
    STORE(seen, before);
    STORE(held, sum);
    STORE(queue, now);
}

#include "kernels_shared.h"

#include "kernels_lanes.h"

INLINE void draw_in_lanes(Stream streams[LANES], uint64_t chance, uint64_t *trials, size_t words)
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

                if (digits >> 63)
                    won |= open & output;
                open &= ~output;
            }
        } while (!_mm256_testz_si256((__m256i)open, (__m256i)open));
        STORE(trials + word, won);
    }
    for (int lane = 0; lane < LANES; lane++)
        streams[lane] = (Stream){a[lane], b[lane], c[lane], counter[lane]};
}

KERNEL void draw_trials(Stream streams[LANES], uint64_t chance, uint64_t *trials, size_t words)
{
    draw_in_lanes(streams, chance, trials, words);
}

/* The same four lanes, but a rotation and each three-way logic step are one instruction. */
static FOR_AVX512 void draw_trials_avx512(Stream streams[LANES], uint64_t chance, uint64_t *trials,
                                          size_t words)
{
    draw_in_lanes(streams, chance, trials, words);
}

/* Takes 256 trials of each station to eight Groups of 32 trials. */
INLINE void transpose(const uint64_t *trials, const int64_t *first_word, uint64_t *groups)
{
    for (int half = 0; half < 2; half++) {
        Group row[4];
        for (int i = 0; i < 4; i++)
            row[i] = _mm256_loadu2_m128i((const __m128i *)(trials + first_word[i + 4]) + half,
                                         (const __m128i *)(trials + first_word[i]) + half);
        Group low01 = _mm256_unpacklo_epi32(row[0], row[1]);
        Group low23 = _mm256_unpacklo_epi32(row[2], row[3]);
        Group high01 = _mm256_unpackhi_epi32(row[0], row[1]);
        Group high23 = _mm256_unpackhi_epi32(row[2], row[3]);
        STORE(groups + 16 * half, _mm256_unpacklo_epi64(low01, low23));
        STORE(groups + 16 * half + 4, _mm256_unpackhi_epi64(low01, low23));
        STORE(groups + 16 * half + 8, _mm256_unpacklo_epi64(high01, high23));
        STORE(groups + 16 * half + 12, _mm256_unpackhi_epi64(high01, high23));
    }
}

/* Each station's successes among the trials from `first` on that `mask` keeps. */
INLINE Group count_in_group(const uint64_t *groups, size_t first, Group mask)
{
    const Group nibble = _mm256_set1_epi8(0x0F);
    const Group counts = _mm256_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4,
                                          0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
    const uint64_t *at = groups + first / 32 * 4;
    Group width = _mm256_set1_epi32(32), shift = _mm256_set1_epi32(first % 32);
    Group bits = mask & (_mm256_srlv_epi32(LOAD(at), shift)
                         | _mm256_sllv_epi32(LOAD(at + 4), _mm256_sub_epi32(width, shift)));
    Group low = bits & nibble, high = _mm256_srli_epi32(bits, 4) & nibble;
    Group by_byte = _mm256_add_epi8(_mm256_shuffle_epi8(counts, low),
                                    _mm256_shuffle_epi8(counts, high));
    return _mm256_madd_epi16(_mm256_maddubs_epi16(by_byte, _mm256_set1_epi8(1)),
                             _mm256_set1_epi16(1));
}

KERNEL void total_by_slot(const uint64_t *trials, const int64_t *first_word,
                          const int64_t *per_slot, size_t slots, uint64_t *scratch, int32_t *totals,
                          size_t stride)
{
    const size_t each = (size_t)per_slot[0];
    for (int i = 1; i < STATION_GROUP; i++)
        if (per_slot[i] != per_slot[0]) {
            total_each_station(trials, first_word, per_slot, slots, scratch, totals, stride);
            return;
        }
    for (size_t word = 0; word < slots * each / 64; word += LANES)
        transpose(trials + word, first_word, scratch + word * STATION_GROUP);

    Group total = _mm256_setzero_si256();
    if (each == 1) { /* the usual deployment, where there is nothing to count */
        for (size_t slot = 0; slot < slots; slot += 32) {
            Group bits = LOAD(scratch + slot / 8);
            for (int bit = 0; bit < 32; bit++, bits = _mm256_srli_epi32(bits, 1)) {
                total = _mm256_add_epi32(total, bits & _mm256_set1_epi32(1));
                STORE(totals += stride, total);
            }
        }
        return;
    }
    const Group all = _mm256_set1_epi32(-1), rest = _mm256_srli_epi32(all, -each % 32);
    for (size_t slot = 0; slot < slots; slot++) {
        size_t first = slot * each;
        for (; first + 32 < (slot + 1) * each; first += 32)
            total = _mm256_add_epi32(total, count_in_group(scratch, first, all));
        total = _mm256_add_epi32(total, count_in_group(scratch, first, rest));
        STORE(totals += stride, total);
    }
}

KERNEL size_t list_successes(const uint64_t *trials, size_t words, uint32_t *successes)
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

const Kernels *kernels_on(int path)
{
    static const Kernels avx2 = {
        draw_trials, total_by_slot, list_successes, index_successes, finishing_trials, serve,
        choose, choose_link, play_side_by_side,
    };
    static const Kernels avx512 = {
        draw_trials_avx512, total_by_slot, list_successes, index_successes, finishing_trials, serve,
        choose, choose_link, play_side_by_side,
    };
    return path == AVX512_PATH ? &avx512 : path == AVX2_PATH ? &avx2 : portable_kernels();
}

#else

const Kernels *kernels_on(int path)
{
    (void)path;
    return portable_kernels();
}

#endif
