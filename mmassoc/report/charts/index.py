"""The Whittle index against the queue."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from mmassoc.report.charts.canvas import (
    MAX_STATIONS_NAMED,
    Chart,
    panels,
    with_legend,
)
from mmassoc.report.charts.series import without
from mmassoc.report.charts.style import series_styles
from mmassoc.results.index import IndexResult


def charts(result: IndexResult) -> Iterator[Chart]:
    yield Chart("index", "Each station's index by queue length.", index(result), main=True)


def index(result: IndexResult) -> Figure:
    figure, [axes] = panels(1)
    styles = series_styles([station.name for station in result.stations])
    step = math.ceil(len(result.stations[0].index) / 2000)
    lines = {}
    for station in result.stations:
        log10 = np.where(np.isfinite(station.log10_index), station.log10_index, np.nan)[::step]
        style = without("marker", styles[station.name])
        [lines[station.name]] = axes.plot(step * np.arange(len(log10)), log10, **style)
    axes.set(xlabel="queue (packets)", ylabel=r"$\log_{10}$ of the Whittle index (cost per slot)")
    return with_legend(figure, lines) if len(lines) <= MAX_STATIONS_NAMED else figure
