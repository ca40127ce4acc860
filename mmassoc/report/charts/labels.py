"""Labels on a map, each beside its place and clear of the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from mmassoc.model.arrays import Floats
from mmassoc.report.charts.basemap import Basemap

# Lengths are in points.
_FONT_SIZE, _HALF_HEIGHT, _PADDING = 7.5, 6, 2.5
_GAPS = np.array([1, 8, 18, 32, 50, 75])  # between a mark and its label
_BEARINGS = np.radians([0, 180, 90, 270, 45, 315, 135, 225, 22, 338, 158, 202])  # the best first
_COST_OF_HIDING, _COST_OF_HIDING_LABELLED = 20, 200  # a mark, beside a gap of so many points
_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 1.2}
_LOOK: dict[str, Any] = {"size": _FONT_SIZE, "ha": "center", "va": "center", "bbox": _BOX}


def draw_labels(basemap: Basemap, marks: Floats, radius: float, texts: Mapping[int, str]) -> None:
    """`texts` go by mark, the most important first. One that finds no room is left out.

    `marks` are the centres of all the marks, in points from the corner of the axes.
    """
    room, font = basemap.points, FontProperties(size=_FONT_SIZE)
    directions = np.tile(np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS)]), (len(_GAPS), 1))
    to_edge = directions / np.abs(directions).max(axis=1, keepdims=True)
    gaps = np.repeat(_GAPS, len(_BEARINGS))
    worth = np.full(len(marks), _COST_OF_HIDING / max(1, len(marks) / 200))
    worth[list(texts)] = _COST_OF_HIDING_LABELLED
    taken: list[tuple[Floats, Floats]] = []
    for mark, text in texts.items():
        width = text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        half = np.array([width / 2 + _PADDING, _HALF_HEIGHT])
        centres = marks[mark] + directions * gaps[:, None] + to_edge * (half + radius)
        is_free = ((centres >= half) & (centres <= room - half)).all(axis=1)
        for other, other_half in taken:
            is_free &= (np.abs(centres - other) >= half + other_half).any(axis=1)
        if is_free.any():
            hides = (np.abs(centres[:, None] - marks) < half + 0.9 * radius).all(axis=2)
            best = np.where(is_free, gaps + hides @ worth, np.inf).argmin()
            taken.append((centres[best], half))
            _draw(basemap, text, marks[mark] / room, centres[best] / room)


def _draw(basemap: Basemap, text: str, mark: Floats, centre: Floats) -> None:
    """The places are shares of the axes. A line leads from the mark, under the label."""
    axes, (x, y) = basemap.axes, centre
    axes.plot(*np.transpose([mark, centre]), "k", lw=0.6, zorder=2.5, transform=axes.transAxes)
    axes.text(x, y, text, zorder=5, transform=axes.transAxes, **_LOOK)
