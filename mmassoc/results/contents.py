"""The files of a results folder, and which of them are mmassoc's to replace.

A name alone does not tell, since a user may keep a file of the same name beside another verb's
results. So each folder has an inventory, which lists what its run wrote.
"""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path

from mmassoc.results.output import PARTIAL, write_atomically

RESULT_JSON, RESULT_CSV, PAGE = "result.json", "result.csv", "report.html"
FIGURES, POINTS, SWEEPS, DROPS = "figures", "points", "sweeps", "drops"
POLICY_FILE, TABLES = "tuned-policy.json", "tuned-tables"
FIGURE_LIST = f"{FIGURES}/.drawn"
INVENTORY = ".mmassoc.files"

REPORT_FILES = [RESULT_JSON, RESULT_CSV, PAGE]
POINT_FILES = f"{POINTS}/{'[0-9]' * 5}.json"
_DROP_FILES = f"{DROPS}/{'[0-9]' * 5}-{'[0-9]' * 5}.json"
_TRACE_FILES = f"trace-{'[0-9a-f]' * 16}.csv"
TABLE_NAMES = ["stations", "queue", "total", "airtime", "users", "link"]
_TABLE_FILES = [f"{TABLES}/{name}.csv" for name in TABLE_NAMES]
_TUNED_FILES = [POLICY_FILE, *_TABLE_FILES]

# What each kind of result wrote before folders had inventories. This never grows.
_WRITTEN_UP_TO_0_2_0 = {
    "sweep": [POINT_FILES],
    "tune": [file for file in _TUNED_FILES if not file.endswith("users.csv")],
}

FILES_BY_KIND = {
    "tournament": [_DROP_FILES],
    "capacity": [_DROP_FILES],
    "sweep": [POINT_FILES, _DROP_FILES],
    "tune": [*_TUNED_FILES, _DROP_FILES],
    "export": _TABLE_FILES,
}
"""What a kind of result may write beside its report and traces, as names or glob patterns."""


def read_inventory(folder: Path, kind: str) -> set[str]:
    """The names and patterns of what the folder's run, of this kind, wrote beside its report."""
    if not (folder / INVENTORY).exists():
        return {_TRACE_FILES, *_WRITTEN_UP_TO_0_2_0.get(kind, [])}
    # A damaged inventory must not be able to name a user's file.
    known = {_TRACE_FILES}.union(*FILES_BY_KIND.values())
    return {entry for entry in _lines(folder / INVENTORY) if entry in known or is_trace(entry)}


def write_inventory(folder: Path, patterns: Iterable[str]) -> None:
    write_atomically(folder / INVENTORY, "".join(f"{pattern}\n" for pattern in sorted(patterns)))


def is_trace(pattern: str) -> bool:
    return pattern == _TRACE_FILES or fnmatchcase(pattern, _TRACE_FILES)


def matching(folder: Path, patterns: Iterable[str]) -> set[Path]:
    return {file for pattern in patterns for file in folder.glob(pattern)}


def remove_files(folder: Path, patterns: Iterable[str]) -> None:
    """With them go the halves that a killed run left, and the subfolders that become empty."""
    for file in matching(folder, (pattern + end for pattern in patterns for end in ("", PARTIAL))):
        file.unlink()
        if file.parent != folder:
            remove_if_empty(file.parent)


def remove_if_empty(folder: Path) -> None:
    if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
        folder.rmdir()


def drawn_figures(folder: Path) -> list[str]:
    """The figures that mmassoc drew. They have a list of their own, since `report` redraws them."""
    drawn = _lines(folder / FIGURE_LIST) if (folder / FIGURE_LIST).exists() else []
    present = {file.name.removesuffix(PARTIAL) for file in folder.glob(f"{FIGURES}/*")}
    return [f"{FIGURES}/{name}" for name in drawn if name in present]


def _lines(file: Path) -> list[str]:
    return file.read_text(encoding="utf-8", errors="replace").splitlines()
