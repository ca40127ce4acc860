"""The Whittle index of each station of a network, and the users that it is computed for.

Without links every station is offered every user, as in the paper. On links that would ignore how
good a link is, so a station is offered the users whose best link it is, and a slot's arrivals are
their total airtime.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mmassoc.errors import warn
from mmassoc.machine import allowed_jobs, memory_budget, planned_memory, require_memory
from mmassoc.model import Network, ServiceLaw, Station
from mmassoc.model.arrays import Floats
from mmassoc.model.zones import airtimes
from mmassoc.progress import report_progress
from mmassoc.solvers.arrivals import longest_airtime, packets_in_a_slot, slot_law_length
from mmassoc.solvers.assumptions import WHITTLE_INDEX, stations_share_users
from mmassoc.solvers.whittle.exact import IndexTable, unit_index

# The far tail of a Poisson slot's airtime is cut here; the index's time grows with its length.
_NEGLECTED = 1e-10
_MOST_FALLBACK_LOAD = 0.9
_BYTES_PER_TOTAL = 64  # for each amount that a slot may bring, in the law and in the sweep
_MOST_SECONDS = 1800  # for one station

Method = Callable[[Station, Floats, Network], IndexTable]
"""From a station, the law of a slot's arrivals there and the network, to the index at cost 1."""


class _Effort(NamedTuple):
    """Rough estimates from the sizes alone, so that they are the same on every machine."""

    longest_airtime: int
    memory: float
    seconds: float


class NetworkIndex:
    """Finds each table when it is first asked for. Stations with the same laws share one."""

    def __init__(self, network: Network, method: Method = unit_index) -> None:
        WHITTLE_INDEX.require(network)
        self.network, self._method = network, method
        self._tables: dict[tuple[ServiceLaw, str], IndexTable] = {}

    def table(self, station: Station) -> IndexTable:
        key = self._key(station)
        if key not in self._tables:
            self._tables[key] = self._method(station, self._slot_law(station), self.network)
        return self._tables[key].times(station.cost)

    def solve_all(self) -> None:
        """Spread the many short sweeps of a link network over the run's jobs."""
        if stations_share_users(self.network):
            return
        stations = self.network.stations
        largest = max(effort.memory for effort in self._efforts.values())
        jobs = min(allowed_jobs(), max(int(memory_budget() / largest), 1))
        if self._capped:
            warn(
                f"the Whittle index of {len(self._capped):,} of {len(stations):,} stations counts "
                f"airtimes above the buffer as {self.network.buffer + 1:,} deliveries, since their "
                "true lengths would take too much memory or time"
            )
        pool = ThreadPoolExecutor(jobs)  # it starts no thread until it is given work
        try:
            tables = pool.map(self.table, stations) if jobs > 1 else map(self.table, stations)
            for done, _ in enumerate(tables, start=1):
                report_progress(done / len(stations), "Whittle index")
        finally:
            pool.shutdown(cancel_futures=True)

    def mean_airtime(self, station: Station) -> float:
        """Of the users that the station's index is for."""
        if stations_share_users(self.network):
            return self.network.arrivals.mean_size
        if station.name in self._capped:
            law = self._airtime_law(station)
            return float(np.average(np.arange(1, len(law) + 1), weights=law))
        links, shares = self._users(station)
        return float(np.average(self._airtimes[links], weights=shares)) if len(links) else 1.0

    def _key(self, station: Station) -> tuple[ServiceLaw, str]:
        return station.service, "" if stations_share_users(self.network) else station.name

    def _slot_law(self, station: Station) -> Floats:
        arrivals = self.network.arrivals
        if stations_share_users(self.network):
            law = packets_in_a_slot(self.network)
        else:
            amounts = self._airtime_law(station)
            mean = arrivals.mean_users * float(amounts @ np.arange(1, len(amounts) + 1))
            require_memory(
                _BYTES_PER_TOTAL * slot_law_length(arrivals, mean, len(amounts)),
                f"the Whittle index of station {station.name!r}, for these users and file sizes",
            )
            law = arrivals.slot_totals(amounts)
        if not arrivals.is_poisson:
            return law
        beyond = np.cumsum(law[:0:-1])[::-1]
        return law[: 1 + max(int(np.sum(beyond > _NEGLECTED * beyond[0])), 1)]

    def _airtime_law(self, station: Station) -> Floats:
        """Of the station's users. If it is capped, all that cannot fit the buffer count alike."""
        network, (links, shares) = self.network, self._users(station)
        if station.name not in self._capped:
            return network.airtime_law(links, shares) if len(links) else np.zeros(1)
        chances = network.arrivals.size_probabilities
        sizes, law = np.flatnonzero(chances) + 1, np.zeros(network.buffer + 1)
        for link, share in zip(links, shares, strict=True):
            needed = np.minimum(airtimes(sizes, network.reach.links[link]), len(law))
            np.add.at(law, needed - 1, share * chances[sizes - 1])
        return law

    def _effort(self, station: Station) -> _Effort:
        """Of the station's sweep with the true airtimes."""
        network, arrivals = self.network, self.network.arrivals
        links, shares = self._users(station)
        longest = longest_airtime(network, links)
        mean = arrivals.mean_users * float(shares @ self._airtimes[links])
        length = slot_law_length(arrivals, mean, longest)
        steps = network.buffer * (network.minislots * station.channels + 16) / 10
        if arrivals.is_poisson:  # each total sums over the different airtimes
            steps += min(longest, len(links) * self._different_sizes)
        return _Effort(longest, _BYTES_PER_TOTAL * length, 3e-9 * steps * length)

    def _users(self, station: Station) -> tuple[np.typing.NDArray[np.int64], Floats]:
        """The links of the users that the station is offered, and the share of users on each."""
        network, reach = self.network, self.network.reach
        links = reach.of_station(self._positions[station.name])
        shares = self._best_shares[links]
        if not shares.any():
            # It is nobody's best link. It is offered the users in its reach with the airtimes of
            # their best links, so that its own poorer links count against it.
            zones = reach.zone_of_link[links]
            links, shares = network.best_links[zones], reach.shares[zones]
            work = network.arrivals.mean_users * float(shares @ self._airtimes[links])
            if work:
                shares = shares * min(self._mean_load * network.minislots * station.rate / work, 1)
        return links[shares > 0], shares[shares > 0]

    @cached_property
    def _efforts(self) -> dict[str, _Effort]:
        return {station.name: self._effort(station) for station in self.network.stations}

    @cached_property
    def _capped(self) -> set[str]:
        """The stations whose sweep would take too much, and would be shortened by a cap."""
        if stations_share_users(self.network):
            return set()
        return {
            name
            for name, effort in self._efforts.items()
            if effort.longest_airtime > self.network.buffer + 1
            and (effort.memory > planned_memory() or effort.seconds > _MOST_SECONDS)
        }

    @cached_property
    def _different_sizes(self) -> int:
        return int(np.count_nonzero(self.network.arrivals.size_weights))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {station.name: position for position, station in enumerate(self.network.stations)}

    @cached_property
    def _airtimes(self) -> Floats:
        return self.network.mean_airtimes

    @cached_property
    def _best_shares(self) -> Floats:
        """By link, the share of all users whose best it is. Equally good links share a zone."""
        reach, rates = self.network.reach, self.network.link_rates
        best = self.network.best_links[reach.zone_of_link]
        is_best = rates >= rates[best] * (1 - 1e-14)
        if reach.sinr_db is not None:
            is_best &= reach.sinr_db == reach.sinr_db[best]
        ties = np.bincount(reach.zone_of_link, is_best)
        return np.where(is_best, (reach.shares / ties)[reach.zone_of_link], 0)

    @cached_property
    def _mean_load(self) -> float:
        """Of the stations that are someone's best."""
        network = self.network
        work = np.bincount(
            network.reach.stations, self._best_shares * self._airtimes, len(network.rates)
        )
        loads = network.arrivals.mean_users * work / (network.minislots * network.rates)
        return min(float(loads[work > 0].mean()), _MOST_FALLBACK_LOAD)
