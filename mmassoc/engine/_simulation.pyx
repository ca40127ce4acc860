"""The slot loop: one replication, played by several score tables or by one outside chooser.

Each competitor is a player with queues of its own. All meet the same chunk of draws.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t

from mmassoc.engine._draws cimport BLOCK_SLOTS, ArrivalDraws, ServiceDraws
from mmassoc.engine._kernels cimport STATION_GROUP, Queues, Stream, stream_next
from mmassoc.engine._ledger cimport Ledger, Line, User

import numpy as np

CHUNK_MULTIPLE = BLOCK_SLOTS
STATION_MULTIPLE = STATION_GROUP

# Work is counted in about nanoseconds; `play` returns to Python after this much.
cdef int64_t WORK_PER_CALL = 30_000_000


cdef struct Player:
    const double *scores  # [size - 1, station, queue]
    Py_ssize_t sizes      # 1 for a table that is blind to the size
    int64_t blocked       # packets, since slot 0
    Py_ssize_t pick       # for the current user


@cython.final
cdef class Simulation:
    """Call `play` until it returns False; or, without tables, alternate `next_user` and `place`."""

    cdef ArrivalDraws arrivals
    cdef ServiceDraws service
    cdef Ledger ledger
    cdef Stream ties
    cdef list tables                 # keeps the memory behind Player.scores alive
    cdef object player_memory
    cdef Player *player

    cdef Py_ssize_t players, stations, padded, buffer, chunk_slots
    cdef int64_t horizon, warmup, last_slot, chunk_work
    cdef bint truncates
    cdef const double[::1] cost

    cdef Queues state
    cdef int32_t[:, ::1] queue, seen, held  # views of it by [player, station]
    cdef int64_t[:, ::1] held_total, held_in_warmup
    cdef int64_t[::1] blocked_in_warmup
    cdef int32_t[::1] tied           # scratch
    cdef double[::1] score           # scratch
    cdef object seen_array
    cdef int64_t[::1] seen_wide      # a view of seen_array

    cdef const int64_t[::1] marks    # slots at which cost is noted: warmup, ..., horizon
    cdef Py_ssize_t next_mark
    cdef double[:, ::1] cost_at_mark

    cdef readonly int64_t slot       # slots served so far
    cdef int64_t chunk_start, chunk_end
    cdef Py_ssize_t user             # the chunk's next user to place
    cdef int64_t offered             # packets, since the warm-up
    cdef bint user_waits, finished

    def __init__(self, plan, uint64_t seed, uint64_t replication, tie_state, tables):
        cdef const double[:, :, ::1] table
        cdef unsigned char[::1] memory
        scenario, network = plan.scenario, plan.scenario.network
        self.arrivals = ArrivalDraws(plan, seed, replication)
        self.service = ServiceDraws(plan, seed, replication)
        self.ties.a, self.ties.b, self.ties.c, self.ties.counter = tie_state
        self.tables = list(tables)
        self.players, self.stations = max(len(self.tables), 1), self.service.stations
        self.ledger = Ledger(self.players, self.service, scenario.delay == "packet")

        self.padded, self.chunk_slots = plan.padded_stations, plan.chunk_slots
        self.buffer, self.truncates = network.buffer, network.overflow == "truncate"
        self.horizon, self.warmup, self.last_slot = scenario.slots, scenario.warmup, plan.last_slot
        self.cost, self.marks = plan.costs, plan.marks
        self.chunk_work = self.chunk_slots * self.players * self.padded + (
            8 * self.service.trials.shape[0] * plan.fading_rate.shape[1]
        )
        if self.chunk_slots * self.buffer >= 2**31 or self.padded % STATION_GROUP:
            raise ValueError("the chunk is too long for the buffer, or the padding is wrong")

        memory = self.player_memory = np.zeros(self.players * sizeof(Player), np.uint8)
        self.player = <Player *>&memory[0]
        for index, table in enumerate(self.tables):
            if table.shape[0] < 1 or (table.shape[1], table.shape[2]) != (
                self.stations, self.buffer + 1
            ):
                raise ValueError("a score table must have shape (sizes, stations, buffer + 1)")
            self.player[index] = Player(&table[0, 0, 0], table.shape[0], 0, 0)

        self.queue, self.seen, self.held = np.zeros((3, self.players, self.padded), np.int32)
        self.state = Queues(
            &self.queue[0, 0], &self.seen[0, 0], &self.held[0, 0], self.players, self.padded
        )
        self.held_total, self.held_in_warmup = np.zeros((2, self.players, self.padded), np.int64)
        self.blocked_in_warmup = np.zeros(self.players, np.int64)
        self.tied, self.score = np.zeros(self.stations + 1, np.int32), np.zeros(self.stations)
        self.seen_wide = self.seen_array = np.zeros(self.stations, np.int64)
        self.cost_at_mark = np.zeros((self.players, self.marks.shape[0]))

    def play(self):
        """Play the tables for a few hundredths of a second. False once the run is over."""
        cdef int64_t work = 0
        cdef uint64_t tie
        cdef Py_ssize_t player
        if not self.tables:
            raise ValueError("there are no score tables to play")
        with nogil:
            while work < WORK_PER_CALL and not self.finished:
                if self.serve_until_user():
                    tie = stream_next(&self.ties) >> 32
                    for player in range(self.players):
                        self.player[player].pick = self.lowest_score(player, tie)
                    for player in range(self.players):
                        self.admit(player, self.player[player].pick)
                    self.close_user()
                    work += self.players * self.padded
                else:
                    self.turn_chunk()
                    work += self.chunk_work
        return not self.finished

    def next_user(self):
        """The next user's file size; 0 once the run is over, or -1 to be asked again."""
        cdef int64_t work = 0
        while not self.finished:
            self.user_waits = self.serve_until_user()
            if self.user_waits:
                return self.arrivals.size[self.user]
            if work > WORK_PER_CALL:
                return -1
            with nogil:
                self.turn_chunk()
            work += self.chunk_work
        return 0

    def queues(self):
        """A copy of the queues that the waiting user sees."""
        cdef Py_ssize_t station
        for station in range(self.stations):
            self.seen_wide[station] = self.seen[0, station]
        return self.seen_array.copy()

    def place(self, Py_ssize_t station):
        """Send the waiting user to `station`, and return the packets turned away."""
        cdef int64_t blocked = self.player[0].blocked
        if not self.user_waits or self.tables or not 0 <= station < self.stations:
            raise ValueError("no user is waiting, or there is no such station")
        self.admit(0, station)
        self.close_user()
        self.user_waits = False
        return self.player[0].blocked - blocked

    def holding_cost(self):
        """What the first player has been charged since slot 0, the current slot included."""
        cdef Py_ssize_t station
        cdef double total = 0
        self.bank_held()
        for station in range(self.stations):
            total += self.cost[station] * self.held_total[0, station]
        return total

    def sums(self, Py_ssize_t player):
        """The player's totals since the warm-up, by the names of `Tally`'s fields."""
        return self.ledger.sums(player) | {
            "offered_packets": self.offered,
            "blocked_packets": self.player[player].blocked - self.blocked_in_warmup[player],
            "running_cost": np.asarray(self.cost_at_mark)[player, 1:]
            / (np.asarray(self.marks)[1:] - self.warmup),
        }

    cdef inline bint serve_until_user(self) noexcept nogil:
        """Serve up to and including the next user's slot; False if the chunk ends first."""
        cdef int64_t stop, end = min(self.chunk_end, self.horizon)
        cdef bint found = self.user < self.arrivals.count and self.arrivals.slot[self.user] < end
        if found:
            end = self.arrivals.slot[self.user] + 1
        while self.slot < end:
            if self.slot == self.marks[self.next_mark]:
                self.note_cost()
            stop = min(end, self.marks[self.next_mark])
            self.service.kernels.serve(
                &self.state, &self.service.totals[self.slot - self.chunk_start, 0], stop - self.slot
            )
            self.slot = stop
        return found

    cdef inline Py_ssize_t lowest_score(self, Py_ssize_t player, uint64_t tie) noexcept nogil:
        """Without a branch on the data, since none could be predicted. `tie` has 32 bits."""
        cdef Py_ssize_t station, count = 0, stations = self.stations, lengths = self.buffer + 1
        cdef Py_ssize_t size = min(self.arrivals.size[self.user], self.player[player].sizes)
        cdef const double *row = self.player[player].scores + (size - 1) * stations * lengths
        cdef const int32_t *seen = &self.seen[player, 0]
        cdef double *score = &self.score[0]
        cdef int32_t *tied = &self.tied[0]
        cdef double lowest = INFINITY
        for station in range(stations):
            score[station] = row[station * lengths + seen[station]]
            lowest = score[station] if score[station] < lowest else lowest
        for station in range(stations):
            tied[count] = <int32_t>station
            count += not score[station] > lowest
        return tied[tie * count >> 32]

    cdef inline int admit(self, Py_ssize_t player, Py_ssize_t station) except -1 nogil:
        cdef int64_t size = self.arrivals.size[self.user]
        cdef int64_t queue = self.queue[player, station]
        cdef int64_t room = self.buffer - queue
        cdef int64_t packets = min(size, room) if self.truncates else size & -<int64_t>(size <= room)
        cdef Line *line
        self.queue[player, station] = <int32_t>(queue + packets)
        self.seen[player, station] = <int32_t>min(self.seen[player, station] + packets, self.buffer)
        self.player[player].blocked += size - packets
        if self.slot > self.warmup:
            line = &self.ledger.lines[player * self.stations + station]
            if line.count == line.capacity:
                self.ledger.grow(line)
            line.users[line.count] = User(
                end=self.service.earlier[station]
                + self.service.totals[self.slot - self.chunk_start, station] + queue + packets,
                joined=self.slot * self.service.minislots,
                packets=packets,
            )
            line.count += packets > 0
        return 0

    cdef inline void close_user(self) noexcept nogil:
        if self.slot > self.warmup:
            self.offered += self.arrivals.size[self.user]
        self.user += 1

    cdef void turn_chunk(self) noexcept nogil:
        """Settle this chunk and draw the next. Past the horizon only service is drawn."""
        cdef Py_ssize_t remaining = self.ledger.settle(self.service, self.chunk_start)
        cdef Py_ssize_t slots = min(self.chunk_slots, self.last_slot - self.chunk_end)
        self.bank_held()
        if self.slot == self.horizon:
            if self.next_mark < self.marks.shape[0]:
                self.note_cost()
            if remaining == 0 or slots == 0:
                self.finished = True
                return
        else:
            self.arrivals.draw(self.chunk_end, slots)
            self.user = 0
        self.service.draw(slots)
        self.chunk_start, self.chunk_end = self.chunk_end, self.chunk_end + slots

    cdef void bank_held(self) noexcept nogil:
        cdef Py_ssize_t player, station
        for player in range(self.players):
            for station in range(self.stations):
                self.held_total[player, station] += self.held[player, station]
                self.held[player, station] = 0

    cdef void note_cost(self) noexcept nogil:
        cdef Py_ssize_t player, station
        self.bank_held()
        for player in range(self.players):
            if self.next_mark == 0:
                self.blocked_in_warmup[player] = self.player[player].blocked
                for station in range(self.stations):
                    self.held_in_warmup[player, station] = self.held_total[player, station]
            for station in range(self.stations):
                self.cost_at_mark[player, self.next_mark] += self.cost[station] * (
                    self.held_total[player, station] - self.held_in_warmup[player, station]
                )
        self.next_mark += 1
