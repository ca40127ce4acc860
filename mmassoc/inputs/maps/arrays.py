"""A coverage map as arrays or columns from Python."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mmassoc.errors import InputError, suggestion, warn
from mmassoc.inputs.maps import evidence
from mmassoc.inputs.maps.coverage import Coverage, checked_losses, gain_as_loss
from mmassoc.inputs.maps.long import is_long
from mmassoc.inputs.positions import POSITION_KEYS
from mmassoc.inputs.tables.fields import is_value
from mmassoc.model.arrays import Floats


def as_numbers(key: str, value: Any) -> Floats:
    try:
        array = np.ma.filled(np.ma.asarray(value, dtype=np.float64), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key} must be an array of numbers, with rows of one length") from None
    return np.asarray(array)


def check_grid(key: str, shape: tuple[int, ...], grid: tuple[int, ...]) -> None:
    """Two grids of one size but different shapes would pair the wrong cells."""
    own, other = (tuple(side for side in sides if side > 1) for sides in (shape, grid))
    if len(own) > 1 < len(other) and own != other:
        hint = ". One of them seems to be transposed" if own == other[::-1] else ""
        raise InputError(
            f"{key} is a grid of shape {shape}, but the spots are a grid of shape {grid}{hint}"
        )


def from_array(
    values: Floats, names: Sequence[str] | None, key: str, *, are_gains: bool = False
) -> Coverage:
    """A table has a row for each spot. Grids, and all path gains, come station by station."""
    shape = values.shape
    if values.ndim not in (2, 3) or not values.size:
        raise InputError(f"{key} must be an array of two or three dimensions, not of shape {shape}")
    is_turned = names is not None and shape[0] == len(names) != shape[1]
    if are_gains or values.ndim == 3 or is_turned:
        values = values.reshape(shape[0], -1).T
    count, stations = values.shape
    if names is not None and len(names) != stations:
        raise InputError(
            f"{key} has the shape {shape}, which is {stations:,} stations at {count:,} spots, but "
            f"the scenario has {len(names):,} stations"
        )

    def place(row: int) -> str:
        cell = f" (cell {list(divmod(int(row), shape[2]))})" if len(shape) == 3 else ""
        return f"{key}, spot {row + 1}{cell}"

    coverage = Coverage(
        place=place,
        weight=np.ones(count),
        grid=shape[1:] if len(shape) == 3 else (),
        station_names=list(names or (f"bs{number}" for number in range(1, stations + 1))),
        loss_db=values,
    )
    if are_gains:
        return replace(coverage, loss_db=gain_as_loss(values, coverage, coverage.station_names))
    return checked_losses(coverage)


def from_columns(columns: Mapping[str, object], names: Sequence[str] | None) -> Coverage:
    """A dict or a data frame, with a column for each station."""
    own = [key for key in (*POSITION_KEYS, "weight") if key in columns]
    headings = [key for key in columns if key not in own]
    if is_long(headings, names):
        raise InputError(
            "the map has a row for each spot and station. Pivot it to a column for each station, "
            "or save it as a table and give its path"
        )
    for name in names or ():
        if name not in headings:
            spare = [heading for heading in headings if heading not in (names or ())]
            hint = f". {suggestion(name, spare)}" if spare else ""
            raise InputError(f"the map has no column {name!r}{hint}")
    possible = (headings[at] for at in evidence.by_heading(headings))
    stations = list(names or (key for key in possible if not _holds_words(columns[key])))
    if not stations:
        raise InputError("the map has no column for a station")
    arrays = {key: as_numbers(f"map[{key!r}]", columns[key]) for key in (*stations, *own)}
    if len(lengths := {array.size for array in arrays.values()}) > 1:
        raise InputError(
            f"the map's columns differ in length, from {min(lengths)} to {max(lengths)}"
        )
    grid = max((array.shape for array in arrays.values()), key=len)
    for key, array in arrays.items():
        check_grid(f"map[{key!r}]", array.shape, grid)
    loss_db = np.column_stack([arrays[name].ravel() for name in stations])
    if names is None:
        kept = evidence.by_values(stations, loss_db)
        stations, loss_db = [stations[at] for at in kept], loss_db[:, kept]
        if ignored := [key for key in headings if not (key in stations or evidence.is_label(key))]:
            warn(
                f"no station is made of the map's {', '.join(map(repr, ignored[:5]))}, for want of "
                "path loss in dB. If that is wrong, list the stations"
            )
        if doubt := evidence.doubt(stations, loss_db):
            warn(f"in the map, {doubt}")
    spots: dict[str, Any] = {key: arrays[key].ravel() for key in own}
    return replace(from_array(loss_db, stations, "map"), grid=grid, **spots)


def _holds_words(column: object) -> bool:
    return isinstance(column, Iterable) and all(
        isinstance(cell, str) and not is_value(cell) for cell in column
    )
