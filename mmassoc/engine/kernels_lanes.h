/* `play_side_by_side` for AVX2: the slot loop of the paper's own world, with a vector lane for each
 * player and a register for each station. Part of kernels_x86.c.
 */

/* Charges and serves every queue for one slot. */
INLINE void serve_lanes(int stations, Group *queue, Group *held, const int32_t *totals,
                        size_t stride)
{
    for (int i = 0; i < stations; i++) {
        Group offered = _mm256_set1_epi32(totals[stride + i] - totals[i]);
        held[i] = _mm256_add_epi32(held[i], queue[i]);
        queue[i] = _mm256_sub_epi32(_mm256_max_epi32(queue[i], offered), offered);
    }
}

/* By station, the lanes that pick it: those where it is the n-th of the lowest, for a random n. */
INLINE void pick_in_lanes(int stations, int32_t rank[][PLAYER_GROUP], uint64_t tie, Group *picked)
{
    Group lowest = LOAD(rank[0]), ties = _mm256_setzero_si256();
    for (int i = 1; i < stations; i++)
        lowest = _mm256_min_epi32(lowest, LOAD(rank[i]));
    for (int i = 0; i < stations; i++) {
        picked[i] = _mm256_cmpeq_epi32(LOAD(rank[i]), lowest);
        ties = _mm256_sub_epi32(ties, picked[i]);
    }
    /* tie * ties >> 32, for the even lanes and the odd */
    const Group random = _mm256_set1_epi64x((int64_t)tie);
    Group to_skip = _mm256_blend_epi32(_mm256_srli_epi64(_mm256_mul_epu32(ties, random), 32),
                                       _mm256_mul_epu32(_mm256_srli_epi64(ties, 32), random), 0xAA);
    for (int i = 0; i < stations; i++) {
        Group due = _mm256_cmpeq_epi32(to_skip, _mm256_setzero_si256());
        to_skip = _mm256_add_epi32(to_skip, picked[i]);
        picked[i] &= due;
    }
}

/* `stations` is a constant, which unrolls the loops over it. */
INLINE void play_lanes(int stations, const Queues *queues, const Rule *rules, size_t first_player,
                       size_t players, const Stretch *shared, Stream *tie_stream)
{
    const Stretch stretch = *shared;
    const size_t lengths = rules->lengths;
    const size_t padded = (stations + STATION_GROUP - 1) / STATION_GROUP * STATION_GROUP;
    int32_t *queue_rows = queues->queue + first_player * padded;
    int32_t *held_rows = queues->held + first_player * padded;
    User **line_ends = stretch.line_ends ? stretch.line_ends + first_player * padded : NULL;
    int32_t seen[FEW_STATIONS][PLAYER_GROUP] = {{0}}, rank[FEW_STATIONS][PLAYER_GROUP] = {{0}};
    const int32_t *ranks[PLAYER_GROUP], *totals = stretch.totals;
    Group queue[FEW_STATIONS], held[FEW_STATIONS], picked[FEW_STATIONS];
    Stream ties = *tie_stream;
    int reads_size = 0;

    rules += first_player;
    for (size_t player = 0; player < players; player++) {
        ranks[player] = rules[player].ranks;
        reads_size |= rules[player].planes > 1;
        for (int i = 0; i < stations; i++)
            seen[i][player] = queue_rows[player * padded + i];
    }
    for (int i = 0; i < stations; i++)
        queue[i] = LOAD(seen[i]), held[i] = _mm256_setzero_si256();

    int64_t slot = stretch.slot;
    for (size_t user = 0; user < stretch.users; user++) {
        const int32_t size = (int32_t)stretch.sizes[user];
        for (; slot < stretch.slots[user]; slot++, totals += padded)
            serve_lanes(stations, queue, held, totals, padded);

        for (int i = 0; i < stations; i++)
            STORE(seen[i], queue[i]);
        for (size_t player = 0; reads_size && player < players; player++)
            ranks[player] = rules[player].ranks + plane_start(rules + player, (size_t)size);
        for (size_t player = 0; player < players; player++)
            for (int i = 0; i < stations; i++) /* quicker than a gather on most processors */
                rank[i][player] = ranks[player][i * lengths + (uint32_t)seen[i][player]];
        serve_lanes(stations, queue, held, totals, padded);
        slot++, totals += padded;
        pick_in_lanes(stations, rank, stream_next(&ties) >> 32, picked);

        /* `joins` is the new queue times FEW_STATIONS plus the station, or 0 if blocked. */
        const Group file = _mm256_set1_epi32(size), too_long = _mm256_set1_epi32((int32_t)lengths);
        Group joins = _mm256_setzero_si256();
        for (int i = 0; i < stations; i++) {
            Group longer = _mm256_add_epi32(queue[i], file);
            Group admitted = picked[i] & _mm256_cmpgt_epi32(too_long, longer);
            queue[i] = _mm256_add_epi32(queue[i], file & admitted);
            joins |= admitted & (_mm256_slli_epi32(longer, 4) | _mm256_set1_epi32(i));
        }
        if (!line_ends)
            continue;
        uint32_t joined[PLAYER_GROUP];
        STORE(joined, joins);
        for (size_t player = 0; player < players; player++) {
            size_t station = joined[player] % FEW_STATIONS;
            int32_t end = totals[station] + (int32_t)(joined[player] / FEW_STATIONS);
            User **line_end = line_ends + player * padded + station;
            **line_end = (User){slot * stretch.minislots, size, size, end};
            *line_end += joined[player] != 0;
        }
    }

    for (int i = 0; i < stations; i++)
        STORE(seen[i], queue[i]), STORE(rank[i], held[i]);
    for (size_t player = 0; player < players; player++)
        for (int i = 0; i < stations; i++) {
            queue_rows[player * padded + i] = seen[i][player];
            held_rows[player * padded + i] += rank[i][player];
        }
    *tie_stream = ties;
}

KERNEL void play_side_by_side(const Queues *queues, const Rule *rules, const Stretch *stretch,
                              Stream *ties)
{
    _Static_assert(FEW_STATIONS == 1 << 4, "play_lanes packs a station into four bits");
    const Stream first_ties = *ties;
    for (size_t first = 0; first < queues->players; first += PLAYER_GROUP) {
        size_t left = queues->players - first, players = left < PLAYER_GROUP ? left : PLAYER_GROUP;
        *ties = first_ties;
#define CASE(stations) \
    case stations: play_lanes(stations, queues, rules, first, players, stretch, ties); break;
        switch (stretch->stations) { FOR_FEW_STATIONS(CASE) }
#undef CASE
    }
}
