"""Where users come from: zones, each with its own links to the stations in reach.

A link is the number of packets that one delivery carries, so a file of j packets needs
ceil(j / link) deliveries at that station: its airtime. The paper's network is one zone whose links
are all 1.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.errors import InputError, located, suggestion
from mmassoc.model import limits
from mmassoc.model.arrays import Floats, Integers

# A quotient this close to a whole number, as 21 / 0.7 is, counts as whole.
ROUNDING = 1e-12


def airtimes(sizes: ArrayLike, links: ArrayLike) -> Integers:
    """Deliveries that files of `sizes` packets need on `links`. The two broadcast."""
    return np.asarray(np.ceil(np.divide(sizes, links) * (1 - ROUNDING)), dtype=np.int64)


@dataclass(frozen=True)
class Zone:
    """Users who share their links.

    Attributes:
        links: Packets that one delivery carries, by station name. Other stations are out of reach.
        weight: The zone's share of the users, relative to the other zones' weights.
        name: What a trace's `zone` column calls it.
    """

    links: Mapping[str, float]
    weight: float = 1.0
    name: str = ""


class Zones:
    """All zones of a network as read-only arrays, since a city has a million links.

    Attributes:
        weights: By zone, as given.
        starts: Zone z has the links starts[z]..starts[z + 1] - 1, in the order of the stations.
        stations: By link, the station's position.
        links: By link, the packets that one delivery carries.
        sinr_db: By link, the signal strength behind it; None without a radio model.
        names: By zone; None if no zone has one.
    """

    def __init__(
        self,
        weights: ArrayLike,
        starts: ArrayLike,
        stations: ArrayLike,
        links: ArrayLike,
        *,
        sinr_db: ArrayLike | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.weights: Floats = np.array(weights, dtype=np.float64)
        self.starts: Integers = np.array(starts, dtype=np.int64)
        self.stations: Integers = np.array(stations, dtype=np.int64)
        self.links: Floats = np.array(links, dtype=np.float64)
        self.sinr_db: Floats | None = None if sinr_db is None else np.array(sinr_db, np.float64)
        self.names = tuple(names) if names and any(names) else None
        self._check()
        for array in self._arrays():
            array.flags.writeable = False

    @classmethod
    def listed(cls, zones: Sequence[Zone], station_names: Sequence[str]) -> Self:
        """From zones that name their stations."""
        positions = {name: position for position, name in enumerate(station_names)}
        weights, links = [], []
        for number, zone in enumerate(zones, start=1):
            if not isinstance(zone, Zone) or not isinstance(zone.name, str):
                raise InputError(f"zone {number} must be a Zone, with text for a name")
            with located(f"zone {zone.name!r}" if zone.name else f"zone {number}"):
                weights.append(limits.real_number("weight", zone.weight, 0, limits.MAX_WEIGHT))
                links.append(_by_position(zone.links, positions))
        return cls(
            weights,
            np.cumsum([0, *map(len, links)]),
            [station for own in links for station, _ in own],
            [link for own in links for _, link in own],
            names=[zone.name for zone in zones],
        )

    @classmethod
    def plain(cls, stations: int) -> Self:
        """The paper's case."""
        return cls([1], [0, stations], np.arange(stations), np.ones(stations))

    def __len__(self) -> int:
        return len(self.weights)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Zones) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self):,} zones with {len(self.links):,} links>"

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the arrays and names, the same on every platform."""
        digest = hashlib.sha256(repr(self.names).encode())
        for array in self._arrays():
            digest.update(array.astype(array.dtype.newbyteorder("<")).data)
        return digest.hexdigest()

    @cached_property
    def shares(self) -> Floats:
        """By zone, the chance that a user comes from it."""
        return self.weights / float(self.weights.sum())

    @cached_property
    def zone_of_link(self) -> Integers:
        """By link, its zone."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def with_weights(self, weights: ArrayLike) -> "Zones":
        """The same links, with other shares of the users."""
        links = self.starts, self.stations, self.links
        return Zones(weights, *links, sinr_db=self.sinr_db, names=self.names)

    def with_links(self, links: ArrayLike) -> "Zones":
        """The same reach, with other packets in a delivery."""
        reach = self.weights, self.starts, self.stations
        return Zones(*reach, links, sinr_db=self.sinr_db, names=self.names)

    def of_station(self, position: int) -> Integers:
        """The numbers of the links that lead to one station."""
        order, stations = self._by_station
        return order[stations.searchsorted(position) : stations.searchsorted(position + 1)]

    def best(self, *merits: ArrayLike) -> Integers:
        """By zone, the number of its link of greatest merit. Later merits settle ties."""
        keys = [np.negative(merit, dtype=np.float64) for merit in reversed(merits)]
        return np.lexsort([*keys, self.zone_of_link])[self.starts[:-1]]

    @cached_property
    def _by_station(self) -> tuple[Integers, Integers]:
        order = np.argsort(self.stations, kind="stable")
        return order, self.stations[order]

    def _arrays(self) -> list[Floats | Integers]:
        strengths = [] if self.sinr_db is None else [self.sinr_db]
        return [self.weights, self.starts, self.stations, self.links, *strengths]

    def _check(self) -> None:
        weights, starts, stations, *by_link = self._arrays()
        limits.whole_number("the number of zones", weights.size, 1, limits.MAX_ZONES)
        if (
            (weights.ndim, starts.shape) != (1, (weights.size + 1,))
            or starts[0] != 0
            or {array.shape for array in [stations, *by_link]} != {(starts[-1],)}
            or len(self.names or weights) != len(weights)
        ):
            raise InputError("the zones' arrays do not match in length")
        if np.diff(starts).min() < 1:
            raise InputError(f"zone {np.diff(starts).argmin() + 1} has no station in reach")
        if stations.min() < 0 or (np.diff(stations)[np.diff(self.zone_of_link) == 0] < 1).any():
            raise InputError("each zone must list its stations in order, and each only once")
        for extreme in (np.min, np.max):
            limits.real_number("a zone's weight", extreme(weights), 0, limits.MAX_WEIGHT)
            limits.real_number("a link", extreme(self.links), limits.MIN_LINK, limits.MAX_LINK)
            limits.real_number("a link's strength", extreme(by_link[-1]), -1e9, 1e9)
        if not weights.any():
            raise InputError("at least one zone needs a weight above 0")
        named = [name for name in self.names or () if name]
        if len(set(named)) < len(named):
            twice = next(name for name in named if named.count(name) > 1)
            raise InputError(f"two zones are named {twice!r}; each needs a name of its own")


def _by_position(links: object, positions: Mapping[str, int]) -> list[tuple[int, float]]:
    if not isinstance(links, Mapping) or not links:
        raise InputError("links must name at least one station, as in links = { north = 2.0 }")
    found = []
    for name, link in links.items():
        if name not in positions:
            raise InputError(f"there is no station {name!r}. {suggestion(str(name), positions)}")
        key = f"the link to {name!r}"
        found.append(
            (positions[name], limits.real_number(key, link, limits.MIN_LINK, limits.MAX_LINK))
        )
    return sorted(found)
