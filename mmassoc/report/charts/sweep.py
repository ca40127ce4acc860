"""A sweep's metrics against the varied key."""

from collections.abc import Iterator

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mmassoc.report.blocks import METRIC_UNITS
from mmassoc.report.charts.canvas import Chart, name_ticks, panels, with_legend
from mmassoc.report.charts.series import BANDS, arrays, band, metric_label, spread_out
from mmassoc.report.charts.style import literal, policy_styles
from mmassoc.report.sheets.tournament import label
from mmassoc.results.sweep import SweepPoint, SweepResult

MAX_PANELS = 12
_KEY_UNITS = {
    "minislots": "mini-slots per slot, L",
    "stations": "stations, K",
    "max_size": "largest file, M (packets)",
    "buffer": "buffer (packets)",
    "probability": "arrival probability (per slot)",
    "blockage": "blockage (share of slots)",
    "rate": "rate (packets per mini-slot)",
}


def charts(result: SweepResult) -> Iterator[Chart]:
    for metric in METRIC_UNITS if result.vary else ():
        figure = sweep_metric(result, metric)
        yield Chart(metric, f"The metric {metric}. {BANDS}", figure, main=metric == "cost")


def sweep_metric(result: SweepResult, metric: str) -> Figure:
    """The key with the most values runs along the axis; each setting of the rest gets a panel."""
    vary = result.vary
    key = max(vary, key=lambda key: len(vary[key]))
    groups: dict[str, list[SweepPoint]] = {}
    for point in result.points:
        rest = ", ".join(literal(f"{k}={v}") for k, v in point.values.items() if k != key)
        groups.setdefault(rest, []).append(point)
    figure, grid = panels(min(len(groups), MAX_PANELS))
    if len(groups) > MAX_PANELS:
        figure.suptitle(f"The first {MAX_PANELS} of {len(groups)} panels")

    is_numeric = all(isinstance(value, int | float) for value in vary[key])
    lines = {}
    for axes, (title, points) in zip(grid, groups.items(), strict=False):
        if is_numeric:
            points.sort(key=lambda point: point.values[key])
        values = [point.values[key] for point in points]
        positions = values if is_numeric else list(range(len(values)))
        for name, style in policy_styles(result.policy_names).items():
            means, half_widths = arrays([point.result[name].metrics[metric] for point in points])
            lines[_sweep_label(result, name)] = band(axes, positions, means, half_widths, style)
        if not is_numeric:
            name_ticks(axes, positions, [str(value) for value in values])
        elif all(isinstance(value, int) for value in values):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        x_label = _KEY_UNITS.get(key.removeprefix("arrivals.")) or literal(key)
        axes.set(title=title, xlabel=x_label, ylabel=metric_label(metric))
    spread_out(grid, metric)
    return with_legend(figure, lines)


def _sweep_label(result: SweepResult, name: str) -> str:
    """With each mark that the policy earns at any point."""
    return max((label(point.result, name) for point in result.points), key=len)
