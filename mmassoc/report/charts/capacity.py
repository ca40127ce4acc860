"""Each target's metric against the traffic, and the traffic that each policy carries."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mmassoc.report.blocks import amount
from mmassoc.report.charts.canvas import Chart, explain_marks, panels, with_legend
from mmassoc.report.charts.series import BANDS, arrays, band, metric_label, without
from mmassoc.report.charts.style import literal, policy_styles
from mmassoc.report.sheets.capacity import label, target_text
from mmassoc.report.sheets.drops import first_only
from mmassoc.results.capacity import INSTABILITY, CapacityResult
from mmassoc.results.metrics import METRICS

_HEADROOM = 2.5  # times the target; an overloaded policy's figures would flatten the rest


def charts(result: CapacityResult) -> Iterator[Chart]:
    for position, (name, level) in enumerate(result.targets.items()):
        caption = (
            f"The loads that the search tried{first_only(result.by_drop)}, and the target: "
            f"{target_text(name, level)}. A hollow marker is a load that fails. {BANDS}"
        )
        is_main = position == 0 and not result.by_drop
        yield Chart(name, caption, against_traffic(result, name), main=is_main)
    caption = "The most traffic that meets the target, with 95% intervals."
    if result.by_drop:
        caption += " A bar is the mean over the drops, and a dot is one drop."
    yield Chart("capacity", caption, carried(result), main=bool(result.by_drop))


def against_traffic(result: CapacityResult, name: str) -> Figure:
    figure, [axes] = panels(1)
    factor, level = _traffic_axis(axes, result), result.targets[name]
    styles = policy_styles(policy.name for policy in result)
    lines: dict[str, Any] = {}
    values: list[float] = []
    for policy in result:
        readings, style = [at for at in policy.readings if at.metrics], styles[policy.name]
        traffic = factor * np.array([reading.scale for reading in readings])
        means, margins = arrays([at.metrics[name] for at in readings])
        margins[:, [INSTABILITY in at.missed for at in readings]] = 0  # nothing has settled there
        fails = np.array([bool(reading.missed) for reading in readings])
        line = band(axes, traffic, means, margins, style | {"markevery": (~fails).tolist()})
        axes.plot(traffic[fails], means[fails], mfc="white", **without("linestyle", style))
        lines[label(policy)] = line
        values += means[np.isfinite(means)].tolist()
    lines["target"] = axes.axhline(level, color="#555555", linestyle="--", linewidth=0.9)
    lines["limit"] = _limit_mark(axes, result, factor)
    top = 1.1 * max([level, *values])
    if level > 0 and not METRICS[name].higher_is_better:
        top = min(top, _HEADROOM * max(level, min(values, default=0)))
    axes.set_ylim(0, top or 0.01)
    axes.set_ylabel(metric_label(name))
    if METRICS[name].is_share:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return with_legend(figure, lines)


def carried(result: CapacityResult) -> Figure:
    figure, [axes] = panels(1, height=max(2, 0.9 + 0.3 * len(result.policies)))
    factor = _traffic_axis(axes, result)
    styles = policy_styles(policy.name for policy in result)
    lowest = result.interfered_limit or result.limit
    for row, policy in enumerate(result):
        traffic = policy.scale.affine(factor)
        mean = traffic.mean or 0
        margins = arrays([traffic])[1] if traffic.ci95 else None
        axes.barh(row, mean, 0.65, xerr=margins, color=styles[policy.name]["color"], capsize=2)
        dots = [factor * drop.scale for drop in policy.by_drop]
        axes.plot(dots, [row + 0.2] * len(dots), "o", ms=2.5, mfc="white", mec="black", mew=0.5)
        # A share of the limit is no one number where the limit has two ends.
        figure_text = amount(mean, 3) if lowest < result.limit else f"{mean / factor / lowest:.0%}"
        text = figure_text if policy.outcome == "found" else policy.outcome
        end = max([traffic.ci95[1] if traffic.ci95 else mean, *dots])
        axes.annotate(text, (end, row), (4, 0), textcoords="offset points", va="center", fontsize=8)
    _limit_mark(axes, result, factor)
    title = "the limit lies in here" if lowest < result.limit else "limit"
    axes.set_title(title, x=(1 + lowest / result.limit) / 2 / 1.2, fontsize=8)
    axes.set_xlim(0, 1.2 * factor * result.limit)
    labels = [label(policy) for policy in result]
    axes.set_yticks(range(len(labels)), [literal(text) for text in labels])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    explain_marks(figure, labels)
    return figure


def _traffic_axis(axes: Axes, result: CapacityResult) -> float:
    """Labels the axis, and returns what scale 1 is on it."""
    mbps = result.limit_mbps
    axes.set_xlabel("traffic (Mbit/s)" if mbps else "traffic (arrivals.scale)")
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.locator_params(axis="x", nbins=6)
    return mbps / result.limit if mbps else 1


def _limit_mark(axes: Axes, result: CapacityResult, factor: float) -> Any:
    """A line, or a band between the two ends that interference gives the limit."""
    highest = factor * result.limit
    if result.interfered_limit:
        return axes.axvspan(factor * result.interfered_limit, highest, color="#eeeeee", zorder=0)
    return axes.axvline(highest, color="#555555", linestyle=":", linewidth=0.9)
