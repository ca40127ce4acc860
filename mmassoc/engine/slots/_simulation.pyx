"""The slot loop: one replication, played by several rules or by one outside chooser.

Each competitor is a player with queues of its own. All meet the same chunk of draws. The loop is

    serve_until_user -> meet_user -> choose -> admit,   and turn_chunk when the chunk runs out.

In the paper's own world `play_stretch` does the same for many users at once, where the
processor has vector instructions. _simulation.pxd names the state and its invariants.
"""

cimport cython
from libc.stdint cimport uint64_t

from mmassoc.engine._census cimport BLOCKED_PACKETS, STATION_FIGURES, Record, enter
from mmassoc.engine._rule cimport PREFETCH, fetch_links
from mmassoc.engine._simulation cimport (
    WORK_PER_CALL, list_airtimes, list_links, record_of, rounded_up
)
from mmassoc.engine._stream cimport stream_next
from mmassoc.engine.slots._kernels cimport FEW_STATIONS, MANY_STATIONS, STATION_GROUP, Stretch, User
from mmassoc.engine.slots._ledger cimport Line, grow

STATION_MULTIPLE = STATION_GROUP


cdef inline void wake(uint64_t *awake, size_t group) noexcept nogil:
    awake[group // 64] |= <uint64_t>1 << group % 64


cdef Terms terms_of(plan, rules):
    network = plan.scenario.network
    trials = plan.most_channels * network.minislots
    if plan.chunk_slots * max(network.buffer, 32 * trials) >= 2**31:
        raise ValueError("the chunk is too long for the buffer or the mini-slots")
    needs_airtimes = network.has_links or any([rule.ranks is None for rule in rules])
    return Terms(
        minislots=network.minislots,
        buffer=network.buffer,
        chunk_slots=plan.chunk_slots,
        chunk_work=plan.chunk_slots * max(len(rules), 1) * plan.padded_stations
        + 8 * plan.trial_words * plan.fading_rate.shape[1],
        truncates=network.overflow == "truncate",
        needs_airtimes=needs_airtimes,
        is_simple=plan.one_user_in_a_slot and not needs_airtimes and network.overflow == "block"
        and len(network.stations) <= FEW_STATIONS and not plan.keeps_records,
    )


@cython.final
cdef class SlotSimulation(Simulation):
    def __init__(self, plan, uint64_t seed, uint64_t replication, tie_state, rules):
        Simulation.__init__(self, plan, seed, replication, tie_state, rules)
        cdef Py_ssize_t players = self.players, padded = plan.padded_stations
        self.terms = terms_of(plan, rules)
        self.service = ServiceDraws(plan, seed, replication)
        self.kernels = self.service.kernels
        self.ledger = Ledger(self.census, self.service, plan.scenario.delay == "packet")
        self.meter = Meter(plan, players)
        self.chunk = Chunk(0, 0, 0, &self.service.totals[0, 0])

        self.queues.players, self.queues.padded = players, padded
        self.queues.queue = <int32_t *>self.allocate(4 * players * padded * sizeof(int32_t))
        self.queues.seen = self.queues.queue + players * padded
        self.queues.held = self.queues.seen + players * padded
        self.queues.users = self.queues.held + players * padded
        self.headcount = Headcount(players * padded)
        if self.reach.is_plain and self.stations > FEW_STATIONS:
            self.queues.awake_words = (padded // STATION_GROUP + 63) // 64
            self.queues.awake = <uint64_t *>self.allocate(8 * players * self.queues.awake_words)
        self.picks = <int32_t *>self.allocate(players * sizeof(int32_t))
        self.upcoming.airtimes = <int32_t *>self.allocate(self.stations * sizeof(int32_t))

    # Ways to drive the loop

    def play(self):
        cdef int64_t work = 0
        if self.rules == NULL:
            raise ValueError("there are no rules to play")
        with nogil:
            while work < WORK_PER_CALL and not self.finished:
                if self.terms.is_simple and self.kernels.play_side_by_side != NULL:
                    work += self.play_stretch() * self.queues.players * self.queues.padded
                if self.serve_until_user():
                    self.meet_user()
                    self.choose()
                    self.admit()
                    work += 3 * self.queues.players * (self.choice.count + 8)
                else:
                    self.turn_chunk()
                    work += self.terms.chunk_work
        return not self.finished

    cdef int64_t advance(self) except -2:
        cdef int64_t work = 0
        if not self.finished and not self.serve_until_user():
            with nogil:  # only now, since letting go of the lock costs more than a user does
                while not (self.finished or work > WORK_PER_CALL or self.serve_until_user()):
                    self.turn_chunk()
                    work += self.terms.chunk_work
        if self.finished or work > WORK_PER_CALL:
            return 0 if self.finished else -1
        self.meet_user()
        return self.choice.size

    cdef const int32_t *seen(self) noexcept nogil:
        return self.queues.seen

    cdef const int32_t *seen_users(self) noexcept nogil:
        cdef Py_ssize_t station
        for station in range(self.stations):
            self.headcount.update(&self.queues, station, self.chunk.slot)
        return self.queues.users

    cdef int64_t take(self, size_t pick) except -1 nogil:
        self.picks[0] = <int32_t>pick
        return self.admit()

    cdef double charged(self) noexcept nogil:
        return self.meter.charged(&self.queues)

    cdef int64_t slots_played(self) noexcept nogil:
        return self.chunk.slot

    def sums(self, Py_ssize_t player):
        settled = self.ledger.sums(player)  # first, since it completes the census
        return settled | self.meter.sums(player) | Simulation.sums(self, player)

    # The loop's steps

    cdef inline bint serve_until_user(self) noexcept nogil:
        """Serve up to and including the next user's slot; False if the chunk ends first."""
        cdef Chunk *chunk = &self.chunk
        cdef int64_t slots, end = min(chunk.end, self.horizon)
        cdef bint found = self.user < self.arrivals.count and self.arrivals.slot[self.user] < end
        if found:
            end = self.arrivals.slot[self.user] + 1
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
        self.choice.size = self.arrivals.size[self.user]
        if self.terms.needs_airtimes:
            list_links(&self.choice, &self.reach, self.arrivals, self.user)
            list_airtimes(&self.choice, &self.reach)
        if self.reads_users:
            self.count_users()

    cdef inline void choose(self) noexcept nogil:
        """Set `picks` by the rules."""
        cdef Choice *upcoming = NULL
        self.choice.tie = stream_next(&self.ties) >> 32
        if self.reach.is_plain:
            self.kernels.choose(&self.queues, self.rules, &self.choice, self.picks)
            return
        if self.queues.padded > MANY_STATIONS and self.user + 1 < self.arrivals.count:
            upcoming = &self.upcoming
            upcoming.size = self.arrivals.size[self.user + 1]
            list_links(upcoming, &self.reach, self.arrivals, self.user + 1)
            list_airtimes(upcoming, &self.reach)
        self.kernels.choose_link(&self.queues, self.rules, &self.choice, upcoming, self.picks)

    cdef void count_users(self) noexcept nogil:
        """At the stations that the user can reach."""
        cdef size_t player, i, at
        for player in range(self.queues.players):
            if self.is_counted(player):
                for i in range(self.choice.count):
                    at = player * self.queues.padded + self.choice.stations[i]
                    self.headcount.update(&self.queues, at, self.chunk.slot)

    cdef inline bint is_counted(self, size_t player) noexcept nogil:
        return self.rules == NULL or self.rules[player].users.values != NULL

    cdef inline int64_t admit(self) except -1 nogil:
        """Each player's user takes the link in `picks`. Returns the packets that the last lost."""
        # Local copies, which no store below can be suspected of changing.
        cdef Queues queues = self.queues
        cdef int64_t joined = self.chunk.slot * self.terms.minislots, link = 0
        cdef int32_t size = <int32_t>self.choice.size, buffer = <int32_t>self.terms.buffer
        cdef int32_t airtime = size, packets = size, deliveries, fits, queue, ticket = 0
        cdef bint has_links = not self.reach.is_plain, measured = self.chunk.slot > self.warmup
        cdef size_t player, station, at
        cdef double carried
        cdef Record user
        cdef Line *line
        cdef Line *lines = self.ledger.lines
        cdef const int32_t *picks = self.picks
        cdef const int32_t *totals = self.chunk.totals
        cdef const int32_t *airtimes = self.choice.airtimes
        cdef const int64_t *stations = self.choice.stations
        cdef bint truncates = self.terms.truncates, reads_users = self.reads_users
        cdef bint follows_users = self.census.follows_users

        # The waits for memory then overlap. GCC would drop a function that did only this.
        for player in range(queues.players if queues.padded > MANY_STATIONS else 0):
            line = &lines[player * queues.padded + stations[picks[player]]]
            PREFETCH(&line.lost)
            PREFETCH(<const void *>(<size_t>line.users + (line.count + 1) * sizeof(User) - 1))
        if self.census.maps:
            fetch_links(&self.census.by_link[self.choice.next_link, 0])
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
                    carried = self.reach.links[link]
                    packets = <int32_t>min(packets * carried * (1 + self.reach.rounding), size)
                    deliveries = min(rounded_up(packets / carried, &self.reach), deliveries)

            queues.queue[at] = queue + deliveries
            queues.seen[at] = min(queues.seen[at] + deliveries, buffer)
            if reads_users and deliveries and self.is_counted(player):
                self.headcount.add(at, deliveries)
            if queues.awake != NULL:
                wake(queues.awake + player * queues.awake_words, station // STATION_GROUP)
            if measured:
                if follows_users:
                    user = record_of(self.arrivals, self.user, station, packets)
                    ticket = enter(self.census, player, link, &user)
                if packets < size:
                    self.census.by_station[player, BLOCKED_PACKETS, station] += size - packets
                line = &lines[at]
                if line.count == line.capacity:
                    grow(line, 1)
                line.users[line.count] = User(
                    joined, deliveries, packets, totals[station] + queue + deliveries, ticket
                )
                line.count += packets > 0
                line.lost += airtime - deliveries if has_links else 0
        self.offered += size * measured
        self.user += 1
        return size - packets

    cdef Py_ssize_t play_stretch(self) except -1 nogil:
        """The loop's first four steps for all users before the next mark; returns how many."""
        cdef Chunk *chunk = &self.chunk
        cdef int64_t packets = 0, end = min(chunk.end, self.horizon, self.meter.next_mark)
        cdef Stretch stretch = Stretch(
            0, self.stations, self.arrivals.slot + self.user,
            self.arrivals.size + self.user, chunk.slot, self.terms.minislots, chunk.totals, NULL,
            &self.census.by_station[0, BLOCKED_PACKETS, 0], STATION_FIGURES * self.stations,
        )
        while self.user < self.arrivals.count and self.arrivals.slot[self.user] < end:
            packets += self.arrivals.size[self.user]
            self.user += 1
            stretch.users += 1
        if stretch.users == 0:
            return 0
        if chunk.slot >= self.warmup:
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
        cdef Py_ssize_t slots = min(self.terms.chunk_slots, self.last_slot - chunk.end)
        self.meter.bank(&self.queues)
        if chunk.slot == self.horizon:
            if chunk.slot == self.meter.next_mark:
                self.read_meter()
            if remaining == 0 or slots == 0:
                self.finished = True
                return
        else:
            self.arrivals.draw(chunk.end, slots)
            self.user, chunk.totals = 0, &self.service.totals[0, 0]
        self.service.draw(slots)
        chunk.start, chunk.end = chunk.end, chunk.end + slots
