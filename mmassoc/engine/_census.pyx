"""The measured users of either engine, counted by station and by zone, and listed if asked."""

cimport cython
from libc.stdint cimport INT32_MAX
from libc.stdlib cimport free, realloc

import numpy as np

RECORD = np.dtype(
    [("slot", "i8"), ("delay", "f8")]
    + [(name, "i4") for name in ("zone", "station", "size", "packets")]
)


@cython.final
cdef class Census:
    def __init__(self, plan, replication, Py_ssize_t players):
        self.players = players
        self.by_station = np.zeros((players, STATION_FIGURES, len(plan.costs)))
        self.maps, self.keeps_records = replication < plan.mapped_replications, plan.keeps_records
        self.follows_users = self.maps or self.keeps_records
        if self.maps:
            self.by_link = np.zeros((len(plan.zones.links), players), np.int32)
            self.by_zone = np.zeros((len(plan.zones), players, 3))

    def __dealloc__(self):
        free(self.records)

    cdef int32_t record(self, const Record *user) except -1 nogil:
        """Appends the user, and returns its place."""
        cdef Py_ssize_t capacity = min(2 * self.count + 1024, INT32_MAX)
        cdef Record *records
        if self.count == self.capacity:
            records = NULL
            if capacity > self.count:
                records = <Record *>realloc(self.records, capacity * sizeof(Record))
            if records == NULL:
                with gil:
                    raise MemoryError
            self.records, self.capacity = records, capacity
        self.records[self.count] = user[0]
        self.count += 1
        return <int32_t>(self.count - 1)

    def sums(self, Py_ssize_t player):
        """The player's figures, by the names of `Tally`'s fields."""
        return {
            "by_station": self.by_station.base[player].copy(),
            "users_by_link": self.by_link.base[:, player] if self.maps else None,
            "by_zone": self.by_zone.base[:, player] if self.maps else None,
            "records": self.records_of(player) if self.keeps_records else None,
        }

    def records_of(self, Py_ssize_t player):
        if self.count == 0:
            return np.empty(0, RECORD)
        everyone = np.asarray(<unsigned char[:self.count * sizeof(Record)]><void *>self.records)
        return everyone.view(RECORD)[player::self.players].copy()
