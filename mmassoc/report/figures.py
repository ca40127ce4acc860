"""A result's charts as matplotlib figures, and rendered as PNG and PDF."""

import io
from dataclasses import dataclass

from matplotlib.figure import Figure

from mmassoc.catching import caught_warnings
from mmassoc.errors import warn
from mmassoc.report.charts import charts_of
from mmassoc.report.charts.canvas import Chart, png_of
from mmassoc.report.charts.font import light_families
from mmassoc.report.charts.style import PANEL_INCHES, own_style
from mmassoc.report.page import gallery
from mmassoc.results.base import Result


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


def figures(result: Result) -> Figures:
    with own_style():
        return Figures((chart.name, chart.figure) for chart in charts_of(result))


def pictures(result: Result) -> list[Picture]:
    """The same bytes for the same result, whatever the user's matplotlib settings."""
    with caught_warnings() as complaints, own_style({"font.family": light_families()}):
        drawn = [_rendered(chart) for chart in charts_of(result)]
    if any("Glyph" in complaint for complaint in complaints):
        warn("the figures' font lacks some characters of your names; the tables show them in full")
    return drawn


def _rendered(chart: Chart) -> Picture:
    figure, pdf = chart.figure, io.BytesIO()
    # Once for both formats; left to savefig, laying out would be most of the work.
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)
    png = png_of(figure)
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    is_wide = figure.get_figwidth() > 1.5 * PANEL_INCHES[0]
    return Picture(
        chart.name, chart.caption, png, pdf.getvalue(), chart.main, chart.section, is_wide
    )
