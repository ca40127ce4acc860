"""The randomness that all policies share: who arrives, and when each station could deliver.

Every stream is keyed by (seed, replication, purpose, station), so nothing that a policy does,
and no other station, can shift it.
"""

cimport cython
from libc.math cimport ldexp
from libc.string cimport memset

from mmassoc.engine._kernels cimport (
    LIST_SLACK,
    STATION_GROUP,
    avx2_kernels,
    avx512_kernels,
    key_with,
    list_byte_bits,
    portable_kernels,
    stream_from_key,
    stream_next,
    stream_uniform,
)

import numpy as np

cdef enum Purpose:
    PRESENCE
    SIZE
    SERVICE
    LINK
    ZONE

cdef enum:
    BLOCKED = 255  # in place of a fading state

list_byte_bits()


cdef const Kernels *kernels_on(str path) noexcept:
    if path == "portable":
        return portable_kernels()
    return avx2_kernels() if path == "avx2" else avx512_kernels() if path == "avx512" else NULL


def available_paths():
    """The instruction sets that this processor runs, the fastest last."""
    return [path for path in ("portable", "avx2", "avx512") if kernels_on(path) != NULL]


def raw_stream(uint64_t key, Py_ssize_t count):
    """The state of the stream with this key and its next outputs, to check against NumPy."""
    cdef Stream stream = stream_from_key(key)
    state = [stream.a, stream.b, stream.c, stream.counter]
    return state, [stream_next(&stream) for _ in range(count)]


def run_draws(plan):
    """Make one replication's draws and nothing else, to measure the floor under the engine."""
    cdef ArrivalDraws arrivals = ArrivalDraws(plan, 0, 0)
    cdef ServiceDraws service = ServiceDraws(plan, 0, 0)
    for first_slot in range(0, plan.scenario.slots, plan.chunk_slots):
        arrivals.draw(first_slot, plan.chunk_slots)
        service.draw(plan.chunk_slots)


cdef const Kernels *kernels_of(plan) except NULL:
    if kernels_on(plan.path) == NULL:
        raise ValueError(f"this processor has no path {plan.path!r}")
    return kernels_on(plan.path)


cdef void open_streams(
    Stream *streams, int count, uint64_t seed, uint64_t replication, Purpose purpose,
    uint64_t station,
) noexcept nogil:
    cdef uint64_t key = key_with(key_with(key_with(seed, 0), replication), purpose)
    cdef int lane
    for lane in range(count):
        streams[lane] = stream_from_key(key_with(key_with(key, station), lane))


cdef inline void draw_trials(
    const Kernels *kernels, Stream *streams, double chance, uint64_t *trials, size_t words
) noexcept nogil:
    if chance >= 1:
        memset(trials, 0xFF, words * sizeof(uint64_t))
    else:
        kernels.draw_trials(streams, <uint64_t>ldexp(chance, 64), trials, words)


cdef Py_ssize_t whole_blocks(Py_ssize_t slots) except -1:
    if slots <= 0 or slots % BLOCK_SLOTS:
        raise ValueError(f"a chunk must be a positive multiple of {<int>BLOCK_SLOTS} slots")
    return slots


cdef Lottery open_lottery(table, uint64_t seed, uint64_t replication, Purpose purpose):
    cdef const double[::1] keep_chance = table[0]
    cdef const int64_t[::1] alias = table[1]
    cdef Lottery lottery
    lottery.keep_chance, lottery.alias, lottery.columns = &keep_chance[0], &alias[0], len(alias)
    open_streams(&lottery.stream, 1, seed, replication, purpose, 0)
    return lottery


cdef inline int64_t draw_lot(Lottery *lottery) noexcept nogil:
    cdef double position = stream_uniform(&lottery.stream) * lottery.columns
    cdef int64_t column = <int64_t>position, alias = lottery.alias[column]
    return column if position - column < lottery.keep_chance[column] else alias


cdef void draw_lots(Lottery *shared, int64_t least, int64_t *lots, Py_ssize_t count) noexcept nogil:
    cdef Lottery lottery = shared[0]  # a local copy can stay in registers
    cdef Py_ssize_t i
    for i in range(count):
        lots[i] = least + draw_lot(&lottery)
    shared.stream = lottery.stream


@cython.final
cdef class ArrivalDraws:
    """A chunk's users, drawn from the arrival law or read from the trace."""

    def __init__(self, plan, uint64_t seed, uint64_t replication):
        trace, law = plan.scenario.trace, plan.scenario.network.arrivals
        whole_blocks(plan.chunk_slots)
        self.plan, self.kernels = plan, kernels_of(plan)
        self.replays_trace, self.is_poisson = trace is not None, law.is_poisson
        self.drawn_slot, self.drawn_size, self.drawn_zone = np.zeros(
            (3, plan.most_users + 2), np.int64
        )
        self.slot, self.size = &self.drawn_slot[0], &self.drawn_size[0]
        self.zone = &self.drawn_zone[0]
        self.zones = open_lottery(plan.zone_aliases, seed, replication, ZONE)
        if self.replays_trace:
            self.trace_slot, self.trace_size = trace.slots, trace.sizes
            self.trace_has_zones = trace.zones is not None and self.zones.columns > 1
            if self.trace_has_zones:
                self.trace_zone = trace.zones
            return
        self.probability = law.probability
        self.sizes = open_lottery(plan.size_aliases, seed, replication, SIZE)
        if self.is_poisson:
            self.crowds = open_lottery(plan.crowd_aliases, seed, replication, PRESENCE)
        else:
            open_streams(self.presence_streams, LANES, seed, replication, PRESENCE, 0)

    cdef void draw(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil:
        if self.replays_trace:
            self.replay(first_slot + slots)
        else:
            if self.is_poisson:
                self.draw_crowds(first_slot, slots)
            else:
                self.draw_single_users(first_slot, slots)
            draw_lots(&self.sizes, 1, &self.drawn_size[0], self.count)
        if self.zones.columns > 1 and not self.trace_has_zones:
            draw_lots(&self.zones, 0, &self.drawn_zone[0], self.count)

    cdef void draw_single_users(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil:
        cdef uint64_t present[LANES]
        cdef uint32_t offsets[BLOCK_SLOTS + LIST_SLACK]
        cdef int64_t *drawn = &self.drawn_slot[0]
        cdef Py_ssize_t block, user, users, count = 0
        for block in range(slots // BLOCK_SLOTS):
            draw_trials(self.kernels, self.presence_streams, self.probability, present, LANES)
            users = self.kernels.list_successes(present, LANES, offsets)
            for user in range(users):
                drawn[count + user] = first_slot + block * BLOCK_SLOTS + offsets[user]
            count += users
        self.count = count

    cdef void draw_crowds(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil:
        cdef Lottery crowds = self.crowds
        cdef int64_t *drawn = &self.drawn_slot[0]
        cdef int64_t slot, user, users, count = 0
        for slot in range(first_slot, first_slot + slots):
            users = draw_lot(&crowds)
            drawn[count] = drawn[count + 1] = slot  # needed or not: most slots then need no loop
            for user in range(2, users):
                drawn[count + user] = slot
            count += users
        self.crowds.stream, self.count = crowds.stream, count

    cdef void replay(self, int64_t end_slot) noexcept nogil:
        cdef Py_ssize_t first = self.trace_position, end = first
        while end < self.trace_slot.shape[0] and self.trace_slot[end] < end_slot:
            end += 1
        self.slot, self.size = &self.trace_slot[0] + first, &self.trace_size[0] + first
        if self.trace_has_zones:
            self.zone = &self.trace_zone[0] + first
        self.count, self.trace_position = end - first, end

    def next_block(self, int64_t first_slot):
        """Each user's (slot, size, zone) in the next block, for checks outside the engine."""
        self.draw(first_slot, BLOCK_SLOTS)
        return [(self.slot[user], self.size[user], self.zone[user]) for user in range(self.count)]


@cython.final
cdef class ServiceDraws:
    """A chunk's service opportunities at every station, busy or not."""

    def __init__(self, plan, uint64_t seed, uint64_t replication):
        cdef Py_ssize_t station, chunk_slots = whole_blocks(plan.chunk_slots)
        cdef Stream *streams
        self.kernels = kernels_of(plan)
        self.minislots = plan.scenario.network.minislots
        self.channels, self.blockage = plan.channels, plan.blockage
        self.fading_states = plan.fading_states
        self.fading_rate, self.fading_cumulative = plan.fading_rate, plan.fading_cumulative
        self.stations = self.channels.shape[0]

        self.first_word, self.per_slot = plan.first_word, plan.trials_per_slot
        most_channels = plan.most_channels
        most_words = most_channels * self.minislots * chunk_slots // 64 + 1
        self.trials = np.zeros(plan.trial_words, np.uint64)
        self.state_trials = np.empty(most_words, np.uint64)
        self.link = np.empty((BLOCK_SLOTS, most_channels), np.uint8)
        self.group_trials = np.zeros(STATION_GROUP * most_words, np.uint64)
        self.index_memory = np.empty((2, 2 * most_words), np.uint32)
        self.times = np.empty(64 * most_words + LIST_SLACK, np.uint32)
        self.totals = np.zeros((chunk_slots + 1, plan.padded_stations), np.int32)
        self.earlier = np.zeros(self.stations, np.int64)

        self.streams = np.empty((self.stations, (LANES + 1) * sizeof(Stream) // 8), np.uint64)
        for station in range(self.stations):
            streams = <Stream *>&self.streams[station, 0]
            open_streams(streams, LANES, seed, replication, SERVICE, station)
            open_streams(streams + LANES, 1, seed, replication, LINK, station)

    cdef void draw(self, Py_ssize_t slots) noexcept nogil:
        cdef Py_ssize_t station, block, group, per_slot
        cdef uint64_t *trials
        for station in range(self.stations):
            self.earlier[station] += self.totals[self.slots, station]
            trials = &self.trials[self.first_word[station]]
            per_slot = self.per_slot[station]
            if self.fading_states[station] == 1 and self.blockage[station] == 0:
                draw_trials(
                    self.kernels, <Stream *>&self.streams[station, 0],
                    self.fading_rate[station, 0], trials, slots * per_slot // 64,
                )
            else:
                for block in range(slots // BLOCK_SLOTS):
                    self.draw_varying_block(station, trials + block * per_slot * LANES)
        for group in range(self.totals.shape[1] // STATION_GROUP):
            station = group * STATION_GROUP
            self.kernels.total_by_slot(
                &self.trials[0], &self.first_word[station], &self.per_slot[station], slots,
                &self.group_trials[0], &self.totals[0, station], self.totals.shape[1],
            )
        self.slots = slots

    cdef void draw_varying_block(self, Py_ssize_t station, uint64_t *trials) noexcept nogil:
        """Draw the block at each fading rate, and keep what the link's state selects."""
        cdef Py_ssize_t slot, channel, state, states = self.fading_states[station]
        cdef Py_ssize_t channels = self.channels[station], per_slot = self.minislots * channels
        cdef Stream *streams = <Stream *>&self.streams[station, 0]
        cdef uint64_t comb = 0
        cdef double uniform
        cdef bint blocked
        cdef unsigned char drawn

        for slot in range(BLOCK_SLOTS):
            blocked = stream_uniform(streams + LANES) < self.blockage[station]
            for channel in range(channels):
                uniform = stream_uniform(streams + LANES)
                drawn = 0
                for state in range(states - 1):
                    drawn += uniform >= self.fading_cumulative[station, state]
                self.link[slot, channel] = BLOCKED if blocked else drawn

        for channel in range(63 // channels + 1):
            comb |= <uint64_t>1 << channel * channels
        memset(trials, 0, per_slot * LANES * sizeof(uint64_t))
        for state in range(states):
            draw_trials(
                self.kernels, streams, self.fading_rate[station, state], &self.state_trials[0],
                per_slot * LANES,
            )
            for slot in range(BLOCK_SLOTS):
                for channel in range(channels):
                    if self.link[slot, channel] == state:
                        copy_channel(
                            trials, &self.state_trials[0], slot * per_slot + channel,
                            (slot + 1) * per_slot, channels, comb,
                        )

    cdef Successes successes(self, Py_ssize_t station) noexcept nogil:
        """The station's trials in this chunk, indexed."""
        cdef Successes index = Successes(
            &self.trials[self.first_word[station]], self.slots * self.per_slot[station] // 64,
            &self.index_memory[0, 0], &self.index_memory[1, 0],
        )
        self.kernels.index_successes(&index)
        return index

    cdef const uint32_t *opportunity_times(self, Py_ssize_t station) noexcept nogil:
        """The mini-slot, counted from the chunk's first, of each opportunity at the station."""
        cdef uint32_t channels = <uint32_t>self.channels[station]
        cdef uint32_t *times = &self.times[0]
        cdef size_t i, count = self.kernels.list_successes(
            &self.trials[self.first_word[station]],
            self.slots * self.minislots * channels // 64,
            times,
        )
        if channels > 1:
            for i in range(count):
                times[i] //= channels
        return times

    def next_block(self):
        """Opportunities by [station, slot, mini-slot] in the next block, for outside checks."""
        cdef Py_ssize_t station, i
        cdef const uint32_t *times
        self.draw(BLOCK_SLOTS)
        counts = np.zeros((self.stations, BLOCK_SLOTS * self.minislots), np.int64)
        cdef int64_t[:, ::1] count = counts
        for station in range(self.stations):
            times = self.opportunity_times(station)
            for i in range(self.totals[BLOCK_SLOTS, station]):
                count[station, times[i]] += 1
        return counts.reshape(self.stations, BLOCK_SLOTS, self.minislots)


cdef inline void copy_channel(
    uint64_t *target, const uint64_t *source, size_t trial, size_t end, size_t step, uint64_t comb
) noexcept nogil:
    """Copy trials trial, trial + step, ... below `end`. `comb` has bits 0, step, ... set."""
    cdef size_t word
    cdef uint64_t mask
    while trial < end:
        word = trial // 64
        mask = comb << trial % 64
        if word == end // 64:
            target[word] |= source[word] & mask & ((<uint64_t>1 << end % 64) - 1)
            return
        target[word] |= source[word] & mask
        trial += (63 - trial % 64) // step * step + step
