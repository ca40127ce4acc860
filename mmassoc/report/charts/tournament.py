"""A tournament's charts: the ranking, what users get, and how the run went."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mmassoc.engine.plan import curve_slots
from mmassoc.model.arrays import Floats
from mmassoc.model.physical import delay_unit, throughput_unit
from mmassoc.report.blocks import amount, percentage
from mmassoc.report.charts import maps, stations
from mmassoc.report.charts.canvas import Chart, explain_marks, panels, with_legend
from mmassoc.report.charts.series import (
    BANDS,
    arrays,
    band,
    metric_label,
    plain_log_ticks,
    spread_out,
    without,
)
from mmassoc.report.charts.style import BACKING, literals, policy_styles
from mmassoc.report.sheets.marks import label
from mmassoc.report.sheets.measures import measured, objective_figure, unstable_in
from mmassoc.results.blocking import NEGLIGIBLE_BLOCKING
from mmassoc.results.metrics import METRICS, default_ranking
from mmassoc.results.tournament import PolicyResult, TournamentResult

RUNNING = f"Running average cost over the measured slots. {BANDS}"

_PERCENTILES = np.arange(1, 100) / 100
_CDF_CAPTIONS = {
    "delay": "The share of users who wait no longer than a given time. Further left is better.",
    "throughput": "The share of users who get no more than a given rate. Further right is better.",
}


def charts(result: TournamentResult) -> Iterator[Chart]:
    served = list(service_maps(result))
    if opening := maps.scenario_chart(result.scenario):
        yield replace(of_first_drop(opening, result), main=not served)
    yield ranking_chart(result)
    for quantity, caption in _CDF_CAPTIONS.items():
        if figure := distribution(result, quantity):
            yield Chart(f"{quantity}-cdf", caption, figure)
    yield from served
    yield from stations.charts(result)
    yield Chart("running-cost", RUNNING, running_cost(result), section="The cost over time")


def service_maps(result: TournamentResult) -> Iterator[Chart]:
    return (of_first_drop(chart, result) for chart in maps.policy_charts(result))


def of_first_drop(chart: Chart, result: TournamentResult) -> Chart:
    if not result.by_drop:
        return chart
    spots = f"The spots are those of drop {result.by_drop[0].drop_seed}"
    sites = ", and the sites' figures are means over the drops" if chart.policy else ""
    return replace(chart, caption=f"{chart.caption} {spots}{sites}.")


def ranking_chart(result: TournamentResult) -> Chart:
    about = METRICS[result.rank_by]
    better = "Longer" if about.higher_is_better else "Shorter"
    caption = f"{about.title.capitalize()} in rank order, with 95% intervals. {better} is better."
    return Chart(result.rank_by, caption, ranking(result), main=True)


def ranking(result: TournamentResult) -> Figure:
    """An unstable policy has no length to read, so its row is hatched from end to end."""
    metric = result.rank_by
    figure, [axes] = panels(1, height=max(2, 1 + 0.3 * len(result.policies)))
    styles = policy_styles(policy.name for policy in result)
    ends = [0.0]
    for row, policy in enumerate(result):
        value, colour = measured(policy, metric), styles[policy.name]["color"]
        text: dict[str, Any] = {"fontsize": 8, "bbox": BACKING | {"alpha": 1, "pad": 1.5}}
        words = _bar_text(policy, metric)
        if policy.unstable:
            axes.axhspan(row - 0.32, row + 0.32, fill=False, hatch="///", ec=colour, lw=0)
            axes.text(
                0.5,
                row,
                words,
                ha="center",
                va="center",
                transform=axes.get_yaxis_transform(),
                **text,
            )
        else:
            length = value.mean or 0
            margins = arrays([value])[1] if value.ci95 else None
            bar = axes.barh(row, length, 0.65, xerr=margins, color=colour, capsize=2)
            axes.bar_label(bar, [words], padding=4, **text)
            # With room for the words, each letter of which takes about a fiftieth of the axis.
            ends.append((value.ci95[1] if value.ci95 else length) / (0.97 - len(words) / 50))
    notes = []
    if result.lower_bound and metric == default_ranking(result.scenario):
        bound = objective_figure(result.lower_bound, result.scenario)
        axes.axvline(bound, color="#444444", linestyle=":")
        notes.append(f"dotted line: the lower bound, {amount(bound)}")
    labels = [label(result, name) for name in styles]
    axes.set_yticks(range(len(labels)), literals(labels))
    axes.set(xlim=(0, max(ends) or 1), ylim=(len(labels) - 0.4, -0.6))
    if all(policy.unstable for policy in result):
        axes.set_xticks([])
    elif METRICS[metric].is_share:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.grid(False, axis="y")
    axes.set_xlabel(metric_label(metric))
    explain_marks(figure, labels, notes)
    return figure


def _bar_text(policy: PolicyResult, metric: str) -> str:
    mean, blocked = measured(policy, metric).mean, policy.metrics["blocked"].mean or 0
    if policy.unstable or mean is None:
        text = "unstable" if policy.unstable else "no users"
        if policy.unstable_drops:
            text += f" {unstable_in(policy)} drops"
    else:
        text = (
            percentage(mean) if METRICS[metric].is_share else amount(mean, 3 if mean < 1000 else 4)
        )
    is_notable = blocked >= NEGLIGIBLE_BLOCKING and (metric != "blocked" or policy.unstable)
    return f"{text} ({percentage(blocked)} blocked)" if is_notable else text


def distribution(result: TournamentResult, quantity: str) -> Figure | None:
    """The CDF of the users' "delay" or "throughput"; None if no policy has one."""
    played = result.scenario
    curves = {p.name: own for p in result if (own := getattr(p, f"{quantity}_percentiles"))}
    if not curves:
        return None
    factor, unit = delay_unit(played) if quantity == "delay" else throughput_unit(played)
    figure, [axes] = panels(1)
    styles = policy_styles(policy.name for policy in result)
    lines: dict[str, Any] = {}
    for name, percentiles in curves.items():
        style: dict[str, Any] = styles[name] | {
            "markevery": (4 + 5 * len(lines) % 24, 24),
            "zorder": 3 - len(lines) / 1e3,
        }
        if result[name].unstable:
            style = without("marker", style) | {"linestyle": ":", "alpha": 0.7}
        [lines[label(result, name)]] = axes.plot(
            factor * np.array(percentiles), _PERCENTILES, **style
        )
    title = f"{quantity} ({unit})"
    lowest, highest = axes.dataLim.intervalx
    least_median = factor * min(percentiles[49] for percentiles in curves.values())
    if quantity == "delay" and lowest > 0 and highest > 8 * least_median:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis, highest / lowest)
        title += ", log scale"
    axes.set(xlabel=title, ylabel="share of admitted users", ylim=(0, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return with_legend(figure, lines)


def running_cost(result: TournamentResult) -> Figure:
    figure, [axes] = panels(1)
    units = result.scenario.units
    times = curve_slots(result.scenario) * (units.slot_seconds if units else 1)
    lines: dict[str, Any] = {}
    in_view: list[float] = []
    for name, style in policy_styles(policy.name for policy in result).items():
        policy = result[name]
        half_widths = np.zeros(len(times))
        if policy.running_cost_half_width and not policy.unstable:
            half_widths[:] = policy.running_cost_half_width
        costs = _while_played(policy)
        margins = np.array([np.minimum(half_widths, costs), half_widths])
        in_view += [*costs, costs[-1] - margins[0, -1], costs[-1] + margins[1, -1]]
        is_long = np.isfinite(costs).sum() > 15
        sparse = {"markevery": (3 * len(lines) % 15, 15) if is_long else 1}
        lines[label(result, name)] = band(axes, times, costs, margins, style | sparse)
    # The first slots' bands can be many times as wide as the last, and would flatten the curves.
    axes.dataLim.intervaly = np.nanmin(in_view), np.nanmax(in_view)
    axes.autoscale_view()
    axes.set(xlabel=f"time ({'s' if units else 'slots'})", ylabel="mean cost so far (per slot)")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=not units))
    if any(policy.unstable for policy in result):
        spread_out([axes], "cost")
    return with_legend(figure, lines)


def _while_played(policy: PolicyResult) -> Floats:
    """Runs that were cut short repeat their last figure, which would look as if it had settled."""
    costs = np.array(policy.running_cost, dtype=float)
    if policy.unstable:
        last_change = np.flatnonzero(np.diff(costs, prepend=np.nan))[-1]
        costs[last_change + 1 :] = np.nan
    return costs
