"""What tuning gained, and the values that it found for each station."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mmassoc.report.charts.canvas import (
    MAX_STATIONS_NAMED,
    Chart,
    explain_marks,
    name_ticks,
    panels,
    with_legend,
)
from mmassoc.report.charts.maps import parameter_chart
from mmassoc.report.charts.series import without
from mmassoc.report.charts.style import literal, literals, policy_styles, series_styles
from mmassoc.report.charts.tournament import of_first_drop, ranking_chart, service_maps
from mmassoc.report.sheets.marks import label
from mmassoc.report.sheets.tuning import outcome
from mmassoc.results.metrics import METRICS
from mmassoc.results.tuning import TuningResult


def charts(result: TuningResult) -> Iterator[Chart]:
    validation = result.validation
    yield ranking_chart(validation)
    caption = (
        "The tuned policy against each rival, on data that the search never saw. To the right of "
        "zero it is better. The 95% intervals are paired, and hold together."
    )
    yield Chart("gains", caption, gains(result), main=True)
    if rows := result.station_rows():
        _, first, *others = rows[0]
        values = np.array([row[first] for row in rows], dtype=float)
        # Several values at a station, such as the points of a curve, mean little one by one.
        if not others and (chart := parameter_chart(validation.scenario, first, values)):
            yield of_first_drop(chart, validation)
        yield Chart("stations", "The values found for each station.", by_station(result))
    yield from service_maps(validation)


def gains(result: TuningResult) -> Figure:
    validation, names = result.validation, result.rivals
    figure, [axes] = panels(1, height=max(2, 0.9 + 0.3 * len(names)))
    styles = policy_styles(names)
    for row, name in enumerate(names):
        gain = result.gain(name)
        colour = styles[name]["color"]
        bar = axes.barh(row, gain.mean or 0, 0.65, xerr=gain.half_width, color=colour, capsize=2)
        text = outcome(result, name) if gain.mean is None else _better_or_worse(gain.mean)
        axes.bar_label(bar, [text], padding=3, fontsize=8)
    labels = [label(validation, name) for name in names]
    ticks = [f"against {text}" for text in literals(labels)]
    ticks[0] += " (untuned)"
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(names)), ticks)
    axes.invert_yaxis()
    axes.margins(x=0.4)
    axes.grid(False, axis="y")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(f"gain of the tuned policy in {METRICS[validation.rank_by].title}")
    explain_marks(figure, labels)
    return figure


def _better_or_worse(gain: float) -> str:
    """A sign would be the opposite of the table's, which gives the change in the metric."""
    return f"{abs(gain):.1%} {'worse' if gain < 0 else 'better'}"


def by_station(result: TuningResult) -> Figure:
    figure, [axes] = panels(1)
    rows = result.station_rows()
    keys, positions = list(rows[0])[1:], np.arange(1, len(rows) + 1)
    marks = {}
    for key, style in series_styles(keys).items():
        values = [row[key] for row in rows]
        [marks[key]] = axes.plot(positions, values, markersize=6, **without("linestyle", style))
    is_named = len(rows) <= MAX_STATIONS_NAMED
    if is_named:
        name_ticks(axes, positions, [row["station"] for row in rows])
    else:
        axes.locator_params(axis="x", integer=True)
    axes.set_xlabel("station" if is_named else "station, by position")
    axes.set_ylabel(literal(keys[0]) if len(keys) == 1 else "value")
    return figure if len(keys) == 1 else with_legend(figure, marks)
