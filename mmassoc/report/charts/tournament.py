"""A tournament's charts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mmassoc.engine.plan import curve_slots
from mmassoc.report.charts.canvas import (
    MAX_STATIONS_NAMED,
    Chart,
    explain_marks,
    name_ticks,
    panels,
    with_legend,
)
from mmassoc.report.charts.series import BANDS, band, metric_label, without
from mmassoc.report.charts.style import literal, policy_styles
from mmassoc.report.sheets.tournament import label
from mmassoc.results.tournament import TournamentResult

_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
RUNNING = f"Running average cost over the measured slots. {BANDS}"


def charts(result: TournamentResult) -> Iterator[Chart]:
    yield Chart("cost", "Cost in rank order, with 95% intervals.", costs(result), main=True)
    yield Chart("running-cost", RUNNING, running_cost(result))
    yield Chart("station-share", "Where the admitted users went.", station_shares(result))


def costs(result: TournamentResult) -> Figure:
    figure, [axes] = panels(1, height=max(2, 0.8 + 0.3 * len(result.policies)))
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
    axes.set_xlabel(metric_label("cost"))
    explain_marks(figure, [label(result, name) for name in styles])
    return figure


def running_cost(result: TournamentResult) -> Figure:
    figure, [axes] = panels(1)
    slots = curve_slots(result.scenario)
    lines: dict[str, Any] = {}
    for name, style in policy_styles(policy.name for policy in result.policies).items():
        means, half_widths = result[name].running_cost, result[name].running_cost_half_width
        sparse = {"markevery": (3 * len(lines) % 15, 15) if len(slots) > 15 else 1}
        lines[label(result, name)] = band(axes, slots, means, half_widths or 0, style | sparse)
    axes.set(xlabel="time (slots)", ylabel="running average holding cost (per slot)")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return with_legend(figure, lines)


def station_shares(result: TournamentResult) -> Figure:
    figure, [axes] = panels(1)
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
                positions, shares, **without("linestyle", style)
            )
    if named:
        name_ticks(axes, positions, [station.name for station in stations])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False, axis="x")
    axes.set(
        xlabel="station" if named else "station, by position", ylabel="share of admitted users"
    )
    return with_legend(figure, marks)
