"""A coverage map as arrays that NumPy has saved, such as those of Sionna RT's radio map."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from mmassoc.errors import InputError, located
from mmassoc.inputs.archives import archive_names, first_bytes, opened_archive, reporting_damage
from mmassoc.inputs.maps.arrays import as_numbers, check_grid, from_array
from mmassoc.inputs.maps.coverage import Coverage, paired
from mmassoc.inputs.tables.table import ColumnReading, TableReading
from mmassoc.machine import require_memory
from mmassoc.model.arrays import Floats

# For each use: what an array may be called, and what it is taken to hold.
_ARRAYS = {
    "path_gain": ("path_gain pathgain path_gains", "a ratio of powers"),
    "path_loss": ("path_loss pathloss path_loss_db pathloss_db", "dB"),
    "path_gain_db": ("path_gain_db pathgain_db", "dB"),
    "positions": ("cell_centers cell_centres rx_positions rx_pos positions", "x and y in m"),
    "weights": ("weights weight", "shares of the users"),
    "outdoor": ("outdoor outdoors is_outdoor outdoor_mask", "true where there are users"),
    "indoor": ("indoor indoors is_indoor indoor_mask building_mask", "true where there are none"),
    "sites": ("tx_positions tx_position tx_pos", "x and y in m"),
    "names": ("tx_names station_names", "the stations' names"),
}
_STRENGTHS = ("path_gain", "path_loss", "path_gain_db")  # the first that a file has is read
_BYTES_PER_NUMBER = 40  # as it is stored, as a loss, and in the copies between


def is_saved_arrays(path: Path) -> bool:
    names = archive_names(path)
    is_archive = bool(names) and all(name.endswith(".npy") for name in names)
    return is_archive or first_bytes(path).startswith(b"\x93NUMPY")


def read_arrays(path: Path, names: Sequence[str] | None, *, are_gains: bool) -> Coverage:
    """`are_gains` says what a file's only array holds, unless its name does."""
    with _members(path) as members:
        found = {
            use: name
            for use, (spellings, _) in _ARRAYS.items()
            for name in members
            if name.casefold() in spellings.split()
        }
        if len(members) == 1 and not found:
            found = {"path_gain" if are_gains else "path_loss": next(iter(members))}
        if not (strengths := [use for use in _STRENGTHS if use in found]):
            raise InputError(
                f"{path} has no array called path_gain or path_loss, only "
                + ", ".join(map(repr, list(members)[:20]))
            )
        found = {use: name for use, name in found.items() if use not in strengths[1:]}
        arrays = {
            use: _loaded(members[name], f"{path}: {name}", is_text=use == "names")
            for use, name in found.items()
        }
        unused = [name for name in members if name not in found.values()]
    if "path_gain_db" in arrays:
        arrays["path_loss"] = -arrays.pop("path_gain_db")
    own = arrays.pop("names").ravel().tolist() if "names" in arrays else None
    with located(str(path)):
        coverage = paired(_coverage(arrays, own), names) if own else _coverage(arrays, names)
    notes = [
        f"{path}: the array {name!r} is ignored. To say where users are, call it outdoor or indoor"
        for name in unused
        if "mask" in name.casefold()
    ]
    columns = [ColumnReading(use, name, _ARRAYS[use][1]) for use, name in found.items()]
    kept = len(coverage) if coverage.outdoor is None else int(coverage.outdoor.sum())
    skipped = {"indoors": len(coverage) - kept} if kept < len(coverage) else {}
    TableReading(str(path), "NumPy arrays", columns, kept, skipped, notes, unused).announce()
    return coverage


@contextmanager
def _members(path: Path) -> Iterator[dict[str, Callable[[], IO[bytes]]]]:
    """By each array's name, what opens it."""
    if names := archive_names(path):
        with opened_archive(path) as archive:
            yield {name.removesuffix(".npy"): partial(archive.open, name) for name in names}
    else:
        with reporting_damage(path):
            yield {path.stem: lambda: path.open("rb")}


def _loaded(opened: Callable[[], IO[bytes]], place: str, *, is_text: bool) -> NDArray[Any]:
    """The header is checked first, so that nothing is unpickled and nothing huge is unpacked."""
    with opened() as stream:
        is_first = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        try:
            shape, _, dtype = read_header(stream)
        except (SyntaxError, TokenError, TypeError):  # it is parsed as a Python literal
            raise InputError(f"{place} has a damaged header") from None
    if dtype.kind not in ("Uiu" if is_text else "biuf"):
        wanted = "text" if is_text else "real numbers"
        raise InputError(f"{place} must hold {wanted}, not values of type {dtype}")
    size = max(_BYTES_PER_NUMBER, 2 * dtype.itemsize) * math.prod(shape)
    require_memory(size, f"{place}, of shape {shape},")
    with opened() as stream:
        array = npy.read_array(stream, allow_pickle=False)
    return array.astype(str) if is_text else as_numbers(place, array)


def _coverage(arrays: dict[str, Floats], names: Sequence[str] | None) -> Coverage:
    use = "path_gain" if "path_gain" in arrays else "path_loss"
    values, centres = arrays[use], arrays.get("positions")
    if centres is not None and values.shape == centres.shape[:-1]:  # of a single transmitter
        values = values[None] if values.ndim > 1 or use == "path_gain" else values[:, None]
    elif centres is not None and use == "path_loss" and values.shape[1:] == centres.shape[:-1]:
        values = values.T if values.ndim == 2 and len(values) != len(centres) else values
    coverage = from_array(values, names, use, are_gains=use == "path_gain")

    def by_spot(key: str, array: NDArray[Any]) -> NDArray[Any]:
        check_grid(key, array.shape, coverage.grid)
        if array.size != len(coverage):
            raise InputError(f"{key} has {array.size:,} cells, and {use} {len(coverage):,}")
        return array.ravel()

    own: dict[str, Any] = {}
    if centres is not None:
        x, y = _east_and_north("the array of positions", centres)
        own |= {"x": by_spot("the array of positions", x), "y": y.ravel()}
    if "weights" in arrays:
        own["weight"] = by_spot("weights", arrays["weights"])
    for mask, has_users in [("outdoor", True), ("indoor", False)]:
        if mask in arrays:
            own["outdoor"] = own.get("outdoor", True) & (
                (by_spot(mask, arrays[mask]) > 0) == has_users
            )
    if "sites" in arrays:
        x, y = _east_and_north("tx_positions", arrays["sites"])
        if x.size != len(coverage.station_names):
            raise InputError(
                f"tx_positions has {x.size:,} rows, for {len(coverage.station_names):,} stations"
            )
        own["sites"] = [{"x": float(a), "y": float(b)} for a, b in zip(x.flat, y.flat, strict=True)]
    return replace(coverage, **own)


def _east_and_north(key: str, points: Floats) -> tuple[Floats, Floats]:
    if not points.ndim or points.shape[-1] not in (2, 3):
        raise InputError(f"{key} must end in an axis of x, y and maybe z, not be {points.shape}")
    return points[..., 0], points[..., 1]
