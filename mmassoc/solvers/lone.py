"""The exact cost or delay of a network in which no user has a choice, as with one station.

Each station is then a queue of its own. What is left of it after a slot's service follows Lindley's
recursion Y' = (Y + A - D)^+, and Spitzer's identity gives its law in a few Fourier transforms:

    E z^Y = exp(sum_{k>0} c_k (z^k - 1)),    where  sum_k c_k z^k = -log(1 - E z^(A - D)).

The series converges on a circle a little wider than the unit one, so the queue needs no cut.
"""

import math

import numpy as np

from mmassoc.machine import require_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats
from mmassoc.solvers.arrivals import longest_airtime
from mmassoc.solvers.objective import StageCost, delivery_times, in_objective_units

_E_FOLDS = 70  # of decay along one transform, so that nothing wraps round
_PURPOSE = "one station's queue at this load and these sizes"


def offers_choice(network: Network) -> bool:
    """Whether any user has more than one station in reach."""
    return bool(np.diff(network.reach.starts)[network.reach.weights > 0].max() > 1)


def cost_without_choice(network: Network) -> float:
    """The objective of a stable network with users, none of whom has a choice."""
    reach, per_slot = network.reach, 0.0
    for position, station in enumerate(network.stations):
        links = reach.of_station(position)
        shares = reach.shares[reach.zone_of_link[links]]
        if shares.any():
            require_memory(200 * longest_airtime(network, links[shares > 0]), _PURPOSE)
            law = network.airtime_law(links[shares > 0], shares[shares > 0])
            users = np.append(0, network.arrivals.mean_users * law)
            per_slot += _lone_cost(
                StageCost.of(network, station), users, network.arrivals.is_poisson
            )
    return in_objective_units(network, per_slot)


def _lone_cost(stage: StageCost, users: Floats, poisson: bool) -> float:
    """Per slot, when users[a] users of airtime a come in a slot on average."""
    service, tilt = stage.service, _tilt(stage.service, users, poisson)
    points = 2 ** math.ceil(math.log2(_E_FOLDS / tilt + 2 * (len(users) + len(service))))
    require_memory(100 * points, _PURPOSE)
    index = np.arange(points // 2)

    def transform(masses: Floats, sign: int = 1) -> np.typing.NDArray[np.complex128]:
        return np.fft.rfft(masses * np.exp(sign * tilt * index[: len(masses)]), points)

    def masses(transformed: np.typing.NDArray[np.complex128]) -> Floats:
        return np.asarray(np.fft.irfft(transformed)[: len(index)] * np.exp(-tilt * index))

    excess = transform(users) - users.sum()
    arriving = np.exp(excess) if poisson else 1 + excess
    series = masses(-np.log1p(-arriving * transform(service, -1).conj()))
    series[0] = -series[1:].sum()
    if stage.delay is None:
        return stage.cost * float(index @ series + index[: len(users)] @ users)

    ahead = np.exp(transform(series))
    if poisson:  # the earlier users of the same slot
        ahead *= np.divide(np.expm1(excess), excess, out=np.ones_like(excess), where=excess != 0)
    timed = users  # by the place in its file of the delivery that is timed
    if stage.delay == "packet":
        timed = np.append(0, np.cumsum((users[1:] / index[1 : len(users)])[::-1])[::-1])
    times = delivery_times(stage.law, stage.minislots, len(index) - 1)
    return float(masses(ahead * transform(timed)) @ times)


def _tilt(service: Floats, users: Floats, poisson: bool) -> float:
    """The logarithm of the circle's radius: half of that at which E z^(A - D) is least.

    It is kept small enough for E z^A to stay near 1, since larger terms would drown the rest.
    """
    tilts = np.geomspace(1e-9, 4, 100) / max(len(users), len(service))
    airtimes = np.flatnonzero(users)
    require_memory(16 * len(tilts) * len(airtimes), _PURPOSE)
    excess = np.expm1(np.outer(tilts, airtimes)) @ users[airtimes]
    arriving = excess if poisson else np.log1p(excess)
    leaving = np.log1p(np.expm1(-np.outer(tilts, np.arange(len(service)))) @ service)
    return float(tilts[np.argmin(np.where(arriving < 8, arriving + leaving, np.inf))] / 2)
