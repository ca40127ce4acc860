"""A quantity against a sweep's key: a curve for each policy, a panel for each other setting."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from mmassoc.report.blocks import plural
from mmassoc.report.charts.canvas import name_ticks, panels, with_legend
from mmassoc.report.charts.series import arrays, axis_label, band
from mmassoc.report.charts.style import literal, literals, policy_styles
from mmassoc.report.sheets.marks import READS_SIZE
from mmassoc.report.sheets.measures import NOTHING, notable_blocking
from mmassoc.report.sheets.sweep import entrants, size_readers
from mmassoc.results.blocking import NOTABLE_BLOCKING
from mmassoc.results.drops import DROP_KEY
from mmassoc.results.statistics import Estimate
from mmassoc.results.sweep import SweepPoint, SweepResult
from mmassoc.results.tournament import PolicyResult, TournamentResult

Measure = Callable[[TournamentResult, PolicyResult], Estimate]

MAX_PANELS = 12
_KEY_UNITS = {
    "minislots": "mini-slots per slot, L",
    "stations": "stations, K",
    "max_size": "largest file, M (packets)",
    "buffer": "buffer (packets)",
    "probability": "arrival probability (per slot)",
    "blockage": "blockage (share of slots)",
    "rate": "rate (packets per mini-slot)",
    "mbps": "traffic (Mbit/s)",
    "scale": "traffic, as a multiple of the scenario's",
}
_HOLLOW = f"hollow marker: over {NOTABLE_BLOCKING:.1%} blocked"
_ON_TOP = "marker above the plot: unstable"


def curves(
    result: SweepResult,
    points: Sequence[SweepPoint],
    read: Measure,
    quantity: str,
    scale: Callable[[list[Axes]], None],
) -> Figure:
    """`read` gives a policy's figure at a point, and `scale` sets up panels that share an axis."""
    key = _axis_key(result)
    groups = _groups(points, key)
    # Different scenarios have figures of different sizes.
    share_y = "scenario" not in result.vary or key == "scenario"
    figure, grid = panels(min(len(groups), MAX_PANELS), share_y=share_y)
    if len(groups) > MAX_PANELS:
        figure.suptitle(f"The first {MAX_PANELS} of {len(groups)} panels")
    all_styles = policy_styles(result.policy_names)
    styles = {name: all_styles[name] for name in entrants(points)}
    notes: dict[str, None] = {}
    for axes, title, own in zip(grid, _titles(result, groups, key), groups, strict=False):
        is_numeric = _is_numeric(result, key)
        if is_numeric:
            own.sort(key=lambda point: point.values[key])
        values = [point.values[key] for point in own]
        notes |= dict.fromkeys(_panel(axes, own, values if is_numeric else None, read, styles))
        if not is_numeric:
            name_ticks(axes, range(len(values)), [str(value) for value in values])
            axes.grid(False, axis="x")
        elif all(isinstance(value, int) for value in values):
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.set_title(title, pad=12)
        axes.set_xlabel(_KEY_UNITS.get(key.removeprefix("arrivals.")) or literal(key))
        axes.set_ylabel(axis_label(quantity))
    for sharing in [grid] if share_y else [[axes] for axes in grid]:
        scale(sharing)
    if drops := points[0].result.drops:
        some = {_ON_TOP: f"{_ON_TOP} in some drop"}
        notes = dict.fromkeys([f"over {plural(drops, 'drop')}", *(some.get(n, n) for n in notes)])
    readers = size_readers(points)
    joined: dict[str, Any] = {} if _is_numeric(result, key) else {"linestyle": ""}
    handles = {
        f"{name} {READS_SIZE}" if name in readers else name: Line2D([], [], **style | joined)
        for name, style in styles.items()
    }
    return with_legend(figure, handles, list(notes))


def _panel(
    axes: Axes,
    points: list[SweepPoint],
    values: list[float] | None,
    read: Measure,
    styles: dict[str, dict[str, Any]],
) -> list[str]:
    """Lines over numbers, and dots side by side over words. Returns the footnotes that it needs."""
    notes, by_name = [], entrants(points)
    for order, (name, policies) in enumerate(by_name.items()):
        # The first is drawn over its rivals, which may lie right on top of it.
        style = styles[name] | {"zorder": 2.5 if order else 3}
        means, margins = arrays(
            [
                read(point.result, policy) if policy else NOTHING
                for point, policy in zip(points, policies, strict=True)
            ]
        )
        dots: dict[str, Any] = style | {"linestyle": ""}
        if values is None:
            x = np.arange(len(points)) + 0.7 * ((order + 0.5) / len(by_name) - 0.5)
            axes.errorbar(x, means, margins, **dots)
        else:
            x = np.array(values, dtype=float)
            band(axes, x, means, margins, style)
        blocks = np.array([bool(p and notable_blocking(p)) for p in policies]) & np.isfinite(means)
        if blocks.any():
            ring: dict[str, Any] = {
                "marker": "o",
                "mfc": "white",
                "ms": 6,
                "zorder": style["zorder"] + 0.2,  # errorbar lifts its own markers by 0.1
            }
            axes.plot(x[blocks], means[blocks], **dots | ring)
            notes.append(_HOLLOW)
        if (unstable := np.array([bool(p and p.unstable) for p in policies])).any():
            _above(axes, x[unstable], dots, 0 if values is None else order - (len(by_name) - 1) / 2)
            notes.append(_ON_TOP)
    # A point at which nothing could be drawn still has its place on the axis.
    ends = [-0.5, len(points) - 0.5] if values is None else [values[0], values[-1]]
    axes.update_datalim([(end, 0) for end in ends], updatey=False)
    axes.autoscale_view()
    if values is None:
        for edge in range(1, len(points)):
            axes.axvline(edge - 0.5, color="#e6e6e6", linewidth=0.8, zorder=0)
    return notes


def _above(axes: Axes, x: Any, style: dict[str, Any], sideways: float) -> None:
    """Markers just over the panel, side by side where several policies share a point."""
    place = offset_copy(
        axes.get_xaxis_transform(), axes.get_figure(root=True), 5 * sideways, 5, "points"
    )
    axes.add_artist(Line2D(x, np.ones(len(x)), transform=place, clip_on=False, **style))


def _is_numeric(result: SweepResult, key: str) -> bool:
    """A seed is a number, but nothing lies between two of them."""
    return key != DROP_KEY and all(
        isinstance(value, int | float) and not isinstance(value, bool) for value in result.vary[key]
    )


def _axis_key(result: SweepResult) -> str:
    """The key with the most values, and a numeric one if any takes several."""
    counts = {key: len(values) for key, values in result.vary.items()}
    return max(counts, key=lambda key: (counts[key] > 1 and _is_numeric(result, key), counts[key]))


def _groups(points: Sequence[SweepPoint], key: str) -> list[list[SweepPoint]]:
    groups: dict[str, list[SweepPoint]] = {}
    for point in points:
        rest = {other: value for other, value in point.values.items() if other != key}
        groups.setdefault(repr(rest), []).append(point)
    return list(groups.values())


def _titles(result: SweepResult, groups: list[list[SweepPoint]], key: str) -> list[str]:
    names = {}
    for other, values in result.vary.items():
        texts = [str(value) for value in values]
        names[other] = dict(zip(texts, literals(texts), strict=True))
    return [
        "\n".join(
            f"{literal(other)}={names[other][str(value)]}"
            for other, value in group[0].values.items()
            if other != key
        )
        for group in groups
    ]
