"""Which figures each result gets, rendered as PNG and PDF."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from mmassoc.errors import warn
from mmassoc.inputs.paper import exhibits
from mmassoc.report import charts
from mmassoc.report.blocks import METRIC_UNITS
from mmassoc.report.style import RC_PARAMS
from mmassoc.results.base import Result
from mmassoc.results.index import IndexResult
from mmassoc.results.reproduction import ReproductionResult
from mmassoc.results.sweep import SweepResult
from mmassoc.results.tournament import TournamentResult

_BANDS = "Bands are 95% intervals, often thinner than the line."
_RUNNING = f"Running average cost over the measured slots. {_BANDS}"


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes


def pictures(result: Result) -> list[Picture]:
    """The same bytes for the same result, whatever the user's matplotlib settings."""
    with (
        matplotlib.style.context(["default", RC_PARAMS]),
        warnings.catch_warnings(record=True) as complaints,
    ):
        warnings.simplefilter("always")
        drawn = [_rendered(*figure) for figure in _figures(result)]
    if any("Glyph" in str(complaint.message) for complaint in complaints):
        warn("the figures' font lacks some characters of your names; the tables show them in full")
    return drawn


def _rendered(name: str, caption: str, figure: Figure) -> Picture:
    png, pdf = io.BytesIO(), io.BytesIO()
    # Once for both formats; left to savefig, laying out would be most of the work.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(png, format="png")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(name, caption, png.getvalue(), pdf.getvalue())


def _figures(result: Result) -> Iterator[tuple[str, str, Figure]]:
    match result:
        case TournamentResult():
            yield "cost", "Cost in rank order, with 95% intervals.", charts.costs(result)
            yield "running-cost", _RUNNING, charts.running_cost(result)
            yield "station-share", "Where the admitted users went.", charts.station_shares(result)
        case SweepResult() if result.vary:
            for metric in METRIC_UNITS:
                yield metric, f"The metric {metric}. {_BANDS}", charts.sweep_metric(result, metric)
        case IndexResult():
            yield "index", "Each station's index by queue length.", charts.index(result)
        case ReproductionResult():
            yield from _paper_figures(result)


def _paper_figures(result: ReproductionResult) -> Iterator[tuple[str, str, Figure]]:
    for exhibit in exhibits():
        run = result.sweeps[exhibit.sweep]
        name = f"table{exhibit.table}" if exhibit.table else exhibit.sweep
        if run.vary:
            caption, figure = (
                f"{exhibit.metric}. {_BANDS}",
                charts.sweep_metric(run, exhibit.metric),
            )
        else:
            caption, figure = _RUNNING, charts.running_cost(run.points[0].result)
        yield name, f"{exhibit.title}: {caption[0].lower()}{caption[1:]}", figure
    yield "deviations", "Each published cell against ours.", charts.deviations(result.cells)
