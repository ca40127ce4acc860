"""The Whittle index of every queue length in one sweep, without a subtraction.

W(x)/C adds up expected lifetimes of one extra packet (docs/background/whittle-index.md).
Measure the queue as a depth below the threshold x: the station admits at depths 1 and more,
and the packet dies when service carries it below depth x. Only that barrier depends on x, so
W(x + 1) is W(x) plus the time that the walk needs to sink one level further.

Each depth has two states: `before` service, and `after` service with an arrival still to come.
From every state the walk moves down, except from `after`, whose climb and return are replaced
by its ladder: the time until the walk is first deeper, and where it then lands.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, frexp, isinf, ldexp
from libc.string cimport memcmp, memset

import numpy as np

cdef double RESCALE_ABOVE = 1e150
cdef Py_ssize_t WORK_BETWEEN_SIGNAL_CHECKS = 20_000_000


def unit_index(service, packets, Py_ssize_t buffer):
    """W(x)/C for x = 0..buffer, as mantissas and exponents of 2.

    `service[d]` is the chance of d opportunities in a slot, `packets[j]` that of j arrivals.
    """
    cdef Sweep sweep = Sweep(service, packets, buffer)
    mantissas, exponents = np.empty(buffer + 1), np.empty(buffer + 1, dtype=np.int64)
    cdef double[::1] mantissa = mantissas
    cdef long long[::1] exponent = exponents
    cdef Py_ssize_t threshold, work = 0
    with nogil:
        for threshold in range(buffer + 1):
            mantissa[threshold] = sweep.lower_barrier(threshold)
            exponent[threshold] = sweep.exponent
            work += (sweep.reach + 16) * sweep.climb
            if work > WORK_BETWEEN_SIGNAL_CHECKS:
                work = 0
                with gil:
                    PyErr_CheckSignals()
    return mantissas, exponents


cdef inline void add_scaled(
    double *target, const double *source, double factor, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        target[i] += factor * source[i]


@cython.final
cdef class Sweep:
    cdef Py_ssize_t reach, climb      # the most that one slot can serve, and bring
    cdef const double[::1] service, packets
    cdef const double[::1] service_beyond, packets_beyond  # chance of more than the index

    # Probability mass by [before or after, climb + depth].
    cdef double[:, ::1] probe         # scratch, for one walk at a time
    cdef double[:, ::1] sinking       # the lifetimes in W, where they wait below the barrier

    # Ladders by depth, in a ring: a climb reaches only the last `climb` of them.
    cdef double[::1] ladder_time
    cdef double[:, ::1] lands_after   # [depth, levels deeper - 1]
    cdef double[:, ::1] lands_before  # the same; zero from depth `reach` on, and not stored

    # Times are in units of 2 ** exponent slots.
    cdef long long exponent
    cdef double one_slot
    cdef double lived                 # by the mass in `sinking`, so far

    # Once the ladders that a climb can reach all land alike, each new walk repeats the last one,
    # and only the times along it change.
    cdef Py_ssize_t alike             # ladders in a row that land as the one before them did
    cdef double descent_slots         # of the last descent, ladders aside
    cdef double walk_slots, walk_escape
    cdef double[::1] walk_visits      # mass that takes each ladder, from the highest down

    def __init__(self, service, packets, Py_ssize_t buffer):
        service, packets = _distribution(service), _distribution(packets)
        if buffer < 0 or not service[1:].any():
            raise ValueError("the index needs a buffer of 0 or more, and some service")
        self.service, self.service_beyond = service, _beyond(service)
        self.packets, self.packets_beyond = packets, _beyond(packets)
        self.reach, self.climb = len(service) - 1, len(packets) - 1
        self.probe, self.sinking = np.zeros((2, 2, self.climb + buffer + self.reach + 1))
        rungs = min(self.climb, buffer) + 1
        self.ladder_time = np.zeros(rungs)
        self.lands_after = np.zeros((rungs, self.reach))
        self.lands_before = np.zeros((min(rungs, self.reach), self.reach))
        self.one_slot = 1
        self.walk_visits = np.zeros(self.climb)

    cdef double lower_barrier(self, Py_ssize_t depth) noexcept nogil:
        """Let the walk live at `depth` too, and return W(depth)/C in the current unit."""
        cdef double lifetimes, index
        cdef Py_ssize_t side, below = self.climb + depth + 1
        if depth > 0:
            self.build_ladder(depth)
            self.lived += self.descend(self.sinking, depth, depth)
        if depth > self.reach:
            return self.lived

        # A file admitted at the threshold starts at depth d after d opportunities; with more
        # than `depth` of them the queue has run empty, and it starts at the barrier.
        lifetimes = self.launch(self.packets_beyond, depth)
        if self.service[depth] > 0:
            self.lived += self.service[depth] * lifetimes
            for side in range(2):
                add_scaled(
                    &self.sinking[side, below], &self.probe[side, below],
                    self.service[depth], self.reach,
                )
        index = self.lived
        if self.service_beyond[depth] > 0:
            index += self.service_beyond[depth] * lifetimes
        return index

    cdef void build_ladder(self, Py_ssize_t depth) noexcept nogil:
        cdef Py_ssize_t i, rung = depth % self.ladder_time.shape[0]
        cdef Py_ssize_t below = self.climb + depth + 1
        cdef Py_ssize_t previous = (depth - 1) % self.ladder_time.shape[0]
        cdef double time, escape = 0
        if self.alike > self.climb + self.reach:
            self.repeat_ladder(rung)
            return

        # An empty ladder swallows the mass that returns here, so `escape` is a sum and not
        # one minus the rest (the GTH rule).
        self.ladder_time[rung] = 0
        memset(&self.lands_after[rung, 0], 0, self.reach * sizeof(double))
        if depth < self.reach:
            memset(&self.lands_before[rung, 0], 0, self.reach * sizeof(double))
        time = self.launch(self.packets, depth)
        for i in range(self.reach):
            escape += self.probe[0, below + i] + self.probe[1, below + i]
        if escape == 0 or isinf(time):
            self.ladder_time[rung], self.alike = INFINITY, 0
            return
        if time > escape * RESCALE_ABOVE:
            time = self.rescale(time, escape)
        self.ladder_time[rung] = time / escape
        for i in range(self.reach):
            self.lands_after[rung, i] = self.probe[1, below + i] / escape
            if depth < self.reach:
                self.lands_before[rung, i] = self.probe[0, below + i] / escape

        self.alike += 1
        if depth <= self.reach or memcmp(
            &self.lands_after[rung, 0], &self.lands_after[previous, 0], self.reach * sizeof(double)
        ):
            self.alike = 0
        if self.alike > self.climb + self.reach:
            self.walk_slots, self.walk_escape = self.descent_slots, escape
            for i in range(self.climb):
                self.walk_visits[i] = self.probe[1, depth + i]

    cdef void repeat_ladder(self, Py_ssize_t rung) noexcept nogil:
        """What `build_ladder` would find, to the last digit, without following the walk again."""
        cdef Py_ssize_t i, at = rung
        cdef double time = 0
        for i in range(self.climb):
            at = at + 1 if at < self.climb else 0
            if self.walk_visits[i] > 0:
                time += self.walk_visits[i] * self.ladder_time[at]
        time += self.walk_slots * self.one_slot
        if self.walk_escape * RESCALE_ABOVE < time < INFINITY:
            time = self.rescale(time, self.walk_escape)
        self.ladder_time[rung] = time / self.walk_escape

    cdef double launch(self, const double[::1] heights, Py_ssize_t depth) noexcept nogil:
        """Start mass heights[k] at k levels above `depth`, and follow it until it is deeper."""
        cdef Py_ssize_t k, span = self.climb + self.reach + 1
        memset(&self.probe[0, depth], 0, span * sizeof(double))
        memset(&self.probe[1, depth], 0, span * sizeof(double))
        for k in range(self.climb + 1):
            self.probe[0, self.climb + depth - k] = heights[k]
        return self.descend(self.probe, depth - self.climb, depth)

    cdef double descend(
        self, double[:, ::1] masses, Py_ssize_t first, Py_ssize_t last
    ) noexcept nogil:
        """Push all mass at depths first..last below `last`, and return the time that it took."""
        cdef double *before = &masses[0, self.climb]
        cdef double *after = &masses[1, self.climb]
        cdef Py_ssize_t depth, rung, reach = self.reach
        cdef double mass, slots = 0, time = 0
        for depth in range(first, last + 1):
            mass = before[depth]
            if depth <= 0:  # no arrivals here: wait for a slot with some service
                mass /= self.service_beyond[0]
                add_scaled(&before[depth + 1], &self.service[1], mass, reach)
            else:
                add_scaled(&after[depth], &self.service[0], mass, reach + 1)
            slots += mass
            mass = after[depth]
            if mass > 0:
                rung = depth % self.ladder_time.shape[0]
                time += mass * self.ladder_time[rung]
                add_scaled(&after[depth + 1], &self.lands_after[rung, 0], mass, reach)
                if depth < reach:
                    add_scaled(&before[depth + 1], &self.lands_before[rung, 0], mass, reach)
        self.descent_slots = slots
        return time + slots * self.one_slot

    cdef double rescale(self, double time, double escape) noexcept nogil:
        """Change the unit so that time / escape is near 1, and return `time` in the new unit."""
        cdef int time_exponent, escape_exponent, shift
        cdef Py_ssize_t rung
        frexp(time, &time_exponent)
        frexp(escape, &escape_exponent)
        shift = min(time_exponent - escape_exponent, 800)  # spare what is merely small
        self.exponent += shift
        self.one_slot = ldexp(self.one_slot, -shift)
        self.lived = ldexp(self.lived, -shift)
        for rung in range(self.ladder_time.shape[0]):
            self.ladder_time[rung] = ldexp(self.ladder_time[rung], -shift)
        return ldexp(time, -shift)


def _distribution(values):
    array = np.ascontiguousarray(values, dtype=np.float64)
    if array.ndim != 1 or len(array) < 2 or not (array.min() >= 0 and abs(array.sum() - 1) < 1e-6):
        raise ValueError("expected the probabilities of 0, 1, 2, ...")
    return array


def _beyond(masses):
    return np.append(np.flip(np.cumsum(np.flip(masses[1:]))), 0)
