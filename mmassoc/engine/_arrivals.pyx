"""Who arrives, where and with what file. Every policy, on either engine, meets the same users."""

cimport cython
from libc.math cimport ldexp
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from mmassoc.engine._stream cimport (
    PRESENCE,
    SIZE,
    ZONE,
    Purpose,
    open_streams,
    stream_from_key,
    stream_next,
    stream_trials,
    stream_uniform,
)

import numpy as np

CHUNK_MULTIPLE = BLOCK_SLOTS


def raw_stream(uint64_t key, Py_ssize_t count):
    """The state of the stream with this key and its next outputs, to check against NumPy."""
    cdef Stream stream = stream_from_key(key)
    state = [stream.a, stream.b, stream.c, stream.counter]
    return state, [stream_next(&stream) for _ in range(count)]


cdef AliasTable open_table(arrays, uint64_t seed, uint64_t replication, Purpose purpose):
    cdef const double[::1] keep_chance = arrays[0]
    cdef const int64_t[::1] alias = arrays[1]
    cdef AliasTable table
    table.keep_chance, table.alias, table.columns = &keep_chance[0], &alias[0], len(alias)
    open_streams(&table.stream, 1, seed, replication, purpose, 0)
    return table


cdef inline int64_t draw_one(AliasTable *table) noexcept nogil:
    cdef double position = stream_uniform(&table.stream) * table.columns
    cdef int64_t column = <int64_t>position, alias = table.alias[column]
    return column if position - column < table.keep_chance[column] else alias


cdef void draw_many(
    AliasTable *shared, int64_t least, int64_t *drawn, Py_ssize_t count
) noexcept nogil:
    cdef AliasTable table = shared[0]  # a local copy can stay in registers
    cdef Py_ssize_t i
    for i in range(count):
        drawn[i] = least + draw_one(&table)
    shared.stream = table.stream


cdef inline int64_t lowest_bit(uint64_t bits) noexcept nogil:
    """The position of the lowest set bit, which is the exponent of that bit's value."""
    cdef double value = bits & (0 - bits)
    memcpy(&bits, &value, sizeof(double))
    return (bits >> 52) - 1023


@cython.final
cdef class ArrivalDraws:
    """A chunk's users, drawn from the arrival law or read from the trace."""

    def __init__(self, plan, uint64_t seed, uint64_t replication):
        trace, law = plan.scenario.trace, plan.scenario.network.arrivals
        self.tables = tables = plan.arrivals
        self.replays_trace, self.is_poisson = trace is not None, law.is_poisson
        self.drawn_slot, self.drawn_size, self.drawn_zone = np.zeros(
            (3, tables.most_users + 2), np.int64
        )
        self.slot, self.size = &self.drawn_slot[0], &self.drawn_size[0]
        self.zone = &self.drawn_zone[0]
        self.zones = open_table(tables.zones, seed, replication, ZONE)
        if self.replays_trace:
            self.trace_slot, self.trace_size = trace.slots, trace.sizes
            self.trace_has_zones = trace.zones is not None and self.zones.columns > 1
            if self.trace_has_zones:
                self.trace_zone = trace.zones
            return
        self.probability = law.probability
        self.sizes = open_table(tables.sizes, seed, replication, SIZE)
        if self.is_poisson:
            self.crowds = open_table(tables.crowds, seed, replication, PRESENCE)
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
            draw_many(&self.sizes, 1, &self.drawn_size[0], self.count)
        if self.zones.columns > 1 and not self.trace_has_zones:
            draw_many(&self.zones, 0, &self.drawn_zone[0], self.count)

    cdef void draw_single_users(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil:
        cdef uint64_t present[LANES]
        cdef int64_t *drawn = &self.drawn_slot[0]
        cdef uint64_t bits
        cdef Py_ssize_t block, word, count = 0
        memset(present, 0xFF, sizeof(present))
        for block in range(slots // BLOCK_SLOTS):
            if self.probability < 1:
                stream_trials(
                    self.presence_streams, <uint64_t>ldexp(self.probability, 64), present, LANES
                )
            for word in range(LANES):
                bits = present[word]
                while bits:
                    drawn[count] = first_slot + block * BLOCK_SLOTS + 64 * word + lowest_bit(bits)
                    count += 1
                    bits &= bits - 1
        self.count = count

    cdef void draw_crowds(self, int64_t first_slot, Py_ssize_t slots) noexcept nogil:
        cdef AliasTable crowds = self.crowds
        cdef int64_t *drawn = &self.drawn_slot[0]
        cdef int64_t slot, user, users, count = 0
        for slot in range(first_slot, first_slot + slots):
            users = draw_one(&crowds)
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
