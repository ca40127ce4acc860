"""The slot loop: one replication, played by several score tables or by one outside chooser.

Each competitor is a player with queues of its own. All meet the same chunk of draws.
"""

cimport cython
cimport numpy as cnp
from cpython.number cimport PyNumber_Index
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t

from mmassoc.engine._draws cimport BLOCK_SLOTS, ArrivalDraws, ServiceDraws
from mmassoc.engine._kernels cimport STATION_GROUP, Queues, Stream, stream_next
from mmassoc.engine._ledger cimport Ledger, Line, User, grow

import numpy as np

cnp.import_array()

CHUNK_MULTIPLE = BLOCK_SLOTS
STATION_MULTIPLE = STATION_GROUP

# Work is counted in about nanoseconds; `play` returns to Python after this much.
cdef int64_t WORK_PER_CALL = 30_000_000
cdef Py_ssize_t USERS_PER_CALL = 256


cdef struct Player:
    const double *scores  # [size - 1, queue, station], so that idle stations are neighbours
    Py_ssize_t sizes      # 1 for a table that is blind to the size
    int32_t *queue        # these three are by station
    int32_t *seen
    Line *lines
    int64_t blocked       # packets, since slot 0
    Py_ssize_t pick       # for the current user


cdef struct Arrival:      # the current user, and the rules that apply to it
    int64_t size, joined, buffer
    bint truncates, measured
    const int64_t *earlier  # by station: opportunities before the chunk,
    const int32_t *totals   # and in the chunk up to the end of this slot


class BadChoiceError(Exception):
    """A chooser returned its argument, which is not a station."""


cdef unshared_zeros(Py_ssize_t count, dtype):
    """With margins, or NumPy could put two threads' small arrays on one cache line."""
    return np.zeros(count + 256, dtype)[128:128 + count]


cdef inline Py_ssize_t lowest_score(
    const double *scores, const int32_t *seen, Py_ssize_t stations, uint64_t tie, int32_t *tied
) noexcept nogil:
    """Without a branch on the data, since none could be predicted. `tie` has 32 random bits."""
    cdef Py_ssize_t station, count = 0
    cdef double score, lowest = INFINITY
    for station in range(stations):
        score = scores[seen[station] * stations + station]
        lowest = lowest if lowest < score else score
    for station in range(stations):
        tied[count] = <int32_t>station
        count += not scores[seen[station] * stations + station] > lowest
    return tied[tie * count >> 32]


cdef inline int admit(Player *player, Py_ssize_t station, Arrival user) except -1 nogil:
    cdef int64_t queue = player.queue[station], room = user.buffer - queue
    cdef int64_t packets = user.size & -<int64_t>(user.size <= room)
    cdef Line *line = &player.lines[station]
    if user.truncates:
        packets = min(user.size, room)
    player.queue[station] = <int32_t>(queue + packets)
    player.seen[station] = <int32_t>min(player.seen[station] + packets, user.buffer)
    player.blocked += user.size - packets
    if user.measured:
        if line.count == line.capacity:
            grow(line)
        line.users[line.count] = User(
            user.earlier[station] + user.totals[station] + queue + packets, user.joined, packets
        )
        line.count += packets > 0
    return 0


@cython.final
cdef class Simulation:
    """Call `play` or `ask` until it returns False, or alternate `next_user` and `place`."""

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
        cdef Py_ssize_t index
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

        self.queue, self.seen, self.held = unshared_zeros(
            3 * self.players * self.padded, np.int32
        ).reshape(3, self.players, self.padded)
        self.state = Queues(
            &self.queue[0, 0], &self.seen[0, 0], &self.held[0, 0], self.players, self.padded
        )
        self.held_total, self.held_in_warmup = np.zeros((2, self.players, self.padded), np.int64)
        self.blocked_in_warmup = np.zeros(self.players, np.int64)
        self.tied = unshared_zeros(self.stations + 1, np.int32)
        self.cost_at_mark = np.zeros((self.players, self.marks.shape[0]))

        memory = self.player_memory = unshared_zeros(self.players * sizeof(Player), np.uint8)
        self.player = <Player *>&memory[0]
        for index in range(self.players):
            self.player[index].queue = &self.queue[index, 0]
            self.player[index].seen = &self.seen[index, 0]
            self.player[index].lines = &self.ledger.lines[index * self.stations]
        for index, table in enumerate(self.tables):
            if table.shape[0] < 1 or (table.shape[1], table.shape[2]) != (
                self.buffer + 1, self.stations
            ):
                raise ValueError("a score table must have shape (sizes, buffer + 1, stations)")
            self.player[index].scores = &table[0, 0, 0]
            self.player[index].sizes = table.shape[0]

    def play(self):
        """Play the tables for a few hundredths of a second. False once the run is over."""
        cdef int64_t work = 0
        if not self.tables:
            raise ValueError("there are no score tables to play")
        with nogil:
            while work < WORK_PER_CALL and not self.finished:
                if self.serve_until_user():
                    self.place_by_tables(self.take_user())
                    work += 3 * self.players * self.padded
                else:
                    self.turn_chunk()
                    work += self.chunk_work
        return not self.finished

    def ask(self, choose):
        """Place some users at choose(queues, size). False once the run is over."""
        cdef Py_ssize_t _
        for _ in range(USERS_PER_CALL):
            size = self.next_user()
            if size <= 0:
                break
            choice = choose(self.queues(), size)
            try:
                self.place(PyNumber_Index(choice))
            except (TypeError, ValueError, OverflowError):
                raise BadChoiceError(choice) from None
        return not self.finished

    cpdef int64_t next_user(self) except -2:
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

    cpdef queues(self):
        """A copy of the queues that the waiting user sees."""
        cdef cnp.npy_intp station, stations = self.stations
        cdef cnp.ndarray copy = cnp.PyArray_EMPTY(1, &stations, cnp.NPY_INT64, False)
        for station in range(stations):
            (<int64_t *>cnp.PyArray_DATA(copy))[station] = self.seen[0, station]
        return copy

    cpdef int64_t place(self, Py_ssize_t station) except -1:
        """Send the waiting user to `station`, and return the packets turned away."""
        cdef int64_t blocked = self.player[0].blocked
        if not self.user_waits or self.tables or not 0 <= station < self.stations:
            raise ValueError("no user is waiting, or there is no such station")
        admit(self.player, station, self.take_user())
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

    cdef inline Arrival take_user(self) noexcept nogil:
        cdef Arrival user = Arrival(
            size=self.arrivals.size[self.user],
            joined=self.slot * self.service.minislots,
            buffer=self.buffer,
            truncates=self.truncates,
            measured=self.slot > self.warmup,
            earlier=&self.service.earlier[0],
            totals=&self.service.totals[self.slot - self.chunk_start, 0],
        )
        self.offered += user.size * user.measured
        self.user += 1
        return user

    cdef inline int place_by_tables(self, Arrival user) except -1 nogil:
        cdef uint64_t tie = stream_next(&self.ties) >> 32
        cdef Py_ssize_t i, players = self.players, stations = self.stations
        cdef Py_ssize_t plane = (user.buffer + 1) * stations
        cdef Player *player = self.player
        cdef int32_t *tied = &self.tied[0]
        # All the picks come first, so that the processor can overlap them.
        for i in range(players):
            player[i].pick = lowest_score(
                player[i].scores + (min(user.size, player[i].sizes) - 1) * plane,
                player[i].seen, stations, tie, tied,
            )
        for i in range(players):
            admit(&player[i], player[i].pick, user)
        return 0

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
