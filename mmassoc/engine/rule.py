"""A policy as the numbers that the compiled code looks up.

A user whose airtime at a station is a, and who sees the queue x and n users there, scores its link

    queue[x] + total[x + a] + airtime[a] + users[n] + link,

and takes the link with the lowest score, or one of those that tie.

A table of scores is the case of `queue` alone, perhaps with a plane for each file size. In the
paper's world only the order of a table's scores matters, and comparing their ranks is quicker.
"""

import hashlib
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mmassoc.engine.slots._simulation import STATION_MULTIPLE
from mmassoc.machine import require_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.zones import airtimes

# Curves end at this airtime, unless a longer one could still fit the buffer.
_LONGEST_AIRTIME = 200_000
_MOST_RANKED = 4_000_000  # scores in one plane; sorting more would take longer than it saves
_INFINITE = 1e300  # stands for infinity in a sum, where two opposite ones would have no value
# Sums that differ by rounding alone, such as log 2 + log 3 and log 6, are tied.
_TIE_TOLERANCE = 1e-14


class Shape(NamedTuple):
    """All that a rule's arrays must fit."""

    stations: int
    links: int  # 0 without links
    lengths: int  # of a queue: buffer + 1
    longest_airtime: int

    @classmethod
    def of(cls, network: Network) -> Self:
        links = network.reach.links
        longest = int(airtimes(network.arrivals.max_size, links.min()))
        return cls(
            len(network.stations),
            len(links) if network.has_links else 0,
            network.buffer + 1,
            min(longest, max(network.buffer + 1, _LONGEST_AIRTIME)),
        )


class Curve(NamedTuple):
    """Station i's curve begins at values[starts[i]]."""

    values: Floats
    starts: Integers


class CurvePool:
    """Collects a curve for each station. Equal ones are kept once, which spares the caches."""

    def __init__(self, stations: int, length: int) -> None:
        self._length = length
        self._distinct: dict[bytes, tuple[int, Floats]] = {}
        self._starts = np.full(stations, -1, dtype=np.int64)

    def add(self, station: int, scores: Floats) -> None:
        curve = np.clip(np.reshape(scores, self._length), -_INFINITE, _INFINITE, dtype=np.float64)
        start = len(self._distinct) * self._length
        require_memory(16 * start, f"the policy's curves of {self._length:,} scores a station")
        key = hashlib.sha1(curve.data, usedforsecurity=False).digest()
        self._starts[station] = self._distinct.setdefault(key, (start, curve))[0]

    def repeat(self, station: int, earlier: int) -> None:
        """The station has the curve of an earlier one."""
        self._starts[station] = self._starts[earlier]

    @property
    def given(self) -> list[Floats]:
        """The distinct curves that were added."""
        return [curve for _, curve in self._distinct.values()]

    def curve(self) -> Curve | None:
        """Zero for the stations that added nothing; None if none did."""
        if not self._distinct:
            return None
        for station in np.flatnonzero(self._starts < 0).tolist():
            self.add(station, np.zeros(self._length))
        return Curve(np.concatenate(self.given), self._starts)


@dataclass(frozen=True, eq=False)
class Rule:
    """Make one with `from_table` or `from_curves`. rule.h describes the fields."""

    most_users: ClassVar[int] = 2_000  # more than these score as this many

    shape: Shape
    planes: int = 1
    ranks: NDArray[np.int32] | None = None
    idle: NDArray[np.int32] | None = None
    queue: Curve | None = None
    total: Curve | None = None
    airtime: Curve | None = None
    users: Curve | None = None
    link: Floats | None = None
    tie_weights: Floats | None = None
    tolerance: float = 0
    scale: float = 0
    reads_size: bool = False

    @classmethod
    def from_table(cls, table: Floats, network: Network) -> Self:
        """`table` is by [size - 1, queue, station]."""
        shape = Shape.of(network)
        if table.ndim != 3 or not len(table) or table.shape[1:] != (shape.lengths, shape.stations):
            raise ValueError("a score table must have shape (sizes, buffer + 1, stations)")
        scores = np.ascontiguousarray(table.transpose(0, 2, 1), dtype=np.float64)
        if network.has_links or network.has_flows or scores[0].size > _MOST_RANKED:
            queue = Curve(scores.ravel(), shape.lengths * np.arange(shape.stations, dtype=np.int64))
            link = np.zeros(len(network.reach.links))
            return cls(shape, len(table), queue=queue, link=link, reads_size=len(table) > 1)
        ranks = np.empty(scores.shape, dtype=np.int32)
        for plane, own in zip(ranks, scores, strict=True):
            plane[:] = np.unique(own, return_inverse=True)[1].reshape(own.shape)
        return cls(
            shape, len(table), ranks, _lowest_by_group(ranks[:, :, 0]), reads_size=len(table) > 1
        )

    @classmethod
    def from_curves(
        cls, pools: dict[str, CurvePool], link: Floats, tie_weights: Floats, network: Network
    ) -> Self:
        """`pools` have the names and sizes of `Rule.lengths`, and the arrays are by link."""
        link = np.clip(link.reshape(network.reach.links.shape), -_INFINITE, _INFINITE, dtype=float)
        sizes = np.abs(link[np.abs(link) < _INFINITE])
        reads_size = bool(pools["total"].given) or not _size_cancels(
            pools["airtime"].given, network
        )
        return cls(
            Shape.of(network),
            queue=pools["queue"].curve(),
            total=pools["total"].curve(),
            airtime=pools["airtime"].curve(),
            users=pools["users"].curve(),
            link=link,
            tie_weights=tie_weights if np.ptp(tie_weights) else None,
            tolerance=_TIE_TOLERANCE,
            scale=float(np.median(sizes)) if len(sizes) else 0,
            reads_size=reads_size,
        )

    @staticmethod
    def lengths(network: Network) -> dict[str, int]:
        """How many scores each of the curves has, counting from 0."""
        shape = Shape.of(network)
        return {
            "queue": shape.lengths,
            "total": shape.lengths + shape.longest_airtime,
            "airtime": shape.longest_airtime + 1,
            "users": Rule.most_users + 1,
        }

    @property
    def nbytes(self) -> int:
        curves = [
            curve.values for curve in (self.queue, self.total, self.airtime, self.users) if curve
        ]
        return sum(array.nbytes for array in [self.ranks, self.link, *curves] if array is not None)

    def pick(
        self, network: Network, queues: Integers, users: Integers, size: int, zone: int, tie: int
    ) -> int:
        """The compiled choice of a station, in NumPy. `tie` is 32 random bits."""
        tied = self._tied(network, queues, users, size, zone)
        if self.tie_weights is None:
            link = tied[tie * len(tied) >> 32]
        else:
            passed = self.tie_weights[tied].cumsum()
            link = tied[passed[:-1].searchsorted(passed[-1] * (tie / 2**32), side="right")]
        return int(network.reach.stations[link])

    def _tied(
        self, network: Network, queues: Integers, users: Integers, size: int, zone: int
    ) -> Integers:
        """The numbers of the links with the lowest score, in order."""
        queues, plane = np.minimum(queues, self.shape.lengths - 1), min(size, self.planes) - 1
        if self.ranks is not None:
            ranks = self.ranks[plane, np.arange(len(queues)), queues]
            return np.flatnonzero(ranks == ranks.min())
        assert self.link is not None
        if not network.has_links:  # all zones are alike
            zone = 0
        links = slice(*network.reach.starts[zone : zone + 2])
        stations, scores = network.reach.stations[links], self.link[links].copy()
        needed = np.minimum(airtimes(size, network.reach.links[links]), self.shape.longest_airtime)
        for curve, at in [
            (self.queue, plane * self.shape.stations * self.shape.lengths + queues[stations]),
            (self.total, queues[stations] + needed),
            (self.airtime, needed),
            (self.users, np.minimum(users[stations], self.most_users)),
        ]:
            if curve:
                scores += curve.values[curve.starts[stations] + at]
        lowest = scores.min()
        slack = self.tolerance * (min(abs(lowest), _INFINITE) + self.scale)
        return np.asarray(links.start + np.flatnonzero(scores <= lowest + slack))


def _size_cancels(airtime_curves: list[Floats], network: Network) -> bool:
    """Whether a file's size adds the same to every link's score, but for rounding to deliveries.

    On links the airtime is size / link, so the curves must be one multiple of its logarithm.
    """
    rises = [curve[1:] - curve[1] for curve in airtime_curves]
    if not rises or len(rises[0]) == 1:
        return True
    common = rises[0]
    if network.has_links:
        common = rises[0][1] * np.log2(np.arange(1, len(common) + 1))
    return all(np.allclose(rise, common, rtol=1e-9, atol=1e-12) for rise in rises)


def _lowest_by_group(ranks: NDArray[np.int32]) -> NDArray[np.int32]:
    """By [plane, group]: the lowest rank, and a bit for each station that has it."""
    padding = [(0, 0), (0, -ranks.shape[1] % STATION_MULTIPLE)]
    padded = np.pad(ranks, padding, constant_values=np.iinfo(np.int32).max)
    groups = padded.reshape(len(ranks), -1, STATION_MULTIPLE)
    lowest = groups.min(axis=2, keepdims=True)
    tied = np.packbits(groups == lowest, axis=2, bitorder="little")
    return np.concatenate([lowest, tied], axis=2, dtype=np.int32)
