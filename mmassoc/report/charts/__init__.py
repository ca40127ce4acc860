"""Which charts each kind of result gets. Each is drawn on a figure of its own."""

from collections.abc import Callable, Iterable
from typing import Any

from mmassoc.report.charts import (
    capacity,
    description,
    index,
    reproduction,
    sweep,
    tournament,
    tuning,
)
from mmassoc.report.charts.canvas import Chart
from mmassoc.results.base import Result

_CHARTS: dict[str, Callable[[Any], Iterable[Chart]]] = {
    "tournament": tournament.charts,
    "sweep": sweep.charts,
    "reproduce": reproduction.charts,
    "describe": description.charts,
    "capacity": capacity.charts,
    "tune": tuning.charts,
    "index": index.charts,
}


def charts_of(result: Result) -> Iterable[Chart]:
    return _CHARTS[result.kind](result) if result.kind in _CHARTS else ()
