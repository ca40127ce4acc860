/* `play_side_by_side` for AVX2: the slot loop of the paper's own world, with a vector lane for each
 * player and a register for each station. Part of kernels_x86.c.
 *
 * A queue is kept as its `end`: its length plus the station's opportunities so far in the chunk.
 * Serving is then one maximum. Sums of ends may wrap around, but the sums of queues that are left
 * after taking off the opportunities do not.
 */

/* Charges and serves every queue for one slot. `passed` sums the rows of totals. */
INLINE void serve_lanes(int stations, Group *end, Group *held, Group *passed, const int32_t *totals,
                        size_t stride)
{
    for (int i = 0; i < stations; i++) {
        held[i] = _mm256_add_epi32(held[i], end[i]);
        end[i] = _mm256_max_epi32(end[i], _mm256_set1_epi32(totals[stride + i]));
    }
    for (int group = 0; group * STATION_GROUP < stations; group++)
        passed[group] = _mm256_add_epi32(passed[group], LOAD(totals + group * STATION_GROUP));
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
    double *blocked_rows = stretch.blocked + first_player * stretch.blocked_stride;
    User **line_ends = stretch.line_ends ? stretch.line_ends + first_player * padded : NULL;
    int32_t seen[FEW_STATIONS][PLAYER_GROUP] = {{0}}, rank[FEW_STATIONS][PLAYER_GROUP] = {{0}};
    const int32_t *ranks[PLAYER_GROUP], *totals = stretch.totals;
    Group end[FEW_STATIONS], held[FEW_STATIONS], picked[FEW_STATIONS], blocked[FEW_STATIONS];
    Group passed[FEW_STATIONS / STATION_GROUP] = {{0}};
    Stream ties = *tie_stream;
    int reads_size = 0;

    rules += first_player;
    for (size_t player = 0; player < players; player++) {
        ranks[player] = rules[player].ranks;
        reads_size |= rules[player].planes > 1;
        for (int i = 0; i < stations; i++)
            seen[i][player] = queue_rows[player * padded + i] + totals[i];
    }
    for (int i = 0; i < stations; i++)
        end[i] = LOAD(seen[i]), held[i] = blocked[i] = _mm256_setzero_si256();

    int64_t slot = stretch.slot;
    for (size_t user = 0; user < stretch.users; user++) {
        const int32_t size = (int32_t)stretch.sizes[user];
        for (; slot < stretch.slots[user]; slot++, totals += padded)
            serve_lanes(stations, end, held, passed, totals, padded);

        for (int i = 0; i < stations; i++)
            STORE(seen[i], _mm256_sub_epi32(end[i], _mm256_set1_epi32(totals[i])));
        for (size_t player = 0; reads_size && player < players; player++)
            ranks[player] = rules[player].ranks + plane_start(rules + player, (size_t)size);
        for (size_t player = 0; player < players; player++)
            for (int i = 0; i < stations; i++) /* quicker than a gather on most processors */
                rank[i][player] = ranks[player][i * lengths + (uint32_t)seen[i][player]];
        serve_lanes(stations, end, held, passed, totals, padded);
        slot++, totals += padded;
        pick_in_lanes(stations, rank, stream_next(&ties) >> 32, picked);

        /* `joins` is the new end times FEW_STATIONS plus the station, or 0 if blocked. */
        const Group file = _mm256_set1_epi32(size);
        const Group no_room = _mm256_set1_epi32((int32_t)lengths - size);
        Group joins = _mm256_setzero_si256();
        for (int i = 0; i < stations; i++) {
            Group queue = _mm256_sub_epi32(end[i], _mm256_set1_epi32(totals[i]));
            Group admitted = picked[i] & _mm256_cmpgt_epi32(no_room, queue);
            end[i] = _mm256_add_epi32(end[i], file & admitted);
            joins |= admitted & (_mm256_slli_epi32(end[i], 4) | _mm256_set1_epi32(i));
        }
        if (!line_ends)
            continue;
        const Group refused = _mm256_cmpeq_epi32(joins, _mm256_setzero_si256());
        if (_mm256_movemask_ps(_mm256_castsi256_ps(refused)) & ((1 << players) - 1))
            for (int i = 0; i < stations; i++)
                blocked[i] = _mm256_add_epi32(blocked[i], file & refused & picked[i]);
        uint32_t joined[PLAYER_GROUP];
        STORE(joined, joins);
        for (size_t player = 0; player < players; player++) {
            User **line_end = line_ends + player * padded + joined[player] % FEW_STATIONS;
            int32_t last = (int32_t)(joined[player] / FEW_STATIONS);
            **line_end = (User){slot * stretch.minislots, size, size, last, 0};
            *line_end += joined[player] != 0;
        }
    }

    int32_t opportunities[FEW_STATIONS];
    memcpy(opportunities, passed, sizeof opportunities);
    for (int i = 0; i < stations; i++) {
        STORE(seen[i], end[i]);
        STORE(rank[i], _mm256_sub_epi32(held[i], _mm256_set1_epi32(opportunities[i])));
    }
    for (size_t player = 0; player < players; player++)
        for (int i = 0; i < stations; i++) {
            queue_rows[player * padded + i] = seen[i][player] - totals[i];
            held_rows[player * padded + i] += rank[i][player];
        }
    for (int i = 0; i < stations; i++) {
        uint32_t packets[PLAYER_GROUP];
        STORE(packets, blocked[i]);
        for (size_t player = 0; player < players; player++)
            blocked_rows[player * stretch.blocked_stride + i] += packets[player];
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
