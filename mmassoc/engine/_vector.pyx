"""Several simulations that an outside agent steps together, one user each, in a single call."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t

from mmassoc.engine._simulation cimport Simulation

import numpy as np


@cython.final
cdef class VectorSimulation:
    """The arrays are by copy, and each step overwrites them.

    An observation is the queues, the file's size and, `with_airtimes`, the user's airtime at each
    station, which is 0 out of reach. At the horizon nobody comes, and the size is 0.
    `with_users` adds `users`, by [copy, station], and `waits`, which all of them spent in the step.
    """

    cdef list simulations
    cdef Py_ssize_t stations
    cdef readonly object observations, holding_costs, blocked_packets, slots, zones, users, waits
    cdef bint with_users
    cdef int64_t[:, ::1] observation, present
    cdef double[::1] holding_cost, charged, wait, waited
    cdef int64_t[::1] blocked, slot, zone

    def __init__(self, Py_ssize_t copies, Py_ssize_t stations, bint with_airtimes, bint with_users):
        self.simulations, self.stations = [None] * copies, stations
        columns = stations + 1 + (stations if with_airtimes else 0)
        self.observations = np.zeros((copies, columns), np.int64)
        self.holding_costs, self.charged, self.waits, self.waited = np.zeros((4, copies))
        self.users = np.zeros((copies, stations if with_users else 0), np.int64)
        self.with_users, self.present, self.wait = with_users, self.users, self.waits
        self.blocked_packets, self.slots, self.zones = np.zeros((3, copies), np.int64)
        self.observation, self.holding_cost = self.observations, self.holding_costs
        self.blocked, self.slot, self.zone = self.blocked_packets, self.slots, self.zones

    def begin(self, Py_ssize_t copy, Simulation simulation not None):
        """Make a fresh simulation this copy, and wait for its first user."""
        if simulation.stations != self.stations or simulation.rules != NULL:
            raise ValueError("the simulation must have these stations, and no rules")
        if not 0 <= copy < len(self.simulations):
            raise IndexError(copy)
        self.simulations[copy] = simulation
        self.charged[copy] = self.holding_cost[copy] = self.blocked[copy] = 0
        self.waited[copy] = self.wait[copy] = 0
        simulation.reads_users = self.with_users
        self.await_user(copy, simulation)

    def simulation(self, copy):
        return self.simulations[range(len(self.simulations))[copy]]

    def step(self, const int64_t[::1] actions not None):
        """Place each copy's user and wait for its next. Returns the copies that have now ended."""
        cdef Simulation simulation
        cdef Py_ssize_t copy
        cdef double charged
        if actions.shape[0] != len(self.simulations):
            raise ValueError("each copy needs one action")
        for copy in range(actions.shape[0]):
            if self.simulations[copy] is None or not 0 <= actions[copy] < self.stations:
                raise ValueError("a copy has not begun, or its action is no station")
        ended = []
        for copy in range(actions.shape[0]):
            simulation = <Simulation>self.simulations[copy]
            self.blocked[copy] = simulation.send(actions[copy]) if simulation.user_waits else 0
            if self.await_user(copy, simulation) == 0:
                ended.append(copy)
            charged = simulation.charged()
            self.holding_cost[copy], self.charged[copy] = charged - self.charged[copy], charged
            if self.with_users:
                self.wait[copy] = simulation.waited() - self.waited[copy]
                self.waited[copy] = simulation.waited()
        return ended

    cdef int64_t await_user(self, Py_ssize_t copy, Simulation simulation) except -1:
        cdef int64_t *row = &self.observation[copy, 0]
        cdef int64_t *airtimes = row + self.stations + 1
        cdef int64_t size = simulation.next_user()
        cdef const int32_t *seen
        cdef Py_ssize_t i
        while size < 0:
            PyErr_CheckSignals()
            size = simulation.next_user()
        seen = simulation.seen()
        for i in range(self.stations):
            row[i] = seen[i]
        row[self.stations] = size
        if self.with_users:
            seen = simulation.seen_users()
            for i in range(self.stations):
                self.present[copy, i] = seen[i]
        self.slot[copy] = simulation.slots_played() - 1
        if self.observation.shape[1] > self.stations + 1:
            for i in range(self.stations):
                airtimes[i] = 0
            for i in range(<Py_ssize_t>simulation.choice.count if size else 0):
                airtimes[simulation.choice.stations[i]] = simulation.choice.airtimes[i]
            self.zone[copy] = simulation.arrivals.zone[simulation.user] if size else 0
        return size
