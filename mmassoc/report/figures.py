"""A result's charts as matplotlib figures, and rendered as PNG and PDF."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from mmassoc.catching import caught_warnings
from mmassoc.errors import warn
from mmassoc.execution.helpers import map_with_helpers
from mmassoc.machine import allowed_jobs
from mmassoc.report.charts import charts_of
from mmassoc.report.charts.canvas import Chart, png_of
from mmassoc.report.charts.font import families_with, light_font
from mmassoc.report.charts.style import PANEL_INCHES, own_style
from mmassoc.report.page import gallery
from mmassoc.results.base import Result

FIGURES_PER_HELPER = 7  # another process takes as long to start as three take to draw


class Figures(dict[str, Figure]):
    """A notebook shows the figures of this dictionary, where it would list a plain one's."""

    def _repr_html_(self) -> str:
        return gallery({name: png_of(figure) for name, figure in self.items()})


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes
    main: bool
    section: str
    is_wide: bool  # too wide to share a row of the page
    pins: Sequence[Sequence[float]] = ()
    policy: str | None = None
    lacks_glyphs: bool = False


def figures(result: Result) -> Figures:
    with own_style():
        return Figures((chart.name, chart.figure) for chart in charts_of(result))


def pictures(result: Result) -> list[Picture]:
    """The same bytes for the same result, whatever the cores and the user's matplotlib settings."""
    font = light_font()
    with _drawing(font):
        charts = list(charts_of(result))
        helpers = min(allowed_jobs() - 1, len(charts) // FIGURES_PER_HELPER)
        drawn = map_with_helpers(partial(_rendered, font), charts, helpers)
    if any(picture.lacks_glyphs for picture in drawn):
        warn("the figures' font lacks some characters of your names; the tables show them in full")
    return drawn


@contextmanager
def _drawing(font: Path) -> Iterator[list[str]]:
    """Gives the list that matplotlib's warnings go to."""
    with caught_warnings() as complaints, own_style({"font.family": families_with(font)}):
        yield complaints


def _rendered(font: Path, chart: Chart) -> Picture:
    """Sets the style itself, since it may run in another process."""
    figure, pdf = chart.figure, io.BytesIO()
    with _drawing(font) as complaints:
        # Once for both formats; left to savefig, laying out would be most of the work.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
            figure.set_layout_engine(None)
        png = png_of(figure, has_few_colours=bool(chart.pins))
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
