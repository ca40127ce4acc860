"""The Whittle index of each station of a network, and the users that it is computed for.

Without links every station is offered every user, as in the paper. On links that would ignore how
good a link is, so a station is offered the users whose best link it is, and a slot's arrivals are
their total airtime.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from mmassoc.machine import allowed_jobs
from mmassoc.model import Network, ServiceLaw, Station
from mmassoc.model.arrays import Floats
from mmassoc.progress import report_progress
from mmassoc.solvers.assumptions import WHITTLE_INDEX
from mmassoc.solvers.whittle.exact import IndexTable, unit_index

# The far tail of a Poisson slot's airtime is cut here; the index's time grows with its length.
_NEGLECTED = 1e-10
_MOST_FALLBACK_LOAD = 0.9

Method = Callable[[Station, Floats, Network], IndexTable]
"""From a station, the law of a slot's arrivals there and the network, to the index at cost 1."""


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
        if not self.network.has_links:
            return
        stations, jobs = self.network.stations, allowed_jobs()
        pool = ThreadPoolExecutor(jobs)  # it starts no thread until it is given work
        try:
            tables = pool.map(self.table, stations) if jobs > 1 else map(self.table, stations)
            for done, _ in enumerate(tables, start=1):
                report_progress(done / len(stations), "Whittle index")
        finally:
            pool.shutdown(cancel_futures=True)

    def mean_airtime(self, station: Station) -> float:
        """Of the users that the station's index is for."""
        if not self.network.has_links:
            return self.network.arrivals.mean_size
        links, shares = self._users(station)
        return float(np.average(self._airtimes[links], weights=shares)) if len(links) else 1.0

    def _key(self, station: Station) -> tuple[ServiceLaw, str]:
        return station.service, station.name if self.network.has_links else ""

    def _slot_law(self, station: Station) -> Floats:
        arrivals = self.network.arrivals
        if self.network.has_links:
            links, shares = self._users(station)
            amounts = self.network.airtime_law(links, shares) if len(links) else np.zeros(1)
            law = arrivals.slot_totals(amounts)
        else:
            law = arrivals.packet_probabilities
        if not arrivals.is_poisson:
            return law
        beyond = np.cumsum(law[:0:-1])[::-1]
        return law[: 1 + max(int(np.sum(beyond > _NEGLECTED * beyond[0])), 1)]

    def _users(self, station: Station) -> tuple[np.typing.NDArray[np.int64], Floats]:
        """The links of the users that the station is offered, and the share of users on each."""
        network, reach = self.network, self.network.reach
        links = reach.of_station(self._positions[station.name])
        shares = self._best_shares[links]
        if not shares.any():
            # Nobody's best. It stands in for its rivals: it is offered users in its reach, on their
            # best links, so that its own poor links count against it.
            zones = reach.zone_of_link[links]
            links, shares = network.best_links[zones], reach.shares[zones]
            work = network.arrivals.mean_users * float(shares @ self._airtimes[links])
            if work:
                shares = shares * min(self._mean_load * network.minislots * station.rate / work, 1)
        return links[shares > 0], shares[shares > 0]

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
        return np.asarray(is_best * (reach.shares / ties)[reach.zone_of_link])

    @cached_property
    def _mean_load(self) -> float:
        """Of the stations that are someone's best."""
        network = self.network
        work = np.bincount(
            network.reach.stations, self._best_shares * self._airtimes, len(network.rates)
        )
        loads = network.arrivals.mean_users * work / (network.minislots * network.rates)
        return min(float(loads[work > 0].mean()), _MOST_FALLBACK_LOAD)
