"""A results folder belongs to one experiment, which its experiment.json describes."""

import json
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from mmassoc.errors import InputError
from mmassoc.files.output import json_text, write_atomically
from mmassoc.files.trace import trace_file_name, trace_text
from mmassoc.model import Scenario
from mmassoc.version import FORMAT, __version__

FolderPath = str | os.PathLike[str]

MANIFEST = "experiment.json"
RESULT_JSON, RESULT_CSV, PAGE = "result.json", "result.csv", "report.html"
FIGURES, POINTS, SWEEPS = "figures", "points", "sweeps"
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
        for entry in [*(folder / name for name in _WRITTEN), *folder.glob(f"trace-{'?' * 16}.csv")]:
            if entry.is_dir():
                shutil.rmtree(entry)
            else:
                entry.unlink(missing_ok=True)
    elif found != wanted:
        differing = [key for key in wanted if found.get(key) != wanted[key]]
        what = (
            f"a run of {found['kind']}" if "kind" in differing else f"other {', '.join(differing)}"
        )
        raise InputError(
            f"{folder} holds a different experiment ({what}). "
            "Choose another folder, or replace it with --overwrite"
        )
