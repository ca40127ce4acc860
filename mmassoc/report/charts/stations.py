"""How each policy spreads the work over the stations."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mmassoc.report.charts.canvas import MAX_STATIONS_NAMED, Chart, name_ticks, panels, with_legend
from mmassoc.report.charts.style import policy_styles
from mmassoc.report.sheets.marks import label
from mmassoc.report.sheets.measures import shows_planning_metrics
from mmassoc.report.sheets.stations import SECTION
from mmassoc.results.tournament import TournamentResult


def charts(result: TournamentResult) -> Iterator[Chart]:
    busy = {p.name: p.station_utilisation for p in result if p.station_utilisation is not None}
    if busy and shows_planning_metrics(result.scenario):
        caption = "How busy the stations are. One that is busy all the time cannot keep up."
        yield Chart(
            "station-busy", caption, by_station(result, busy, "share of time busy"), section=SECTION
        )
    shares = {policy.name: policy.station_share for policy in result}
    figure = by_station(result, shares, "share of admitted users")
    yield Chart("station-share", "Where the admitted users went.", figure, section=SECTION)


def by_station(
    result: TournamentResult, shares: Mapping[str, Sequence[float | None]], quantity: str
) -> Figure:
    """Bars for a few stations. Many are sorted, for each policy anew, into a falling curve."""
    figure, [axes] = panels(1)
    stations = result.scenario.network.stations
    positions, width = np.arange(1, len(stations) + 1), 0.8 / len(shares)
    is_named = len(stations) <= MAX_STATIONS_NAMED
    styles = policy_styles(policy.name for policy in result)
    marks: dict[str, Any] = {}
    for name, own in shares.items():
        heights, style = [share or 0 for share in own], styles[name]
        if is_named:
            offset = (len(marks) + 0.5) * width - 0.4
            mark: Any = axes.bar(positions + offset, heights, width, color=style["color"])
        else:
            spacing = 1 + len(stations) // 25
            [mark] = axes.plot(positions, sorted(heights, reverse=True), markevery=spacing, **style)
        marks[label(result, name)] = mark
    if is_named:
        name_ticks(axes, positions, [station.name for station in stations])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False, axis="x")
    axes.set_ylim(bottom=0)
    axes.set(xlabel="station" if is_named else "stations, from the highest down", ylabel=quantity)
    return with_legend(figure, marks)
