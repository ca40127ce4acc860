"""A results folder belongs to one experiment, which its experiment.json describes."""

import contextlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from mmassoc.errors import InputError
from mmassoc.inputs.trace import trace_file_name, trace_text
from mmassoc.model import Scenario
from mmassoc.results.output import json_text, write_atomically
from mmassoc.version import FORMAT, __version__

FolderPath = str | os.PathLike[str]

MANIFEST = "experiment.json"
RESULT_JSON, RESULT_CSV, PAGE = "result.json", "result.csv", "report.html"
FIGURES, POINTS, SWEEPS = "figures", "points", "sweeps"
FIGURE_LIST = f"{FIGURES}/.drawn"
_WRITTEN = [RESULT_JSON, RESULT_CSV, PAGE, FIGURES, POINTS, SWEEPS]


def claim_folder(
    path: FolderPath,
    experiment: Mapping[str, object],
    scenarios: Iterable[Scenario] = (),
    overwrite: bool = False,
) -> Path:
    """Make the folder this experiment's, unless it is another's, and store the traces it needs."""
    folder = Path(path)
    manifest = json_text({"format": FORMAT, "version": __version__, **experiment})
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / MANIFEST).exists():
            _check_or_clear(folder, json.loads(manifest), overwrite)
        elif in_the_way := [name for name in _WRITTEN if (folder / name).exists()]:
            raise InputError(
                f"{folder} already holds {', '.join(in_the_way)} but no {MANIFEST}, so they may "
                "not be mmassoc's to replace. Choose another folder"
            )
    except OSError as error:
        raise InputError(f"cannot use {folder} as the output folder: {error.strerror}") from None
    write_atomically(folder / MANIFEST, manifest)
    for trace in {scenario.trace for scenario in scenarios if scenario.trace}:
        write_atomically(folder / trace_file_name(trace), trace_text(trace))
    return folder


def _check_or_clear(folder: Path, wanted: dict[str, object], overwrite: bool) -> None:
    try:
        found = dict(json.loads((folder / MANIFEST).read_bytes()))
        found["kind"]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(
            f"{folder / MANIFEST} is damaged or not mmassoc's. Choose another folder"
        ) from None
    if overwrite:
        _clear(folder)
    elif found != wanted:
        differing = [key for key in wanted if found.get(key) != wanted[key]]
        what = (
            f"a run of {found['kind']}" if "kind" in differing else f"other {', '.join(differing)}"
        )
        raise InputError(
            f"{folder} holds a different experiment ({what}). "
            "Choose another folder, or replace it with --overwrite"
        )


def _clear(folder: Path) -> None:
    """Remove what mmassoc wrote, and nothing that a user has put beside it."""
    for inner in folder.glob(f"{SWEEPS}/*/{MANIFEST}"):
        _clear(inner.parent)
        inner.unlink()
    listing = folder / FIGURE_LIST
    drawn = (
        listing.read_text(encoding="utf-8", errors="replace").split() if listing.exists() else []
    )
    for file in [
        *folder.glob(f"{POINTS}/{'[0-9]' * 5}.json"),
        *(figure for figure in folder.glob(f"{FIGURES}/*") if figure.name in drawn),
        *folder.glob(f"trace-{'[0-9a-f]' * 16}.csv"),
        *(folder / name for name in (FIGURE_LIST, RESULT_JSON, RESULT_CSV, PAGE)),
    ]:
        file.unlink(missing_ok=True)
    ours = [*folder.glob(f"{SWEEPS}/*"), *(folder / name for name in (SWEEPS, POINTS, FIGURES))]
    for subfolder in ours:
        with contextlib.suppress(OSError):  # only if it is empty
            subfolder.rmdir()
