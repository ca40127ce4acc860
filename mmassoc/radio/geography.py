"""Latitude and longitude as metres on a local plane.

The plane is an azimuthal equidistant map of the WGS 84 ellipsoid. A point's direction is taken in
the plane that touches the Earth at the origin, and its distance is the straight line through the
Earth, bent to the Earth's mean radius.
"""

import numpy as np

from mmassoc.model.arrays import Floats

_EQUATOR_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
_MEAN_RADIUS_M = _EQUATOR_RADIUS_M * (1 - _FLATTENING / 3)


def projected(degrees: Floats, origin: Floats) -> Floats:
    """Rows of (latitude, longitude) as rows of metres (east, north) from the origin."""
    latitude, longitude = np.radians(origin)
    offsets = _cartesian(degrees) - _cartesian(origin[None])
    east = offsets[:, 1] * np.cos(longitude) - offsets[:, 0] * np.sin(longitude)
    outward = offsets[:, 0] * np.cos(longitude) + offsets[:, 1] * np.sin(longitude)
    north = offsets[:, 2] * np.cos(latitude) - outward * np.sin(latitude)
    half_angle = np.arcsin(np.minimum(np.linalg.norm(offsets, axis=1) / (2 * _MEAN_RADIUS_M), 1))
    distance, bearing = 2 * _MEAN_RADIUS_M * half_angle, np.arctan2(east, north)
    return np.column_stack([distance * np.sin(bearing), distance * np.cos(bearing)])


def unprojected(metres: Floats, origin: Floats) -> Floats:
    """The inverse of `projected`."""
    latitude, longitude = np.radians(origin)
    outward, pole = np.array([np.cos(longitude), np.sin(longitude), 0]), np.array([0, 0, 1])
    up = outward * np.cos(latitude) + pole * np.sin(latitude)
    east = np.cross(pole, outward)
    bearing = np.arctan2(*metres.T)[:, None]
    level = east * np.sin(bearing) + np.cross(up, east) * np.cos(bearing)
    chord = 2 * _MEAN_RADIUS_M * np.sin(np.hypot(*metres.T)[:, None] / (2 * _MEAN_RADIUS_M))
    # The chord dips until its end is on the ellipsoid. Each round gains two digits or more.
    start, stretch = _cartesian(origin[None])[0], np.array([1, 1, 1 / (1 - _ECCENTRICITY_SQUARED)])
    direction = level
    for _ in range(6):
        dip = chord * (direction**2 @ stretch)[:, None] / (2 * np.linalg.norm(stretch * start))
        direction = level * np.sqrt(np.maximum(1 - dip**2, 0)) - up * dip
    x, y, z = (stretch * (start + chord * direction)).T
    return np.column_stack(
        [np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))]
    )


def from_web_mercator(metres: Floats) -> Floats:
    """Rows of a web map's x and y (EPSG:3857), which are no true metres, as degrees."""
    east, north = metres.T / _EQUATOR_RADIUS_M
    return np.column_stack([np.degrees(np.arctan(np.sinh(north.clip(-10, 10)))), np.degrees(east)])


def central(degrees: Floats) -> Floats:
    """The row nearest to the median of them all, which a few stray rows do not move."""
    points = _cartesian(degrees)
    return np.asarray(degrees[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()])


def _cartesian(degrees: Floats) -> Floats:
    """Metres from the Earth's centre, of shape (count, 3)."""
    latitude, longitude = np.radians(degrees).T
    normal = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    across, up = normal * np.cos(latitude), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), up])
