"""The spots that the user supplies: those of a coverage map, users' positions, or both."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.columns import SpotKeys
from mmassoc.inputs.maps.arrays import as_numbers, check_grid
from mmassoc.inputs.maps.coverage import Coverage
from mmassoc.inputs.overrides import SCATTER_KEYS
from mmassoc.inputs.places.spots import Spots, read_spots
from mmassoc.inputs.positions import HOW_TO_CUT, Plane
from mmassoc.inputs.schema import UsersSection, refuse
from mmassoc.inputs.within import Circle
from mmassoc.machine import require_memory
from mmassoc.model import limits
from mmassoc.radio.cells import nearest_cells


def listed_spots(
    users: UsersSection,
    coverage: Coverage | None,
    folder: Path,
    code_page: str | None,
    within: Circle | None,
) -> tuple[Spots | None, int]:
    """The spots that count, and how many were listed. Beside a map, they are a `Coverage`.

    There are none if the scenario has neither positions nor a map.
    """
    spots: Spots | None = coverage
    if not isinstance(users.positions, str):
        refuse(users, SpotKeys.model_fields, "positions names no file to find a column in")
    if users.positions is not None:
        spots = _positioned(users, folder, code_page, may_lack=within is not None)
        if coverage is not None and not coverage.coordinates:
            spots = _placed_by(coverage, spots)
    if spots is None:
        refuse(users, ["weights"], "there are no positions or coverage map to weigh")
        return None, 0
    unused = [key for key in SCATTER_KEYS if key != "hotspots" or coverage is None]
    refuse(users, unused, "the spots come from positions or a coverage map")
    listed = len(spots)
    spots = _outdoors(_weighted(spots, users.weights))
    if within and not spots.coordinates:
        raise InputError("within needs the positions of the coverage map's spots")
    if within:
        spots = spots.kept(within.holds(spots.coordinates, "the users", "spot"))
    _check(spots)
    if coverage is not None and not isinstance(spots, Coverage):
        spots = _looked_up(spots, coverage)
    return spots, listed


def _positioned(users: UsersSection, folder: Path, code_page: str | None, may_lack: bool) -> Spots:
    if isinstance(users.positions, str):
        return read_spots(folder / users.positions, users, code_page, may_lack=may_lack)
    rows = as_numbers("positions", users.positions)
    if rows.ndim < 2 or rows.shape[-1] not in (2, 3):
        raise InputError(f"positions must be a path or rows of x and y, not of shape {rows.shape}")
    x, y = rows[..., 0].ravel(), rows[..., 1].ravel()
    return Spots(
        place=lambda row: f"position {row + 1}",
        weight=np.ones(len(x)),
        x=x,
        y=y,
        grid=rows.shape[:-1],
    )


def _placed_by(coverage: Coverage, spots: Spots) -> Coverage:
    """A map without positions takes them row by row."""
    if len(spots) != len(coverage):
        raise InputError(
            f"there are {len(spots):,} positions for the {len(coverage):,} spots of the coverage "
            "map, which has no x and y of its own to look them up by"
        )
    check_grid("positions", spots.grid, coverage.grid)
    merged: dict[str, Any] = vars(spots) | {
        "weight": spots.weight * coverage.weight,
        "ids": coverage.ids if spots.ids is None else spots.ids,
        "grid": max(coverage.grid, spots.grid, key=len),
    }
    return replace(coverage, **merged)


def _weighted(spots: Spots, given: object) -> Spots:
    if given is None:
        return spots
    weights = as_numbers("weights", given)
    if weights.size != len(spots):
        raise InputError(f"there are {weights.size:,} weights for {len(spots):,} spots")
    check_grid("weights", weights.shape, spots.grid)
    return replace(spots, weight=weights.ravel())


def _outdoors(spots: Spots) -> Spots:
    if not isinstance(spots, Coverage) or spots.outdoor is None:
        return spots
    if not spots.outdoor.any():
        raise InputError("the coverage map's mask leaves no cell outdoors")
    return spots.kept(spots.outdoor)


def _check(spots: Spots) -> None:
    if not 1 <= len(spots) <= limits.MAX_ZONES:
        raise InputError(
            f"the number of spots must be from 1 to {limits.MAX_ZONES:,}, not {len(spots):,}"
            + (f". {HOW_TO_CUT}" if len(spots) and spots.coordinates else "")
        )
    for row in np.flatnonzero(~((spots.weight >= 0) & (spots.weight <= limits.MAX_WEIGHT)))[:1]:
        limits.real_number(f"{spots.place(row)}: weight", spots.weight[row], 0, limits.MAX_WEIGHT)
    if not spots.weight.any():
        raise InputError("at least one spot needs a weight above 0")


def _looked_up(users: Spots, coverage: Coverage) -> Coverage:
    """Each user has the path loss of the nearest cell, and off the map has no path."""
    cells = _outdoors(coverage)
    assert isinstance(cells, Coverage)
    centres, positions = cells.positions, users.positions
    assert centres is not None
    assert positions is not None
    plane = Plane(centres, "the map's spots")
    nearest, is_on_map = nearest_cells(plane.metres(centres), plane.metres(positions))
    if not is_on_map.any():
        raise InputError(
            f"no user is on the coverage map: the first is at {positions.shown(0)}, and the map "
            f"starts at {centres.shown(0)}. Check that they have the same origin and units"
        )
    stations = len(cells.station_names)
    require_memory(16 * len(users) * stations, f"{len(users):,} users and {stations:,} stations")
    keys: dict[str, Any] = vars(users) | {"grid": ()}
    loss_db = np.where(is_on_map[:, None], cells.loss_db[nearest], np.nan)
    return Coverage(**keys, station_names=cells.station_names, loss_db=loss_db)
