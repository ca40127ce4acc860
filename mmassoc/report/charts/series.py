"""Estimates as lines with bands, and the axis that they are read against."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter
from numpy.typing import ArrayLike

from mmassoc.model.arrays import Floats
from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate

BANDS = "Bands are 95% intervals, often thinner than the line."


def without(feature: str, style: dict[str, Any]) -> dict[str, Any]:
    return style | {feature: ""}


def arrays(values: Sequence[Estimate]) -> tuple[Floats, Floats]:
    """The means, and how far their intervals reach by [below or above, position]."""
    means = np.array([value.mean for value in values], dtype=float)
    ends = np.array([value.ci95 or (value.mean, value.mean) for value in values], dtype=float)
    return means, np.abs(ends.T - means)


def band(axes: Axes, x: ArrayLike, means: ArrayLike, margins: Floats, style: dict[str, Any]) -> Any:
    low, high = np.subtract(means, margins[0]), np.add(means, margins[1])
    axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    return axes.plot(x, means, **style)[0]


def spread_out(panels: list[Axes], metric: str) -> None:
    """One poor policy should not press all the others into a single line."""
    lowest = min(axes.dataLim.ymin for axes in panels)
    highest = max(axes.dataLim.ymax for axes in panels)
    if metric in METRICS and METRICS[metric].is_share:
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    elif 0 < 4 * lowest < highest:
        panels[0].set_yscale("log")
        plain_log_ticks(panels[0].yaxis, highest / lowest)
        for axes in panels:
            axes.set_ylabel(axis_label(f"{axes.get_ylabel()}, log\N{NO-BREAK SPACE}scale"))


def plain_log_ticks(axis: Axis, ratio: float) -> None:
    """As 20 and 50, not as powers of ten. `ratio` is that of the highest value to the lowest."""
    steps = (1,) if ratio > 300 else (1, 2, 5) if ratio > 12 else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def metric_label(metric: str) -> str:
    return axis_label(f"{METRICS[metric].title} ({METRICS[metric].unit})")


def axis_label(text: str) -> str:
    """In lines no longer than a panel is high."""
    return textwrap.fill(text, 38, break_on_hyphens=False)
