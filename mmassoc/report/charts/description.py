"""A scenario before it is played: its map, and its traffic over time."""

from collections.abc import Iterator

from mmassoc.model.physical import traffic_unit
from mmassoc.report.charts.canvas import Chart, panels, with_legend
from mmassoc.report.charts.maps import scenario_chart
from mmassoc.results.description import Description

_CAPACITY_IN_VIEW = 5  # times the peak; any higher, and the traffic would lie flat on the axis


def charts(result: Description) -> Iterator[Chart]:
    place = scenario_chart(result.scenario)
    if place:
        yield place
    if result.scenario.trace or not place:
        yield _traffic(result)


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
