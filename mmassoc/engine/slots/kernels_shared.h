/* The kernels that are written once, in plain C, and compiled for each instruction set.
 *
 * The including file defines KERNEL and INLINE, which stand before each function, and:
 *   count_bits(word)
 *   nth_bit(word, n)              the position of the set bit that has n others below it
 *   Group                         a number for each of STATION_GROUP stations
 *   in_one_slot(totals, stride)   a Group of opportunities: the next row of totals less this one
 *   serve_group(queue, seen, held, opportunities, slots)   charges and serves a group
 */
#include <string.h>

#include "kernels.h"

/* Finding successes */

INLINE void total_one_station(const uint64_t *trials, size_t per_slot, size_t slots,
                              int32_t *scratch, int32_t *totals, size_t stride)
{
    int32_t total = 0;
    for (size_t word = 0; word <= slots * per_slot / 64; word++) {
        scratch[word] = total;
        total += count_bits(trials[word]);
    }
    for (size_t slot = 1, trial = per_slot; slot <= slots; slot++, trial += per_slot) {
        uint64_t earlier = trials[trial / 64] & ((UINT64_C(1) << trial % 64) - 1);
        totals[slot * stride] = scratch[trial / 64] + count_bits(earlier);
    }
}

KERNEL void total_each_station(const uint64_t *trials, const int64_t *first_word,
                               const int64_t *per_slot, size_t slots, uint64_t *scratch,
                               int32_t *totals, size_t stride)
{
    /* The padding repeats the last station's place, and needs no totals. */
    for (int i = 0; i < STATION_GROUP && (i == 0 || first_word[i] != first_word[i - 1]); i++)
        total_one_station(trials + first_word[i], (size_t)per_slot[i], slots, (int32_t *)scratch,
                          totals + i, stride);
}

KERNEL void index_successes(const Successes *successes)
{
    const Successes index = *successes;
    uint32_t total = 0;
    for (uint32_t word = 0; word < index.words; word++) {
        /* A word holds at most two multiples of 32. Later words overwrite those that it lacks. */
        uint32_t *next = index.word_of + (total + 31) / 32;
        next[0] = next[1] = word;
        index.before[word] = total;
        total += count_bits(index.trials[word]);
    }
    index.before[index.words] = total;
}

KERNEL size_t finishing_trials(const Successes *successes, const User *users, size_t count,
                               uint32_t *trials)
{
    const Successes index = *successes;
    while (count > 0 && (uint32_t)users[count - 1].end > index.before[index.words])
        count--;
    for (size_t user = 0; user < count; user++) {
        uint32_t n = (uint32_t)users[user].end - 1;
        size_t word = index.word_of[n / 32];
        word += index.before[word + 1] <= n; /* the usual step, without a branch */
        while (index.before[word + 1] <= n)
            word++;
        trials[user] = 64 * (uint32_t)word + nth_bit(index.trials[word], n - index.before[word]);
    }
    return count;
}

/* Serving */

KERNEL void serve_awake(const Queues *queues, const int32_t *totals, size_t slots)
{
    const Queues all = *queues;
    for (size_t player = 0; player < all.players; player++)
        for (size_t word = 0; word < all.awake_words; word++) {
            uint64_t *awake = all.awake + player * all.awake_words + word;
            for (uint64_t left = *awake; left; left &= left - 1) {
                size_t bit = nth_bit(left, 0), first = (64 * word + bit) * STATION_GROUP;
                size_t at = player * all.padded + first;
                int32_t busy = 0;
                for (size_t slot = 0; slot < slots; slot++) {
                    Group offered = in_one_slot(totals + slot * all.padded + first, all.padded);
                    serve_group(all.queue + at, all.seen + at, all.held + at, &offered, 1);
                }
                for (size_t i = 0; i < STATION_GROUP; i++)
                    busy |= all.seen[at + i];
                *awake ^= (uint64_t)(busy == 0) << bit;
            }
        }
}

/* `slots` is a constant from 1 to 4, so that a queue stays in a register for all of them. */
INLINE void serve_all(int slots, const Queues *queues, const int32_t *totals)
{
    const Queues all = *queues;
    for (size_t group = 0; group < all.padded; group += STATION_GROUP) {
        Group offered[4];
        for (int slot = 0; slot < slots; slot++)
            offered[slot] = in_one_slot(totals + slot * all.padded + group, all.padded);
        for (size_t at = group; at < all.players * all.padded; at += all.padded)
            serve_group(all.queue + at, all.seen + at, all.held + at, offered, slots);
    }
}

KERNEL void serve(const Queues *queues, const int32_t *totals, size_t slots)
{
    if (queues->awake) {
        serve_awake(queues, totals, slots);
        return;
    }
    for (; slots > 4; slots -= 4, totals += 4 * queues->padded)
        serve_all(4, queues, totals);
    switch (slots) {
        case 1: serve_all(1, queues, totals); break;
        case 2: serve_all(2, queues, totals); break;
        case 3: serve_all(3, queues, totals); break;
        case 4: serve_all(4, queues, totals); break;
    }
}

/* Choosing. Few branches depend on a queue, since few could be predicted. */

INLINE Lowest lowest_of(const int32_t *ranks, size_t lengths, const int32_t *seen, int count)
{
    uint32_t rank[FEW_STATIONS], lowest = UINT32_MAX, above = 0;
    for (int i = 0; i < count; i++) {
        rank[i] = (uint32_t)ranks[i * lengths + (uint32_t)seen[i]];
        lowest = rank[i] < lowest ? rank[i] : lowest;
    }
    for (int i = count - 1; i >= 0; i--)
        above += above + (lowest < rank[i]);
    return (Lowest){(int32_t)lowest, (int32_t)(above ^ ((1u << count) - 1))};
}

KERNEL size_t pick_among_many(const Rule *rule, const int32_t *seen, const uint64_t *awake,
                              const Choice *choice)
{
    const size_t plane = plane_of(rule, choice->size);
    const int32_t *ranks = rule->ranks + plane_start(rule, choice->size);
    const size_t groups = (choice->count + STATION_GROUP - 1) / STATION_GROUP;
    Lowest *by_group = (Lowest *)choice->scratch;
    memcpy(by_group, rule->idle + plane * groups, groups * sizeof(Lowest));
    for (size_t word = 0; word < (groups + 63) / 64; word++)
        for (uint64_t left = awake[word]; left; left &= left - 1) {
            size_t group = 64 * word + nth_bit(left, 0), first = group * STATION_GROUP;
            const int32_t *own = ranks + first * rule->lengths;
            by_group[group] =
                group + 1 < groups
                    ? lowest_of(own, rule->lengths, seen + first, STATION_GROUP)
                    : lowest_of(own, rule->lengths, seen + first, (int)(choice->count - first));
        }

    int32_t lowest = INT32_MAX;
    for (size_t group = 0; group < groups; group++)
        lowest = by_group[group].rank < lowest ? by_group[group].rank : lowest;
    uint8_t *tied = (uint8_t *)(by_group + groups); /* a bit for each station */
    memset(tied + groups, 0, sizeof(uint64_t));
    for (size_t group = 0; group < groups; group++)
        tied[group] = (uint8_t)(by_group[group].tied & -(by_group[group].rank == lowest));

    uint64_t word;
    size_t count = 0, group = 0;
    for (size_t at = 0; at < groups; at += sizeof word) {
        memcpy(&word, tied + at, sizeof word);
        count += count_bits(word);
    }
    size_t n = one_of(count, choice->tie);
    for (; memcpy(&word, tied + group, sizeof word), n >= count_bits(word); group += sizeof word)
        n -= count_bits(word);
    for (; n >= count_bits(tied[group]); group++)
        n -= count_bits(tied[group]);
    return group * STATION_GROUP + nth_bit(tied[group], (uint32_t)n);
}

/* Not inlined, since its callers are compiled once for each number of stations or links. */
KERNEL size_t pick_link(const Rule *rule, const int32_t *seen, const int32_t *users,
                        const Choice *choice)
{
    return pick_by_curves(rule, seen, users, choice);
}

INLINE void add_curve(int few, const Curve *curve, const int64_t *stations, const int64_t *at,
                      double *scores)
{
    if (curve->is_shared)
        for (int i = 0; i < few; i++)
            scores[i] += curve->values[at[i]];
    else
        for (int i = 0; i < few; i++)
            scores[i] += value_at(curve, stations[i], at[i]);
}

/* As `pick_by_curves`, for a constant number of links, whose scores then stay in registers. The
 * rule has one plane and no curve for the users, and its curves cover the airtimes. */
INLINE size_t pick_among_few(int few, const Rule *rule, const int32_t *seen, const int32_t *users,
                             const Choice *choice)
{
    const int64_t *stations = choice->stations;
    const int32_t *airtimes = choice->airtimes;
    double scores[FEW_LINKS];
    int64_t at[FEW_LINKS];
    fetch_links(rule->link + choice->next_link);
    for (int i = 0; i < few; i++)
        scores[i] = rule->link[choice->first_link + i];
    if (rule->queue.values) {
        for (int i = 0; i < few; i++)
            at[i] = seen[stations[i]];
        add_curve(few, &rule->queue, stations, at, scores);
    }
    if (rule->total.values) {
        for (int i = 0; i < few; i++)
            at[i] = (int64_t)seen[stations[i]] + airtimes[i];
        add_curve(few, &rule->total, stations, at, scores);
    }
    if (rule->airtime.values) {
        for (int i = 0; i < few; i++)
            at[i] = airtimes[i];
        add_curve(few, &rule->airtime, stations, at, scores);
    }

    double lowest = scores[0];
    for (int i = 1; i < few; i++)
        lowest = lowest < scores[i] ? lowest : scores[i];
    const double highest = highest_tied(rule, lowest);
    uint32_t tied = (1u << few) - 1, above = 0;
    for (int i = few - 1; i >= 0; i--)
        above += above + (scores[i] > highest);
    tied ^= above;
    if (rule->tie_weights && count_bits(tied) > 1)
        return pick_link(rule, seen, users, choice);
    return nth_bit(tied, (uint32_t)one_of(count_bits(tied), choice->tie));
}

/* The curves of a large network outgrow the caches, so a user's values are asked for early. */
INLINE void fetch_curves(const Rule *rule, const int32_t *seen, const Choice *choice)
{
    if (rule->queue.values && !rule->queue.is_shared)
        for (size_t i = 0; i < choice->count; i++) {
            int64_t station = choice->stations[i];
            PREFETCH(rule->queue.values + rule->queue.starts[station] + seen[station]);
        }
    if (rule->total.values && !rule->total.is_shared)
        for (size_t i = 0; i < choice->count; i++) {
            int64_t station = choice->stations[i], airtime = choice->airtimes[i];
            airtime = airtime < rule->longest_airtime ? airtime : rule->longest_airtime;
            PREFETCH(rule->total.values + rule->total.starts[station] + seen[station] + airtime);
        }
}

INLINE void choose_links(int few, const Queues *queues, const Rule *rule, const Choice *choice,
                         const Choice *upcoming, int32_t *RESTRICT picks)
{
    const int32_t *seen = queues->seen, *users = queues->users;
    int32_t longest = 0;
    for (int i = 0; i < few; i++)
        longest = longest > choice->airtimes[i] ? longest : choice->airtimes[i];
    for (size_t player = 0; player < queues->players; player++, rule++) {
        if (upcoming)
            fetch_curves(rule, seen, upcoming);
        if (few && rule->planes == 1 && !rule->users.values && longest <= rule->longest_airtime)
            picks[player] = (int32_t)pick_among_few(few, rule, seen, users, choice);
        else
            picks[player] = (int32_t)pick_link(rule, seen, users, choice);
        seen += queues->padded, users += queues->padded;
    }
}

KERNEL void choose_link(const Queues *queues, const Rule *rules, const Choice *choice,
                        const Choice *upcoming, int32_t *picks)
{
#define CASE(few) case few: choose_links(few, queues, rules, choice, upcoming, picks); break;
    switch (choice->count <= FEW_LINKS ? choice->count : 0) { CASE(0) FOR_FEW_LINKS(CASE) }
#undef CASE
}

/* `few` is the number of stations, or 0 for many. Being a constant, it unrolls the loops. */
INLINE void choose_among(int few, const Queues *queues, const Rule *rule, const Choice *choice,
                         int32_t *RESTRICT picks)
{
    const int32_t *seen = queues->seen;
    for (size_t player = 0; player < queues->players; player++, rule++, seen += queues->padded) {
        if (!rule->ranks) {
            const int32_t *users = queues->users + player * queues->padded;
            picks[player] = (int32_t)pick_link(rule, seen, users, choice);
        } else if (few) {
            const int32_t *ranks = rule->ranks + plane_start(rule, choice->size);
            uint32_t tied = (uint32_t)lowest_of(ranks, rule->lengths, seen, few).tied;
            picks[player] = (int32_t)nth_bit(tied, (uint32_t)one_of(count_bits(tied), choice->tie));
        } else {
            const uint64_t *awake = queues->awake + player * queues->awake_words;
            picks[player] = (int32_t)pick_among_many(rule, seen, awake, choice);
        }
    }
}

KERNEL void choose(const Queues *queues, const Rule *rules, const Choice *choice, int32_t *picks)
{
#define CASE(few) case few: choose_among(few, queues, rules, choice, picks); break;
    switch (choice->count <= FEW_STATIONS ? choice->count : 0) { CASE(0) FOR_FEW_STATIONS(CASE) }
#undef CASE
}
