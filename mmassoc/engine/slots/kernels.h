/* The slot engine's bulk work. Trials are held one to a bit, as in stream.h.
 *
 * There is a path for each instruction set. All give the same output for the same input, and leave
 * the streams in the same state.
 */
#ifndef MMASSOC_KERNELS_H
#define MMASSOC_KERNELS_H

#include <stddef.h>

#include "rule.h"
#include "stream.h"

/* How far `list_successes` may write past the last success. */
#define LIST_SLACK 8

/* Stations are padded to a multiple of this; the padding stays empty. */
#define STATION_GROUP 8

/* Up to this many stations, a choice by rank looks at each. Beyond, it skips the idle groups. */
#define FEW_STATIONS 16
#define FOR_FEW_STATIONS(DO) \
    DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10) DO(11) DO(12) DO(13) DO(14) \
    DO(15) DO(16)

/* Up to this many links, a choice by curves has code of its own for each number. */
#define FEW_LINKS 8
#define FOR_FEW_LINKS(DO) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8)

/* Beyond this many stations, what a user needs is seldom in the cache, and worth asking for early. */
#define MANY_STATIONS 128

/* Vector lanes hold this many players. */
#define PLAYER_GROUP 8

/* Each array is by [player * padded + station]. Queues stay within 0..buffer. */
typedef struct {
    int32_t *queue; /* after this slot's service and the files placed so far */
    int32_t *seen;  /* the same without this slot's service: what a policy sees */
    int32_t *users; /* how many files make up `seen`, where a `Headcount` keeps it up to date */
    int32_t *held;  /* the sum of the queues at the starts of slots */
    /* A bit for each group, `awake_words` words for each player. Where it is clear, the group's
     * `queue` and `seen` are all zero. NULL if groups are not tracked. */
    uint64_t *awake;
    size_t players, padded, awake_words;
} Queues;

/* A user in a station's line. */
typedef struct {
    int64_t joined; /* mini-slots gone by at the end of the arrival slot */
    int32_t deliveries, packets;
    int32_t end; /* the station's opportunities, from the chunk's start, that finish the file */
    int32_t ticket; /* from the census, if that follows users */
} User;

/* Users who arrive in different slots, from `slot` on, at few stations and without links. */
typedef struct {
    size_t users, stations;
    const int64_t *slots, *sizes;
    int64_t slot, minislots;
    const int32_t *totals; /* the row for `slot` */
    /* By [player * padded + station]: where the next user of that line goes, with room for all.
     * NULL in the warm-up. */
    User **line_ends;
    /* The packets turned away after the warm-up, by [player * blocked_stride + station]. */
    double *blocked;
    size_t blocked_stride;
} Stretch;

/* One station's trials in a chunk, indexed so that its n-th success is quick to find. */
typedef struct {
    const uint64_t *trials;
    size_t words;
    uint32_t *before;  /* [word], and one more: successes in earlier words */
    uint32_t *word_of; /* [n / 32]: the word that holds success n, for n a multiple of 32 */
} Successes;

typedef struct {
    /* As `stream_trials`. */
    void (*draw_trials)(Stream streams[LANES], uint64_t chance, uint64_t *trials, size_t words);

    /* For one group of stations: totals[s * stride + i] becomes station i's successes before its
     * trial s * per_slot[i], for s = 1..slots. `scratch` holds the group's trials and 8 words more,
     * and each station's trials need a word to spare. */
    void (*total_by_slot)(const uint64_t *trials, const int64_t *first_word,
                          const int64_t *per_slot, size_t slots, uint64_t *scratch, int32_t *totals,
                          size_t stride);

    /* Writes the numbers of the successful trials in order, and returns how many there are. */
    size_t (*list_successes)(const uint64_t *trials, size_t words, uint32_t *successes);

    /* Fills `before` and `word_of`, which needs 2 * words + 2 elements. */
    void (*index_successes)(const Successes *index);

    /* Writes the trial that finishes each user, for as long as it lies in the chunk, and returns
     * how many do. */
    size_t (*finishing_trials)(const Successes *index, const User *users, size_t count,
                               uint32_t *trials);

    /* Charges and serves every queue for one slot or more. `totals` holds slots + 1 rows of each
     * station's running total of opportunities. */
    void (*serve)(const Queues *queues, const int32_t *totals, size_t slots);

    /* picks[player] becomes the link, counted from the choice's first, that rules[player] takes. */
    void (*choose)(const Queues *queues, const Rule *rules, const Choice *choice, int32_t *picks);

    /* The same on links, where no rule has ranks. `upcoming` is the next user's choice, if its
     * values are worth fetching now, or else NULL. */
    void (*choose_link)(const Queues *queues, const Rule *rules, const Choice *choice,
                        const Choice *upcoming, int32_t *picks);

    /* Serves, chooses by rank and admits or blocks, up to and including the last user's slot, and
     * leaves `seen` out of date. A short cut that only some paths have; NULL on the others. */
    void (*play_side_by_side)(const Queues *queues, const Rule *rules, const Stretch *stretch,
                              Stream *ties);
} Kernels;

const Kernels *portable_kernels(void);

/* For a path of compiler.h that the processor has. */
const Kernels *kernels_on(int path);

/* The set bits of each byte value, in order. `list_byte_bits` fills it, once, before any use. */
extern uint32_t byte_bits[256][8];
void list_byte_bits(void);

#endif
