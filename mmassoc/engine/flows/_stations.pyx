"""The stations of one run in continuous time: whom they serve, how fast, and who leaves next.

Between events every speed is constant. A user who comes or goes changes the shares at one station.
If that station thereby starts or stops sending, the flows that hear it are rated again, and no
others are touched.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memmove

from mmassoc.engine._rule cimport PREFETCH
from mmassoc.engine.flows._agenda cimport bring_forward, earliest_station, earliest_time, set_time

# A file that is due within this many mini-slots of an arrival has left by then.
cdef double INSTANT = 1e-9


cdef int make_room(List *items, size_t size, uint32_t wanted) except -1 nogil:
    """For `wanted` more items of this size, and as many again as there are."""
    cdef uint32_t count = length(items), capacity = 2 * count + wanted + 4
    cdef void *larger
    if capacity > items.capacity:
        larger = realloc(items.items, capacity * size)
        if larger == NULL:
            with gil:
                raise MemoryError
        items.items, items.capacity = larger, capacity
    memmove(items.items, <char *>items.items + items.first * size, count * size)
    items.first, items.end = 0, count
    return 0


cdef inline void *append(List *items, size_t size) except NULL nogil:
    """Where the new last item goes."""
    if items.end == items.capacity:
        make_room(items, size, 1)
    items.end += 1
    return <char *>items.items + (items.end - 1) * size


cdef inline double remaining_at(const Flow *flow, double now) noexcept nogil:
    return max(flow.remaining - flow.speed * (now - flow.since), 0.0)


cdef inline double area_at(const Flow *flow, double now) noexcept nogil:
    return flow.area + 0.5 * (flow.remaining + remaining_at(flow, now)) * (now - flow.since)


cdef inline void set_speed(Flow *flow, double speed, double now) noexcept nogil:
    flow.area, flow.remaining = area_at(flow, now), remaining_at(flow, now)
    flow.speed, flow.since, flow.finish = speed, now, now + flow.remaining / speed


cdef inline void catch_up(Station *station, double now) noexcept nogil:
    """Before the station's waiting work changes, or whether it is busy."""
    station.area += station.waiting_work * (now - station.since)
    station.idle_time += (1 - station.busy) * (now - station.since)
    station.since = now


cdef inline void drop_departed(List *listeners, const Flow *flows) noexcept nogil:
    """Listeners are taken out in passing, which is cheaper than finding them when a file leaves."""
    cdef Listener *listener = <Listener *>listeners.items
    cdef uint32_t i, kept = 0
    cdef Listener one
    for i in range(listeners.end):
        one = listener[i]
        listener[kept] = one
        kept += flows[one.flow].serial == one.serial
    listeners.end = kept


@cython.final
cdef class Stations:
    def __cinit__(self, plan):
        network, interference = plan.scenario.network, plan.scenario.network.interference
        cdef Py_ssize_t i, count = len(network.stations)
        self.agenda.leaves = 1 << (len(network.stations) - 1).bit_length()
        self.agenda.times = <double *>malloc(2 * self.agenda.leaves * sizeof(double))
        self.at = <Station *>calloc(count, sizeof(Station))
        self.users = <int32_t *>calloc(count, sizeof(int32_t))
        if self.at == NULL or self.users == NULL or self.agenda.times == NULL:
            raise MemoryError
        for i in range(<Py_ssize_t>(2 * self.agenda.leaves)):
            self.agenda.times[i] = INFINITY
        self.count, self.shares = count, network.service == "shared"
        self.link_gains, self.interferes = plan.link_gains, interference is not None
        if not self.interferes:
            return

        cdef const int64_t[::1] carriers = interference.carriers
        for i in range(count):
            self.at[i].carrier = carriers[i]
        self.link_signals, self.heard_starts = plan.link_signals, interference.starts
        self.heard_stations, self.heard_powers = interference.stations, interference.powers
        self.rater = rater_on(plan.path)
        self.law.per_nat, self.law.highest_sinr = plan.formula
        if plan.steps is not None:
            self.thresholds, self.rates = plan.steps
            self.law.steps = len(self.rates)
            self.law.thresholds, self.law.rates = &self.thresholds[0], &self.rates[0]

    def __dealloc__(self):
        cdef Py_ssize_t i
        for i in range(self.count):
            free(self.at[i].sending.items)
            free(self.at[i].listeners.items)
            free(self.at[i].waiting.items)
        free(self.at)
        free(self.users)
        free(self.agenda.times)
        free(self.flows.items)
        free(self.unused.items)
        free(self.scratch.items)

    # Events

    cdef int admit(self, const File *file) except -1 nogil:
        """The file joins its station now."""
        cdef Station *station = self.at + file.station
        self.users[file.station] += 1
        if not station.busy:
            self.start(station, file)
            return self.switch(station, 1)
        if self.shares:
            return self.start(station, file)
        catch_up(station, self.now)
        (<File *>append(&station.waiting, sizeof(File)))[0] = file[0]
        station.waiting_work += file.work
        return 0

    cdef int next_departure(self, double until) except -1 nogil:
        """Move on to the next departure, and set `departed`; or to `until`, and return 0."""
        cdef const Flow *flows = <Flow *>self.flows.items
        cdef const uint32_t *sending
        cdef Station *station
        cdef uint32_t place, first
        cdef size_t number
        cdef double finish
        while earliest_time(&self.agenda) <= until + INSTANT:
            number = earliest_station(&self.agenda)
            station = self.at + number
            sending, first, finish = <uint32_t *>station.sending.items, 0, INFINITY
            for place in range(station.sending.end):
                first = place if flows[sending[place]].finish < finish else first
                finish = min(finish, flows[sending[place]].finish)
            if finish <= earliest_time(&self.agenda):
                self.now = max(self.now, min(finish, until))
                self.release(station, first)
                return 1
            set_time(&self.agenda, number, finish)
        self.now = until
        return 0

    cdef int start(self, Station *station, const File *file) except -1 nogil:
        """Begin to send a file, beside those that the station is sending already."""
        cdef double others = station.sending.end, efficiency = 1, next_finish
        cdef double *scratch
        cdef uint32_t number
        cdef Flow *flow
        if self.unused.end:
            self.unused.end -= 1
            number = (<uint32_t *>self.unused.items)[self.unused.end]
        else:
            number = self.flows.end
            (<Flow *>append(&self.flows, sizeof(Flow))).serial = 0
        flow = <Flow *>self.flows.items + number
        flow.file, flow.station = file[0], file.station
        flow.remaining, flow.area, flow.since, flow.started = file.work, 0, self.now, self.now
        flow.gain = self.link_gains[file.link] / (others + 1)
        if self.interferes:
            self.listen(number)
            scratch = self.scratch_for(1)
            scratch[0], scratch[RATE_LANES] = flow.signal, flow.noise
            self.rater(&self.law, scratch, scratch + RATE_LANES, scratch + 2 * RATE_LANES, 1)
            efficiency = scratch[2 * RATE_LANES]
        next_finish = self.reshare(station, others / (others + 1))
        (<uint32_t *>append(&station.sending, sizeof(uint32_t)))[0] = number
        flow.speed = flow.gain * efficiency
        flow.finish = self.now + file.work / flow.speed
        set_time(&self.agenda, file.station, min(next_finish, flow.finish))
        return 0

    cdef int release(self, Station *station, uint32_t place) except -1 nogil:
        """The flow at this place among those that the station is sending has finished."""
        cdef uint32_t *sending = <uint32_t *>station.sending.items
        cdef uint32_t number = sending[place], others = station.sending.end - 1
        cdef Flow *flow = <Flow *>self.flows.items + number
        cdef File file
        flow.area = area_at(flow, self.now)
        flow.serial += 1
        self.users[flow.station] -= 1
        self.departed = flow[0]
        station.area += flow.area
        sending[place], station.sending.end = sending[others], others
        (<uint32_t *>append(&self.unused, sizeof(uint32_t)))[0] = number

        if others:
            set_time(&self.agenda, flow.station, self.reshare(station, (others + 1.0) / others))
        elif length(&station.waiting):
            catch_up(station, self.now)
            file = (<File *>station.waiting.items)[station.waiting.first]
            station.waiting.first += 1
            station.waiting_work -= file.work
            if not length(&station.waiting):  # so that no rounding error stays behind
                station.waiting_work = 0
            self.start(station, &file)
        else:
            set_time(&self.agenda, flow.station, INFINITY)
            self.switch(station, 0)
        return 0

    cdef inline double reshare(self, Station *station, double factor) noexcept nogil:
        """Multiply the share of each of the station's flows. Returns when the first will finish."""
        cdef double now = self.now, first = INFINITY
        cdef uint32_t place
        cdef Flow *flow
        for place in range(station.sending.end):
            flow = <Flow *>self.flows.items + (<uint32_t *>station.sending.items)[place]
            flow.gain *= factor
            set_speed(flow, factor * flow.speed, now)
            first = min(first, flow.finish)
        self.rated += station.sending.end
        return first

    # Interference

    cdef inline int listen(self, uint32_t number) except -1 nogil:
        """Enter a new flow with each station that it hears, and set its signal and noise."""
        cdef Flow *flow = <Flow *>self.flows.items + number
        cdef const Station *own = self.at + flow.station
        cdef Listener listener = Listener(number, flow.serial, 0)
        cdef double noise = 1
        cdef int64_t entry, zone = flow.file.zone
        cdef Station *other
        cdef List *listeners
        cdef bint disturbs
        for entry in range(self.heard_starts[zone], self.heard_starts[zone + 1]):
            other, listener.power = self.at + self.heard_stations[entry], self.heard_powers[entry]
            listeners = &other.listeners
            if listeners.end == listeners.capacity:
                drop_departed(listeners, <Flow *>self.flows.items)
                make_room(listeners, sizeof(Listener), 16)
            # Which entry is the flow's own station cannot be predicted, so there is no branch.
            disturbs = (other != own) & (other.carrier == own.carrier)
            (<Listener *>listeners.items)[listeners.end] = listener
            listeners.end += disturbs
            noise += listener.power * other.busy * disturbs
        flow.signal, flow.noise = self.link_signals[flow.file.link], noise
        return 0

    cdef int switch(self, Station *station, double busy) except -1 nogil:
        """The station starts to send, with 1, or stops, with 0."""
        cdef Flow *flows = <Flow *>self.flows.items
        cdef const Listener *listeners = <Listener *>station.listeners.items
        cdef double now = self.now, sign = 2 * busy - 1
        cdef Agenda agenda = self.agenda
        cdef Flow *flow
        catch_up(station, now)
        station.busy = busy
        drop_departed(&station.listeners, flows)
        cdef size_t i, count = station.listeners.end, room = in_lanes(count)
        if count == 0:
            return 0

        cdef double *signals = self.scratch_for(count)
        cdef double *noises = signals + room
        cdef double *efficiencies = noises + room
        for i in range(count):
            flow = flows + listeners[i].flow
            flow.noise = max(flow.noise + sign * listeners[i].power, 1.0)
            signals[i], noises[i] = flow.signal, flow.noise
        self.rater(&self.law, signals, noises, efficiencies, count)
        for i in range(count):
            flow = flows + listeners[i].flow
            set_speed(flow, flow.gain * efficiencies[i], now)
            if not busy:
                bring_forward(&agenda, flow.station, flow.finish)
        self.rated += count
        return 0

    cdef inline double *scratch_for(self, size_t flows) except NULL nogil:
        """Three arrays of `in_lanes(flows)` numbers. What the padding holds is always above 0."""
        cdef size_t i
        if 3 * in_lanes(flows) > self.scratch.capacity:
            make_room(&self.scratch, sizeof(double), 6 * in_lanes(flows))
            for i in range(self.scratch.capacity):
                (<double *>self.scratch.items)[i] = 1
        return <double *>self.scratch.items

    cdef void expect(self, int64_t zone) noexcept nogil:
        """Tell the cache that a user of this zone comes next."""
        cdef int64_t entry
        if self.interferes and self.heard_starts[zone] < self.heard_starts[zone + 1]:
            entry = self.heard_starts[zone]
            PREFETCH(&self.heard_stations[entry])
            PREFETCH(&self.heard_powers[entry])

    # The state now

    cdef double backlog(self, size_t station) noexcept nogil:
        cdef const List *sending = &self.at[station].sending
        cdef double total = self.at[station].waiting_work
        cdef uint32_t number
        for number in (<uint32_t *>sending.items)[:sending.end]:
            total += remaining_at(<Flow *>self.flows.items + number, self.now)
        return total

    cdef double area(self, size_t station) noexcept nogil:
        """The integral of the station's backlog since the run began."""
        cdef const Station *own = self.at + station
        cdef double total = own.area + own.waiting_work * (self.now - own.since)
        cdef uint32_t number
        for number in (<uint32_t *>own.sending.items)[:own.sending.end]:
            total += area_at(<Flow *>self.flows.items + number, self.now)
        return total

    cdef double idle_time(self, size_t station) noexcept nogil:
        cdef const Station *own = self.at + station
        return own.idle_time + (1 - own.busy) * (self.now - own.since)

    cdef void move_origin(self, double by) noexcept nogil:
        cdef Flow *flow
        cdef size_t i
        cdef uint32_t number
        self.now -= by
        for i in range(2 * self.agenda.leaves):
            self.agenda.times[i] -= by
        for i in range(<size_t>self.count):
            self.at[i].since -= by
            for number in (<uint32_t *>self.at[i].sending.items)[:self.at[i].sending.end]:
                flow = <Flow *>self.flows.items + number
                flow.since, flow.finish = flow.since - by, flow.finish - by
                flow.started -= by


cdef inline size_t in_lanes(size_t count) noexcept nogil:
    return (count + RATE_LANES - 1) // RATE_LANES * RATE_LANES
