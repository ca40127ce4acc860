"""A result's charts, rendered as PNG and PDF."""

import io
import warnings
from dataclasses import dataclass

import matplotlib.style
from matplotlib.layout_engine import ConstrainedLayoutEngine

from mmassoc.errors import warn
from mmassoc.report.charts import charts_of
from mmassoc.report.charts.canvas import Chart
from mmassoc.report.charts.style import PANEL_INCHES, RC_PARAMS
from mmassoc.results.base import Result


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes
    main: bool
    section: str
    is_wide: bool  # too wide to share a row of the page


def pictures(result: Result) -> list[Picture]:
    """The same bytes for the same result, whatever the user's matplotlib settings."""
    with (
        matplotlib.style.context(["default", RC_PARAMS]),
        warnings.catch_warnings(record=True) as complaints,
    ):
        warnings.simplefilter("always")
        drawn = [_rendered(chart) for chart in charts_of(result)]
    if any("Glyph" in str(complaint.message) for complaint in complaints):
        warn("the figures' font lacks some characters of your names; the tables show them in full")
    return drawn


def _rendered(chart: Chart) -> Picture:
    figure, png, pdf = chart.figure, io.BytesIO(), io.BytesIO()
    # Once for both formats; left to savefig, laying out would be most of the work.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(png, format="png")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    is_wide = figure.get_figwidth() > 1.5 * PANEL_INCHES[0]
    return Picture(
        chart.name,
        chart.caption,
        png.getvalue(),
        pdf.getvalue(),
        chart.main,
        chart.section,
        is_wide,
    )
