"""When each station could deliver. All policies meet the same draws."""

cimport cython
from libc.math cimport ldexp
from libc.string cimport memset

from mmassoc.engine._arrivals cimport BLOCK_SLOTS, ArrivalDraws
from mmassoc.engine._stream cimport LANES, LINK, SERVICE, Stream, open_streams, stream_uniform
from mmassoc.engine.slots._kernels cimport LIST_SLACK, STATION_GROUP, kernels_on, list_byte_bits

import numpy as np

cdef enum:
    BLOCKED = 255  # in place of a fading state

list_byte_bits()


def run_draws(plan):
    """Make one replication's draws and nothing else, to measure the floor under the engine."""
    cdef ArrivalDraws arrivals = ArrivalDraws(plan, 0, 0)
    cdef ServiceDraws service = ServiceDraws(plan, 0, 0)
    for first_slot in range(0, plan.scenario.slots, plan.chunk_slots):
        arrivals.draw(first_slot, plan.chunk_slots)
        service.draw(plan.chunk_slots)


cdef inline void draw_trials(
    const Kernels *kernels, Stream *streams, double chance, uint64_t *trials, size_t words
) noexcept nogil:
    if chance >= 1:
        memset(trials, 0xFF, words * sizeof(uint64_t))
    else:
        kernels.draw_trials(streams, <uint64_t>ldexp(chance, 64), trials, words)


@cython.final
cdef class ServiceDraws:
    """A chunk's service opportunities at every station, busy or not."""

    def __init__(self, plan, uint64_t seed, uint64_t replication):
        cdef Py_ssize_t station, chunk_slots = plan.chunk_slots
        cdef Stream *streams
        self.kernels = kernels_on(plan.path)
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
