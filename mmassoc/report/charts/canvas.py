"""What a chart is drawn on: the figure, its panels, legend and footnotes."""

import io
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mmassoc.report.charts.style import PANEL_INCHES, literals
from mmassoc.report.sheets.marks import BLOCKS_MORE, READS_SIZE, UNSTABLE

MAX_STATIONS_NAMED = 16

_SCREEN_DPI = 100
_LEGEND_ROWS, _HANDLE_LETTERS = 24, 6
_LETTER_INCHES, _LINE_INCHES = 0.07, 0.2
_MARK_NOTES = {
    BLOCKS_MORE: "turns more traffic away",
    READS_SIZE: "reads the file size",
    UNSTABLE: "unstable: its queues keep growing",
}


class NotebookFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has been set up."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return notebook_png(self), {"width": round(_SCREEN_DPI * self.get_figwidth())}


@dataclass(frozen=True)
class Chart:
    """A figure, saved as figures/`name`.png and .pdf.

    On the page, a `main` chart follows the verdict, one with a `section` is folded away under that
    title, and the rest follow the tables. A map has `pins`, which say where in the figure each
    station is. The map of a `policy` stands beside the table of the sites under that policy.
    """

    name: str
    caption: str
    figure: Figure
    main: bool = False
    section: str = ""
    pins: Sequence[Sequence[float]] = ()
    policy: str | None = None


def notebook_png(figure: Figure) -> bytes:
    """With twice the pixels that it takes up, for sharp screens."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=2 * _SCREEN_DPI)
    return png.getvalue()


def panels(
    count: int, height: float = PANEL_INCHES[1], share_y: bool = True
) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    size = (PANEL_INCHES[0] * (1 + 0.6 * (columns - 1)), height * (1 + 0.8 * (rows - 1)))
    figure = NotebookFigure(figsize=size, layout="constrained")
    first = figure.add_subplot(rows, columns, 1)
    shared = first if share_y else None
    rest = [figure.add_subplot(rows, columns, at, sharey=shared) for at in range(2, count + 1)]
    return figure, [first, *rest]


def name_ticks(axes: Axes, positions: ArrayLike, names: list[str]) -> None:
    crowded = len(names) * max(map(len, names)) > 45
    tilt: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded else {}
    axes.set_xticks(positions, literals(names), **tilt)


def with_legend(figure: Figure, handles: dict[str, Any], notes: Sequence[str] = ()) -> Figure:
    """The figure grows to hold long names and many of them, so that the plot keeps its size."""
    labels = literals(list(handles))
    columns = math.ceil(len(labels) / _LEGEND_ROWS) or 1
    width, height = figure.get_size_inches()
    letters = columns * (max(map(len, labels), default=0) + _HANDLE_LETTERS)
    figure.set_size_inches(
        width + _LETTER_INCHES * max(letters - 20, 0),
        max(height, 0.6 + _LINE_INCHES * len(labels) / columns),
    )
    figure.legend(handles.values(), labels, loc="outside right center", ncols=columns)
    explain_marks(figure, list(handles), notes)
    return figure


def explain_marks(figure: Figure, labels: list[str], notes: Sequence[str] = ()) -> None:
    """A footnote for each mark that ends a label, and then the other `notes`."""
    endings = "".join(text.rpartition(" ")[2] for text in labels if text.endswith((*_MARK_NOTES,)))
    parts = [*(f"{mark} {note}" for mark, note in _MARK_NOTES.items() if mark in endings), *notes]
    if parts:
        lines = textwrap.fill(";   ".join(parts), int(17 * figure.get_figwidth()))
        figure.supxlabel(lines, x=0.01, ha="left", fontsize=7.5)
