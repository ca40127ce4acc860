/* How a compiled policy picks one of a user's links. rule.py makes the rules, and explains them. */
#ifndef MMASSOC_RULE_H
#define MMASSOC_RULE_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "compiler.h"

/* Station i's curve begins at values[starts[i]]. NULL values stand for zero. */
typedef struct {
    const double *values;
    const int64_t *starts;
    int is_shared; /* all stations have the same */
} Curve;

/* The lowest rank in a group of stations, and a bit for each station that has it. */
typedef struct {
    int32_t rank, tied;
} Lowest;

/* How one player chooses: by `ranks` if it has them, or else by the curves. */
typedef struct {
    const int32_t *ranks; /* [plane, station, queue] */
    const Lowest *idle;   /* [plane, group], with every queue empty */
    Curve queue, total, airtime, users;
    const double *link;
    const double *tie_weights; /* by link; NULL if tied links are equally likely */
    size_t planes, plane_size; /* a plane of `ranks` or `queue` for each file size, or just one */
    size_t lengths;            /* buffer + 1 */
    int32_t longest_airtime, most_users; /* where the curves end */
    double tolerance, scale;   /* scores tie within tolerance * (|lowest| + scale) */
} Rule;

/* What a user may choose from: `count` links, numbered from `first_link`. */
typedef struct {
    size_t size, first_link, count;
    size_t next_link; /* the next user's first, whose scores are worth fetching early */
    const int64_t *stations;
    int32_t *airtimes;
    uint64_t tie;     /* 32 random bits */
    double *scratch;  /* room for `count` scores and as many numbers */
} Choice;

/* Asks for the cache lines of a few 8-byte values. The address need not be valid. */
static inline void fetch_links(const void *first)
{
    PREFETCH(first);
    PREFETCH((const void *)((uintptr_t)first + 40));
}

ALWAYS_INLINE size_t one_of(size_t count, uint64_t tie)
{
    return (size_t)(tie * count >> 32);
}

static inline size_t weighted_one_of(const uint32_t *links, size_t count, const double *weights,
                                     uint64_t tie)
{
    double total = 0, passed = 0;
    for (size_t i = 0; i < count; i++)
        total += weights[links[i]];
    for (size_t i = 0; i + 1 < count; i++)
        if ((passed += weights[links[i]]) > total * ((double)tie / 4294967296.0))
            return links[i];
    return links[count - 1];
}

ALWAYS_INLINE size_t plane_of(const Rule *rule, size_t size)
{
    return (size < rule->planes ? size : rule->planes) - 1;
}

ALWAYS_INLINE size_t plane_start(const Rule *rule, size_t size)
{
    return plane_of(rule, size) * rule->plane_size;
}

ALWAYS_INLINE double value_at(const Curve *curve, int64_t station, int64_t at)
{
    return curve->values[curve->starts[station] + at];
}

ALWAYS_INLINE double highest_tied(const Rule *rule, double lowest)
{
    double size = fabs(lowest) < 1e300 ? fabs(lowest) : 1e300;
    return lowest + rule->tolerance * (size + rule->scale);
}

enum { QUEUE_CURVE = 1, TOTAL_CURVE = 2, AIRTIME_CURVE = 4, USERS_CURVE = 8 };

/* `curves` says which the rule has. Being a constant, it leaves the others out of the loop. */
ALWAYS_INLINE size_t pick_with(int curves, const Rule *rule, const int32_t *seen,
                               const int32_t *users, const Choice *choice)
{
    const size_t count = choice->count;
    const double *link = rule->link + choice->first_link, *by_queue = rule->queue.values;
    double *RESTRICT scores = choice->scratch, lowest = INFINITY, second = INFINITY;
    size_t best = 0;
    if ((curves & QUEUE_CURVE) && rule->planes > 1)
        by_queue += plane_start(rule, choice->size);
    fetch_links(rule->link + choice->next_link);
    for (size_t i = 0; i < count; i++) {
        int64_t station = choice->stations[i], queue = seen[station], airtime = choice->airtimes[i];
        airtime = airtime < rule->longest_airtime ? airtime : rule->longest_airtime;
        double score = link[i];
        if (curves & QUEUE_CURVE)
            score += by_queue[rule->queue.starts[station] + queue];
        if (curves & TOTAL_CURVE)
            score += value_at(&rule->total, station, queue + airtime);
        if (curves & AIRTIME_CURVE)
            score += value_at(&rule->airtime, station, airtime);
        if (curves & USERS_CURVE) {
            int32_t present = users[station] < rule->most_users ? users[station] : rule->most_users;
            score += value_at(&rule->users, station, present);
        }
        scores[i] = score;
        /* By the sign bit, since compilers turn a comparison here into a branch. */
        best ^= (best ^ i) & (0 - (size_t)!!signbit(score - lowest));
        double higher = lowest > score ? lowest : score;
        second = second < higher ? second : higher;
        lowest = lowest < score ? lowest : score;
    }
    const double highest = highest_tied(rule, lowest);
    if (second > highest) /* on real links nearly always, so this branch is predicted */
        return best;

    uint32_t *tied = (uint32_t *)(choice->scratch + count);
    size_t ties = 0;
    for (uint32_t i = 0; i < count; i++) {
        tied[ties] = i;
        ties += !(scores[i] > highest);
    }
    if (rule->tie_weights)
        return weighted_one_of(tied, ties, rule->tie_weights + choice->first_link, choice->tie);
    return tied[one_of(ties, choice->tie)];
}

/* `seen` and `users` are by station. Only a rule with a curve for the users needs the latter. */
ALWAYS_INLINE size_t pick_by_curves(const Rule *rule, const int32_t *seen, const int32_t *users,
                                    const Choice *choice)
{
#define CASE(curves) case curves: return pick_with(curves, rule, seen, users, choice);
    switch (QUEUE_CURVE * !!rule->queue.values + TOTAL_CURVE * !!rule->total.values
            + AIRTIME_CURVE * !!rule->airtime.values + USERS_CURVE * !!rule->users.values) {
        default: CASE(0) CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) CASE(7)
        CASE(8) CASE(9) CASE(10) CASE(11) CASE(12) CASE(13) CASE(14) CASE(15)
    }
#undef CASE
}

#endif
