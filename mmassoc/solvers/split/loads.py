"""The stations' loads under a fixed split, when each load also weakens the neighbours' links.

With x_l the share of its zone that link l takes, and w_l the share of its station's time that the
whole zone would need there,

    load_i = the sum over the station's links of x_l w_l(loads),

where w_l counts each interferer's power in proportion to its load (Siomina and Yuan,
arXiv:1201.4116). J is the derivative of the right-hand side by the loads.
"""

import numpy as np

from mmassoc.machine import require_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats
from mmassoc.model.efficiency import efficiency, power_ratio

_SECANT = 1.3  # a slope is taken across this factor of SINR either way, to span a table's steps
_MOST_ROUNDS = 60
_SETTLED = 1e-4


class LoadModel:
    """Arrays are by link or by station. `users` is by link: those of its zone in a slot."""

    def __init__(self, network: Network) -> None:
        reach, self._interference = network.reach, network.interference
        heard = 0 if self._interference is None else len(self._interference.powers) / len(reach)
        require_memory(
            len(reach.links) * (150 + 40 * heard), f"the loads on {len(reach.links):,} links"
        )
        self.reach, self.stations = reach, len(network.stations)
        self.users: Floats = network.arrivals.mean_users * reach.shares[reach.zone_of_link]
        size = network.arrivals.mean_size
        deliveries = size / reach.links if network.has_flows else network.mean_airtimes
        if self._interference is not None:
            assert reach.sinr_db is not None
            self._coupling = self._interference.coupling(reach)
            self._signals = power_ratio(reach.sinr_db)
            deliveries = size / self._interference.widths[reach.stations]  # at 1 bit/s/Hz
        self._work = self.users * deliveries / (network.minislots * network.rates[reach.stations])

    def work(self, loads: Floats) -> Floats:
        """w, while the stations have these loads."""
        if self._interference is None:
            return self._work
        return self._work_under(self._noise(loads))

    def by_station(self, by_link: Floats) -> Floats:
        return np.asarray(np.bincount(self.reach.stations, by_link, self.stations))

    def loads(self, shares: Floats, guess: Floats) -> Floats:
        """The solution of the equation above. Loads over 1 disturb no more than 1 does."""
        for _ in range(_MOST_ROUNDS):
            earlier, guess = guess, self.by_station(shares * self.work(guess))
            if self._interference is None or np.abs(guess - earlier).max() < _SETTLED:
                break
        return guess

    def externality(self, shares: Floats, loads: Floats, prices: Floats) -> Floats:
        """J' prices: what a station's load costs by slowing the others, at their prices."""
        if self._interference is None:
            return np.zeros(self.stations)
        noise = self._noise(loads)
        rise = self._work_under(noise * _SECANT) - self._work_under(noise / _SECANT)
        slopes = rise / (2 * np.log(_SECANT) * noise)
        return np.asarray((prices[self.reach.stations] * shares * slopes) @ self._coupling)

    def _noise(self, loads: Floats) -> Floats:
        return np.asarray(1 + self._coupling @ np.minimum(loads, 1))

    def _work_under(self, noise: Floats) -> Floats:
        assert self._interference is not None
        return self._work / efficiency(self._signals / noise, self._interference.rate_table)
