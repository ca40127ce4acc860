"""A scenario is a network together with how it is played and measured."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.network import Network
from mmassoc.model.physical import SiteMap, Units
from mmassoc.model.trace import Trace

DEFAULT_SLOTS = 20_000
DEFAULT_WARMUP = 10_000


@dataclass(frozen=True)
class Scenario:
    """A network played from empty queues for `slots` slots, and measured after `warmup` of them.

    Attributes:
        network: The stations and their traffic.
        slots: The length of a run, warm-up included.
        warmup: The slots that are played before measuring starts.
        delay: Whether a user's delay runs to the end of its file, or is the mean over its packets.
        trace: Recorded users to replay. `network.arrivals`, its fit, then informs the policies.
        name: What headings call the scenario.
        units: With these, results also come in ms and Mbit/s.
        site_map: A deployment's positions, for the report to draw.
    """

    network: Network
    _: KW_ONLY
    slots: int = DEFAULT_SLOTS
    warmup: int = DEFAULT_WARMUP
    delay: Literal["completion", "packet"] = "completion"
    trace: Trace | None = None
    name: str = "scenario"
    units: Units | None = None
    site_map: SiteMap | None = None

    def __post_init__(self) -> None:
        limits.require_type("network", self.network, Network)
        limits.require_type("name", self.name, str)
        limits.one_of("delay", self.delay, ["completion", "packet"])
        slots = limits.whole_number("slots", self.slots, 1, limits.MAX_SLOTS)
        warmup = limits.whole_number("warmup (less than slots)", self.warmup, 0, slots - 1)
        vars(self).update(slots=slots, warmup=warmup)
        if self.trace is not None:
            self._check_trace(self.trace)
        if self.site_map is not None:
            self._check_map(self.site_map)
        if self.units is not None:
            limits.require_type("units", self.units, Units)
        if self.network.objective == "delay" and self.network.delay != self.delay:
            vars(self).update(network=replace(self.network, delay=self.delay))

    @property
    def offered_load(self) -> float:
        """Packets per slot; for a trace, over the part that is played."""
        if self.trace is None:
            return self.network.offered_load
        return float(self.trace.sizes[self.trace.slots < self.slots].sum() / self.slots)

    def scaled(self, factor: float) -> "Scenario":
        """With `factor` times the traffic. A trace is squeezed in time, and its horizon with it."""
        factor = limits.real_number("scale", factor, 1e-9, 1e9)
        if self.trace is None:
            arrivals = self.network.arrivals.scaled(factor)
            return replace(self, network=replace(self.network, arrivals=arrivals))
        trace = self.trace.scaled(factor)
        arrivals = trace.fit(poisson=self.network.arrivals.is_poisson)
        slots = min(max(round(self.slots / factor), 1), trace.horizon)
        if self.slots == self.trace.horizon:
            slots = trace.horizon
        return replace(
            self,
            network=replace(self.network, arrivals=arrivals),
            slots=slots,
            warmup=min(round(self.warmup / factor), slots - 1),
            trace=trace,
        )

    def _check_trace(self, trace: Trace) -> None:
        limits.require_type("trace", trace, Trace)
        network = self.network
        if self.slots > trace.horizon:
            raise InputError(f"slots is {self.slots:,}, but the trace ends after {trace.horizon:,}")
        poisson = network.keeps_users_apart or network.arrivals.is_poisson
        if network.arrivals != trace.fit(poisson=poisson):
            call = "trace.fit(poisson=True)" if poisson else "trace.fit()"
            raise InputError(f"with a trace, the network's arrivals must be {call}")
        if trace.zones is not None and trace.zones.max() >= len(network.reach):
            raise InputError(
                f"the trace has a user in zone {trace.zones.max()}, counting from 0, but the "
                f"network has only {len(network.reach)}"
            )

    def _check_map(self, site_map: SiteMap) -> None:
        limits.require_type("site_map", site_map, SiteMap)
        for places, count in [
            (site_map.sites, len(self.network.stations)),
            (site_map.spots, len(self.network.reach)),
        ]:
            if places is not None and places.shape != (count, 2):
                raise InputError("the map must place each station and each zone once")
        for values in (site_map.azimuths_deg, site_map.frequencies_ghz, site_map.station_ids):
            if values is not None and len(values) != len(self.network.stations):
                raise InputError(
                    "the map's azimuths and frequencies, and its ids, must be by station"
                )
        uncovered = None if site_map.uncovered is None else len(site_map.uncovered)
        for labels in (site_map.spot_numbers, site_map.spot_ids):
            spare = 0 if labels is None else len(labels) - len(self.network.reach)
            if spare < 0 or (labels is not None and uncovered not in (None, spare)):
                raise InputError("the map's spot_numbers and spot_ids must be one for each spot")
