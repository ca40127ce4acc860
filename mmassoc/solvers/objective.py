"""What one station adds to the objective in a slot.

Holding cost is charged on the queue. Delay is charged once, at admission: under FIFO no later user
can change it, so its mean is known from the deliveries ahead and the user's own airtime.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.machine import TooLargeError, planned_memory, require_memory
from mmassoc.model import Network, ServiceLaw, Station
from mmassoc.model.arrays import Floats
from mmassoc.solvers.service import service_matrix

_SHORT_TABLE = 2**17  # deliveries


@dataclass(frozen=True)
class StageCost:
    """Hashable: stations with equal stage costs and equal users have the same solution.

    Attributes:
        cost: Of holding one delivery for a slot; 0 if the objective is delay.
        delay: The delay that a user is charged; None if the objective is cost.
    """

    law: ServiceLaw
    minislots: int
    cost: float
    delay: Literal["completion", "packet"] | None

    @classmethod
    def of(cls, network: Network, station: Station) -> Self:
        if network.objective == "delay":
            return cls(station.service, network.minislots, 0.0, network.delay)
        return cls(station.service, network.minislots, station.cost, None)

    @property
    def service(self) -> Floats:
        """Element d is the chance of d opportunities to deliver in a slot."""
        return self.law.possible_opportunities(self.minislots)

    def holding(self, states: int) -> Floats:
        """The cost of a slot that starts at each queue 0..states - 1."""
        return self.cost * np.arange(states, dtype=np.float64)

    def joining(self, ahead: ArrayLike, airtime: ArrayLike) -> Floats:
        """The cost of a user who has `ahead` deliveries before it when its slot ends.

        The two broadcast. The cost never falls as either grows.
        """
        ahead = np.asarray(ahead)
        last = ahead + np.asarray(airtime)
        if self.delay is None:
            return np.zeros(last.shape)
        if self.delay == "completion" and _is_steady(self.law):
            return np.asarray(last / self.law.mean_rate)
        times = delivery_times(self.law, self.minislots, int(last.max()))
        if self.delay == "completion":
            return np.asarray(times[last])
        totals = np.cumsum(times)
        return np.asarray((totals[last] - totals[ahead]) / (last - ahead))

    def admission(self, states: int, longest: int) -> Floats:
        """[x, a - 1]: the mean cost of a user of airtime a, alone in a slot that starts at x."""
        require_memory(32 * states * longest, "a cost for each queue length and file size")
        if self.delay is None:
            return np.zeros((states, longest))
        costs = self.joining(np.arange(states)[:, None], np.arange(1, longest + 1))
        return np.asarray(service_matrix(self.service, states) @ costs)


def delay_weight(network: Network) -> float:
    """What a mini-slot of one user's delay adds to the stage costs."""
    return 1.0 if network.objective == "delay" else 0.0


def in_objective_units(network: Network, per_slot: float) -> float:
    """Stage costs per slot as the objective reports them: cost per slot, or mini-slots per user."""
    users = network.arrivals.mean_users
    return per_slot / users if network.objective == "delay" and users else per_slot


def delivery_times(law: ServiceLaw, minislots: int, count: int) -> Floats:
    """Element n, up to `count`, is the mean mini-slot of the nth delivery from a slot's start."""
    length = 2 ** count.bit_length()  # so that nearby counts share a table
    if (16 * count if _is_steady(law) else 40 * length) > planned_memory():
        raise TooLargeError(f"the times of {count:,} deliveries would not fit in memory")
    if _is_steady(law):
        return np.arange(count + 1) / law.mean_rate
    kept = _many_short_tables if count < _SHORT_TABLE else _one_long_table
    return kept(law, minislots, length)[: count + 1]


def _is_steady(law: ServiceLaw) -> bool:
    """Whether every mini-slot makes one delivery with the same chance."""
    return law.channels == len(law.fading) == 1 and not law.blockage


def _renewal_times(law: ServiceLaw, minislots: int, count: int) -> Floats:
    """T(n) = the first slot's mini-slots that start with under n delivered + E T(n - D)."""
    from scipy.linalg import solve_banded

    service = law.possible_opportunities(minislots)[:count]
    delivered = np.zeros(count + minislots * law.channels)
    for elapsed in range(minislots):
        chances = law.opportunities(elapsed)
        delivered[: len(chances)] += chances
    renewal = np.append(1 - service[0], -service[1:])
    first_slot = delivered.cumsum()[:count]
    if 40 * len(renewal) * count <= planned_memory():
        bands = np.repeat(renewal[:, None], count, axis=1)
        times = np.append(0, solve_banded((len(renewal) - 1, 0), bands, first_slot))
    else:  # the same recursion without its matrix; only the last digits differ
        from scipy.signal import lfilter

        times = np.append(0, lfilter([1.0], renewal, first_slot))
    times.flags.writeable = False
    return times


_many_short_tables = lru_cache(maxsize=64)(_renewal_times)
_one_long_table = lru_cache(maxsize=1)(_renewal_times)
