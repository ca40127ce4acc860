/* One plain loop, which the compiler turns into vector instructions for the paths that have them.
 * It uses only operations that IEEE 754 defines exactly, and so no library's logarithm. */
#include <stdint.h>
#include <string.h>

#include "compiler.h"
#include "rates.h"

#define EXPONENT_SHIFT 52
#define LN_2 0.6931471805599453

ALWAYS_INLINE uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

ALWAYS_INLINE double with_bits(uint64_t bits)
{
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* ln(1 + signal / noise), to 1e-15 of its value and with one division.
 *
 * The bits of a double rise almost as its logarithm does, so a difference of bits tells the power of
 * two, k, that is nearest to the ratio. What is left is 2 artanh(z), with |z| at most 0.21. */
ALWAYS_INLINE double log_one_plus(double signal, double noise)
{
    const uint64_t half = UINT64_C(1) << (EXPONENT_SHIFT - 1);
    const double whole_numbers = 4503599627370496.0; /* 2^52, whose last bits count in ones */
    uint64_t k = (bits_of(noise + signal) - bits_of(noise) + half) >> EXPONENT_SHIFT;
    double scaled = with_bits(bits_of(noise) + (k << EXPONENT_SHIFT));
    double z = (noise - scaled + signal) / (noise + scaled + signal);
    double z2 = z * z, z4 = z2 * z2, z8 = z4 * z4;
    double low = (2 + z2 * (2.0 / 3)) + z4 * (2.0 / 5 + z2 * (2.0 / 7));
    double middle = (2.0 / 9 + z2 * (2.0 / 11)) + z4 * (2.0 / 13 + z2 * (2.0 / 15));
    double high = 2.0 / 17 + z2 * (2.0 / 19);
    double doublings = with_bits(bits_of(whole_numbers) | k) - whole_numbers;
    return doublings * LN_2 + z * (low + z8 * (middle + z8 * high));
}

ALWAYS_INLINE double by_formula(const RateLaw *law, double signal, double noise)
{
    double most = law->highest_sinr * noise;
    return law->per_nat * log_one_plus(signal < most ? signal : most, noise);
}

ALWAYS_INLINE double by_table(const RateLaw *law, double signal, double noise)
{
    double sinr = signal / noise;
    size_t reached = 0;
    for (size_t step = 0; step < law->steps; step++)
        reached += sinr >= law->thresholds[step];
    return reached ? law->rates[reached - 1] : law->rates[0] * sinr / law->thresholds[0];
}

double rate_one(const RateLaw *law, double signal, double noise)
{
    return law->steps ? by_table(law, signal, noise) : by_formula(law, signal, noise);
}

ALWAYS_INLINE void rate(const RateLaw *shared_law, const double *RESTRICT signals,
                        const double *RESTRICT noises, double *RESTRICT efficiencies, size_t count)
{
    const RateLaw law = *shared_law;
    const size_t padded = (count + RATE_LANES - 1) / RATE_LANES * RATE_LANES;
    if (law.steps)
        for (size_t i = 0; i < count; i++)
            efficiencies[i] = by_table(&law, signals[i], noises[i]);
    else
        for (size_t i = 0; i < padded; i++)
            efficiencies[i] = by_formula(&law, signals[i], noises[i]);
}

static void rate_portably(const RateLaw *law, const double *signals, const double *noises,
                          double *efficiencies, size_t count)
{
    rate(law, signals, noises, efficiencies, count);
}

#ifdef HAS_VECTOR_PATHS
/* A station has about ten listeners, too few for AVX-512 to gain on this. */
static FOR_AVX2 void rate_with_avx2(const RateLaw *law, const double *signals, const double *noises,
                                    double *efficiencies, size_t count)
{
    rate(law, signals, noises, efficiencies, count);
}
#else
#define rate_with_avx2 rate_portably
#endif

Rater rater_on(int path)
{
    return path == PORTABLE_PATH ? rate_portably : rate_with_avx2;
}
