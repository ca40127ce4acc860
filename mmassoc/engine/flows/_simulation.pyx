"""One replication of flows, for one rule or one outside chooser.

Users join at the end of their slot. Time moves from one to the next through the departures, the
stations' reports and the plan's marks that lie between them. A report that falls on the same instant
as an arrival comes before it.
"""

cimport cython
from libc.math cimport floor
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free

from mmassoc.engine._histogram cimport Histograms, count_user, histograms_of
from mmassoc.engine._rule cimport pick_by_curves
from mmassoc.engine._simulation cimport WORK_PER_CALL, Simulation, list_links, rounded_up
from mmassoc.engine._stream cimport stream_next
from mmassoc.engine.flows._stations cimport File, Flow, Stations, users_at

import numpy as np

cdef enum:  # the fields of `StationTotals`
    AVAILABLE
    IDLE
    LOST
    BACKLOG

cdef double SLIVER = 1e-7  # of a delivery: less than this is rounding error
cdef double LEAST_DELAY = 1e-12  # in mini-slots; it keeps a throughput finite


@cython.final
cdef class FlowSimulation(Simulation):
    cdef Stations network
    cdef double minislots, buffer
    cdef bint truncates, by_packet, reads_backlog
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
    cdef int64_t[::1] joined               # by station

    # Of all users.
    cdef int64_t everyone
    cdef double user_time, user_time_since
    cdef const double[::1] costs, rates
    cdef double[::1] lost                  # by station
    cdef const int64_t[::1] marks
    cdef Py_ssize_t readings
    cdef int64_t next_mark
    cdef double[::1] cost_at_mark
    cdef double[:, :, ::1] totals          # [figure; warm-up, midway or horizon; station]
    cdef bint ran_away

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
        self.report_slots = network.report_slots
        self.reported_backlog = <int32_t *>self.allocate(2 * self.stations * sizeof(int32_t))
        self.reported_users = self.reported_backlog + self.stations

        self.histograms, self.least_delay = <Histograms *>calloc(1, sizeof(Histograms)), 1
        if self.histograms == NULL:
            raise MemoryError
        self.joined, self.lost = np.zeros(self.stations, np.int64), np.zeros(self.stations)
        self.costs, self.rates = plan.costs, network.rates
        self.marks, self.next_mark = plan.marks, plan.marks[0]
        self.cost_at_mark, self.totals = np.zeros(len(plan.marks)), np.zeros((4, 3, self.stations))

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
        self.seen()
        return self.reported_users

    cdef double charged(self) noexcept nogil:
        cdef Py_ssize_t station
        cdef double total = 0
        for station in range(self.stations):
            total += self.costs[station] * self.network.area(station)
        return total / self.minislots

    cdef double waited(self) noexcept nogil:
        return self.user_time + self.everyone * (self.network.now - self.user_time_since)

    cdef int64_t slots_played(self) noexcept nogil:
        return self.slot_reached

    # The loop's steps

    cdef int meet_user(self) except -1 nogil:
        """Move on to the chunk's next user and set `choice`; or to the next chunk, and return 0."""
        cdef size_t i
        cdef bint found = self.user < self.arrivals.count
        self.run_to(self.arrivals.slot[self.user] + 1 if found else self.chunk_end)
        self.work_done += 300
        if self.next_mark == INT64_MAX and self.present == 0:
            self.finished = True
            return 0
        if not found:
            self.turn_chunk()
            return 0
        self.choice.size = self.arrivals.size[self.user]
        list_links(&self.choice, &self.reach, self.arrivals, self.user)
        if self.user + 1 < self.arrivals.count:
            self.network.expect(self.arrivals.zone[self.user + 1])
        if self.report_slots == 0 and self.rules != NULL:
            for i in range(self.choice.count):
                self.report(self.choice.stations[i])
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
        while self.next_mark < slot:
            self.serve_until(self.next_mark)
            self.read_mark()
        return self.serve_until(slot)

    cdef inline int serve_until(self, double slot) except -1 nogil:
        cdef double until = max((slot - self.chunk_start) * self.minislots, self.network.now)
        while self.network.next_departure(until):
            self.count_present(-1)
            if self.is_measured(self.network.departed.file.slot):
                self.book(&self.network.departed)
        return 0

    cdef inline void report(self, size_t station) noexcept nogil:
        cdef double backlog
        self.reported_users[station] = users_at(self.network.at + station)
        if self.reads_backlog:
            backlog = min(max(self.network.backlog(station) - SLIVER, 0.0), self.buffer)
            self.reported_backlog[station] = rounded_up(backlog, &self.reach)

    cdef void report_all(self) noexcept nogil:
        cdef Py_ssize_t station
        for station in range(self.stations):
            self.report(station)
        self.work_done += 5 * self.stations

    cdef int64_t take(self, size_t pick) except -1 nogil:
        cdef int64_t size = self.choice.size, link = self.choice.first_link + pick
        cdef double carried = self.reach.links[link]
        cdef File file = File(
            self.arrivals.slot[self.user], link, self.arrivals.zone[self.user], size / carried,
            size, self.choice.stations[pick],
        )
        cdef double room = self.buffer + SLIVER - self.network.backlog(file.station)
        self.user += 1
        if file.work > room:
            file.packets = <int32_t>(max(room, 0.0) * carried) if self.truncates else 0
            file.work = file.packets / carried
            if not self.reach.is_plain:
                self.lost[file.station] += (size - file.packets) / carried
        if self.is_measured(file.slot):
            self.offered += size
            self.admitted_packets += file.packets
            self.present += file.packets > 0
            self.joined[file.station] += file.packets > 0
            if self.link_users != NULL:
                self.link_users[link] += 1
        if file.packets:
            self.count_present(1)
            self.network.admit(&file)
            if users_at(self.network.at + file.station) > self.most_users:
                self.give_up()
        return size - file.packets

    # Measuring

    cdef inline bint is_measured(self, int64_t slot) noexcept nogil:
        return self.warmup <= slot < self.horizon

    cdef inline void count_present(self, int change) noexcept nogil:
        self.user_time, self.user_time_since = self.waited(), self.network.now
        self.everyone += change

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

    cdef void read_mark(self) noexcept nogil:
        """The next mark. If it still lies ahead, the stations count as frozen until then."""
        cdef Py_ssize_t station, stage, mark = self.readings, last = self.marks.shape[0] - 1
        cdef double ahead = (self.next_mark - self.chunk_start) * self.minislots - self.network.now
        cdef double backlog, idle, cost = self.charged()
        for station in range(self.stations):
            backlog = self.network.backlog(station)
            idle = self.network.idle_time(station) + (1 - self.network.at[station].busy) * ahead
            cost += self.costs[station] * backlog * ahead / self.minislots
            for stage in range(3):
                if mark == stage * last // 2:
                    self.totals[AVAILABLE, stage, station] = (
                        self.rates[station] * self.next_mark * self.minislots
                    )
                    self.totals[IDLE, stage, station] = self.rates[station] * idle
                    self.totals[LOST, stage, station] = self.lost[station]
                    self.totals[BACKLOG, stage, station] = backlog
        self.cost_at_mark[mark] = cost
        self.readings += 1
        self.next_mark = self.marks[mark + 1] if mark < last else INT64_MAX

    cdef void give_up(self) noexcept nogil:
        """A queue has run away. Every further event would cost more than the last."""
        self.ran_away = self.finished = True
        while self.next_mark != INT64_MAX:
            self.read_mark()

    def sums(self, Py_ssize_t player):
        if player != 0:
            raise IndexError(player)
        marks, costs = np.asarray(self.marks), np.asarray(self.cost_at_mark)
        histograms = histograms_of(self.histograms, self.departed, self.least_delay)
        return Simulation.sums(self, player) | histograms | {
            "running_cost": np.maximum(costs[1:] - costs[0], 0) / (marks[1:] - marks[0]),
            "admitted_packets": self.admitted_packets,
            "delivered_packets": self.delivered_packets,
            "users_by_station": np.asarray(self.joined).tolist(),
            "finished_users": self.departed,
            "unfinished_users": self.present,
            "delay_sum": self.delay_sum,
            "throughput_sum": self.throughput_sum,
            "throughput_squared_sum": self.throughput_squared_sum,
            "stations": np.array(self.totals),
            "ran_away": self.ran_away,
        }
