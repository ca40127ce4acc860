"""The Whittle index against the queue."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from mmassoc.report.charts.canvas import (
    Chart,
    panels,
    with_legend,
)
from mmassoc.report.charts.series import without
from mmassoc.report.charts.style import series_styles
from mmassoc.results.index import IndexResult, StationIndex

_MOST_STATIONS = 60
_MOST_NAMED = 24
_MOST_POINTS = 1000
_STEEP = 10  # an overloaded station's curve may end so many times higher before it is compressed


def charts(result: IndexResult) -> Iterator[Chart]:
    stations = result.stations[:: math.ceil(len(result.stations) / _MOST_STATIONS)]
    caption = "Each station's index by queue length."
    if len(stations) < len(result.stations):
        caption += f" These are {len(stations)} of {len(result.stations):,} stations."
    unit = "deliveries" if result.scenario.network.has_links else "packets"
    yield Chart("index", caption, _curves(stations, unit), main=True)


def _curves(stations: list[StationIndex], queue_unit: str) -> Figure:
    figure, [axes] = panels(1)
    styles = series_styles([station.name for station in stations])
    step = math.ceil(len(stations[0].index) / _MOST_POINTS)
    lines = {}
    for station in stations:
        log10 = np.where(np.isfinite(station.log10_index), station.log10_index, np.nan)[::step]
        style = without("marker", styles[station.name])
        [lines[station.name]] = axes.plot(step * np.arange(len(log10)), log10, **style)
    ends = [abs(station.log10_index[-1]) for station in stations]
    if (linear := max(min(ends), 1)) * _STEEP < max(ends) < math.inf:
        axes.set_yscale("symlog", linthresh=math.ceil(linear), linscale=2)
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel=f"queue ({queue_unit})", ylabel=r"$\log_{10}$ of the Whittle index")
    return with_legend(figure, lines) if len(lines) <= _MOST_NAMED else figure
