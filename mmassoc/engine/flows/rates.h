/* Turns SINRs into bit/s/Hz, as model/efficiency.py does. This is the flow engine's bulk work. */
#ifndef MMASSOC_RATES_H
#define MMASSOC_RATES_H

#include <stddef.h>

/* Users are rated this many at a time, so the arrays need room up to a multiple of it. */
#define RATE_LANES 4

/* A table of `steps` rising SINRs and their bit/s/Hz. Without steps, per_nat * ln(1 + SINR). */
typedef struct {
    size_t steps;
    const double *thresholds, *rates;
    double per_nat, highest_sinr;
} RateLaw;

/* For signals and noises above 0. The noise includes the interference. */
typedef void (*Rater)(const RateLaw *law, const double *signals, const double *noises,
                      double *efficiencies, size_t count);

/* For a path of compiler.h that the processor has. All give the same bits. */
Rater rater_on(int path);

/* The same for a single user. */
double rate_one(const RateLaw *law, double signal, double noise);

#endif
