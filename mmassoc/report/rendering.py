"""Makes a result's charts in mmassoc's own style, and renders them."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mmassoc.catching import caught_warnings
from mmassoc.report.charts import charts_of
from mmassoc.report.charts.canvas import Chart, notebook_png
from mmassoc.report.charts.font import families_with, light_font
from mmassoc.report.charts.style import PANEL_INCHES, RC_PARAMS, own_style
from mmassoc.report.figures import Picture
from mmassoc.results.base import Result

_PNG_EFFORT = 2  # of 9. The usual 6 takes 40% longer, for a file that is 7% smaller.


class Figures(dict[str, Figure]):
    """A notebook shows the figures of this dictionary, where it would list a plain one's."""

    def _repr_html_(self) -> str:
        from mmassoc.report.page import gallery

        return gallery({name: notebook_png(figure) for name, figure in self.items()})


def figures(result: Result) -> Figures:
    with own_style():
        return Figures((chart.name, chart.figure) for chart in charts_of(result))


def rendering_steps(result: Result) -> list[Callable[[], Picture]]:
    """One for each chart. To make a chart takes a tenth of the time that it takes to render it."""
    font = light_font()
    with _drawing(font):
        return [partial(_rendered, font, chart) for chart in charts_of(result)]


@contextmanager
def _drawing(font: Path) -> Iterator[list[str]]:
    """Gives the list that matplotlib's warnings go to."""
    with caught_warnings() as complaints, own_style({"font.family": families_with(font)}):
        yield complaints


def _rendered(font: Path, chart: Chart) -> Picture:
    figure, pdf = chart.figure, io.BytesIO()
    with _drawing(font) as complaints:
        png = _png(figure, has_few_colours=bool(chart.pins))
        figure.set_layout_engine(None)  # the PNG's layout serves the PDF too
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(
        chart.name,
        chart.caption,
        png,
        pdf.getvalue(),
        chart.main,
        chart.section,
        is_wide=figure.get_figwidth() > 1.5 * PANEL_INCHES[0],
        pins=chart.pins,
        policy=chart.policy,
        lacks_glyphs=any("Glyph" in complaint for complaint in complaints),
    )


def _png(figure: Figure, has_few_colours: bool) -> bytes:
    """Unlike savefig, this draws once and measures each text once. A palette saves two thirds."""
    figure.set_dpi(RC_PARAMS["savefig.dpi"])
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    FigureCanvasBase(figure)  # so that the figure does not keep its pixels
    if has_few_colours:
        pixels = _with_palette(pixels)
    png = io.BytesIO()
    pixels.save(png, format="png", dpi=(figure.dpi, figure.dpi), compress_level=_PNG_EFFORT)
    return png.getvalue()


def _with_palette(pixels: Image.Image) -> Image.Image:
    """The margin would be averaged with the palest marks, and show as grey on a white page."""
    reduced = pixels.quantize(method=Image.Quantize.FASTOCTREE)
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[np.asarray(reduced)[0, 0]] = 255
    reduced.putpalette(palette.ravel().tolist())
    return reduced
