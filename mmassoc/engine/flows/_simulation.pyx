"""One replication of flows, for one rule or one outside chooser.

Users join at the end of their slot. Time moves from one to the next through the departures, the
stations' reports and the plan's marks that lie between them. A report that falls on the same
instant as an arrival comes before it.
"""

cimport cython
from libc.math cimport floor
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free

from mmassoc.engine._census cimport (
    ADMITTED_PACKETS, ADMITTED_USERS, BLOCKED_PACKETS, DELAY_SUM, FINISHED_USERS, Record, enter,
    leave,
)
from mmassoc.engine._histogram cimport Histograms, count_user, histograms_of
from mmassoc.engine._rule cimport fetch_links, pick_by_curves
from mmassoc.engine._simulation cimport (
    WORK_PER_CALL, Simulation, list_airtimes, list_links, record_of, rounded_up
)
from mmassoc.engine._stream cimport stream_next
from mmassoc.engine.flows._meter cimport FlowMeter
from mmassoc.engine.flows._stations cimport File, Flow, Stations

cdef double SLIVER = 1e-7  # of a delivery: less than this is rounding error
cdef double LEAST_DELAY = 1e-12  # in mini-slots; it keeps a throughput finite


@cython.final
cdef class FlowSimulation(Simulation):
    cdef Stations network
    cdef FlowMeter meter
    cdef double minislots, buffer
    cdef bint truncates, by_packet, reads_backlog, reads_airtimes
    cdef int64_t most_users
    cdef int64_t chunk_start, chunk_end, chunk_slots  # the first is the origin of `network.now`
    cdef int64_t slot_reached, work_done

    cdef double report_slots, last_report  # the period, and how many have passed
    cdef int32_t *reported_backlog         # by station; with live reports, as far as was asked
    cdef int32_t *reported_users

    # Of the measured users.
    cdef int64_t present, departed, admitted_packets, delivered_packets
    cdef double delay_sum, throughput_sum, throughput_squared_sum, least_delay
    cdef Histograms *histograms

    # Of all users.
    cdef int64_t everyone
    cdef double user_time, user_time_since

    def __init__(self, plan, uint64_t seed, uint64_t replication, tie_state, rules):
        if len(rules) > 1:
            raise ValueError("a simulation of flows plays one rule")
        Simulation.__init__(self, plan, seed, replication, tie_state, rules)
        network = plan.scenario.network
        self.network, self.chunk_slots = Stations(plan), plan.chunk_slots
        self.minislots, self.buffer = network.minislots, network.buffer
        self.truncates, self.most_users = network.overflow == "truncate", plan.most_users
        self.by_packet = plan.scenario.delay == "packet"
        self.reads_backlog = not rules or rules[0].queue or rules[0].total
        self.reads_airtimes = not rules or rules[0].airtime or rules[0].total
        self.report_slots = network.report_slots
        self.reported_backlog = <int32_t *>self.allocate(2 * self.stations * sizeof(int32_t))
        self.reported_users = self.reported_backlog + self.stations
        if self.report_slots == 0:
            self.reported_users = self.network.users

        self.histograms, self.least_delay = <Histograms *>calloc(1, sizeof(Histograms)), 1
        if self.histograms == NULL:
            raise MemoryError
        self.meter = FlowMeter(plan, self.network)

    def __dealloc__(self):
        free(self.histograms)

    # Ways to drive the loop

    def play(self):
        cdef int64_t pause = self.work_so_far() + WORK_PER_CALL
        if self.rules == NULL:
            raise ValueError("there are no rules to play")
        with nogil:
            while not self.finished and self.work_so_far() < pause:
                if self.meet_user():
                    self.choice.tie = stream_next(&self.ties) >> 32
                    self.take(
                        pick_by_curves(
                            self.rules, self.reported_backlog, self.reported_users, &self.choice
                        )
                    )
        return not self.finished

    cdef int64_t advance(self) except -2:
        cdef int64_t pause = self.work_so_far() + WORK_PER_CALL
        while not self.finished and self.work_so_far() < pause:
            if self.meet_user():
                return self.choice.size
        return 0 if self.finished else -1

    cdef inline int64_t work_so_far(self) noexcept nogil:
        return self.work_done + 5 * self.network.rated

    # What a chooser may look at

    cdef const int32_t *seen(self) noexcept nogil:
        if self.report_slots == 0:
            self.report_all()
        return self.reported_backlog

    cdef const int32_t *seen_users(self) noexcept nogil:
        return self.reported_users

    cdef double charged(self) noexcept nogil:
        return self.meter.charged()

    cdef double waited(self) noexcept nogil:
        return self.user_time + self.everyone * (self.network.now - self.user_time_since)

    cdef int64_t slots_played(self) noexcept nogil:
        return self.slot_reached

    # The loop's steps

    cdef int meet_user(self) except -1 nogil:
        """Move on to the chunk's next user and set `choice`; or to the next chunk, and return 0."""
        cdef size_t i
        cdef const int64_t *zones
        cdef bint found = self.user < self.arrivals.count
        self.run_to(self.arrivals.slot[self.user] + 1 if found else self.chunk_end)
        self.work_done += 300
        if self.meter.next_mark == INT64_MAX and (self.present == 0 or self.meter.stopped_at):
            self.finished = True
            return 0
        if not found:
            self.turn_chunk()
            return 0
        self.choice.size = self.arrivals.size[self.user]
        list_links(&self.choice, &self.reach, self.arrivals, self.user)
        if self.reads_airtimes:
            list_airtimes(&self.choice, &self.reach)
        if self.user + 2 < self.arrivals.count:
            zones = self.arrivals.zone + self.user
            self.network.expect(self.choice.next_link, zones[1], zones[2])
            if self.census.maps:
                fetch_links(&self.census.by_link[self.choice.next_link, 0])
        if self.report_slots == 0 and self.reads_backlog:
            for i in range(self.choice.count):
                self.report_backlog(self.choice.stations[i])
        self.work_done += 5 * self.choice.count
        return 1

    cdef void turn_chunk(self) noexcept nogil:
        if self.chunk_end >= self.last_slot:
            self.finished = True
            return
        self.count_present(0)
        self.network.move_origin(self.network.now)
        self.chunk_start, self.chunk_end = self.chunk_end, self.chunk_end + self.chunk_slots
        self.arrivals.draw(self.chunk_start, self.chunk_slots)
        self.user, self.user_time_since = 0, 0
        self.work_done += 2 * self.chunk_slots + 5 * self.stations

    cdef inline int run_to(self, int64_t slot) except -1 nogil:
        """To the start of this slot. Of the reports on the way, only the last is ever seen."""
        cdef double report
        self.slot_reached = slot
        if self.report_slots > 0:
            report = floor(slot / self.report_slots * (1 + self.reach.rounding))
            if report > self.last_report:
                self.last_report = report
                self.pass_marks(min(report * self.report_slots, <double>slot))
                self.report_all()
        return self.pass_marks(slot)

    cdef inline int pass_marks(self, double slot) except -1 nogil:
        while self.meter.next_mark < slot:
            self.serve_until(self.meter.next_mark)
            self.meter.read()
        return self.serve_until(slot)

    cdef inline int serve_until(self, double slot) except -1 nogil:
        cdef double until = max((slot - self.chunk_start) * self.minislots, self.network.now)
        while self.network.next_departure(until):
            self.count_present(-1)
            if self.is_measured(self.network.departed.file.slot):
                self.book(&self.network.departed)
        return 0

    cdef inline void report_backlog(self, size_t station) noexcept nogil:
        cdef double backlog = min(max(self.network.backlog(station) - SLIVER, 0.0), self.buffer)
        self.reported_backlog[station] = rounded_up(backlog, &self.reach)

    cdef void report_all(self) noexcept nogil:
        cdef Py_ssize_t station
        for station in range(self.stations):
            self.reported_users[station] = self.network.users[station]
            if self.reads_backlog:
                self.report_backlog(station)
        self.work_done += 5 * self.stations

    cdef int64_t take(self, size_t pick) except -1 nogil:
        cdef int64_t size = self.choice.size, link = self.choice.first_link + pick
        cdef double carried = self.reach.links[link]
        cdef File file = File(
            self.arrivals.slot[self.user], link, size / carried, size,
            self.choice.stations[pick], 0,
        )
        cdef double work = file.work
        cdef double room = self.buffer - self.network.at[file.station].admitted_work
        if file.work > room:  # only then is the exact backlog worth adding up
            room = self.buffer + SLIVER - self.network.backlog(file.station)
        if file.work > room:
            file.packets = <int32_t>(max(room, 0.0) * carried) if self.truncates else 0
            file.work = file.packets / carried
            if not self.reach.is_plain:
                self.meter.lost[file.station] += work - file.work
        if self.is_measured(file.slot):
            self.meter.squared_work[file.station] += work * work
            self.count_arrival(&file, size)
        self.user += 1
        if file.packets:
            self.count_present(1)
            self.network.admit(&file)
            if self.network.users[file.station] > self.most_users:
                self.meter.stop(file.slot + 1)
                self.finished = True
        return size - file.packets

    # Measuring

    cdef inline bint is_measured(self, int64_t slot) noexcept nogil:
        return self.warmup <= slot < self.horizon

    cdef inline void count_present(self, int change) noexcept nogil:
        self.user_time, self.user_time_since = self.waited(), self.network.now
        self.everyone += change

    cdef inline int count_arrival(self, File *file, int64_t size) except -1 nogil:
        cdef Record user
        self.offered += size
        self.admitted_packets += file.packets
        self.present += file.packets > 0
        self.census.by_station[0, ADMITTED_USERS, file.station] += file.packets > 0
        self.census.by_station[0, ADMITTED_PACKETS, file.station] += file.packets
        self.census.by_station[0, BLOCKED_PACKETS, file.station] += size - file.packets
        if self.census.follows_users:
            user = record_of(self.arrivals, self.user, file.station, file.packets)
            file.ticket = enter(self.census, 0, file.link, &user)
        return 0

    cdef inline void book(self, const Flow *flow) noexcept nogil:
        cdef double joined = (flow.file.slot + 1 - self.chunk_start) * self.minislots
        # The mean time of a file's bits is the area under its remaining work, over that work.
        cdef double end = (
            flow.started + flow.area / flow.file.work if self.by_packet else self.network.now
        )
        cdef double delay = max(end - joined, LEAST_DELAY)
        cdef double throughput = flow.file.packets / delay
        self.present -= 1
        self.departed += 1
        self.delivered_packets += flow.file.packets
        self.delay_sum += delay
        self.throughput_sum += throughput
        self.throughput_squared_sum += throughput * throughput
        self.least_delay = min(self.least_delay, delay)
        count_user(self.histograms, delay, throughput)
        self.census.by_station[0, FINISHED_USERS, flow.file.station] += 1
        self.census.by_station[0, DELAY_SUM, flow.file.station] += delay
        if self.census.follows_users:
            leave(self.census, 0, flow.file.ticket, delay, throughput)

    def sums(self, Py_ssize_t player):
        if player != 0:
            raise IndexError(player)
        histograms = histograms_of(self.histograms, self.departed, self.least_delay)
        return Simulation.sums(self, player) | histograms | self.meter.sums() | {
            "admitted_packets": self.admitted_packets,
            "delivered_packets": self.delivered_packets,
            "finished_users": self.departed,
            "unfinished_users": self.present,
            "delay_sum": self.delay_sum,
            "throughput_sum": self.throughput_sum,
            "throughput_squared_sum": self.throughput_squared_sum,
        }
