"""Estimates as lines with bands, and the axis that they are read against."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter
from numpy.typing import ArrayLike

from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate

BANDS = "Bands are 95% intervals, often thinner than the line."


def without(feature: str, style: dict[str, Any]) -> dict[str, Any]:
    return style | {feature: ""}


def arrays(values: Sequence[Estimate]) -> tuple[ArrayLike, ArrayLike]:
    means = np.array([value.mean for value in values], dtype=float)
    return means, [value.half_width or 0 for value in values]


def band(
    axes: Axes, x: ArrayLike, means: ArrayLike, half_widths: ArrayLike, style: dict[str, Any]
) -> Any:
    low, high = np.subtract(means, half_widths), np.add(means, half_widths)
    axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    return axes.plot(x, means, **style)[0]


def spread_out(panels: list[Axes], metric: str) -> None:
    """One poor policy should not press all the others into a single line."""
    lowest = min(axes.dataLim.ymin for axes in panels)
    highest = max(axes.dataLim.ymax for axes in panels)
    if metric == "blocked":
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    elif 0 < 4 * lowest < highest < 1000 * lowest:
        panels[0].set_yscale("log")
        for axes in panels:
            axes.set_ylabel(f"{axes.get_ylabel()}, log scale")
        steps = (1, 2, 5) if highest > 20 * lowest else (1, 1.5, 2, 3, 5, 7)
        panels[0].yaxis.set_major_locator(LogLocator(subs=steps))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].yaxis.set_minor_formatter(NullFormatter())


def metric_label(metric: str) -> str:
    return f"{METRICS[metric].title} ({METRICS[metric].unit})"
