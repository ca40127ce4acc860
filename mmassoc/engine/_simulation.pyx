"""The slot loop: one replication, played by several rules or by one outside chooser.

Each competitor is a player with queues of its own. All meet the same chunk of draws. The loop is

    serve_until_user -> meet_user -> choose -> admit,   and turn_chunk when the chunk runs out.

In the paper's own world `play_stretch` does the same for many users at once, where the
processor has vector instructions. _simulation.pxd names the state and its invariants.
"""

cimport cython
cimport numpy as cnp
from cpython.number cimport PyNumber_Index
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from mmassoc.engine._draws cimport BLOCK_SLOTS
from mmassoc.engine._kernels cimport (
    FEW_STATIONS,
    MANY_STATIONS,
    PREFETCH,
    STATION_GROUP,
    Curve,
    Lowest,
    Stretch,
    User,
    fetch_links,
    stream_next,
)
from mmassoc.engine._ledger cimport Line, grow

import numpy as np

from mmassoc.model import zones

cnp.import_array()

CHUNK_MULTIPLE = BLOCK_SLOTS
STATION_MULTIPLE = STATION_GROUP

# Work is counted in about nanoseconds; `play` returns to Python after this much.
cdef int64_t WORK_PER_CALL = 30_000_000
cdef Py_ssize_t USERS_PER_CALL = 256
cdef double ROUNDING = zones.ROUNDING


class BadChoiceError(Exception):
    """A chooser returned its argument, which is not a station."""


cdef inline int32_t airtime_of(int64_t packets, double link) noexcept nogil:
    """The same as `zones.airtimes`."""
    cdef double quotient = packets / link * (1 - ROUNDING)
    cdef int32_t whole = <int32_t>quotient
    return whole + (whole < quotient)


cdef inline void wake(uint64_t *awake, size_t group) noexcept nogil:
    awake[group // 64] |= <uint64_t>1 << group % 64


cdef const void *data_of(array) except? NULL:
    if array is None:
        return NULL
    if not array.flags.c_contiguous:
        raise ValueError("the engine's arrays must be contiguous")
    return cnp.PyArray_DATA(<cnp.ndarray?>array)


cdef Curve curve_of(curve):
    if curve is None:
        return Curve(NULL, NULL)
    return Curve(<const double *>data_of(curve.values), <const int64_t *>data_of(curve.starts))


cdef Rule rule_of(rule, plan):
    if rule.shape != plan.rule_shape:
        raise ValueError("the rule was made for a network of another shape")
    return Rule(
        ranks=<const int32_t *>data_of(rule.ranks),
        idle=<const Lowest *>data_of(rule.idle),
        queue=curve_of(rule.queue),
        total=curve_of(rule.total),
        airtime=curve_of(rule.airtime),
        link=<const double *>data_of(rule.link),
        planes=rule.planes,
        plane_size=rule.shape.stations * rule.shape.lengths,
        lengths=rule.shape.lengths,
        longest_airtime=rule.shape.longest_airtime,
        tolerance=rule.tolerance,
        scale=rule.scale,
    )


cdef Terms terms_of(plan, rules):
    scenario, network = plan.scenario, plan.scenario.network
    trials = plan.most_channels * network.minislots
    if plan.chunk_slots * max(network.buffer, 32 * trials) >= 2**31:
        raise ValueError("the chunk is too long for the buffer or the mini-slots")
    needs_airtimes = network.has_links or any([rule.ranks is None for rule in rules])
    return Terms(
        horizon=scenario.slots,
        warmup=scenario.warmup,
        last_slot=plan.last_slot,
        minislots=network.minislots,
        buffer=network.buffer,
        chunk_slots=plan.chunk_slots,
        chunk_work=plan.chunk_slots * max(len(rules), 1) * plan.padded_stations
        + 8 * plan.trial_words * plan.fading_rate.shape[1],
        stations=len(network.stations),
        links=len(plan.zones.links),
        truncates=network.overflow == "truncate",
        has_links=network.has_links,
        needs_airtimes=needs_airtimes,
        is_simple=plan.one_user_in_a_slot and not needs_airtimes and network.overflow == "block"
        and len(network.stations) <= FEW_STATIONS,
        starts=<const int64_t *>data_of(plan.zones.starts),
        link_station=<const int64_t *>data_of(plan.zones.stations),
        link=<const double *>data_of(plan.zones.links),
    )


@cython.final
cdef class Simulation:
    """Call `play` or `ask` until it returns False, or alternate `next_user` and `place`."""

    def __init__(self, plan, uint64_t seed, uint64_t replication, tie_state, rules):
        cdef Py_ssize_t i, players = max(len(rules), 1), padded = plan.padded_stations
        self.memory = [plan, *rules]
        self.terms = terms_of(plan, rules)
        self.arrivals = ArrivalDraws(plan, seed, replication)
        self.service = ServiceDraws(plan, seed, replication)
        self.kernels = self.service.kernels
        self.ties.a, self.ties.b, self.ties.c, self.ties.counter = tie_state
        self.ledger = Ledger(players, self.service, plan.scenario.delay == "packet")
        self.meter = Meter(plan, players)
        self.chunk = Chunk(0, 0, 0, 0, &self.service.totals[0, 0])

        self.queues.players, self.queues.padded = players, padded
        self.queues.queue = <int32_t *>self.allocate(3 * players * padded * sizeof(int32_t))
        self.queues.seen = self.queues.queue + players * padded
        self.queues.held = self.queues.seen + players * padded
        if not self.terms.has_links and self.terms.stations > FEW_STATIONS:
            self.queues.awake_words = (padded // STATION_GROUP + 63) // 64
            self.queues.awake = <uint64_t *>self.allocate(8 * players * self.queues.awake_words)

        self.choice.count, self.choice.stations = self.terms.stations, self.terms.link_station
        self.choice.airtimes = <int32_t *>self.allocate(padded * sizeof(int32_t))
        self.choice.scratch = <double *>self.allocate(2 * padded * sizeof(double))
        self.picks = <int32_t *>self.allocate(players * sizeof(int32_t))
        if replication < plan.mapped_replications:
            self.users_by_link = np.zeros((players, self.terms.links), np.int32)
            self.link_users = <int32_t *>data_of(self.users_by_link)
        if len(rules):
            self.rules = <Rule *>self.allocate(players * sizeof(Rule))
            for i in range(players):
                self.rules[i] = rule_of(rules[i], plan)

    cdef void *allocate(self, Py_ssize_t size) except NULL:
        """Zeros on cache lines of their own, which no other thread's small arrays can share."""
        block = np.zeros(size + 256, np.uint8)
        self.memory.append(block)
        return <void *>((<size_t>data_of(block) + 128) & ~<size_t>63)

    # Ways to drive the loop

    def play(self):
        """Play the rules for a few hundredths of a second. False once the run is over."""
        cdef int64_t work = 0
        if self.rules == NULL:
            raise ValueError("there are no rules to play")
        with nogil:
            while work < WORK_PER_CALL and not self.finished:
                if self.terms.is_simple and self.kernels.play_side_by_side != NULL:
                    work += self.play_stretch() * self.queues.players * self.queues.padded
                if self.serve_until_user():
                    self.meet_user()
                    self.choice.tie = stream_next(&self.ties) >> 32
                    self.kernels.choose(&self.queues, self.rules, &self.choice, self.picks)
                    self.admit()
                    work += 3 * self.queues.players * (self.choice.count + 8)
                else:
                    self.turn_chunk()
                    work += self.terms.chunk_work
        return not self.finished

    def ask(self, choose, bint airtimes, bint zone):
        """Place some users at choose(queues, size), with the keywords that it wants too.

        False once the run is over.
        """
        cdef Py_ssize_t _
        for _ in range(USERS_PER_CALL):
            size = self.next_user()
            if size <= 0:
                break
            if airtimes or zone:
                keywords = {"airtimes": self.airtimes()} if airtimes else {}
                if zone:
                    keywords["zone"] = self.arrivals.zone[self.chunk.user]
                choice = choose(self.seen_queues(), size, **keywords)
            else:
                choice = choose(self.seen_queues(), size)
            try:
                self.place(PyNumber_Index(choice))
            except (TypeError, ValueError, OverflowError):
                raise BadChoiceError(choice) from None
        return not self.finished

    cpdef int64_t next_user(self) except -2:
        """The next user's file size; 0 once the run is over, or -1 to be asked again."""
        cdef int64_t size
        if not self.finished and self.serve_until_user():
            return self.advance()
        with nogil:  # only now, since letting go of the lock costs more than a user does
            size = self.advance()
        return size

    cpdef int64_t place(self, Py_ssize_t station) except -1:
        """Send the waiting user to `station`, and return the packets turned away."""
        if not self.user_waits or self.rules != NULL or not 0 <= station < self.terms.stations:
            raise ValueError("no user is waiting, or there is no such station")
        return self.send(station)

    cdef int64_t advance(self) noexcept nogil:
        cdef int64_t work = 0
        while not self.finished:
            self.user_waits = self.serve_until_user()
            if self.user_waits:
                self.meet_user()
                return self.choice.size
            if work > WORK_PER_CALL:
                return -1
            self.turn_chunk()
            work += self.terms.chunk_work
        return 0

    cdef int64_t send(self, Py_ssize_t station) except -1 nogil:
        cdef size_t pick = 0 if self.terms.has_links else station
        cdef bint measured = self.chunk.slot > self.terms.warmup
        self.user_waits = False
        while pick < self.choice.count and self.choice.stations[pick] != station:
            pick += 1
        if pick < self.choice.count:
            self.picks[0] = <int32_t>pick
            return self.admit()
        self.out_of_reach += 1
        self.offered += self.choice.size * measured
        self.chunk.user += 1
        return self.choice.size

    # What a chooser may look at

    @property
    def slot(self):
        """Slots served so far."""
        return self.chunk.slot

    def seen_queues(self):
        """A copy of the queues that the waiting user sees."""
        cdef cnp.npy_intp station, stations = self.terms.stations
        cdef cnp.ndarray copy = cnp.PyArray_EMPTY(1, &stations, cnp.NPY_INT64, False)
        for station in range(stations):
            (<int64_t *>cnp.PyArray_DATA(copy))[station] = self.queues.seen[station]
        return copy

    def airtimes(self):
        """The waiting user's airtime at each station; infinite where it is out of reach."""
        cdef cnp.npy_intp i, stations = self.terms.stations
        cdef cnp.ndarray copy = cnp.PyArray_EMPTY(1, &stations, cnp.NPY_FLOAT64, False)
        cdef double *airtime = <double *>cnp.PyArray_DATA(copy)
        for i in range(stations):
            airtime[i] = INFINITY if self.terms.has_links else self.choice.size
        if self.terms.has_links and self.user_waits:
            for i in range(<cnp.npy_intp>self.choice.count):
                airtime[self.choice.stations[i]] = self.choice.airtimes[i]
        return copy

    def sums(self, Py_ssize_t player):
        """The player's totals since the warm-up, by the names of `Tally`'s fields."""
        return self.ledger.sums(player) | self.meter.sums(player) | {
            "offered_packets": self.offered,
            "out_of_reach": self.out_of_reach,
            "users_by_link": None if self.users_by_link is None else self.users_by_link[player],
        }

    # The loop's steps

    cdef inline bint serve_until_user(self) noexcept nogil:
        """Serve up to and including the next user's slot; False if the chunk ends first."""
        cdef Chunk *chunk = &self.chunk
        cdef int64_t slots, end = min(chunk.end, self.terms.horizon)
        cdef bint found = chunk.user < self.arrivals.count and self.arrivals.slot[chunk.user] < end
        if found:
            end = self.arrivals.slot[chunk.user] + 1
        while chunk.slot < end:
            if chunk.slot == self.meter.next_mark:
                self.read_meter()
            slots = min(end, self.meter.next_mark) - chunk.slot
            self.kernels.serve(&self.queues, chunk.totals, slots)
            chunk.slot += slots
            chunk.totals += slots * self.queues.padded
        return found

    cdef inline void meet_user(self) noexcept nogil:
        """Set `choice` for the chunk's next user."""
        cdef Choice *choice = &self.choice
        cdef int64_t zone, size = self.arrivals.size[self.chunk.user]
        cdef const double *links
        cdef int32_t *airtimes
        cdef size_t i
        choice.size = size
        if self.terms.needs_airtimes:
            zone = self.arrivals.zone[self.chunk.user]
            choice.first_link = self.terms.starts[zone]
            choice.count = self.terms.starts[zone + 1] - choice.first_link
            choice.stations = self.terms.link_station + choice.first_link
            links, airtimes = self.terms.link + choice.first_link, choice.airtimes
            for i in range(choice.count):
                airtimes[i] = airtime_of(size, links[i])
            # Zones come in random order, so the cache has to be told which are next.
            if self.chunk.user + 2 < self.arrivals.count:
                fetch_links(self.terms.starts + self.arrivals.zone[self.chunk.user + 2])
                choice.next_link = self.terms.starts[self.arrivals.zone[self.chunk.user + 1]]
                fetch_links(self.terms.link + choice.next_link)
                fetch_links(self.terms.link_station + choice.next_link)

    cdef inline int64_t admit(self) except -1 nogil:
        """Each player's user takes the link in `picks`. Returns the packets that the last lost."""
        # Local copies, which no store below can be suspected of changing.
        cdef Queues queues = self.queues
        cdef int64_t joined = self.chunk.slot * self.terms.minislots, link = 0
        cdef int32_t size = <int32_t>self.choice.size, buffer = <int32_t>self.terms.buffer
        cdef int32_t airtime = size, packets = size, deliveries, fits, queue
        cdef bint has_links = self.terms.has_links, measured = self.chunk.slot > self.terms.warmup
        cdef size_t player, station, at
        cdef Line *line
        cdef Line *lines = self.ledger.lines
        cdef const int32_t *picks = self.picks
        cdef const int32_t *totals = self.chunk.totals
        cdef const int32_t *airtimes = self.choice.airtimes
        cdef const int64_t *stations = self.choice.stations
        cdef bint truncates = self.terms.truncates

        if queues.padded > MANY_STATIONS:
            for player in range(queues.players):
                PREFETCH(&lines[player * queues.padded + stations[picks[player]]].count)
        for player in range(queues.players):
            station = stations[picks[player]]
            if has_links:
                link, airtime = self.choice.first_link + picks[player], airtimes[picks[player]]
            at = player * queues.padded + station
            queue = queues.queue[at]
            fits = -<int32_t>(queue + airtime <= buffer)
            deliveries, packets = airtime & fits, size & fits
            if truncates and not fits:
                deliveries = packets = buffer - queue
                if has_links:
                    packets = <int32_t>min(packets * self.terms.link[link] * (1 + ROUNDING), size)
                    deliveries = min(airtime_of(packets, self.terms.link[link]), deliveries)

            queues.queue[at] = queue + deliveries
            queues.seen[at] = min(queues.seen[at] + deliveries, buffer)
            if queues.awake != NULL:
                wake(queues.awake + player * queues.awake_words, station // STATION_GROUP)
            if measured:
                line = &lines[at]
                if line.count == line.capacity:
                    grow(line, 1)
                line.users[line.count] = User(
                    joined, deliveries, packets, totals[station] + queue + deliveries
                )
                line.count += packets > 0
                line.lost += airtime - deliveries if has_links else 0
                if self.link_users != NULL:
                    self.link_users[player * self.terms.links + link] += 1
        self.offered += size * measured
        self.chunk.user += 1
        return size - packets

    cdef Py_ssize_t play_stretch(self) except -1 nogil:
        """The loop's first four steps for all users before the next mark; returns how many."""
        cdef Chunk *chunk = &self.chunk
        cdef int64_t packets = 0, end = min(chunk.end, self.terms.horizon, self.meter.next_mark)
        cdef Stretch stretch = Stretch(
            0, self.terms.stations, self.arrivals.slot + chunk.user,
            self.arrivals.size + chunk.user, chunk.slot, self.terms.minislots, chunk.totals, NULL,
        )
        while chunk.user < self.arrivals.count and self.arrivals.slot[chunk.user] < end:
            packets += self.arrivals.size[chunk.user]
            chunk.user += 1
            stretch.users += 1
        if stretch.users == 0:
            return 0
        if chunk.slot >= self.terms.warmup:
            stretch.line_ends = self.ledger.open_lines(stretch.users)
            self.offered += packets
        self.kernels.play_side_by_side(&self.queues, self.rules, &stretch, &self.ties)
        if stretch.line_ends != NULL:
            self.ledger.close_lines()
        chunk.slot = stretch.slots[stretch.users - 1] + 1
        chunk.totals += (chunk.slot - stretch.slot) * self.queues.padded
        return stretch.users

    cdef void read_meter(self) noexcept nogil:
        self.meter.read(
            &self.queues, self.ledger.lines, &self.service.earlier[0], self.chunk.totals
        )

    cdef void turn_chunk(self) noexcept nogil:
        """Settle this chunk and draw the next. Past the horizon only service is drawn."""
        cdef Chunk *chunk = &self.chunk
        cdef Py_ssize_t remaining = self.ledger.settle(self.service, chunk.start)
        cdef Py_ssize_t slots = min(self.terms.chunk_slots, self.terms.last_slot - chunk.end)
        self.meter.bank(&self.queues)
        if chunk.slot == self.terms.horizon:
            if chunk.slot == self.meter.next_mark:
                self.read_meter()
            if remaining == 0 or slots == 0:
                self.finished = True
                return
        else:
            self.arrivals.draw(chunk.end, slots)
            chunk.user, chunk.totals = 0, &self.service.totals[0, 0]
        self.service.draw(slots)
        chunk.start, chunk.end = chunk.end, chunk.end + slots
