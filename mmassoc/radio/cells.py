"""Users on the cells of a coverage map. Positions have shape (count, 2), in metres."""

from collections.abc import Sequence

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model.arrays import Flags, Floats, Integers
from mmassoc.radio.layout import Hotspot, hotspot_shares

_NEIGHBOURS = 4  # of a cell in a grid
_HOTSPOT_RADII = 3  # hold 99% of its users


def nearest_cells(
    cells: Floats, points: Floats, margins_m: Floats | float = 0
) -> tuple[Integers, Flags]:
    """Each point's nearest cell, and whether that is within a cell's width and the margin."""
    from scipy.spatial import KDTree

    distinct = np.unique(cells, axis=0)
    width = 0.0
    if (neighbours := min(_NEIGHBOURS, len(distinct) - 1)) > 0:
        sample = distinct[:: max(len(distinct) // 1000, 1)]
        width = float(np.median(KDTree(distinct).query(sample, k=[neighbours + 1])[0]))
    metres, nearest = map(np.asarray, KDTree(cells).query(points))
    return nearest, metres <= width + margins_m


def crowded(cells: Floats, weights: Floats, hotspots: Sequence[Hotspot]) -> Floats:
    """The weights, with each hot spot's share spread normally over the cells that have users."""
    *shares, rest = hotspot_shares(hotspots)
    inhabited, places = weights > 0, np.array(hotspots)
    _, is_on_map = nearest_cells(cells[inhabited], places[:, :2], _HOTSPOT_RADII * places[:, 2])
    result = rest * weights
    for number, (hotspot, share) in enumerate(zip(hotspots, shares, strict=True), start=1):
        if not is_on_map[number - 1]:
            raise InputError(f"hot spot {number} lies off the coverage map")
        squares = ((cells[inhabited] - (hotspot.x, hotspot.y)) ** 2).sum(axis=1)
        # Taken from the nearest cell, which so gets all of a hot spot narrower than a cell.
        exponents = (squares.min() - squares) / (2 * max(hotspot.radius_m, 1e-6) ** 2)
        density = weights[inhabited] * np.exp(exponents)
        result[inhabited] += share * weights.sum() * density / density.sum()
    return np.asarray(result)


def seems_transposed(cells: Floats, sites: Floats, loss_db: Floats, side: int) -> bool:
    """Whether the stations' best cells in a square grid would be far nearer to them if turned."""
    has_paths = np.isfinite(loss_db).any(axis=0)
    best = np.nan_to_num(loss_db[:, has_paths], nan=np.inf).argmin(axis=0)
    turned = best % side * side + best // side
    given, other = (np.hypot(*(cells[at] - sites[has_paths]).T).sum() for at in (best, turned))
    return bool(3 * other < given)
