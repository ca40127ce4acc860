"""A results folder belongs to one experiment, which its experiment.json describes."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from mmassoc.errors import InputError, RunError
from mmassoc.inputs.documents import trace_file_name
from mmassoc.model import Scenario
from mmassoc.results.contents import (
    FIGURE_LIST,
    FIGURES,
    FILES_BY_KIND,
    INVENTORY,
    POINT_FILES,
    POINTS,
    REPORT_FILES,
    SWEEPS,
    drawn_figures,
    is_trace,
    matching,
    read_inventory,
    remove_files,
    remove_if_empty,
    write_inventory,
)
from mmassoc.results.data_files import remove_data_files
from mmassoc.results.lock import LOCK, as_output_folder, locked
from mmassoc.results.output import json_text, write_atomically
from mmassoc.results.scenarios import scenario_identity
from mmassoc.results.traces import trace_text
from mmassoc.version import FORMAT, __version__

FolderPath = str | os.PathLike[str]

MANIFEST = "experiment.json"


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
    traces = {trace_file_name(each.trace): each.trace for each in scenarios if each.trace}
    wanted = FILES_BY_KIND.get(str(experiment["kind"]), [])
    with as_output_folder(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _found_experiment(folder, wanted)  # so that a stranger's folder gets no lock file
    with locked(folder):
        with as_output_folder(folder):
            found = _found_experiment(folder, wanted)
            if found and (overwrite or not _holds_results(folder, found)):
                _clear(folder, found)
            elif found:
                _require_same(folder, found, json.loads(manifest))
            # A trace's name is its digest. So a user's own copy serves, and stays the user's.
            users_traces = matching(folder, traces) - _our_files(folder, found)
        our_traces = [name for name in traces if folder / name not in users_traces]
        inventory = [*wanted, *our_traces]
        write_inventory(folder, inventory)  # first, since the run may be killed at any time
        write_atomically(folder / MANIFEST, manifest)
        for name in our_traces:
            write_atomically(folder / name, trace_text(traces[name]))
        try:
            yield folder
        finally:  # a name that the run has not used is free for the user again
            with contextlib.suppress(RunError):
                write_inventory(folder, [each for each in inventory if matching(folder, [each])])


def experiment_digest(folder: Path) -> str:
    """Marks the files that belong to the experiment in a claimed folder."""
    manifest = json.dumps(json.loads((folder / MANIFEST).read_bytes()), sort_keys=True)
    return hashlib.sha256(manifest.encode()).hexdigest()[:16]


def different_experiment(folder: Path, difference: str) -> InputError:
    """The refusal of a folder whose results are not this experiment's."""
    return InputError(
        f"{folder} holds a different experiment ({difference}). "
        "Choose another folder, or replace it with --overwrite"
    )


def remove_figures(folder: Path) -> None:
    """Those that mmassoc drew, and none that a user has put beside them."""
    with as_output_folder(folder):
        remove_files(folder, drawn_figures(folder))
        remove_files(folder, [FIGURE_LIST])


def _found_experiment(folder: Path, wanted: Sequence[str]) -> dict[str, object] | None:
    """None if the folder is unclaimed. Refuses it if a run could replace someone else's files.

    `wanted` is what the run may write beside its report.
    """
    found = _read_manifest(folder)
    in_the_way = matching(folder, wanted) - _our_files(folder, found)
    if found is None:
        in_the_way |= matching(folder, [*REPORT_FILES, FIGURES, POINTS, SWEEPS])
    if in_the_way:
        names = sorted(file.relative_to(folder).as_posix() for file in in_the_way)
        evidence = "but its run did not write that" if found else f"but no {MANIFEST}"
        raise InputError(
            f"{folder} already holds {', '.join(names[:6])} {evidence}, so it may not be "
            "mmassoc's to replace. Move it, or choose another folder"
        )
    return found


def _read_manifest(folder: Path) -> dict[str, object] | None:
    if not (folder / MANIFEST).exists():
        return None
    with contextlib.suppress(ValueError, RecursionError):
        found = json.loads((folder / MANIFEST).read_bytes())
        if isinstance(found, dict) and {"format", "version", "kind"} <= found.keys():
            return found
    raise InputError(f"{folder / MANIFEST} is damaged or not mmassoc's. Choose another folder")


def _our_patterns(folder: Path, found: dict[str, object] | None) -> list[str]:
    return [*REPORT_FILES, *read_inventory(folder, str(found["kind"]))] if found else []


def _our_files(folder: Path, found: dict[str, object] | None) -> set[Path]:
    return matching(folder, _our_patterns(folder, found))


def _holds_results(folder: Path, found: dict[str, object]) -> bool:
    results = [pattern for pattern in _our_patterns(folder, found) if not is_trace(pattern)]
    return bool(matching(folder, [*results, f"{SWEEPS}/*/{POINT_FILES}"]))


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


def _clear(folder: Path, found: dict[str, object]) -> None:
    """Remove what mmassoc wrote, and nothing that a user has put beside it."""
    if found["kind"] == "reproduce":
        for manifest in list(folder.glob(f"{SWEEPS}/*/{MANIFEST}")):
            sweep = manifest.parent
            with locked(sweep):
                _clear(sweep, {"kind": "sweep"})
                remove_files(sweep, [MANIFEST, INVENTORY])
            remove_files(sweep, [LOCK])
            remove_if_empty(sweep)
        remove_if_empty(folder / SWEEPS)
    remove_figures(folder)
    remove_data_files(folder)
    remove_files(folder, _our_patterns(folder, found))
