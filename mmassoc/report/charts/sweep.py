"""A sweep's charts: each metric, the policies' differences, and their gaps to the bound."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, SymmetricalLogLocator

from mmassoc.report.blocks import amount
from mmassoc.report.charts.canvas import Chart
from mmassoc.report.charts.curves import curves
from mmassoc.report.charts.series import BANDS, axis_label, metric_label, spread_out
from mmassoc.report.charts.style import literal
from mmassoc.report.sheets.measures import (
    NOTHING,
    measured,
    notable_blocking,
    shows_planning_metrics,
)
from mmassoc.report.sheets.sweep import EVERY_METRIC, entrants, points_by_metric
from mmassoc.report.sheets.verdicts import varied_policy
from mmassoc.results.metrics import METRICS, in_units
from mmassoc.results.statistics import Estimate
from mmassoc.results.sweep import SweepPoint, SweepResult
from mmassoc.results.tournament import (
    PolicyResult,
    TournamentResult,
    is_below_bound,
    metric_difference,
)

_DRAWN = ["cost", "blocked", "delay", "delay_p99", "throughput", "fairness"]
_DRAWN_FOR_PLANNING = ["throughput_p5", "utilisation"]
_LEAST_SHARE = 0.001  # that a logarithmic axis of percentages tells from zero


def charts(result: SweepResult) -> Iterator[Chart]:
    if not result.vary:
        return
    results = [point.result for point in result.points]
    # Scenarios differ in the size of their figures, so only shares set them side by side.
    by_scenario = "scenario" in result.vary and len(result.policy_names) > 1
    ranked = {at.rank_by for at in results}
    blocks = any(notable_blocking(policy) for at in results for policy in at)
    for metric, points in points_by_metric(result, _drawn).items():
        is_open = metric in ranked or (metric == "blocked" and blocks)
        yield Chart(
            metric,
            f"{METRICS[metric].title.capitalize()}, with 95% intervals.",
            sweep_metric(result, metric, points),
            main=metric in ranked and not by_scenario,
            section="" if is_open else EVERY_METRIC,
        )
    if len(result.policy_names) > 1:
        if varied := varied_policy(result):
            caption = f"{varied} alone, on a scale of its own. {BANDS}"
            figure = sweep_metric(_alone(result, varied), results[0].rank_by)
            yield Chart("parameter", caption, figure, main=True)
        reference = None if by_scenario else _steadiest_winner(result)
        base = reference or "the one that ranks first there"
        caption = f"Each policy's difference from {base}, on the same random draws."
        yield Chart("difference", caption, differences(result, reference), main=not varied)
    if points := [point for point in result.points if point.result.lower_bound]:
        figure = curves(result, points, _gap, "gap to the lower bound", _percentages)
        yield Chart("gap", f"The gap to the lower bound. {BANDS}", figure)


def sweep_metric(result: SweepResult, metric: str, points: Sequence[SweepPoint] = ()) -> Figure:
    """At all the points, unless some are given."""
    return curves(
        result,
        points or result.points,
        lambda _, policy: _plotted(policy, metric),
        metric_label(metric),
        partial(spread_out, metric=metric),
    )


def differences(result: SweepResult, reference: str | None, metric: str | None = None) -> Figure:
    """Paired differences as shares, which part curves that lie on top of each other.

    By default they are from each point's first policy, and in its ranked metric.
    """

    def read(at: TournamentResult, policy: PolicyResult) -> Estimate:
        base, name = at[reference] if reference else at.policies[0], metric or at.rank_by
        mean = measured(base, name).mean
        if base.unstable or policy.unstable or not mean:
            return NOTHING
        return metric_difference(policy, base, name).affine(1 / mean)

    titles = {METRICS[metric or point.result.rank_by].title for point in result.points}
    quantity = f"{' or '.join(sorted(titles))}, relative to {literal(reference or 'the first')}"
    return curves(result, result.points, read, quantity, _percentages)


def _plotted(policy: PolicyResult, metric: str) -> Estimate:
    """An unstable policy's figures grow without end. Its shares cannot, so they are drawn."""
    value = measured(policy, metric)
    if not policy.unstable:
        return value
    return Estimate(value.mean, None) if METRICS[metric].is_share else NOTHING


def _gap(at: TournamentResult, policy: PolicyResult) -> Estimate:
    gap = at.gap(policy.name)
    return NOTHING if is_below_bound(gap) else gap


def _drawn(at: TournamentResult) -> list[str]:
    names = _DRAWN + _DRAWN_FOR_PLANNING if shows_planning_metrics(at.scenario) else _DRAWN
    return [at.rank_by, *(in_units(name, at.scenario) for name in names)]


def _alone(result: SweepResult, name: str) -> SweepResult:
    return SweepResult(
        [
            SweepPoint(point.values, replace(point.result, policies=[point.result[name]]))
            for point in result.points
        ]
    )


def _steadiest_winner(result: SweepResult) -> str | None:
    """Of the policies that play at every point, the one that is most often first."""
    wins = Counter(point.result.policies[0].name for point in result.points)
    everywhere = [name for name, own in entrants(result.points).items() if all(own)]
    return max(everywhere, key=wins.__getitem__, default=None)


def _percentages(panels: list[Axes]) -> None:
    """Logarithmic away from zero if a poor policy would otherwise flatten the close ones."""
    sizes = [
        size
        for axes in panels
        for line in axes.lines
        if line.get_transform() is axes.transData
        and (size := np.nanmax(np.abs(line.get_ydata()), initial=0))
    ]
    first = panels[0]
    if sizes and max(sizes) > 10 * max(min(sizes), 5 * _LEAST_SHARE):
        linear = max(_LEAST_SHARE, 10 ** math.floor(math.log10(min(sizes))))
        first.set_yscale("symlog", linthresh=linear, linscale=0.6)
        first.yaxis.set_major_locator(SymmetricalLogLocator(linthresh=linear, base=10))
        first.yaxis.set_major_formatter(lambda share, _: f"{amount(100 * share)}%")
        first.autoscale_view()
        for axes in panels:
            axes.set_ylabel(axis_label(f"{axes.get_ylabel()}, log\N{NO-BREAK SPACE}scale"))
    else:
        first.yaxis.set_major_formatter(PercentFormatter(1))
