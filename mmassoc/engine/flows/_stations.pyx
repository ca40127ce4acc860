"""The stations of one run in continuous time: whom they serve, how fast, and who leaves next.

Between events every speed is constant. A user who comes or goes changes the shares at one station.
If that station thereby starts or stops sending, the flows that hear it are rated again, and no
others are touched.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memmove

from mmassoc.engine._rule cimport PREFETCH
from mmassoc.engine._simulation cimport data_of
from mmassoc.engine.flows._agenda cimport (
    bring_forward, comes_first, earliest_station, earliest_time, entry_of, set_time
)
from mmassoc.engine.flows._lists cimport append, length, make_room

# A file that is due within this many mini-slots of an arrival has left by then.
cdef double INSTANT = 1e-9


cdef inline double remaining_at(const Progress *flow, double now) noexcept nogil:
    return max(flow.remaining - flow.speed * (now - flow.since), 0.0)


cdef inline double area_at(const Progress *flow, double now) noexcept nogil:
    return flow.area + 0.5 * (flow.remaining + remaining_at(flow, now)) * (now - flow.since)


cdef inline void set_speed(Progress *flow, double speed, double now) noexcept nogil:
    flow.area, flow.remaining = area_at(flow, now), remaining_at(flow, now)
    flow.speed, flow.since, flow.finish = speed, now, now + flow.remaining / speed


cdef inline void catch_up(Station *station, double now) noexcept nogil:
    """Before the station's waiting work changes, or whether it is busy."""
    station.area += station.waiting_work * (now - station.since)
    station.idle_time += (1 - station.busy) * (now - station.since)
    station.since = now


cdef inline void drop_departed(List *listeners, const uint32_t *serials) noexcept nogil:
    """Listeners are taken out in passing, which is cheaper than finding them when a file leaves."""
    cdef Listener *items = <Listener *>listeners.items
    cdef Listener *kept = items
    cdef size_t i
    cdef bint is_present
    for i in range(listeners.end):
        # Before the copy: a read that may follow a write to the same place stalls the loop.
        is_present = serials[items[i].flow] == items[i].serial
        memmove(kept, items + i, sizeof(Listener))
        kept += is_present
    listeners.end = kept - items


@cython.final
cdef class Stations:
    def __cinit__(self, plan):
        network, interference = plan.scenario.network, plan.scenario.network.interference
        cdef Py_ssize_t i, count = len(network.stations)
        self.agenda.leaves = 1 << (len(network.stations) - 1).bit_length()
        self.agenda.entries = <int64_t *>malloc(2 * self.agenda.leaves * sizeof(int64_t))
        self.at = <Station *>calloc(count, sizeof(Station))
        self.users = <int32_t *>calloc(count, sizeof(int32_t))
        if self.at == NULL or self.users == NULL or self.agenda.entries == NULL:
            raise MemoryError
        for i in range(<Py_ssize_t>(2 * self.agenda.leaves)):
            self.agenda.entries[i] = entry_of(&self.agenda, 0, INFINITY)
        self.count, self.shares = count, network.service == "shared"
        self.links = <const Link *>data_of(plan.links)
        if interference is None:
            return

        self.interferers = <const Interferer *>data_of(plan.interferers)
        self.zone_interferers = <const int64_t *>data_of(interference.starts)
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
        free(self.agenda.entries)
        free(self.flows.items)
        free(self.progress.items)
        free(self.serials.items)
        free(self.unused.items)
        free(self.scratch.items)

    # Events

    cdef int admit(self, const File *file) except -1 nogil:
        """The file joins its station now."""
        cdef Station *station = self.at + file.station
        self.users[file.station] += 1
        station.admitted_work += file.work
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
        cdef const Progress *flows = <Progress *>self.progress.items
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
            if not comes_first(&self.agenda, number, finish):
                set_time(&self.agenda, number, finish)
            elif finish > until + INSTANT:
                break
            else:
                self.now = max(self.now, min(finish, until))
                self.release(station, first)
                return 1
        self.now = until
        return 0

    cdef inline int start(self, Station *station, const File *file) except -1 nogil:
        """Begin to send a file, beside those that the station is sending already."""
        cdef const Link *link = self.links + file.link
        cdef double others = station.sending.end, efficiency = 1, next_finish
        cdef uint32_t number
        if self.unused.end:
            self.unused.end -= 1
            number = (<uint32_t *>self.unused.items)[self.unused.end]
        else:
            number = self.flows.end
            append(&self.flows, sizeof(Flow))
            append(&self.progress, sizeof(Progress))
            (<uint32_t *>append(&self.serials, sizeof(uint32_t)))[0] = 0
        cdef Flow *record = <Flow *>self.flows.items + number
        record.file, record.started = file[0], self.now
        cdef Progress *flow = <Progress *>self.progress.items + number
        flow.remaining, flow.area, flow.since = file.work, 0, self.now
        flow.gain = link.gain / (others + 1)
        if self.interferers != NULL:
            flow.signal, flow.noise = link.signal, self.listen(number, link, file.station)
            efficiency = rate_one(&self.law, flow.signal, flow.noise)
        next_finish = self.reshare(station, others / (others + 1))
        (<uint32_t *>append(&station.sending, sizeof(uint32_t)))[0] = number
        flow.speed = flow.gain * efficiency
        flow.finish = self.now + file.work / flow.speed
        set_time(&self.agenda, file.station, min(next_finish, flow.finish))
        return 0

    cdef inline int release(self, Station *station, uint32_t place) except -1 nogil:
        """The flow at this place among those that the station is sending has finished."""
        cdef uint32_t *sending = <uint32_t *>station.sending.items
        cdef uint32_t number = sending[place], others = station.sending.end - 1
        cdef File file
        self.departed = (<Flow *>self.flows.items)[number]
        self.departed.area = area_at(<Progress *>self.progress.items + number, self.now)
        cdef size_t own = self.departed.file.station
        (<uint32_t *>self.serials.items)[number] += 1
        self.users[own] -= 1
        station.area += self.departed.area
        station.admitted_work -= self.departed.file.work
        sending[place], station.sending.end = sending[others], others
        (<uint32_t *>append(&self.unused, sizeof(uint32_t)))[0] = number

        if others:
            set_time(&self.agenda, own, self.reshare(station, (others + 1.0) / others))
        elif length(&station.waiting):
            catch_up(station, self.now)
            file = (<File *>station.waiting.items)[station.waiting.first]
            station.waiting.first += 1
            station.waiting_work -= file.work
            if not length(&station.waiting):  # so that no rounding error stays behind
                station.waiting_work = 0
            self.start(station, &file)
        else:
            station.admitted_work = 0  # likewise
            set_time(&self.agenda, own, INFINITY)
            self.switch(station, 0)
        return 0

    cdef inline double reshare(self, Station *station, double factor) noexcept nogil:
        """Multiply the share of each of the station's flows. Returns when the first will finish."""
        cdef double now = self.now, first = INFINITY
        cdef uint32_t number
        cdef Progress *flow
        for number in (<uint32_t *>station.sending.items)[:station.sending.end]:
            flow = <Progress *>self.progress.items + number
            flow.gain *= factor
            set_speed(flow, factor * flow.speed, now)
            first = min(first, flow.finish)
        self.rated += station.sending.end
        return first

    # Interference

    cdef inline double listen(self, uint32_t flow, const Link *link, int32_t own) except -1 nogil:
        """Enter a new flow with each station that it hears, and return its noise."""
        cdef const uint32_t *serials = <uint32_t *>self.serials.items
        cdef Listener listener = Listener(flow, serials[flow], own, 0)
        cdef Station *stations = self.at
        cdef Station *other
        cdef Interferer heard
        cdef double noise = 1, own_busy = stations[own].busy
        # Which entry is the flow's own station cannot be predicted, so there is no branch for it.
        stations[own].busy = 0
        for heard in self.interferers[link.first:link.end]:
            other, listener.power = stations + heard.station, heard.power
            if other.listeners.end == other.listeners.capacity:
                drop_departed(&other.listeners, serials)
                make_room(&other.listeners, sizeof(Listener), 16)
            (<Listener *>other.listeners.items)[other.listeners.end] = listener
            other.listeners.end += heard.station != own
            noise += heard.power * other.busy
        stations[own].busy = own_busy
        return noise

    cdef int switch(self, Station *station, double busy) except -1 nogil:
        """The station starts to send, with 1, or stops, with 0."""
        cdef Progress *flows = <Progress *>self.progress.items
        cdef const Listener *listeners = <Listener *>station.listeners.items
        cdef double now = self.now, sign = 2 * busy - 1
        cdef Agenda agenda = self.agenda
        cdef Progress *flow
        catch_up(station, now)
        station.busy = busy
        drop_departed(&station.listeners, <uint32_t *>self.serials.items)
        cdef size_t i, count = station.listeners.end, room = in_lanes(count)
        if count == 0:
            return 0

        cdef double *signals = self.scratch_for(count)
        cdef double *noises = signals + room
        cdef double *efficiencies = noises + room
        for i in range(count):
            flow = flows + listeners[i].flow
            flow.noise = max(1.0, flow.noise + sign * listeners[i].power)
            signals[i], noises[i] = flow.signal, flow.noise
        self.rater(&self.law, signals, noises, efficiencies, count)
        for i in range(count):
            flow = flows + listeners[i].flow
            set_speed(flow, flow.gain * efficiencies[i], now)
            if not busy:
                bring_forward(&agenda, listeners[i].station, flow.finish)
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

    cdef void expect(self, size_t link, size_t zone, size_t later_zone) noexcept nogil:
        """Tell the cache the next user's first link and zone, and the zone of the one after."""
        cdef size_t line
        for line in range(4):
            PREFETCH(<const char *>(self.links + link) + 64 * line)
        if self.interferers != NULL:
            PREFETCH(self.zone_interferers + later_zone)
            PREFETCH(self.interferers + self.zone_interferers[zone])
            PREFETCH(self.interferers + self.zone_interferers[zone] + 7)

    # The state now

    cdef double backlog(self, size_t station) noexcept nogil:
        cdef const List *sending = &self.at[station].sending
        cdef double total = self.at[station].waiting_work
        cdef uint32_t number
        for number in (<uint32_t *>sending.items)[:sending.end]:
            total += remaining_at(<Progress *>self.progress.items + number, self.now)
        return total

    cdef double area(self, size_t station) noexcept nogil:
        """The integral of the station's backlog since the run began."""
        cdef const Station *own = self.at + station
        cdef double total = own.area + own.waiting_work * (self.now - own.since)
        cdef uint32_t number
        for number in (<uint32_t *>own.sending.items)[:own.sending.end]:
            total += area_at(<Progress *>self.progress.items + number, self.now)
        return total

    cdef double idle_time(self, size_t station) noexcept nogil:
        cdef const Station *own = self.at + station
        return own.idle_time + (1 - own.busy) * (self.now - own.since)

    cdef void move_origin(self, double by) noexcept nogil:
        cdef Progress *flow
        cdef size_t i
        cdef uint32_t number
        cdef double first
        self.now -= by
        for i in range(<size_t>self.count):
            self.at[i].since -= by
            first = INFINITY
            for number in (<uint32_t *>self.at[i].sending.items)[:self.at[i].sending.end]:
                flow = <Progress *>self.progress.items + number
                flow.since, flow.finish = flow.since - by, max(0.0, flow.finish - by)
                (<Flow *>self.flows.items + number).started -= by
                first = min(first, flow.finish)
            if first < INFINITY:
                set_time(&self.agenda, i, first)


cdef inline size_t in_lanes(size_t count) noexcept nogil:
    return (count + RATE_LANES - 1) // RATE_LANES * RATE_LANES
