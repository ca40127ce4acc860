"""Chooses the reader for what a scenario gives as its `map` or `path_gain`."""

import re
from collections.abc import Sequence
from pathlib import Path

from mmassoc.errors import InputError
from mmassoc.inputs.maps.arrays import as_numbers, from_array, from_columns
from mmassoc.inputs.maps.coverage import Coverage, checked_losses
from mmassoc.inputs.maps.insite import is_insite, read_insite
from mmassoc.inputs.maps.npz import is_saved_arrays, read_arrays
from mmassoc.inputs.maps.wide import read_coverage
from mmassoc.inputs.schema import RadioSection


def coverage_map(
    radio: RadioSection, names: Sequence[str] | None, folder: Path, code_page: str | None
) -> Coverage:
    """The map, with a column for each of `names`; without those, for each station that it has."""
    are_gains = radio.path_gain is not None
    key, value = ("path_gain", radio.path_gain) if are_gains else ("map", radio.map)
    if hasattr(value, "items") and not are_gains:
        return from_columns({str(heading): cells for heading, cells in value.items()}, names)
    if not isinstance(value, str):
        return from_array(as_numbers(key, value), names, key, are_gains=are_gains)
    paths = _matching(folder / value)
    if all(map(is_insite, paths)):
        return checked_losses(read_insite(paths, names))
    if len(paths) > 1:
        raise InputError(
            f"{value} matches {len(paths)} files, as only those of Wireless InSite may"
        )
    if is_saved_arrays(paths[0]):
        return read_arrays(paths[0], names, are_gains=are_gains)
    if are_gains and paths[0].exists():
        raise InputError(f"{paths[0]} is no .npz or .npy file. For a table of path loss, use map")
    return checked_losses(read_coverage(paths[0], names, code_page))


def goes_by_order(radio: RadioSection) -> bool:
    """Whether the map may find its stations by their places in the list, and so needs them all."""
    if isinstance(radio.map, str):
        return radio.map.endswith((".npz", ".npy", ".p2m"))
    return radio.path_gain is not None or not (radio.map is None or hasattr(radio.map, "items"))


def _matching(path: Path) -> list[Path]:
    """A * in the file's name stands for anything. tx2 comes before tx10."""
    if "*" not in path.name or path.exists():
        return [path]
    if not (paths := list(path.parent.glob(re.sub(r"\*+", "*", path.name)))):
        raise InputError(f"no file matches {path}")
    return sorted(paths, key=lambda found: re.sub(r"\d+", lambda n: n[0].zfill(20), found.name))
