"""Per-station statistics: holding cost, and work asked for and done, read at the plan's marks."""

cimport cython
from libc.stdint cimport INT64_MAX

from mmassoc.engine._totals cimport AVAILABLE, BACKLOG, FIGURES, IDLE, LOST, READINGS
from mmassoc.engine.slots._ledger cimport admitted_deliveries

import numpy as np


@cython.final
cdef class Meter:
    def __init__(self, plan, Py_ssize_t players):
        self.cost, self.marks = plan.costs, plan.marks
        self.players, self.stations, self.next_mark = players, len(plan.costs), self.marks[0]
        self.held, self.held_in_warmup = np.zeros((2, players, self.stations), np.int64)
        self.cost_at_mark = np.zeros((players, self.marks.shape[0]))
        self.work = np.zeros((players, FIGURES, READINGS, self.stations))

    cdef void bank(self, const Queues *queues) noexcept nogil:
        """Empty the 32-bit sums of the queues. Once a chunk keeps them from overflowing."""
        cdef Py_ssize_t player, station
        for player in range(self.players):
            for station in range(self.stations):
                self.held[player, station] += queues.held[player * queues.padded + station]
                queues.held[player * queues.padded + station] = 0

    cdef double charged(self, const Queues *queues) noexcept nogil:
        """The first player's holding cost since slot 0."""
        cdef Py_ssize_t station
        cdef double total = 0
        for station in range(self.stations):
            total += self.cost[station] * (self.held[0, station] + queues.held[station])
        return total

    cdef void read(
        self, const Queues *queues, const Line *lines, const int64_t *earlier,
        const int32_t *totals,
    ) noexcept nogil:
        """At the start of slot `next_mark`, before which there were earlier + totals chances."""
        cdef Py_ssize_t player, station, stage, mark = self.readings, last = self.marks.shape[0] - 1
        cdef int64_t available, queue, served
        cdef const Line *line
        self.bank(queues)
        for player in range(self.players):
            for station in range(self.stations):
                if mark == 0:
                    self.held_in_warmup[player, station] = self.held[player, station]
                self.cost_at_mark[player, mark] += self.cost[station] * (
                    self.held[player, station] - self.held_in_warmup[player, station]
                )
        for stage in range(READINGS):
            if mark != stage * last // 2:
                continue
            for player in range(self.players):
                for station in range(self.stations):
                    line = &lines[player * queues.padded + station]
                    available = earlier[station] + totals[station]
                    queue = queues.queue[player * queues.padded + station]
                    served = admitted_deliveries(line) - queue
                    self.work[player, AVAILABLE, stage, station] = available
                    self.work[player, IDLE, stage, station] = available - served
                    self.work[player, LOST, stage, station] = line.lost
                    self.work[player, BACKLOG, stage, station] = queue
        self.readings += 1
        self.next_mark = self.marks[mark + 1] if mark < last else INT64_MAX

    def sums(self, Py_ssize_t player):
        """The player's figures, by the names of `Tally`'s fields."""
        marks = np.asarray(self.marks)
        return {
            "running_cost": np.asarray(self.cost_at_mark)[player, 1:] / (marks[1:] - marks[0]),
            "measured_slots": float(marks[len(marks) - 1] - marks[0]),
            "stations": np.array(self.work[player]),
        }
