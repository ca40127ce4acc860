"""Per-user statistics, found after each chunk and not packet by packet.

A station is busy from a user's arrival to that user's last packet, so under FIFO the delivery
that is n-th in the queue leaves at the n-th opportunity from then on. Joining notes that
number, and settling looks up its time.
"""

cimport cython
from libc.stdint cimport int32_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memmove

from mmassoc.engine._census cimport (
    ADMITTED_PACKETS, ADMITTED_USERS, DELAY_SUM, FINISHED_USERS, leave
)
from mmassoc.engine._histogram cimport count_user, histograms_of
from mmassoc.engine.slots._kernels cimport Successes

import numpy as np


cdef int grow(Line *line, Py_ssize_t more) except -1 nogil:
    """Make room for at least `more` further users."""
    cdef Py_ssize_t capacity = 2 * (line.count + more) + 16
    cdef User *users = <User *>realloc(line.users, capacity * sizeof(User))
    if users == NULL:
        with gil:
            raise MemoryError
    line.users, line.capacity = users, capacity
    return 0


cdef int64_t admitted_deliveries(const Line *line) noexcept nogil:
    cdef int64_t total = line.deliveries
    cdef Py_ssize_t user
    for user in range(line.count):
        total += line.users[user].deliveries
    return total


cdef inline void add_up(const uint32_t *times, Py_ssize_t count, int64_t *sums) noexcept nogil:
    cdef int64_t total = 0
    cdef Py_ssize_t i
    for i in range(count):
        total += times[i]
        sums[i + 1] = total


cdef inline void time_completions(
    const User *users, uint32_t *trials, Py_ssize_t count, uint32_t channels, int64_t origin,
    double *delays,
) noexcept nogil:
    cdef Py_ssize_t user
    if channels > 1:
        for user in range(count):
            trials[user] //= channels
    for user in range(count):
        delays[user] = origin + trials[user] + 1 - users[user].joined


@cython.final
cdef class Ledger:
    """The measured users of every player: those still queued, and sums over those who left."""

    def __cinit__(self, Census census not None, ServiceDraws service not None, bint by_packet):
        cdef Py_ssize_t players = census.players
        self.census, self.padded = census, service.totals.shape[1]
        self.lines = <Line *>calloc(players * self.padded, sizeof(Line))
        self.histograms = <Histograms *>calloc(players, sizeof(Histograms))
        self.line_ends = <User **>calloc(players * self.padded, sizeof(User *))
        if self.lines == NULL or self.line_ends == NULL or self.histograms == NULL:
            raise MemoryError
        self.players, self.stations, self.by_packet = players, service.stations, by_packet
        trials = service.times.shape[0]  # in a chunk, and so the most users that can finish in it
        self.time_sums = np.zeros(trials if by_packet else 1, np.int64)
        self.finishes, self.delays = np.empty(trials, np.uint32), np.empty(trials)

    def __dealloc__(self):
        cdef Py_ssize_t line
        for line in range(self.players * self.padded):
            free(self.lines[line].users)
        free(self.lines)
        free(self.line_ends)
        free(self.histograms)

    cdef User **open_lines(self, Py_ssize_t users) except NULL nogil:
        """By line, where a kernel may append up to this many users, moving the pointer along."""
        cdef Py_ssize_t player, at
        for player in range(self.players):
            for at in range(player * self.padded, player * self.padded + self.stations):
                if self.lines[at].count + users > self.lines[at].capacity:
                    grow(&self.lines[at], users)
                self.line_ends[at] = self.lines[at].users + self.lines[at].count
        return self.line_ends

    cdef void close_lines(self) noexcept nogil:
        cdef Py_ssize_t player, at
        for player in range(self.players):
            for at in range(player * self.padded, player * self.padded + self.stations):
                self.lines[at].count = self.line_ends[at] - self.lines[at].users

    cdef Py_ssize_t settle(self, ServiceDraws service, int64_t first_slot) noexcept nogil:
        """Finish the users whose last packet leaves in this chunk; return how many remain."""
        cdef Py_ssize_t station, player, user, done, remaining = 0
        cdef int64_t opportunities, origin = first_slot * service.minislots
        cdef const uint32_t *times
        cdef Successes index
        cdef bint indexed
        cdef Line *line
        for station in range(self.stations):
            indexed = False
            opportunities = service.totals[service.slots, station]
            for player in range(self.players):
                line = &self.lines[player * self.padded + station]
                if line.count == 0:
                    continue
                if self.by_packet:
                    if not indexed:
                        times = service.opportunity_times(station)
                        add_up(times, opportunities, &self.time_sums[0])
                    done = self.time_packets(line, opportunities, origin)
                else:
                    if not indexed:
                        index = service.successes(station)
                    done = service.kernels.finishing_trials(
                        &index, line.users, line.count, &self.finishes[0]
                    )
                    time_completions(
                        line.users, &self.finishes[0], done, service.channels[station], origin,
                        &self.delays[0],
                    )
                indexed = True
                self.book(player, line, done)
                for user in range(line.count):
                    line.users[user].end -= <int32_t>opportunities
                remaining += line.count
        return remaining

    cdef Py_ssize_t time_packets(
        self, Line *line, int64_t opportunities, int64_t origin
    ) noexcept nogil:
        """Set `delays` to the mean over each user's deliveries; return how many users finish."""
        cdef int64_t first, end, stop
        cdef Py_ssize_t done
        cdef double total = line.head_delay
        cdef User user
        for done in range(line.count):
            user = line.users[done]
            end = user.end
            first, stop = max(end - user.deliveries, 0), min(end, opportunities)
            if first < stop:
                total += (
                    <double>(stop - first) * (origin - user.joined + 1)
                    + (self.time_sums[stop] - self.time_sums[first])
                )
            if end > opportunities:
                line.head_delay = total
                return done
            self.delays[done], total = total / user.deliveries, 0
        line.head_delay = 0
        return line.count

    cdef void book(self, Py_ssize_t player, Line *line, Py_ssize_t done) noexcept nogil:
        """Move the first `done` users, whose `delays` are known, from the line to its sums."""
        cdef Line sums = line[0]  # a local copy can stay in registers
        cdef Histograms *histograms = self.histograms + player
        cdef const double *delays = &self.delays[0]
        cdef double delay, throughput
        cdef Py_ssize_t user
        for user in range(done):
            delay = delays[user]
            throughput = sums.users[user].packets / delay
            sums.packets += sums.users[user].packets
            sums.deliveries += sums.users[user].deliveries
            sums.delay += delay
            sums.throughput += throughput
            sums.throughput_squared += throughput * throughput
            count_user(histograms, delay, throughput)
        for user in range(done if self.census.follows_users else 0):
            delay = delays[user]
            throughput = sums.users[user].packets / delay
            leave(self.census, player, sums.users[user].ticket, delay, throughput)
        sums.finished += done
        sums.count -= done
        memmove(sums.users, sums.users + done, sums.count * sizeof(User))
        line[0] = sums

    def sums(self, Py_ssize_t player):
        """The player's totals, by the names of `Tally`'s fields. Each line's go to the census."""
        cdef int64_t finished = 0, unfinished = 0, packets = 0, admitted = 0, line_packets
        cdef Py_ssize_t station
        cdef double delay = 0, throughput = 0, throughput_squared = 0
        cdef Line line
        cdef User user
        if not 0 <= player < self.players:
            raise IndexError(player)
        for station in range(self.stations):
            line = self.lines[player * self.padded + station]
            line_packets = line.packets
            for user in line.users[:line.count]:
                line_packets += user.packets
            self.census.by_station[player, ADMITTED_USERS, station] = line.finished + line.count
            self.census.by_station[player, FINISHED_USERS, station] = line.finished
            self.census.by_station[player, ADMITTED_PACKETS, station] = line_packets
            self.census.by_station[player, DELAY_SUM, station] = line.delay
            finished += line.finished
            unfinished += line.count
            packets += line.packets
            admitted += line_packets
            delay += line.delay
            throughput += line.throughput
            throughput_squared += line.throughput_squared
        return histograms_of(self.histograms + player, finished, 1) | {
            "finished_users": finished,
            "unfinished_users": unfinished,
            "delivered_packets": packets,
            "admitted_packets": admitted,
            "delay_sum": delay,
            "throughput_sum": throughput,
            "throughput_squared_sum": throughput_squared,
        }
