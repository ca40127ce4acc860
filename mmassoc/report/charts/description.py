"""A scenario before it is played: its map, its signal and its traffic over time."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import PercentFormatter

from mmassoc.model.physical import SignalPercentiles, traffic_unit
from mmassoc.report.charts.canvas import Chart, NotebookFigure, panels, with_legend
from mmassoc.report.charts.maps import scenario_chart
from mmassoc.report.charts.style import PANEL_INCHES
from mmassoc.report.sheets.radio import signal_note
from mmassoc.results.description import Description

_CAPACITY_IN_VIEW = 5  # times the peak; any higher, and the traffic would lie flat on the axis


def charts(result: Description) -> Iterator[Chart]:
    place = scenario_chart(result.scenario)
    if place:
        yield place
    if result.signal:
        yield _signal(result.signal)
    if result.scenario.trace or not place:
        yield _traffic(result)


def _signal(signal: SignalPercentiles) -> Chart:
    size = (1.6 * PANEL_INCHES[0], 0.8 * PANEL_INCHES[1])
    figure = NotebookFigure(figsize=size, layout="constrained")
    row = figure.subplots(1, len(signal.curves), sharey=True)
    for axes, (name, decibels) in zip(row, signal.curves.items(), strict=True):
        axes.plot(np.array(decibels, dtype=np.float64), signal.PERCENTS, color="#0072B2")
        axes.set(xlabel=f"{name} (dB)", ylim=(0, 100))
        if not any(value is not None for value in decibels):
            axes.set_xticks([])
            axes.text(0.5, 0.5, "infinite", ha="center", transform=axes.transAxes)
    row[0].yaxis.set_major_formatter(PercentFormatter(100))
    row[0].set_ylabel("share of users below")
    return Chart("signal", signal_note(signal), figure, main=True)


def _traffic(result: Description) -> Chart:
    scenario, units = result.scenario, result.scenario.units
    edges, packets = result.traffic()
    per_packet, flow = traffic_unit(scenario)
    per_slot, time = 1.0, "slots"
    for length, name in [(1, "s"), (60, "min"), (3600, "hours"), (86_400, "days")]:
        if units and (length == 1 or scenario.slots * units.slot_seconds >= 3 * length):
            per_slot, time = units.slot_seconds / length, name

    figure, [axes] = panels(1)
    handles: dict[str, object] = {
        "traffic": axes.stairs(per_packet * packets, per_slot * edges, fill=True, color="#56B4E9"),
        "mean": axes.axhline(per_packet * scenario.offered_load, color="#0072B2"),
    }
    caption = "The mean traffic of the arrival law."
    if scenario.trace:
        caption = f"The log's traffic, averaged in each of {len(packets)} windows."
    capacity = scenario.network.capacity
    if capacity <= _CAPACITY_IN_VIEW * packets.max() or not scenario.trace:
        handles["capacity"] = axes.axhline(per_packet * capacity, color="#D55E00", linestyle="--")
    else:
        caption += " The capacity is far above the chart."
    if scenario.warmup:
        end = per_slot * scenario.warmup
        handles["warm-up"] = axes.axvspan(0, end, color="black", alpha=0.08, linewidth=0)
    axes.set(xlabel=f"time ({time})", ylabel=flow, xlim=(0, per_slot * edges[-1]))
    axes.set_ylim(bottom=0)
    return Chart("traffic", caption, with_legend(figure, handles), main=True)
