"""One replication, as its callers see it. Each engine derives its own simulation from this.

Compiled rules are played by calling `play` until it returns False. A Python function is played by
calling `ask` in the same way. An agent alternates `next_user` and `place`.
"""

cimport numpy as cnp
from cpython.number cimport PyNumber_Index
from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t

from mmassoc.engine._census cimport BLOCKED_PACKETS, enter
from mmassoc.engine._rule cimport Curve, Lowest

import numpy as np

from mmassoc.model.zones import ROUNDING

cnp.import_array()


cdef extern from "compiler.h":
    int fastest_path()

cdef Py_ssize_t USERS_PER_CALL = 256


class BadChoiceError(Exception):
    """A chooser returned its argument, which is not a station."""


def available_paths():
    """The instruction sets that this processor runs, in the order of compiler.h."""
    return ["portable", "avx2", "avx512"][:fastest_path() + 1]


cdef const void *data_of(array) except? NULL:
    if array is None:
        return NULL
    if not array.flags.c_contiguous:
        raise ValueError("the engine's arrays must be contiguous")
    return cnp.PyArray_DATA(<cnp.ndarray?>array)


cdef cnp.ndarray copy_of(const int32_t *counts, cnp.npy_intp length):
    cdef cnp.ndarray copy = cnp.PyArray_EMPTY(1, &length, cnp.NPY_INT64, False)
    cdef cnp.npy_intp i
    for i in range(length):
        (<int64_t *>cnp.PyArray_DATA(copy))[i] = counts[i]
    return copy


cdef Curve curve_of(curve):
    if curve is None:
        return Curve(NULL, NULL, True)
    return Curve(
        <const double *>data_of(curve.values), <const int64_t *>data_of(curve.starts),
        not curve.starts.any(),
    )


cdef Rule rule_of(rule, plan):
    if rule.shape != plan.rule_shape:
        raise ValueError("the rule was made for a network of another shape")
    return Rule(
        ranks=<const int32_t *>data_of(rule.ranks),
        idle=<const Lowest *>data_of(rule.idle),
        queue=curve_of(rule.queue),
        total=curve_of(rule.total),
        airtime=curve_of(rule.airtime),
        users=curve_of(rule.users),
        link=<const double *>data_of(rule.link),
        tie_weights=<const double *>data_of(rule.tie_weights),
        planes=rule.planes,
        plane_size=rule.shape.stations * rule.shape.lengths,
        lengths=rule.shape.lengths,
        longest_airtime=rule.shape.longest_airtime,
        most_users=rule.most_users,
        tolerance=rule.tolerance,
        scale=rule.scale,
    )


cdef class Simulation:
    def __init__(self, plan, uint64_t seed, uint64_t replication, tie_state, rules):
        scenario, zones = plan.scenario, plan.zones
        self.memory = [plan, *rules]
        self.stations, self.players = len(scenario.network.stations), max(len(rules), 1)
        self.warmup, self.horizon, self.last_slot = scenario.warmup, scenario.slots, plan.last_slot
        self.reach = Reach(
            starts=<const int64_t *>data_of(zones.starts),
            stations=<const int64_t *>data_of(zones.stations),
            links=<const double *>data_of(zones.links),
            is_plain=not scenario.network.has_links,
            rounding=ROUNDING,
        )
        self.reads_users = any([rule.users is not None for rule in rules])
        self.arrivals = ArrivalDraws(plan, seed, replication)
        self.ties.a, self.ties.b, self.ties.c, self.ties.counter = tie_state
        self.choice.count, self.choice.stations = self.stations, self.reach.stations
        self.choice.airtimes = <int32_t *>self.allocate(self.stations * sizeof(int32_t))
        self.choice.scratch = <double *>self.allocate((2 * self.stations + 2) * sizeof(double))
        self.census = Census(plan, replication, self.players)
        if rules:
            self.rules = <Rule *>self.allocate(self.players * sizeof(Rule))
            for player, rule in enumerate(rules):
                self.rules[player] = rule_of(rule, plan)

    cdef void *allocate(self, Py_ssize_t size) except NULL:
        """Zeros on cache lines of their own, which no other thread's small arrays can share."""
        block = np.zeros(size + 256, np.uint8)
        self.memory.append(block)
        return <void *>((<size_t>data_of(block) + 128) & ~<size_t>63)

    # Ways to drive it

    def play(self):
        """Play the rules for a few hundredths of a second. False once the run is over."""
        raise NotImplementedError

    def ask(self, choose, extras):
        """Place some users at choose(queues, size), with the keywords that `extras` names too.

        False once the run is over.
        """
        cdef bint airtimes = "airtimes" in extras, zone = "zone" in extras
        cdef Py_ssize_t _
        self.reads_users = "users" in extras
        for _ in range(USERS_PER_CALL):
            size = self.next_user()
            if size <= 0:
                break
            if airtimes or zone or self.reads_users:
                keywords = {"airtimes": self.airtimes()} if airtimes else {}
                if zone:
                    keywords["zone"] = self.arrivals.zone[self.user]
                if self.reads_users:
                    keywords["users"] = copy_of(self.seen_users(), self.stations)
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
        cdef int64_t size = self.advance()
        self.user_waits = size > 0
        return size

    cpdef int64_t place(self, Py_ssize_t station) except -1:
        """Send the waiting user to `station`, and return the packets turned away."""
        if not self.user_waits or self.rules != NULL or not 0 <= station < self.stations:
            raise ValueError("no user is waiting, or there is no such station")
        return self.send(station)

    cdef int64_t send(self, Py_ssize_t station) except -1 nogil:
        cdef size_t pick = station if self.reach.is_plain else 0
        cdef Record stray
        self.user_waits = False
        while pick < self.choice.count and self.choice.stations[pick] != station:
            pick += 1
        if pick < self.choice.count:
            return self.take(pick)
        self.out_of_reach += 1
        if self.warmup <= self.arrivals.slot[self.user] < self.horizon:
            self.offered += self.choice.size
            self.census.by_station[0, BLOCKED_PACKETS, station] += self.choice.size
            stray = record_of(self.arrivals, self.user, station, 0)
            enter(self.census, 0, -1, &stray)
        self.user += 1
        return self.choice.size

    # What its caller may look at

    @property
    def slot(self):
        """Slots played so far."""
        return self.slots_played()

    def seen_queues(self):
        """A copy of the queues that the waiting user sees."""
        return copy_of(self.seen(), self.stations)

    def airtimes(self):
        """The waiting user's airtime at each station; infinite where it is out of reach."""
        cdef cnp.npy_intp i, stations = self.stations
        cdef cnp.ndarray copy = cnp.PyArray_EMPTY(1, &stations, cnp.NPY_FLOAT64, False)
        cdef double *airtime = <double *>cnp.PyArray_DATA(copy)
        for i in range(stations):
            airtime[i] = self.choice.size if self.reach.is_plain else INFINITY
        if self.user_waits and not self.reach.is_plain:
            for i in range(<cnp.npy_intp>self.choice.count):
                airtime[self.choice.stations[i]] = self.choice.airtimes[i]
        return copy

    def sums(self, Py_ssize_t player):
        """The player's totals since the warm-up, by the names of `Tally`'s fields."""
        return self.census.sums(player) | {
            "offered_packets": self.offered,
            "out_of_reach": self.out_of_reach,
        }

    # What an engine supplies

    cdef int64_t advance(self) except -2:
        """Play up to the next user, set `choice` for it, and answer as `next_user` does."""
        raise NotImplementedError

    cdef const int32_t *seen(self) noexcept nogil:
        """By station, the backlog in deliveries that the waiting user sees."""
        return NULL

    cdef const int32_t *seen_users(self) noexcept nogil:
        """The same for the number of users. It needs `reads_users`."""
        return NULL

    cdef int64_t take(self, size_t pick) except -1 nogil:
        """The waiting user takes this one of its links. Returns the packets turned away."""
        return 0

    cdef double charged(self) noexcept nogil:
        """The holding cost since slot 0."""
        return 0

    cdef double waited(self) noexcept nogil:
        """The mini-slots that all users have spent at stations so far. Only flows tell."""
        return NAN

    cdef int64_t slots_played(self) noexcept nogil:
        return 0
