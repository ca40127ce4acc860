"""A network is what a policy may know; a scenario adds how it is played and measured."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.arrivals import Arrivals, Trace
from mmassoc.model.station import Station

DEFAULT_SLOTS = 20_000
DEFAULT_WARMUP = 10_000


@dataclass(frozen=True)
class Network:
    """Stations that share the arriving users. Unnamed ones become "bs1", "bs2", ... by position."""

    stations: Sequence[Station]
    arrivals: Arrivals
    minislots: int
    _: KW_ONLY
    buffer: int = 200
    overflow: Literal["block", "truncate"] = "block"

    def __post_init__(self) -> None:
        _require_type("arrivals", self.arrivals, Arrivals)
        limits.one_of("overflow", self.overflow, ["block", "truncate"])
        vars(self).update(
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

    @property
    def capacity(self) -> float:
        """Packets per slot that the stations serve when all are busy."""
        return self.minislots * math.fsum(station.rate for station in self.stations)

    @property
    def offered_load(self) -> float:
        """Packets per slot that users bring."""
        return self.arrivals.mean_packets


@dataclass(frozen=True)
class Scenario:
    """A network played from empty queues for `slots` slots, and measured after `warmup` of them.

    With a `trace` the engine replays it, and `network.arrivals`, its fit, informs the policies.
    """

    network: Network
    _: KW_ONLY
    slots: int = DEFAULT_SLOTS
    warmup: int = DEFAULT_WARMUP
    delay: Literal["completion", "packet"] = "completion"
    trace: Trace | None = None
    name: str = "scenario"

    def __post_init__(self) -> None:
        _require_type("network", self.network, Network)
        _require_type("name", self.name, str)
        limits.one_of("delay", self.delay, ["completion", "packet"])
        slots = limits.whole_number("slots", self.slots, 1, limits.MAX_SLOTS)
        if self.trace is not None:
            _require_type("trace", self.trace, Trace)
            if slots > self.trace.horizon:
                raise InputError(
                    f"slots is {slots:,}, but the trace ends after {self.trace.horizon:,}"
                )
            if self.network.arrivals != self.trace.fit():
                raise InputError("with a trace, the network's arrivals must be trace.fit()")
        warmup = limits.whole_number("warmup (less than slots)", self.warmup, 0, slots - 1)
        vars(self).update(slots=slots, warmup=warmup)

    @property
    def offered_load(self) -> float:
        """Packets per slot; for a trace, over the part that is played."""
        if self.trace is None:
            return self.network.offered_load
        return float(self.trace.sizes[self.trace.slots < self.slots].sum() / self.slots)


def _require_type(key: str, value: object, expected: type) -> None:
    if not isinstance(value, expected):
        raise InputError(f"{key} must be of type {expected.__name__}, not {type(value).__name__}")


def _named(stations: Sequence[Station]) -> tuple[Station, ...]:
    _require_type("stations", stations, Sequence)
    limits.whole_number("the number of stations", len(stations), 1, limits.MAX_STATIONS)
    for station in stations:
        _require_type("a station", station, Station)
    named = tuple(
        station if station.name else replace(station, name=f"bs{position}")
        for position, station in enumerate(stations, start=1)
    )
    name, uses = Counter(station.name for station in named).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} stations are named {name!r}; each needs a name of its own")
    return named
