"""Where on Earth a deployment is, so that its user can see a slip in the coordinates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mmassoc.errors import warn
from mmassoc.inputs.positions import Positions, has_fine_digits, in_degrees
from mmassoc.model import SiteMap
from mmassoc.radio import geography, regions

_STRAY_M = 50_000
_LEAST_SPACING_M = 2


@dataclass(frozen=True)
class Location:
    """The rectangle around the sites, or around the spots if the sites have no positions.

    Attributes:
        latitude: Of its centre. This and the next two are None if positions were given in metres.
        region: In words, roughly.
    """

    east_west_m: float
    north_south_m: float
    latitude: float | None = None
    longitude: float | None = None
    region: str | None = None

    @classmethod
    def of(cls, site_map: SiteMap) -> Self | None:
        """None without positions."""
        if (metres := site_map.spots if site_map.sites is None else site_map.sites) is None:
            return None
        extent = np.ptp(metres, axis=0)
        centre = in_degrees(site_map, (metres.min(axis=0) + extent / 2)[None])
        width, height = extent.round(3).tolist()
        if centre is None:
            return cls(width, height)
        latitude, longitude = centre[0].round(7).tolist()
        return cls(width, height, latitude, longitude, regions.region(latitude, longitude))


def with_hemispheres(latitude: float, longitude: float) -> str:
    longitude = (longitude + 180) % 360 - 180
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    return f"{abs(latitude):.5f}° {north}, {abs(longitude):.5f}° {east}"


def warn_of_unlikely_places(sites: Positions) -> None:
    """Of positions that are possible, but are more often a slip."""
    is_zero = ~sites.rows.any(axis=1)
    if is_zero.all() and sites.in_degrees:
        warn(
            f"{sites.place(0)}: every site is at latitude 0, longitude 0, in the Atlantic Ocean. "
            "Zeros often stand for a missing position"
        )
    if is_zero.all():
        return
    others = sites.rows[~is_zero]
    offsets = geography.projected(others, np.zeros(2)) if sites.in_degrees else others
    if is_zero.any() and (gap := np.hypot(*offsets.T).min()) > _STRAY_M:
        warn(
            f"{sites.place(int(is_zero.argmax()))}: the site at 0, 0 is {gap / 1e3:,.0f} km from "
            "the rest. Zeros often stand for a missing position"
        )
    if not sites.in_degrees:
        _warn_if_degrees(sites)
        return
    latitude, longitude = geography.central(others).tolist()
    if not regions.is_inhabited(latitude, longitude):
        where = regions.region(latitude, longitude)
        if regions.is_inhabited(longitude, latitude):
            hint = f"swapped, they would be in {regions.region(longitude, latitude)}"
            warn(
                f"the sites are at {with_hemispheres(latitude, longitude)}, in {where}. With "
                f"latitude and longitude {hint}"
            )
        elif where == regions.ANTARCTICA:
            warn(f"the sites are at {with_hemispheres(latitude, longitude)}, in {where}")


def _warn_if_degrees(sites: Positions) -> None:
    """A GIS calls longitude and latitude X and Y."""
    places = np.unique(sites.rows, axis=0)
    extent = np.ptp(places, axis=0).max()
    is_crammed = 0 < extent < _LEAST_SPACING_M * np.sqrt(len(places))
    if is_crammed and 1 < np.abs(places).max() <= 180 and has_fine_digits(places):
        warn(
            f"x and y are metres, so {len(places):,} sites stand within {extent:.2g} m. If they "
            "are degrees, call them longitude and latitude"
        )
