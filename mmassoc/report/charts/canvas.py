"""What a chart is drawn on: the figure, its panels, legend and footnotes."""

import math
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mmassoc.report.charts.style import PANEL_INCHES, literal
from mmassoc.report.sheets.tournament import BLOCKS_MORE, READS_SIZE

MAX_STATIONS_NAMED = 16

_MARK_NOTES = {
    BLOCKS_MORE: "turns more traffic away, which lowers its cost",
    READS_SIZE: "reads the file size",
}


@dataclass(frozen=True)
class Chart:
    """A figure, saved as figures/`name`.png and .pdf.

    On the page, a `main` chart follows the verdict, one with a `section` is folded away under that
    title, and the rest follow the tables.
    """

    name: str
    caption: str
    figure: Figure
    main: bool = False
    section: str = ""


def panels(count: int, height: float = PANEL_INCHES[1]) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    size = (PANEL_INCHES[0] * (1 + 0.6 * (columns - 1)), height * (1 + 0.8 * (rows - 1)))
    figure = Figure(figsize=size, layout="constrained")
    first = figure.add_subplot(rows, columns, 1)
    rest = [figure.add_subplot(rows, columns, at, sharey=first) for at in range(2, count + 1)]
    return figure, [first, *rest]


def name_ticks(axes: Axes, positions: ArrayLike, names: list[str]) -> None:
    crowded = len(names) * max(map(len, names)) > 45
    tilt: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded else {}
    axes.set_xticks(positions, [literal(name) for name in names], **tilt)


def with_legend(figure: Figure, handles: dict[str, Any]) -> Figure:
    figure.legend(handles.values(), map(literal, handles), loc="outside right center")
    explain_marks(figure, list(handles))
    return figure


def explain_marks(figure: Figure, labels: list[str]) -> None:
    notes = [
        f"{mark} {note}"
        for mark, note in _MARK_NOTES.items()
        if any(text.endswith(mark) or f" {mark}" in text for text in labels)
    ]
    if notes:
        figure.supxlabel("    ".join(notes), x=0.01, ha="left", fontsize=7.5)
