"""Per-station statistics of flows, read at the plan's marks, and the watch for a runaway queue."""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport INT64_MAX

from mmassoc.engine._totals cimport (
    AVAILABLE, BACKLOG, FIGURES, HORIZON, IDLE, LOST, MIDWAY, READINGS, START
)

import numpy as np

# Standard deviations of the arriving work. At a load of exactly 1, a queue grows by this many in
# fewer than one run of 10,000.
cdef double BEYOND_CHANCE = 4.5


@cython.final
cdef class FlowMeter:
    def __init__(self, plan, Stations stations not None):
        network = plan.scenario.network
        self.stations, self.minislots = stations, network.minislots
        self.costs, self.rates = plan.costs, network.rates
        self.lost, self.squared_work = np.zeros((2, stations.count))
        self.marks, self.next_mark = plan.marks, plan.marks[0]
        self.cost_at_mark = np.zeros(len(plan.marks))
        self.totals = np.zeros((FIGURES, READINGS, stations.count))
        self.judged_from, self.crowd = plan.judged_from, plan.crowd

    cdef double charged(self) noexcept nogil:
        """The holding cost since slot 0."""
        cdef Py_ssize_t station
        cdef double total = 0
        for station in range(self.stations.count):
            total += self.costs[station] * self.stations.area(station)
        return total / self.minislots

    cdef void read(self) noexcept nogil:
        """At the start of slot `next_mark`."""
        cdef Py_ssize_t stage, mark = self.readings, last = self.marks.shape[0] - 1
        self.cost_at_mark[mark] = self.charged()
        for stage in range(READINGS):
            if mark == stage * last // 2:
                self.read_totals(stage, self.next_mark)
        self.readings += 1
        self.next_mark = self.marks[mark + 1] if mark < last else INT64_MAX
        if mark < last and self.marks[mark] >= self.judged_from and self.sees_runaway():
            self.stop(self.marks[mark])

    cdef void stop(self, double slot) noexcept nogil:
        """A queue has run away by now, which is this slot. The last reading is made early."""
        if self.next_mark != INT64_MAX:
            self.cost_at_mark[self.readings] = self.charged()
            self.read_totals(HORIZON, slot)
        self.stopped_at, self.next_mark = slot, INT64_MAX

    cdef void read_totals(self, Py_ssize_t stage, double slot) noexcept nogil:
        cdef Py_ssize_t station
        for station in range(self.stations.count):
            self.totals[AVAILABLE, stage, station] = self.rates[station] * slot * self.minislots
            self.totals[IDLE, stage, station] = (
                self.rates[station] * self.stations.idle_time(station)
            )
            self.totals[LOST, stage, station] = self.lost[station]
            self.totals[BACKLOG, stage, station] = self.stations.backlog(station)

    cdef bint sees_runaway(self) noexcept nogil:
        """Whether a crowded station, never idle since the warm-up, has grown beyond chance."""
        cdef Py_ssize_t i
        cdef double growth
        for i in range(self.stations.count):
            if self.stations.users[i] < self.crowd:
                continue
            if self.rates[i] * self.stations.idle_time(i) > self.totals[IDLE, START, i]:
                continue
            growth = self.stations.backlog(i) + self.lost[i]
            growth -= self.totals[BACKLOG, START, i] + self.totals[LOST, START, i]
            if growth > BEYOND_CHANCE * sqrt(self.squared_work[i]):
                return True
        return False

    def sums(self):
        """The figures, by the names of `Tally`'s fields."""
        marks, costs = np.array(self.marks, dtype=np.float64), np.array(self.cost_at_mark)
        totals, last = np.array(self.totals), len(self.marks) - 1
        if self.stopped_at and self.readings <= last:
            # The figures are those of the part that was played, with the warm-up if that is all.
            marks[self.readings:], costs[self.readings:] = self.stopped_at, costs[self.readings]
            if self.readings == 0:
                marks[0] = costs[0] = 0
            totals[:, MIDWAY] = (totals[:, START] + totals[:, HORIZON]) / 2
        return {
            "running_cost": np.maximum(costs[1:] - costs[0], 0) / (marks[1:] - marks[0]),
            "measured_slots": float(marks[last] - marks[0]) if self.readings else 0.0,
            "stations": totals,
            "ran_away": self.stopped_at > 0,
        }
