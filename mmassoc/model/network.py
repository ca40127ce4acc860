"""A network is all that a policy may know: the stations, the users' links and their traffic."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.arrays import Flags, Floats, Integers
from mmassoc.model.arrivals import Arrivals
from mmassoc.model.capacity import PATIENT, QUICK, Split, best_split
from mmassoc.model.interference import Interference
from mmassoc.model.station import Station
from mmassoc.model.zones import Zone, Zones, airtimes


@dataclass(frozen=True)
class Network:
    """Stations that share the arriving users.

    Attributes:
        stations: Unnamed ones become "bs1", "bs2", ... by position.
        arrivals: How many users come, and with what files.
        minislots: Chances to deliver that a channel has in one slot.
        buffer: The longest queue, in deliveries. Without links, a delivery is one packet.
        overflow: Whether a file that does not fit is turned away whole, or cut to what fits.
        zones: Who can reach which station, and how well. By default everyone reaches all alike.
        objective: What is to be low: the holding cost, or the users' mean delay.
        delay: Which delay that is. A scenario sets it to its own.
        service: "fifo" serves one file after another, and "shared" gives each user equal time.
        report_slots: Policies see the stations as they last reported, which they do this often.
            With 0 they see them as they are.
        interference: What busy stations do to each other's links; `isolation_db` makes it.
    """

    stations: Sequence[Station]
    arrivals: Arrivals
    minislots: int
    _: KW_ONLY
    buffer: int = 200
    overflow: Literal["block", "truncate"] = "block"
    zones: Sequence[Zone] | Zones | None = None
    objective: Literal["cost", "delay"] = "cost"
    delay: Literal["completion", "packet"] = "completion"
    service: Literal["fifo", "shared"] = "fifo"
    report_slots: float = 0.0
    interference: Interference | None = None

    def __post_init__(self) -> None:
        limits.require_type("arrivals", self.arrivals, Arrivals)
        limits.one_of("overflow", self.overflow, ["block", "truncate"])
        limits.one_of("objective", self.objective, ["cost", "delay"])
        limits.one_of("delay", self.delay, ["completion", "packet"])
        limits.one_of("service", self.service, ["fifo", "shared"])
        period = limits.real_number("report_slots", self.report_slots, 0, limits.MAX_SLOTS)
        vars(self).update(
            report_slots=float(f"{period:.12g}"),  # so that it survives being saved in ms
            stations=_named(self.stations),
            minislots=limits.whole_number("minislots", self.minislots, 1, limits.MAX_MINISLOTS),
            buffer=limits.whole_number("buffer", self.buffer, 1, limits.MAX_BUFFER),
        )
        trials = [self.minislots * station.channels for station in self.stations]
        for which, count, limit in [
            ("one station", max(trials), limits.MAX_TRIALS_PER_STATION),
            ("all stations", sum(trials), limits.MAX_TRIALS_PER_SLOT),
        ]:
            limits.whole_number(f"minislots times the channels of {which}", count, 1, limit)
        if self.zones is not None:
            vars(self).update(zones=_as_arrays(self.zones, self.stations))
        if any(station.bias_db for station in self.stations) and self.reach.sinr_db is None:
            raise InputError("bias_db is added to a link's SINR, which only a deployment has")
        if not self.enabled.all() and not self.enabled[self.reach.stations].all():
            raise InputError(
                "enabled = false is for a deployment, which then makes no links to that station. "
                "Elsewhere, remove the station or its links"
            )
        if self.interference is not None:
            limits.require_type("interference", self.interference, Interference)
            self.interference.check(self.reach, len(self.stations))

    @cached_property
    def reach(self) -> Zones:
        """The zones as arrays. A network that was given none has one, with links of 1 to all."""
        return self.zones if isinstance(self.zones, Zones) else Zones.plain(len(self.stations))

    @cached_property
    def has_links(self) -> bool:
        """False in the paper's world, where every user has a link of 1 to every station."""
        reach = self.reach
        everywhere = len(reach.links) == len(reach) * len(self.stations)
        return not (everywhere and (reach.links == 1).all() and reach.sinr_db is None)

    @property
    def has_flows(self) -> bool:
        """Whether time is continuous: with shared service, late reports or interference."""
        return self.service == "shared" or self.report_slots > 0 or self.interference is not None

    @property
    def keeps_users_apart(self) -> bool:
        """Whether the users who share a slot of a trace must not be fitted as one file."""
        return self.has_links or self.has_flows

    @cached_property
    def without_flows(self) -> "Network":
        """The links that policies see, served one file after another and reported live."""
        if not self.has_flows:
            return self
        return replace(self, service="fifo", report_slots=0, interference=None)

    @cached_property
    def without_links(self) -> "Network":
        """The same stations and traffic in the paper's world."""
        if not self.has_links:
            return self
        stations = [replace(station, bias_db=0, enabled=True) for station in self.stations]
        return replace(self, stations=stations, zones=None, interference=None)

    @cached_property
    def rates(self) -> Floats:
        """By station, its mean deliveries per mini-slot."""
        return _frozen(np.array([station.rate for station in self.stations]))

    @cached_property
    def enabled(self) -> Flags:
        """By station, whether it is switched on."""
        return np.array([station.enabled for station in self.stations])

    @cached_property
    def link_rates(self) -> Floats:
        """By link, the packets per mini-slot that a user gets from a station of its own."""
        return _frozen(self.reach.links * self.rates[self.reach.stations])

    @cached_property
    def best_links(self) -> Integers:
        """By zone, the number of its fastest link; ties go to the higher SINR."""
        strengths = [] if self.reach.sinr_db is None else [self.reach.sinr_db]
        return self.reach.best(self.link_rates, *strengths)

    @property
    def mean_airtimes(self) -> Floats:
        """By link, the deliveries that a file needs on average."""
        return _mean_airtimes(self.reach, self.arrivals.size_weights)

    @cached_property
    def typical_airtime(self) -> float:
        """The deliveries that a file needs on average, on its user's best link."""
        return math.fsum(self.reach.shares * self.mean_airtimes[self.best_links])

    def airtime_law(self, links: Integers, shares: Floats) -> Floats:
        """Element a - 1 is the chance that a user needs a deliveries on one of these links.

        `shares` is the chance that a user takes each link, and need not add up to 1.
        """
        carried, groups = np.unique(self.reach.links[links], return_inverse=True)
        weights, chances = np.bincount(groups, shares), self.arrivals.size_probabilities
        sizes = np.flatnonzero(chances) + 1
        law = np.zeros(airtimes(sizes[-1], carried[0]) + 1)
        for part in _parts(len(carried), len(sizes)):
            needed = airtimes(sizes, carried[part, None]).ravel()
            law += np.bincount(
                needed, np.outer(weights[part], chances[sizes - 1]).ravel(), len(law)
            )
        return law[1:]

    @property
    def split(self) -> Split:
        """The fixed split of each zone over its links that carries the most users."""
        quick = self._split(QUICK)
        return quick if quick.is_programmed else self._split(PATIENT)

    @cached_property
    def capacity(self) -> float:
        """The most packets per slot that any policy can carry, with this mix of zones and files.

        Where stations interfere it is the upper end, reached if they never did.
        """
        if not self.has_links:
            return self.minislots * math.fsum(station.rate for station in self.stations)
        if self.has_flows:
            return _flow_capacity(self.reach, self.interference, 0, self._slot_rates)
        return self._split(QUICK).users_per_slot * self.arrivals.mean_size

    @cached_property
    def interfered_capacity(self) -> float:
        """The lower end: the capacity if every station interfered all the time."""
        if self.interference is None:
            return self.capacity
        return _flow_capacity(self.reach, self.interference, 1, self._slot_rates)

    @property
    def offered_load(self) -> float:
        """Packets per slot that users bring."""
        return self.arrivals.mean_packets

    def _split(self, patience: int) -> Split:
        return _split(self.reach, self.arrivals.size_weights, self._slot_rates, patience)

    @property
    def _slot_rates(self) -> tuple[float, ...]:
        return tuple((self.minislots * self.rates).tolist())


# These do not depend on how many users come, so a search over the traffic finds them once.


@lru_cache(maxsize=4)
def _mean_airtimes(zones: Zones, size_weights: tuple[float, ...]) -> Floats:
    weights = np.array(size_weights) / math.fsum(size_weights)
    sizes = np.flatnonzero(weights) + 1
    carried, groups = np.unique(zones.links, return_inverse=True)
    means = [
        (airtimes(sizes, carried[part, None]) * weights[sizes - 1]).sum(axis=1)
        for part in _parts(len(carried), len(sizes))
    ]
    return _frozen(np.concatenate(means)[groups])


@lru_cache(maxsize=4)
def _split(
    zones: Zones, size_weights: tuple[float, ...], rates: tuple[float, ...], patience: int
) -> Split:
    needs = _mean_airtimes(zones, size_weights) / np.take(rates, zones.stations)
    return best_split(zones, needs, patience)


@lru_cache(maxsize=4)
def _flow_capacity(
    zones: Zones, interference: Interference | None, busy: float, rates: tuple[float, ...]
) -> float:
    """Flows are not rounded to deliveries, so each packet can count as a user."""
    links = zones.links if interference is None else interference.links_while_busy(zones, busy)
    return best_split(zones, 1 / (links * np.take(rates, zones.stations))).users_per_slot


def _parts(rows: int, columns: int) -> list[slice]:
    """Slices of the rows, so that a table of links by sizes is never held whole."""
    step = 1 + 1_000_000 // columns
    return [slice(first, first + step) for first in range(0, rows, step)]


def _frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def _as_arrays(zones: Sequence[Zone] | Zones, stations: Sequence[Station]) -> Zones:
    if not isinstance(zones, Zones):
        limits.require_type("zones", zones, Sequence)
        return Zones.listed(zones, [station.name for station in stations])
    if zones.stations.max() >= len(stations):
        raise InputError(
            f"a zone has a link to station {zones.stations.max() + 1}, "
            f"but there are only {len(stations)}"
        )
    return zones


def _named(stations: Sequence[Station]) -> tuple[Station, ...]:
    limits.require_type("stations", stations, Sequence)
    limits.whole_number("the number of stations", len(stations), 1, limits.MAX_STATIONS)
    for station in stations:
        limits.require_type("a station", station, Station)
    named = tuple(
        station if station.name else replace(station, name=f"bs{position}")
        for position, station in enumerate(stations, start=1)
    )
    name, uses = Counter(station.name for station in named).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} stations are named {name!r}; each needs a name of its own")
    return named
