"""A results folder belongs to one experiment, which its experiment.json describes."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from mmassoc.errors import InputError
from mmassoc.inputs.trace import trace_file_name
from mmassoc.model import Scenario
from mmassoc.results.output import json_text, write_atomically
from mmassoc.results.scenarios import scenario_identity
from mmassoc.results.traces import trace_text
from mmassoc.version import FORMAT, __version__

FolderPath = str | os.PathLike[str]

MANIFEST = "experiment.json"
RESULT_JSON, RESULT_CSV, PAGE = "result.json", "result.csv", "report.html"
FIGURES, POINTS, SWEEPS = "figures", "points", "sweeps"
FIGURE_LIST = f"{FIGURES}/.drawn"
_WRITTEN = [RESULT_JSON, RESULT_CSV, PAGE, FIGURES, POINTS, SWEEPS]
_POINT_FILES = f"{POINTS}/{'[0-9]' * 5}.json"
_LOCK = ".mmassoc.lock"


@contextlib.contextmanager
def claimed_folder(
    path: FolderPath,
    experiment: Mapping[str, object],
    scenarios: Sequence[Scenario] = (),
    overwrite: bool = False,
) -> Iterator[Path]:
    """Holds a folder for one experiment and one writer, or refuses it with an InputError.

    `experiment` has a "kind", and all else that sets the results apart from the `scenarios`, whose
    traces are stored. A message names the keys that differ, so they should read well.
    """
    folder = Path(path)
    described = {"format": FORMAT, "version": __version__, **experiment}
    manifest = json_text(described | {"scenario": scenario_identity(scenarios)})
    with _usable(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _found_experiment(folder)  # so that a stranger's folder does not even get a lock file
    with locked(folder):
        with _usable(folder):
            found = _found_experiment(folder)
            if found and (overwrite or not _holds_results(folder)):
                _clear(folder)
            elif found:
                _require_same(folder, found, json.loads(manifest))
        write_atomically(folder / MANIFEST, manifest)
        for trace in {scenario.trace for scenario in scenarios if scenario.trace}:
            write_atomically(folder / trace_file_name(trace), trace_text(trace))
        yield folder


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Refuses other writers. The system holds the lock, and frees it however the process ends."""
    import filelock

    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    with _usable(folder):
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"another run is writing to {folder}. Wait for it to end, or choose another folder"
            ) from None
    try:
        yield
    finally:
        lock.release()


def different_experiment(folder: Path, difference: str) -> InputError:
    """The refusal of a folder whose results are not this experiment's."""
    return InputError(
        f"{folder} holds a different experiment ({difference}). "
        "Choose another folder, or replace it with --overwrite"
    )


def remove_figures(folder: Path) -> None:
    """Those that mmassoc drew, and none that a user has put beside them."""
    listing = folder / FIGURE_LIST
    with _usable(folder):
        if listing.exists():
            drawn = listing.read_text(encoding="utf-8", errors="replace").split()
            for figure in folder.glob(f"{FIGURES}/*"):
                if figure.name in drawn:
                    figure.unlink()
            listing.unlink()


@contextlib.contextmanager
def _usable(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot use {folder} as the output folder: {error.strerror}") from None


def _found_experiment(folder: Path) -> dict[str, object] | None:
    """None if the folder is unclaimed, and an InputError if it may hold someone else's files."""
    in_the_way = [name for name in _WRITTEN if (folder / name).exists()]
    if not (folder / MANIFEST).exists():
        if in_the_way:
            raise InputError(
                f"{folder} already holds {', '.join(in_the_way)} but no {MANIFEST}, so they may "
                "not be mmassoc's to replace. Choose another folder"
            )
        return None
    with contextlib.suppress(ValueError, RecursionError):
        found = json.loads((folder / MANIFEST).read_bytes())
        if isinstance(found, dict) and {"format", "version", "kind"} <= found.keys():
            return found
    raise InputError(f"{folder / MANIFEST} is damaged or not mmassoc's. Choose another folder")


def _holds_results(folder: Path) -> bool:
    patterns = [RESULT_JSON, RESULT_CSV, PAGE, _POINT_FILES, f"{SWEEPS}/*/{_POINT_FILES}"]
    return any(any(folder.glob(pattern)) for pattern in patterns)


def _require_same(folder: Path, found: dict[str, object], wanted: dict[str, object]) -> None:
    if found["kind"] != wanted["kind"]:
        raise different_experiment(folder, f"a run of {found['kind']}")
    if (found["version"], found["format"]) != (wanted["version"], wanted["format"]):
        raise InputError(
            f"{folder} was written by another release of mmassoc ({found['version']}), and only "
            "that release can add to it. `mmassoc report` still opens a finished run. Choose "
            "another folder, or replace it with --overwrite"
        )
    if differing := [key for key in wanted | found if found.get(key) != wanted.get(key)]:
        raise different_experiment(folder, f"other {', '.join(differing)}")


def _clear(folder: Path) -> None:
    """Remove what mmassoc wrote, and nothing that a user has put beside it."""
    for inner in folder.glob(f"{SWEEPS}/*/{MANIFEST}"):
        with locked(inner.parent):
            _clear(inner.parent)
            inner.unlink()
        inner.with_name(_LOCK).unlink(missing_ok=True)
    remove_figures(folder)
    for file in [
        *folder.glob(_POINT_FILES),
        *folder.glob(f"trace-{'[0-9a-f]' * 16}.csv"),
        *(folder / name for name in (RESULT_JSON, RESULT_CSV, PAGE)),
    ]:
        file.unlink(missing_ok=True)
    ours = [*folder.glob(f"{SWEEPS}/*"), *(folder / name for name in (SWEEPS, POINTS, FIGURES))]
    for subfolder in ours:
        with contextlib.suppress(OSError):  # only if it is empty
            subfolder.rmdir()
