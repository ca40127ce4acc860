"""What the paper ran and printed: Nalavade, Kasbekar and Borkar, arXiv:2403.09279."""

import csv
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Exhibit:
    """A figure or table of the paper: one metric from one sweep."""

    title: str
    sweep: str
    metric: str
    table: int | None = None


def sweep_definitions() -> dict[str, dict[str, Any]]:
    """The `scenario` and `vary` of each sweep, by name."""
    return dict(_definitions()["sweeps"])


def exhibits() -> list[Exhibit]:
    return [Exhibit(**entry) for entry in _definitions()["exhibits"]]


def published_cells() -> list[dict[str, Any]]:
    """The 216 cells of Tables I to IV."""
    types = {"table": int, "value": int, "published": float}
    with (_FOLDER / "published-tables.csv").open(encoding="utf-8", newline="") as file:
        return [
            {key: types.get(key, str)(cell) for key, cell in row.items()}
            for row in csv.DictReader(file)
        ]


def _definitions() -> dict[str, Any]:
    return tomllib.loads((_FOLDER / "experiments.toml").read_text(encoding="utf-8"))
