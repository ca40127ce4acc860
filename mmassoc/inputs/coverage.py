"""Spots that the user supplies: coverage maps and user positions, as files or as arrays."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.columns import SpotKeys
from mmassoc.inputs.overrides import SCATTER_KEYS
from mmassoc.inputs.places import Coverage, Spots, read_coverage, read_spots
from mmassoc.inputs.positions import POSITION_KEYS
from mmassoc.inputs.schema import RadioSection, UsersSection, refuse
from mmassoc.model import limits
from mmassoc.model.arrays import Floats


def coverage_map(
    radio: RadioSection, names: Sequence[str] | None, folder: Path, code_page: str | None
) -> Coverage:
    """The map, with a column for each of `names`; without those, for each station that it has."""
    if radio.path_gain is not None:
        return _from_array(
            _gain_as_loss(_numbers("path_gain", radio.path_gain)), names, "path_gain"
        )
    if isinstance(radio.map, str):
        coverage = read_coverage(folder / radio.map, names, code_page)
    elif hasattr(radio.map, "items"):
        coverage = _from_columns({str(key): cells for key, cells in radio.map.items()}, names)
    else:
        coverage = _from_array(_numbers("map", radio.map), names, "map")
    _check_losses(coverage)
    return coverage


def given_spots(
    users: UsersSection, coverage: Coverage | None, folder: Path, code_page: str | None
) -> Spots | None:
    """The spots of the map and of `positions` together; None if the scenario has neither."""
    spots: Spots | None = coverage
    if not isinstance(users.positions, str):
        refuse(users, SpotKeys.model_fields, "positions names no file to find a column in")
    if users.positions is not None:
        spots = _positioned(users, folder, code_page)
        if coverage is not None:
            spots = _beside(coverage, spots)
    if spots is None:
        refuse(users, ["weights"], "there are no positions or coverage map to weigh")
        return None
    refuse(users, SCATTER_KEYS, "the spots come from positions or a coverage map")
    if users.weights is not None:
        weights = _numbers("weights", users.weights).ravel()
        if len(weights) != len(spots.weight):
            raise InputError(f"there are {len(weights):,} weights for {len(spots.weight):,} spots")
        spots = replace(spots, weight=weights)
    limits.whole_number("the number of spots", len(spots.weight), 1, limits.MAX_ZONES)
    for row in np.flatnonzero(~((spots.weight >= 0) & (spots.weight <= limits.MAX_WEIGHT)))[:1]:
        limits.real_number(f"{spots.place(row)}: weight", spots.weight[row], 0, limits.MAX_WEIGHT)
    if not spots.weight.any():
        raise InputError("at least one spot needs a weight above 0")
    return spots


def _positioned(users: UsersSection, folder: Path, code_page: str | None) -> Spots:
    if isinstance(users.positions, str):
        return read_spots(folder / users.positions, users, code_page)
    rows = _numbers("positions", users.positions)
    if rows.ndim < 2 or rows.shape[-1] not in (2, 3):
        raise InputError(f"positions must be a path or rows of x and y, not of shape {rows.shape}")
    x, y = rows[..., 0].ravel(), rows[..., 1].ravel()
    return Spots(place=lambda row: f"position {row + 1}", weight=np.ones(len(x)), x=x, y=y)


def _beside(coverage: Coverage, spots: Spots) -> Spots:
    if any(getattr(coverage, key) is not None for key in POSITION_KEYS):
        raise InputError("the coverage map places its spots already; remove positions")
    if len(spots.weight) != len(coverage.weight):
        raise InputError(
            f"there are {len(spots.weight):,} positions for the {len(coverage.weight):,} spots of "
            "the coverage map"
        )
    return replace(spots, weight=spots.weight * coverage.weight)


def _from_columns(columns: dict[str, object], names: Sequence[str] | None) -> Coverage:
    arrays = {key: _numbers(f"map[{key!r}]", cells).ravel() for key, cells in columns.items()}
    if len(lengths := set(map(len, arrays.values()))) > 1:
        raise InputError(
            f"the map's columns differ in length, from {min(lengths)} to {max(lengths)}"
        )
    own = {key: arrays.pop(key) for key in (*POSITION_KEYS, "weight") if key in arrays}
    names = list(names or arrays)
    if not names:
        raise InputError("the map has no column for a station")
    for name in names:
        if name not in arrays:
            spare = [column for column in arrays if column not in names]
            hint = f". {suggestion(name, spare)}" if spare else ""
            raise InputError(f"the map has no column {name!r}{hint}")
    loss_db = np.column_stack([arrays[name] for name in names])
    return replace(_from_array(loss_db, names, "map"), **own)  # type: ignore[arg-type]


def _from_array(loss_db: Floats, names: Sequence[str] | None, key: str) -> Coverage:
    """A table has a row for each spot. Grids, and all path gains, come station by station."""
    shape = loss_db.shape
    if loss_db.ndim not in (2, 3) or not loss_db.size:
        raise InputError(f"{key} must be an array of two or three dimensions, not of shape {shape}")
    is_turned = names is not None and shape[0] == len(names) != shape[1]
    if key == "path_gain" or loss_db.ndim == 3 or is_turned:
        loss_db = loss_db.reshape(shape[0], -1).T
    count, stations = loss_db.shape
    if names is not None and len(names) != stations:
        raise InputError(
            f"{key} has the shape {shape}, which is {stations:,} stations at {count:,} spots, but "
            f"the scenario has {len(names):,} stations"
        )
    return Coverage(
        place=lambda row: f"{key}, spot {row + 1}",
        weight=np.ones(count),
        station_names=list(names or (f"bs{number}" for number in range(1, stations + 1))),
        loss_db=loss_db,
    )


def _gain_as_loss(gains: Floats) -> Floats:
    if (wrong := gains[(gains < 0) | (gains > 1)]).size:
        raise InputError(
            f"path_gain is a ratio of powers from 0 to 1, not {wrong[0]:g}. For a loss in dB, "
            "use map"
        )
    with np.errstate(divide="ignore"):
        return -10 * np.log10(gains)


def _check_losses(coverage: Coverage) -> None:
    """No real path loses as little as 1 dB, so such a cell holds something else."""
    loss_db = coverage.loss_db
    if not (wrong := loss_db <= 1).any():
        return
    row, column = np.unravel_index(wrong.argmax(), wrong.shape)
    value = loss_db[row, column]
    if value < 0:
        cause = "A negative number is a gain or a received power: a gain of -90 dB is a loss of 90"
    elif value == 0 and (loss_db > 1).any():
        cause = "Where there is no path, leave the cell empty, or give NaN"
    else:
        cause = "This looks like a linear gain: give -10 log10(gain), or path_gain in Python"
    raise InputError(
        f"{coverage.place(int(row))}: {coverage.station_names[column]} is {value:g}, but a "
        f"coverage map holds path loss in positive dB. {cause}"
    )


def _numbers(key: str, value: Any) -> Floats:
    try:
        array = np.ma.filled(np.ma.asarray(value, dtype=np.float64), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key} must be an array of numbers, with rows of one length") from None
    return np.asarray(array)
