"""Per-user statistics, found after each chunk and not packet by packet.

A station is busy from a user's arrival to that user's last packet, so under FIFO the packet
that is n-th in the queue leaves at the n-th opportunity from then on. Joining notes that
number, and settling looks up its time.
"""

cimport cython
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memmove

import numpy as np

# A delay's bin is the leading part of its double: the exponent and MANTISSA_BITS more. Whole
# delays up to 1,024 have a bin each, and no bin is wider than 0.2%.
cdef enum:
    MANTISSA_BITS = 9
    DROPPED_BITS = 52 - MANTISSA_BITS
    BIN_OF_ONE = 1023 << MANTISSA_BITS
    BINS = 56 << MANTISSA_BITS  # 2 ** 56 is beyond the last mini-slot of the longest run


cdef inline int64_t bin_of(double delay) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &delay, sizeof(double))
    return (bits >> DROPPED_BITS) - BIN_OF_ONE


cdef inline double lowest_in_bin(int64_t bin) noexcept nogil:
    cdef int64_t bits = (bin + BIN_OF_ONE) << DROPPED_BITS
    cdef double delay
    memcpy(&delay, &bits, sizeof(double))
    return delay


cdef int grow(Line *line) except -1 nogil:
    cdef Py_ssize_t capacity = 2 * line.capacity + 16
    cdef User *users = <User *>realloc(line.users, capacity * sizeof(User))
    if users == NULL:
        with gil:
            raise MemoryError
    line.users, line.capacity = users, capacity
    return 0


@cython.final
cdef class Ledger:
    """The measured users of every player: those still queued, and sums over those who left."""

    def __cinit__(self, Py_ssize_t players, ServiceDraws service not None, bint by_packet):
        self.lines = <Line *>calloc(players * service.stations, sizeof(Line))
        if self.lines == NULL:
            raise MemoryError
        self.players, self.stations, self.by_packet = players, service.stations, by_packet
        self.histogram = np.zeros((players, BINS), np.uint64)
        self.top_bin = np.zeros(players, np.int64)
        self.time_sums = np.zeros(service.times.shape[0] if by_packet else 1, np.int64)

    def __dealloc__(self):
        cdef Py_ssize_t line
        for line in range(self.players * self.stations):
            free(self.lines[line].users)
        free(self.lines)

    cdef Py_ssize_t settle(self, ServiceDraws service, int64_t first_slot) noexcept nogil:
        """Finish the users whose last packet leaves in this chunk; return how many remain."""
        cdef Py_ssize_t station, player, i, remaining = 0
        cdef int64_t opportunities, total
        cdef const unsigned int *times
        cdef Line *line
        for station in range(self.stations):
            times = NULL
            opportunities = service.totals[service.slots, station]
            for player in range(self.players):
                line = &self.lines[player * self.stations + station]
                if line.count == 0:
                    continue
                if times == NULL:
                    times = service.opportunity_times(station)
                    if self.by_packet:
                        total = 0
                        for i in range(opportunities):
                            total += times[i]
                            self.time_sums[i + 1] = total
                self.settle_line(
                    player, line, times, service.earlier[station], opportunities,
                    first_slot * service.minislots,
                )
                remaining += line.count
        return remaining

    cdef void settle_line(
        self, Py_ssize_t player, Line *line, const unsigned int *times, int64_t earlier,
        int64_t opportunities, int64_t origin,
    ) noexcept nogil:
        cdef Line sums = line[0]  # a local copy can stay in registers
        cdef uint64_t *histogram = &self.histogram[player, 0]
        cdef int64_t top_bin = self.top_bin[player]
        cdef int64_t first, end, stop, offset, bin
        cdef double delay, throughput
        cdef bint by_packet = self.by_packet
        cdef Py_ssize_t done = 0
        cdef User user

        while done < sums.count:
            user = sums.users[done]
            end = user.end - earlier
            offset = origin - user.joined + 1  # from a time in the chunk to a delay
            if by_packet:
                first, stop = max(end - user.packets, 0), min(end, opportunities)
                if first < stop:
                    sums.head_delay += (
                        <double>(stop - first) * offset
                        + (self.time_sums[stop] - self.time_sums[first])
                    )
            if end > opportunities:
                break
            if by_packet:
                delay, sums.head_delay = sums.head_delay / user.packets, 0
            else:
                delay = times[end - 1] + offset
            throughput = user.packets / delay
            sums.packets += user.packets
            sums.delay += delay
            sums.throughput += throughput
            sums.throughput_squared += throughput * throughput
            bin = bin_of(delay)
            histogram[bin] += 1
            top_bin = max(top_bin, bin)
            done += 1

        sums.finished += done
        sums.count -= done
        memmove(sums.users, sums.users + done, sums.count * sizeof(User))
        line[0] = sums
        self.top_bin[player] = top_bin

    cdef double percentile_99(self, Py_ssize_t player, int64_t users) noexcept nogil:
        """The least delay that at most 1% of the users exceed."""
        cdef int64_t bin = self.top_bin[player]
        cdef int64_t at_or_above = self.histogram[player, bin]
        while at_or_above <= users // 100:
            bin -= 1
            at_or_above += self.histogram[player, bin]
        return lowest_in_bin(bin)

    def sums(self, Py_ssize_t player):
        """The player's totals over all stations, by the names of `Tally`'s fields."""
        cdef int64_t finished = 0, unfinished = 0, packets = 0
        cdef double delay = 0, throughput = 0, throughput_squared = 0
        cdef Line line
        if not 0 <= player < self.players:
            raise IndexError(player)
        joined = []
        for line in self.lines[player * self.stations:(player + 1) * self.stations]:
            joined.append(line.finished + line.count)
            finished += line.finished
            unfinished += line.count
            packets += line.packets
            delay += line.delay
            throughput += line.throughput
            throughput_squared += line.throughput_squared
        return {
            "users_by_station": joined,
            "finished_users": finished,
            "unfinished_users": unfinished,
            "delivered_packets": packets,
            "delay_sum": delay,
            "delay_p99": self.percentile_99(player, finished) if finished else None,
            "throughput_sum": throughput,
            "throughput_squared_sum": throughput_squared,
        }
