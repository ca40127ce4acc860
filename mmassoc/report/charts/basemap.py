"""What a map is drawn on, and its spots. Every map of a scenario has a place at the same pixel."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, BboxTransformTo, ScaledTranslation

from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.physical import SiteMap
from mmassoc.report.charts.canvas import NotebookFigure
from mmassoc.report.charts.scales import Scale

Look = dict[str, Any]  # of a marker

_POINTS_PER_INCH = 72
# In inches. Fixed margins need no layout engine, which would take as long as the drawing.
_LEFT, _BOTTOM, _RIGHT, _TOP = 0.45, 0.45, 1.28, 0.28
_WIDTH, _LEAST_HEIGHT, _GREATEST_HEIGHT = 4.8, 3.3, 4.8
_FULL_WIDTH, _LINE = _LEFT + _WIDTH + _RIGHT, 0.15
_BORDER = 0.18  # around the outermost places, for their marks
_MOST_DOTS = 10_000  # more spots than this are merged, in the cells of a grid
_CELLS_ACROSS = 110
_MOST_SHAPES = 3000  # a PDF holds more dots than this as pixels
_BACKGROUND, _NO_VALUE = "#EEEEEE", "#B4B4B4"


class Basemap:
    """A figure with equal scales east and north, and room on the right for two keys."""

    def __init__(self, site_map: SiteMap) -> None:
        assert site_map.spots is not None
        self.spots = site_map.spots
        layers = [site_map.sites, site_map.spots, site_map.uncovered]
        places = np.vstack([layer for layer in layers if layer is not None])
        spans = np.ptp(places, axis=0) + 1
        height = np.clip(_WIDTH * spans[1] / spans[0], _LEAST_HEIGHT, _GREATEST_HEIGHT)
        self._inches: Floats = np.array([_WIDTH, height])
        self._metres_per_inch = (spans / (self._inches - 2 * _BORDER)).max()
        extent = self._metres_per_inch * self._inches
        self._corner = (places.min(axis=0) + places.max(axis=0) - extent) / 2

        self.figure = NotebookFigure()
        self.axes = self._framed_axes(extent)
        self._fit(footer=0)
        corner = ScaledTranslation(0, 0, BboxTransformTo(self.axes.bbox))
        self._by_inch = self.figure.dpi_scale_trans + corner

    @property
    def points(self) -> Floats:
        """The width and height of the axes."""
        return _POINTS_PER_INCH * self._inches

    def in_points(self, places: Floats) -> Floats:
        """From the lower left corner of the axes."""
        points: Floats = _POINTS_PER_INCH * (places - self._corner) / self._metres_per_inch
        return points

    def in_picture(self, places: Floats) -> list[list[float]]:
        """From the figure's left and from its top, both as percentages of its width."""
        inches = self.in_points(places) / _POINTS_PER_INCH
        from_corner = [_LEFT, _TOP + self._inches[1]] + inches * [1, -1]
        percentages: list[list[float]] = (100 * from_corner / _FULL_WIDTH).round(2).tolist()
        return percentages

    def add_list(self, columns: Sequence[Sequence[str]]) -> None:
        """Lines of text, for which the figure grows downwards."""
        self._fit(footer=_LINE * len(columns[0]) + _LINE / 2)
        column_width = (_WIDTH + _RIGHT) / len(columns)
        for at, lines in enumerate(columns):
            for row, line in enumerate(lines):
                self._write(at * column_width, -_BOTTOM - _LINE * (row + 0.5), line)

    def set_title(self, title: str) -> None:
        self.axes.set_title(title, y=1, pad=5)  # given a height, matplotlib does not search for one

    @property
    def merges_spots(self) -> bool:
        return len(self.spots) > _MOST_DOTS

    def draw_spots(self, values: Floats, weights: Floats, scale: Scale) -> bool:
        """The worst lie on top. Returns whether some are grey, for want of a value."""
        dots, dot_of = _merged(self.spots)
        weights = np.where(np.isnan(values), 0, weights)
        totals = np.bincount(dot_of, weights * np.nan_to_num(values))
        with np.errstate(invalid="ignore"):
            means = totals / np.bincount(dot_of, weights)
        is_blank = np.isnan(means)
        self._dots(dots[is_blank], _NO_VALUE)
        colours = scale.colours_of(means)
        for colour in scale.colours_from_best:
            self._dots(dots[~is_blank & (colours == colour)], colour)
        self.add_key(scale, "o", at_top=True)
        return bool(is_blank.any())

    def draw_plain_spots(self) -> None:
        self._dots(_merged(self.spots)[0], "#D0D0D0")

    def draw_crosses(self, places: Floats) -> None:
        size, (east, north) = self._dot_size, _merged(places)[0].T
        cross: Look = {"color": "#666666", "ms": 0.7 * size, "mew": size / 9, "zorder": 1.9}
        self.axes.plot(east, north, "x", rasterized=len(places) > _MOST_SHAPES, **cross)

    def add_key(
        self, scale: Scale, marker: str, at_top: bool, extra: Mapping[str, Look] | None = None
    ) -> None:
        """In the right margin, with the highest class first. A legend takes far longer to draw."""
        classes = zip(scale.labels[::-1], scale.colours[::-1], strict=True)
        look = {"marker": marker, "ms": 7, "mec": "black", "mew": 0.3}
        rows = {**(extra or {}), **{text: look | {"color": colour} for text, colour in classes}}
        left = _WIDTH + 0.1
        top = self._inches[1] - _LINE / 2 if at_top else _LINE * (len(rows) + 0.5)
        self._write(left, top, scale.title)
        for row, (text, style) in enumerate(rows.items(), start=1):
            height = top - _LINE * row
            swatch = Line2D([left + 0.06], [height], transform=self._by_inch, **style)
            self.figure.add_artist(swatch)
            self._write(left + 0.18, height, text)

    def _write(self, right: float, up: float, text: str) -> None:
        """In inches from the corner of the axes."""
        self.figure.text(right, up, text, size=7.5, va="center_baseline", transform=self._by_inch)

    @property
    def _dot_size(self) -> float:
        """The least is that at which the dots of the grid touch."""
        return float(np.clip(160 / np.sqrt(len(self.spots)), 3.4, 6))

    def _dots(self, dots: Floats, colour: str) -> None:
        """Tiny strokes with round ends make one path. A PDF is given markers slowly, one by one."""
        if len(dots):
            ends, gaps = dots + self._metres_per_inch / 1e4, np.full_like(dots, np.nan)
            strokes = np.stack([dots, ends, gaps], axis=1).reshape(-1, 2)
            look: Look = {"color": colour, "lw": self._dot_size, "solid_capstyle": "round"}
            is_many = len(self.spots) > _MOST_SHAPES
            self.axes.plot(*strokes.T, snap=False, rasterized=is_many, **look)

    def _fit(self, footer: float) -> None:
        size = np.array([_FULL_WIDTH, footer + _BOTTOM + self._inches[1] + _TOP])
        self.figure.set_size_inches(*size)
        corner = [_LEFT, footer + _BOTTOM] / size
        self.axes.set_position(Bbox([corner, corner + self._inches / size]))

    def _framed_axes(self, extent: Floats) -> Axes:
        axes = self.figure.add_subplot(facecolor=_BACKGROUND)
        east, north = zip(self._corner, self._corner + extent, strict=True)
        axes.set(xlim=east, ylim=north, aspect="equal")
        axes.grid(False)
        axes.tick_params(labelsize=8)
        # Turned, even a national grid's figures fit the margin. Later ticks copy the first.
        axes.tick_params("y", labelrotation=90)
        axes.yaxis.majorTicks[0].label1.set_verticalalignment("center")
        unit, metres = ("km", 1000) if np.abs([east, north]).max() > 5000 else ("m", 1)
        for axis, direction in [(axes.xaxis, "east"), (axes.yaxis, "north")]:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(lambda place, _: f"{place / metres:z.10g}")
            axis.set_label_text(f"{direction} ({unit})")
        axes.xaxis.set_label_coords(0.5, -0.26 / self._inches[1])
        axes.yaxis.set_label_coords(-0.26 / _WIDTH, 0.5)
        return axes


def _merged(places: Floats) -> tuple[Floats, Integers]:
    """The dots to draw, and the dot of each place. Too many places would only make a speckle."""
    if len(places) <= _MOST_DOTS:
        return places, np.arange(len(places))
    corner, step = places.min(axis=0), (np.ptp(places, axis=0).max() or 1) / _CELLS_ACROSS
    column, row = ((places - corner) // step).astype(int).T
    cells, dot_of = np.unique(column * (_CELLS_ACROSS + 1) + row, return_inverse=True)
    return corner + step * (np.column_stack(np.divmod(cells, _CELLS_ACROSS + 1)) + 0.5), dot_of
