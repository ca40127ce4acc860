"""The files that a tournament writes for other programs, under names that users have too.

A planner's own site list is often called stations.csv. So the folder lists a digest of each file
that mmassoc wrote, and a file with other content is the user's, even if it began as mmassoc's.
"""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

from mmassoc.errors import warn
from mmassoc.results.output import PARTIAL, write_atomically

STATIONS_CSV, SPOTS_CSV, MAP_GEOJSON = "stations.csv", "spots.csv", "map.geojson"
USERS_PARQUET = "users.parquet"
_NAMES = (STATIONS_CSV, SPOTS_CSV, MAP_GEOJSON, USERS_PARQUET)
_DIGESTS = ".mmassoc.data"


def places_for(folder: Path, name: str) -> list[Path]:
    """Where the file goes, and where it goes if the user has one of that name."""
    return [folder / name, folder / f"mmassoc-{name}"]


def our_copies(folder: Path, name: str) -> list[Path]:
    """Those of its places that still hold what mmassoc wrote there."""
    listed = _listed(folder)
    names = set(map(_name_in, listed))
    ours = []
    for file in places_for(folder, name):
        if file.name in names and file.is_file() and not file.is_symlink():
            with file.open("rb") as content:
                digest = hashlib.file_digest(content, "sha256").hexdigest()
            ours += [file] if f"{digest} {file.name}" in listed else []
    return ours


def write_data_files(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    for name, content in contents.items():
        ours, (usual, spare) = our_copies(folder, name), places_for(folder, name)
        free = [file for file in (usual, spare) if file in ours or not os.path.lexists(file)]
        if usual not in free:
            outcome = (
                f"The results are in {spare.name}" if free else f"So is {spare.name}: move one"
            )
            warn(f"{usual} is your file, or you have edited it, and is left alone. {outcome}")
        if free:
            _replace(free[0], content)
            for outdated in set(ours) - {free[0]}:
                outdated.unlink()


def remove_data_files(folder: Path) -> None:
    """Those that mmassoc wrote, with the halves that a killed run left."""
    begun = set(map(_name_in, _listed(folder)))
    for name in _NAMES:
        for file in our_copies(folder, name):
            file.unlink()
        for file in places_for(folder, name):
            if file.name in begun:
                file.with_name(file.name + PARTIAL).unlink(missing_ok=True)
    (folder / _DIGESTS).unlink(missing_ok=True)


def _replace(file: Path, content: str | bytes) -> None:
    """The list holds the old digest and the new while a kill could leave either file."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    listed, entry = _listed(file.parent), f"{hashlib.sha256(data).hexdigest()} {file.name}"
    others = {line for line in listed if _name_in(line) != file.name}
    _list(file.parent, listed | {entry})
    write_atomically(file, data)
    if listed - others - {entry}:
        _list(file.parent, others | {entry})


def _listed(folder: Path) -> set[str]:
    if not (folder / _DIGESTS).is_file():
        return set()
    return set((folder / _DIGESTS).read_text(encoding="utf-8", errors="replace").splitlines())


def _name_in(line: str) -> str:
    return line.partition(" ")[2]


def _list(folder: Path, lines: set[str]) -> None:
    write_atomically(folder / _DIGESTS, "".join(f"{line}\n" for line in sorted(lines)))
