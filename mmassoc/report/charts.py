"""The charts, each drawn on a figure of its own."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter
from numpy.typing import ArrayLike

from mmassoc.engine.plan import curve_slots
from mmassoc.report.blocks import METRIC_UNITS
from mmassoc.report.sheets.tournament import BLOCKS_MORE, READS_SIZE, label
from mmassoc.report.style import PANEL_INCHES, literal, policy_styles, series_styles
from mmassoc.results.index import IndexResult
from mmassoc.results.reproduction import Cell
from mmassoc.results.statistics import Estimate
from mmassoc.results.sweep import SweepPoint, SweepResult
from mmassoc.results.tournament import TournamentResult

MAX_PANELS = 12
MAX_STATIONS_NAMED = 16

_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
_MARK_NOTES = {
    BLOCKS_MORE: "turns more traffic away, which lowers its cost",
    READS_SIZE: "reads the file size",
}
_METRIC_NAMES = {"cost": "holding cost", "delay_p99": "99th-percentile delay"}
_KEY_UNITS = {
    "minislots": "mini-slots per slot, L",
    "stations": "stations, K",
    "max_size": "largest file, M (packets)",
    "buffer": "buffer (packets)",
    "probability": "arrival probability (per slot)",
    "blockage": "blockage (share of slots)",
    "rate": "rate (packets per mini-slot)",
}


def costs(result: TournamentResult) -> Figure:
    figure, [axes] = _panels(1, height=max(2, 0.8 + 0.3 * len(result.policies)))
    styles = policy_styles(policy.name for policy in result.policies)
    for row, policy in enumerate(result.policies):
        cost, blocked = policy.metrics["cost"], policy.metrics["blocked"].mean or 0
        colour = styles[policy.name]["color"]
        bar = axes.barh(row, cost.mean or 0, 0.65, xerr=cost.half_width, color=colour, capsize=2)
        note = f" ({blocked:.1%} blocked)" if blocked >= 0.001 else ""
        axes.bar_label(bar, [f"{cost.mean:.5g}{note}"], padding=3, fontsize=8, bbox=_BACKING)
    if result.lower_bound:
        axes.axvline(result.lower_bound, color="black", linestyle=":", label="lower bound")
        axes.legend(loc="upper right")
    axes.set_yticks(range(len(styles)), [literal(label(result, name)) for name in styles])
    axes.invert_yaxis()
    axes.margins(x=0.42)
    axes.grid(False, axis="y")
    axes.set_xlabel(_metric_label("cost"))
    _explain_marks(figure, [label(result, name) for name in styles])
    return figure


def running_cost(result: TournamentResult) -> Figure:
    figure, [axes] = _panels(1)
    slots = curve_slots(result.scenario)
    lines: dict[str, Any] = {}
    for name, style in policy_styles(policy.name for policy in result.policies).items():
        means, half_widths = result[name].running_cost, result[name].running_cost_half_width
        sparse = {"markevery": (3 * len(lines) % 15, 15) if len(slots) > 15 else 1}
        lines[label(result, name)] = _band(axes, slots, means, half_widths or 0, style | sparse)
    axes.set(xlabel="time (slots)", ylabel="running average holding cost (per slot)")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return _with_legend(figure, lines)


def station_shares(result: TournamentResult) -> Figure:
    figure, [axes] = _panels(1)
    stations = result.scenario.network.stations
    positions, width = np.arange(1, len(stations) + 1), 0.8 / len(result.policies)
    named = len(stations) <= MAX_STATIONS_NAMED
    marks: dict[str, Any] = {}
    for name, style in policy_styles(policy.name for policy in result.policies).items():
        shares = [share or 0 for share in result[name].station_share]
        if named:
            offset = (len(marks) + 0.5) * width - 0.4
            marks[label(result, name)] = axes.bar(
                positions + offset, shares, width, color=style["color"]
            )
        else:
            [marks[label(result, name)]] = axes.plot(
                positions, shares, **_without("linestyle", style)
            )
    if named:
        _name_ticks(axes, positions, [station.name for station in stations])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False, axis="x")
    axes.set(
        xlabel="station" if named else "station, by position", ylabel="share of admitted users"
    )
    return _with_legend(figure, marks)


def sweep_metric(result: SweepResult, metric: str) -> Figure:
    """The key with the most values runs along the axis; each setting of the rest gets a panel."""
    vary = result.vary
    key = max(vary, key=lambda key: len(vary[key]))
    groups: dict[str, list[SweepPoint]] = {}
    for point in result.points:
        rest = ", ".join(literal(f"{k}={v}") for k, v in point.values.items() if k != key)
        groups.setdefault(rest, []).append(point)
    figure, panels = _panels(min(len(groups), MAX_PANELS))
    if len(groups) > MAX_PANELS:
        figure.suptitle(f"The first {MAX_PANELS} of {len(groups)} panels")

    is_numeric = all(isinstance(value, int | float) for value in vary[key])
    lines = {}
    for axes, (title, points) in zip(panels, groups.items(), strict=False):
        if is_numeric:
            points.sort(key=lambda point: point.values[key])
        values = [point.values[key] for point in points]
        positions = values if is_numeric else list(range(len(values)))
        for name, style in policy_styles(result.policy_names).items():
            means, half_widths = _arrays([point.result[name].metrics[metric] for point in points])
            lines[_sweep_label(result, name)] = _band(axes, positions, means, half_widths, style)
        if not is_numeric:
            _name_ticks(axes, positions, [str(value) for value in values])
        elif all(isinstance(value, int) for value in values):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        x_label = _KEY_UNITS.get(key.removeprefix("arrivals.")) or literal(key)
        axes.set(title=title, xlabel=x_label, ylabel=_metric_label(metric))
    _spread_out(panels, metric)
    return _with_legend(figure, lines)


def _sweep_label(result: SweepResult, name: str) -> str:
    """With each mark that the policy earns at any point."""
    return max((label(point.result, name) for point in result.points), key=len)


def index(result: IndexResult) -> Figure:
    figure, [axes] = _panels(1)
    styles = series_styles([station.name for station in result.stations])
    step = math.ceil(len(result.stations[0].index) / 2000)
    lines = {}
    for station in result.stations:
        log10 = np.where(np.isfinite(station.log10_index), station.log10_index, np.nan)[::step]
        style = _without("marker", styles[station.name])
        [lines[station.name]] = axes.plot(step * np.arange(len(log10)), log10, **style)
    axes.set(xlabel="queue (packets)", ylabel=r"$\log_{10}$ of the Whittle index (cost per slot)")
    return _with_legend(figure, lines) if len(lines) <= MAX_STATIONS_NAMED else figure


def deviations(cells: Sequence[Cell]) -> Figure:
    figure, [axes] = _panels(1)
    styles = policy_styles(dict.fromkeys(cell.policy for cell in cells))
    marks = {}
    for column, (name, style) in enumerate(styles.items()):
        own = [cell for cell in cells if cell.policy == name]
        positions = [cell.table + 0.13 * (column - 2.5) for cell in own]
        shifts = [cell.deviation for cell in own]
        [marks[name]] = axes.plot(positions, shifts, alpha=0.8, **_without("linestyle", style))
    axes.set_xticks([1, 2, 3, 4], ["I: delay", "II: delay", "III: throughput", "IV: fairness"])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False, axis="x")
    axes.set(xlabel="table", ylabel="reproduced against published")
    return _with_legend(figure, marks)


def _panels(count: int, height: float = PANEL_INCHES[1]) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    size = (PANEL_INCHES[0] * (1 + 0.6 * (columns - 1)), height * (1 + 0.8 * (rows - 1)))
    figure = Figure(figsize=size, layout="constrained")
    first = figure.add_subplot(rows, columns, 1)
    rest = [figure.add_subplot(rows, columns, at, sharey=first) for at in range(2, count + 1)]
    return figure, [first, *rest]


def _without(feature: str, style: dict[str, Any]) -> dict[str, Any]:
    return style | {feature: ""}


def _arrays(values: Sequence[Estimate]) -> tuple[ArrayLike, ArrayLike]:
    means = np.array([value.mean for value in values], dtype=float)
    return means, [value.half_width or 0 for value in values]


def _band(
    axes: Axes, x: ArrayLike, means: ArrayLike, half_widths: ArrayLike, style: dict[str, Any]
) -> Any:
    low, high = np.subtract(means, half_widths), np.add(means, half_widths)
    axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    return axes.plot(x, means, **style)[0]


def _spread_out(panels: list[Axes], metric: str) -> None:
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


def _name_ticks(axes: Axes, positions: ArrayLike, names: list[str]) -> None:
    crowded = len(names) * max(map(len, names)) > 45
    tilt: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded else {}
    axes.set_xticks(positions, [literal(name) for name in names], **tilt)


def _metric_label(metric: str) -> str:
    return f"{_METRIC_NAMES.get(metric, metric)} ({METRIC_UNITS[metric]})"


def _with_legend(figure: Figure, handles: dict[str, Any]) -> Figure:
    figure.legend(handles.values(), map(literal, handles), loc="outside right center")
    _explain_marks(figure, list(handles))
    return figure


def _explain_marks(figure: Figure, labels: list[str]) -> None:
    notes = [
        f"{mark} {note}"
        for mark, note in _MARK_NOTES.items()
        if any(text.endswith(mark) or f" {mark}" in text for text in labels)
    ]
    if notes:
        figure.supxlabel("    ".join(notes), x=0.01, ha="left", fontsize=7.5)
