"""The links of a network that has no positions to draw."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.model.physical import throughput_unit
from mmassoc.report.charts.canvas import MAX_STATIONS_NAMED, Chart, name_ticks, panels
from mmassoc.report.charts.style import literal
from mmassoc.report.sheets.scenario import zone_names

_MOST_ZONES_NAMED = 24


def link_rates(scenario: Scenario) -> tuple[Floats, str]:
    """By link, and their unit."""
    factor, unit = throughput_unit(scenario)
    return factor * scenario.network.link_rates, unit


def link_chart(scenario: Scenario) -> Chart:
    network = scenario.network
    if len(network.reach) <= _MOST_ZONES_NAMED and len(network.stations) <= MAX_STATIONS_NAMED:
        caption = "Each zone's link rates and share of the users. A blank is out of reach."
        return Chart("links", caption, _every_link(scenario), main=True)
    return Chart("links", "How fast the users' best links are.", _best_links(scenario), main=True)


def _every_link(scenario: Scenario) -> Figure:
    reach, stations = scenario.network.reach, scenario.network.stations
    rates, unit = link_rates(scenario)
    table = np.full((len(reach), len(stations)), np.nan)
    table[reach.zone_of_link, reach.stations] = rates
    figure, [axes] = panels(1, height=max(2.4, 1.2 + 0.22 * len(reach)))
    cells = axes.imshow(table, vmin=0, aspect="auto", interpolation="none")
    figure.colorbar(cells, label=f"link rate ({unit})")
    for zone, station, rate in zip(reach.zone_of_link, reach.stations, rates, strict=True):
        ink = "black" if rate > 0.6 * rates.max() else "white"
        text = f"{rate:.3g}" if rate < 1000 else f"{rate:.0f}"
        size = 8 if len(stations) <= 8 else 5
        axes.text(station, zone, text, ha="center", va="center", color=ink, fontsize=size)
    name_ticks(axes, range(len(stations)), [station.name for station in stations])
    zones = zip(zone_names(scenario), reach.shares, strict=True)
    axes.set_yticks(range(len(reach)), [f"{literal(name)} ({share:.0%})" for name, share in zones])
    axes.set(xlabel="station", ylabel="zone")
    axes.grid(False)
    return figure


def _best_links(scenario: Scenario) -> Figure:
    rates, unit = link_rates(scenario)
    figure, [axes] = panels(1)
    best = rates[scenario.network.best_links]
    axes.hist(
        best, 30, range=(0, best.max()), weights=scenario.network.reach.shares, color="#0072B2"
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=f"best link rate ({unit})", ylabel="share of users")
    return figure
