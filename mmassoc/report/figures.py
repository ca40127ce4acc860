"""A result's charts, rendered as PNG and PDF."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style
from matplotlib.layout_engine import ConstrainedLayoutEngine

from mmassoc.catching import caught_warnings
from mmassoc.errors import warn
from mmassoc.report.charts import charts_of
from mmassoc.report.charts.canvas import Chart
from mmassoc.report.charts.style import PANEL_INCHES, RC_PARAMS
from mmassoc.results.base import Result

_STYLE_LOCK = threading.Lock()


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
    with caught_warnings() as complaints, _own_style():
        drawn = [_rendered(chart) for chart in charts_of(result)]
    if any("Glyph" in complaint for complaint in complaints):
        warn("the figures' font lacks some characters of your names; the tables show them in full")
    return drawn


@contextmanager
def _own_style() -> Iterator[None]:
    """matplotlib has one set of settings for the process, so threads take turns to draw.

    Unlike `rc_context`, this keeps a setting that the caller changes meanwhile in another thread.
    """
    settings = matplotlib.rcParams
    with _STYLE_LOCK:
        callers = settings.copy()
        matplotlib.style.use(["default", RC_PARAMS])
        keys = [key for key in settings if key != "backend"]  # to read that one would choose it
        ours = {key: settings[key] for key in keys if settings[key] != callers[key]}
        try:
            yield
        finally:
            settings.update({key: callers[key] for key in ours if settings[key] == ours[key]})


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
