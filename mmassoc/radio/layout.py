"""Where sites and users are put when no file says. Positions have shape (count, 2), in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model.arrays import Flags, Floats, Integers
from mmassoc.radio import draws

_TURNS = np.exp(1j * np.pi / 3 * np.arange(6))
_MOST_REDRAWS = 200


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
    sectors: int = 1
    wrap_around: bool = False

    def __post_init__(self) -> None:
        if self.wrap_around and self.sites != sites_in_rings(self._rings):
            raise InputError(
                f"wrap_around needs full rings, so {sites_in_rings(self._rings)} or "
                f"{sites_in_rings(self._rings + 1)} sites and not {self.sites}"
            )

    @property
    def azimuths_deg(self) -> list[float]:
        """Those of each site's sectors. Three face the corners of the site's hexagon."""
        return [360 * (sector + 0.5) / self.sectors for sector in range(self.sectors)]

    @property
    def wrap_shifts(self) -> Floats | None:
        """With wrap-around, where the six copies of the grid that surround it are centred."""
        if not self.wrap_around:
            return None
        return _pairs(self.spacing_m * (self._rings + 1 + self._rings * _TURNS[1]) * _TURNS)

    @property
    def _rings(self) -> int:
        """How many are full."""
        return (math.isqrt(12 * self.sites - 3) - 3) // 6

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


def sites_in_rings(rings: int) -> int:
    return 1 + 3 * rings * (rings + 1)


class Clearance(NamedTuple):
    """How far every spot keeps from the sites."""

    sites: Floats
    metres: float

    def is_broken_by(self, spots: Floats) -> Flags:
        from scipy.spatial import KDTree

        return np.asarray(KDTree(self.sites).query(spots)[0]) < self.metres


class Disc(NamedTuple):
    """What no spot may leave."""

    x: float
    y: float
    radius_m: float

    def is_broken_by(self, spots: Floats) -> Flags:
        return np.asarray(np.hypot(*(spots - (self.x, self.y)).T) > self.radius_m)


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

    def cut_to(self, disc: Disc) -> "Rectangle":
        """Its part in the square around the disc."""
        x, y, radius = disc
        west, south = max(self.west, x - radius), max(self.south, y - radius)
        return Rectangle(west, south, min(self.east, x + radius), min(self.north, y + radius))

    def scatter(self, first: Floats, second: Floats, third: Floats) -> Floats:
        """Uniform points from uniform numbers."""
        x = self.west + (self.east - self.west) * first
        return np.column_stack([x, self.south + (self.north - self.south) * second])


def hotspot_shares(hotspots: Sequence[Hotspot]) -> Floats:
    """Each one's share of the users, and then the share that is in none."""
    shares = [hotspot.share for hotspot in hotspots]
    rest = 1 - math.fsum(shares)
    if rest < -1e-9:
        raise InputError(f"the shares of the hotspots add up to {1 - rest:g}, which is over 1")
    return np.array([*shares, rest if rest > 1e-9 else 0], dtype=float)


def scatter_spots(
    area: Hexagons | Rectangle,
    count: int,
    hotspots: Sequence[Hotspot],
    seed: int,
    clearance: Clearance | None = None,
    within: Disc | None = None,
) -> tuple[Floats, Floats]:
    """Positions of `count` spots, and weights that give each hot spot exactly its share."""
    shares = hotspot_shares(hotspots)
    # Every group that has users gets a spot, and the other spots go by share.
    if (spare := count - np.count_nonzero(shares)) < 0:
        raise InputError(f"count is {count}, too few spots for {len(hotspots)} hotspots")
    ends = np.round(spare * np.cumsum(shares)).astype(np.int64) + np.cumsum(shares > 0)
    counts = np.diff(ends, prepend=0)

    groups = np.repeat(np.arange(len(counts)), counts)
    weights = (count * shares / np.maximum(counts, 1))[groups]

    purposes = draws.Purpose.POSITION, draws.Purpose.CELL
    words = np.stack([draws.keys(seed, purpose, count) for purpose in purposes])
    positions, pending = np.empty((count, 2)), np.arange(count)
    given: dict[str, Clearance | Disc | None] = {"min_distance_m": clearance, "within": within}
    rules = {key: rule for key, rule in given.items() if rule is not None}
    for _ in range(_MOST_REDRAWS):
        positions[pending] = _placed(area, hotspots, groups[pending], words)
        is_misplaced = np.zeros(len(pending), dtype=bool)
        for rule in rules.values():
            is_misplaced |= rule.is_broken_by(positions[pending])
        if not is_misplaced.any():
            return positions, weights
        pending, words = pending[is_misplaced], draws.mixed(words[:, is_misplaced])
    raise InputError(
        f"{' with '.join(rules)} leaves next to no room between the sites, or in a hot spot"
    )


def _placed(
    area: Hexagons | Rectangle, hotspots: Sequence[Hotspot], groups: Integers, words: draws.Words
) -> Floats:
    """`groups` is each spot's hot spot, or their count for none. `words` has two for each spot."""
    first, second = draws.uniforms(words[0])
    positions = area.scatter(first, second, draws.uniforms(words[1])[0])
    normal = _pairs(np.sqrt(-2 * np.log(first)) * np.exp(2j * np.pi * second))
    crowded = groups < len(hotspots)
    own = np.reshape(hotspots, (-1, len(Hotspot._fields)))[groups[crowded]]
    positions[crowded] = own[:, :2] + own[:, 2:3] * normal[crowded]
    return positions


def _pairs(points: np.typing.ArrayLike) -> Floats:
    return np.column_stack([np.real(points), np.imag(points)])
