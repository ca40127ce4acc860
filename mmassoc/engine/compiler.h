/* What differs between compilers and processors. The rest of the C code is plain C99. */
#ifndef MMASSOC_COMPILER_H
#define MMASSOC_COMPILER_H

#ifdef __GNUC__
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define ALWAYS_INLINE static inline
#define PREFETCH(address) ((void)0)
#endif

/* MSVC knows C99's keyword only with /std:c11. Every compiler that builds Python knows this one. */
#define RESTRICT __restrict

/* A path is the set of instructions that an engine's kernels use. All give the same results. */
enum { PORTABLE_PATH, AVX2_PATH, AVX512_PATH };

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)

#define HAS_VECTOR_PATHS
#define FOR_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define FOR_AVX512 __attribute__((target("avx2,bmi,bmi2,popcnt,avx512f,avx512vl")))

static inline int fastest_path(void)
{
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi")
          && __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt")))
        return PORTABLE_PATH;
    return __builtin_cpu_supports("avx512vl") ? AVX512_PATH : AVX2_PATH;
}

#else

static inline int fastest_path(void)
{
    return PORTABLE_PATH;
}

#endif
#endif
