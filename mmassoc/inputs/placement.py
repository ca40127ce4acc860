"""Puts a deployment's sites and spots on one plane, and spreads its users over the spots."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmassoc.errors import InputError, located, warn
from mmassoc.inputs import schema
from mmassoc.inputs.location import warn_of_unlikely_places
from mmassoc.inputs.maps.coverage import Coverage
from mmassoc.inputs.places.spots import Spots
from mmassoc.inputs.positions import MAX_DISTANCE_M, Plane, Positions
from mmassoc.inputs.within import Circle
from mmassoc.model import limits
from mmassoc.model.arrays import Floats
from mmassoc.radio.budget import Radio
from mmassoc.radio.cells import crowded, seems_transposed
from mmassoc.radio.layout import Clearance, Disc, Hexagons, Hotspot, Rectangle, scatter_spots

LEAST_DEFAULT_SPOTS, DEFAULT_SPOTS_PER_SITE = 2_000, 20


class Placed(NamedTuple):
    """Positions in metres, and the spots' weights. A coverage map may place neither."""

    plane: Plane | None
    sites: Floats | None
    spots: Floats | None
    weights: Floats


@dataclass(frozen=True)
class Placement:
    """The keys that say where users are."""

    users: schema.UsersSection
    radio: Radio
    layout: Hexagons | None
    within: Circle | None

    def of(self, sites: Positions | None, given: Spots | None) -> Placed:
        """Spots are scattered around the sites unless they are `given`."""
        spots = None if given is None else given.positions
        if given is not None and spots is None:
            schema.refuse(self.users, ["hotspots"], "[users]: the coverage map has no positions")
        if (anchors := sites or spots) is None:
            assert given is not None  # without sites there is a map, which has spots
            return Placed(None, None, None, given.weight)
        plane = Plane(anchors, "the sites" if sites else "the map's spots")
        sites_m, spots_m = (None if own is None else plane.metres(own) for own in (sites, spots))
        if sites is not None:
            warn_of_unlikely_places(sites)
        if isinstance(given, Coverage) and sites_m is not None and spots_m is not None:
            _warn_if_transposed(given, sites_m, spots_m)
        with located("[users]"):
            hotspots = [
                _hotspot(f"hot spot {number}", keys, plane)
                for number, keys in enumerate(self.users.hotspots or [], start=1)
            ]
            if given is None:
                assert sites_m is not None
                return Placed(plane, sites_m, *self._scattered(plane, sites_m, hotspots))
            if hotspots and spots_m is not None:
                return Placed(plane, sites_m, spots_m, crowded(spots_m, given.weight, hotspots))
        return Placed(plane, sites_m, spots_m, given.weight)

    def _scattered(
        self, plane: Plane, sites_m: Floats, hotspots: list[Hotspot]
    ) -> tuple[Floats, Floats]:
        count = self.users.count
        if count is None:
            sites = len(np.unique(sites_m, axis=0))
            count = max(LEAST_DEFAULT_SPOTS, DEFAULT_SPOTS_PER_SITE * sites)
        count = limits.whole_number("count", count, 1, limits.MAX_ZONES)
        area = self.layout or Rectangle.around(sites_m, self.radio.propagation.cell_radius_m)
        clearance = disc = None
        if self.within and isinstance(area, Rectangle):
            x, y = plane.metres(self.within.centre)[0].tolist()
            disc = Disc(x, y, self.within.radius_m)
            area = area.cut_to(disc)
        if (metres := self.users.min_distance_m) is not None:
            metres = limits.real_number("min_distance_m", metres, 0, MAX_DISTANCE_M)
            clearance = Clearance(sites_m, metres)
        return scatter_spots(area, count, hotspots, self.radio.drop_seed, clearance, disc)


def _hotspot(place: str, keys: schema.Keys, plane: Plane) -> Hotspot:
    with located(place):
        section = schema.parse(schema.HotspotSection, keys)
        radius = limits.real_number("radius_m", section.radius_m, 0, MAX_DISTANCE_M)
        share = limits.real_number("share", section.share, 0, 1)
    centre = Positions.of_sections({place: section})
    if centre is None:
        raise InputError(f"{place} needs x and y, or latitude and longitude")
    x, y = plane.metres(centre)[0]
    return Hotspot(x, y, radius, share)


def _warn_if_transposed(coverage: Coverage, sites_m: Floats, spots_m: Floats) -> None:
    """A square grid has the right shape either way, so only the sites can show it."""
    grid = coverage.grid
    is_square = len(grid) == 2 and grid[0] == grid[1]
    if is_square and seems_transposed(spots_m, sites_m, coverage.loss_db, grid[0]):
        warn(
            "the stations are strongest far from their sites, and would not be if the coverage "
            "map were transposed. Its axes must be in the order of the positions'"
        )
