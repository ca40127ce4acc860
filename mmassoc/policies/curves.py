"""What a link-aware policy is told about a station, what it answers, and the checks on that."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.engine.rule import CurvePool, Rule
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.policies.faults import ContractError, real_numbers

if TYPE_CHECKING:
    from mmassoc.policies.base import LinkPolicy


@dataclass(frozen=True, eq=False)
class Links:
    """The links that lead to one station, with an element for each zone that reaches it.

    Attributes:
        position: The station's place in the network, from 0.
        packets: What one delivery carries.
        rates: The link rates, in packets per mini-slot: `packets` times the station's rate.
        sinr_db: The signal strengths; None unless the network is a deployment.
        zones: Each link's zone, from 0.
        numbers: Each link's place among all the network's links.
    """

    position: int
    packets: Floats
    rates: Floats
    sinr_db: Floats | None
    zones: Integers
    numbers: Integers

    @classmethod
    def to(cls, position: int, network: Network) -> Self:
        """Those of the station at `position`."""
        reach = network.reach
        numbers = reach.of_station(position)
        return cls(
            position,
            reach.links[numbers],
            network.link_rates[numbers],
            None if reach.sinr_db is None else reach.sinr_db[numbers],
            reach.zone_of_link[numbers],
            numbers.copy(),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Curves:
    """A link's score is the sum of these terms. For a product, add logarithms.

    Each function is given an array of whole numbers, and returns a score for each. Queues and
    airtimes are counted in deliveries. Sums that differ by rounding alone are tied.

    Attributes:
        queue: A function of the station's queue.
        total: A function of the queue plus the file's airtime.
        airtime: A function of the file's airtime.
        users: A function of the station's number of users. Over 2,000 count as 2,000.
        link: A number, or an array with a score for each of the station's links.
        tie_weight: Likewise, and above 0. Links that tie are taken with chances in this proportion.

    Example:
        The score (queue + 1) / link rate, as a sum:

            mmassoc.Curves(queue=np.log1p, link=-np.log(links.rates))
    """

    queue: Callable[[Integers], ArrayLike] | None = None
    total: Callable[[Integers], ArrayLike] | None = None
    airtime: Callable[[Integers], ArrayLike] | None = None
    users: Callable[[Integers], ArrayLike] | None = None
    link: ArrayLike = 0.0
    tie_weight: ArrayLike = 1.0


def curves_rule(policy: "LinkPolicy", network: Network) -> Rule:
    """The policy's curves for every station that someone can reach, in the engine's form."""
    lengths = Rule.lengths(network)
    pools = {term: CurvePool(len(network.stations), length) for term, length in lengths.items()}
    by_link, tie_weights = np.zeros((2, len(network.reach.links)))
    # A curve such as np.log is the same for every station, and may be 200,000 long.
    first_stations: dict[tuple[str, np.ufunc], int] = {}
    for position, station in enumerate(network.stations):
        links = Links.to(position, network)
        if not len(links.numbers):
            continue
        subject = f"curves() for station {station.name!r}"
        with np.errstate(divide="ignore"):  # the logarithm of an empty queue is a fine score
            curves = policy.curves(network, station, links)
            if not isinstance(curves, Curves):
                raise ContractError(f"{subject} returned {type(curves).__name__}, not Curves")
            by_link[links.numbers] = _checked(curves.link, links.zones, f"{subject}: link", "zone")
            tie_weights[links.numbers] = _tie_weights(curves, links, f"{subject}: tie_weight")
            for term, pool in pools.items():
                function = getattr(curves, term)
                if isinstance(function, np.ufunc) and (term, function) in first_stations:
                    pool.repeat(position, first_stations[term, function])
                elif function is not None:
                    pool.add(position, _tabulated(function, term, lengths[term], subject))
                    if isinstance(function, np.ufunc):
                        first_stations[term, function] = position
    return Rule.from_curves(pools, by_link, tie_weights, network)


def first_point(term: str) -> int:
    """A file takes at least one delivery, so the curves that count its airtime start at 1."""
    return 1 if term in ("total", "airtime") else 0


def _tie_weights(curves: Curves, links: Links, subject: str) -> Floats:
    weights = _checked(curves.tie_weight, links.zones, subject, "zone")
    if not ((weights > 0) & (weights < 1e300)).all():
        raise ContractError(f"{subject} must be finite and above 0")
    return weights


def _tabulated(function: object, term: str, length: int, subject: str) -> Floats:
    if not callable(function):
        raise ContractError(f"{subject}: {term} must be a function, as in lambda x: 2 * x")
    points = np.maximum(np.arange(length, dtype=np.int64), first_point(term))
    return _checked(function(points.copy()), points, f"{subject}: {term}", term)


def _checked(given: object, points: Integers, subject: str, point_name: str) -> Floats:
    scores = real_numbers(given, subject)
    if scores.shape not in [(), points.shape]:
        raise ContractError(f"{subject} has shape {scores.shape}; it must be {points.shape}")
    scores = np.broadcast_to(scores, points.shape)
    if np.isnan(scores).any():
        raise ContractError(f"{subject} is NaN at {point_name} {points[np.isnan(scores)][0]}")
    return scores
