"""Where sites and users are put when no file says. Positions have shape (count, 2), in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model.arrays import Floats
from mmassoc.radio import draws

_TURNS = np.exp(1j * np.pi / 3 * np.arange(6))


class Hotspot(NamedTuple):
    """A share of the users, spread normally around (x, y) with a deviation of `radius_m`."""

    x: float
    y: float
    radius_m: float
    share: float


@dataclass(frozen=True)
class Hexagons:
    """The cells of a hexagonal grid: one at the origin, then ring after ring from the east."""

    sites: int
    spacing_m: float

    @property
    def positions(self) -> Floats:
        points, ring = [0j], 0
        while len(points) < self.sites:
            ring += 1
            sides = ring * _TURNS[:, None] + np.roll(_TURNS, -2)[:, None] * np.arange(ring)
            points.extend(sides.ravel())
        return np.round(_pairs(self.spacing_m * np.array(points[: self.sites])), 6) + 0.0

    def scatter(self, first: Floats, second: Floats, third: Floats) -> Floats:
        """Uniform points from uniform numbers. A hexagon is three rhombi that meet at its site."""
        cells, rhombi = np.divmod((3 * self.sites * third).astype(np.int64), 3)
        corner = self.spacing_m / math.sqrt(3) * np.exp(1j * np.pi / 6) * _TURNS[2 * rhombi]
        return np.asarray(self.positions[cells] + _pairs(corner * (first + second * _TURNS[2])))


class Rectangle(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, sites: Floats, lone_margin_m: float) -> "Rectangle":
        """The sites' bounding box, widened by half the median distance between neighbours."""
        from scipy.spatial import KDTree

        places, margin = np.unique(sites, axis=0), lone_margin_m
        if len(places) > 1:
            margin = float(np.median(np.asarray(KDTree(places).query(places, k=[2])[0]))) / 2
        return cls(*(places.min(axis=0) - margin).tolist(), *(places.max(axis=0) + margin).tolist())

    def scatter(self, first: Floats, second: Floats, third: Floats) -> Floats:
        """Uniform points from uniform numbers."""
        x = self.west + (self.east - self.west) * first
        return np.column_stack([x, self.south + (self.north - self.south) * second])


def scatter_spots(
    area: Hexagons | Rectangle, count: int, hotspots: Sequence[Hotspot], seed: int
) -> tuple[Floats, Floats]:
    """Positions of `count` spots, and weights that give each hot spot exactly its share."""
    shares = np.array([hotspot.share for hotspot in hotspots])
    rest = 1 - math.fsum(shares)
    if rest < -1e-9:
        raise InputError(f"the shares of the hotspots add up to {1 - rest:g}, which is over 1")
    shares = np.append(shares, rest if rest > 1e-9 else 0)
    # Every group that has users gets a spot, and the other spots go by share.
    if (spare := count - np.count_nonzero(shares)) < 0:
        raise InputError(f"count is {count}, too few spots for {len(hotspots)} hotspots")
    ends = np.round(spare * np.cumsum(shares)).astype(np.int64) + np.cumsum(shares > 0)
    counts = np.diff(ends, prepend=0)

    first, second = draws.uniforms(draws.keys(seed, draws.Purpose.POSITION, count))
    third = draws.uniforms(draws.keys(seed, draws.Purpose.CELL, count))[0]
    positions = area.scatter(first, second, third)
    normal = _pairs(np.sqrt(-2 * np.log(first)) * np.exp(2j * np.pi * second))
    for hotspot, end, own in zip(hotspots, ends, counts, strict=False):
        members = slice(end - own, end)
        positions[members] = (hotspot.x, hotspot.y) + hotspot.radius_m * normal[members]
    return positions, np.repeat(count * shares / np.maximum(counts, 1), counts)


def _pairs(points: np.typing.ArrayLike) -> Floats:
    return np.column_stack([np.real(points), np.imag(points)])
