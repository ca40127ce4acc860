"""What `describe` says."""

from mmassoc.inputs.location import Location, with_hemispheres
from mmassoc.inputs.tables.table import TableReading
from mmassoc.report.blocks import Sections, Sheet, TextTable, plural, range_text
from mmassoc.report.sheets import Presentation, radio, sites
from mmassoc.report.sheets import scenario as scenario_sheet
from mmassoc.report.sheets.assumptions import assumption_lines
from mmassoc.results.description import Description
from mmassoc.results.drops import mean_loads

_MOST_NAMED = 8


def verdict(result: Description) -> str:
    """Where stations interfere, the capacity has two ends."""
    offered, *ends = mean_loads(result.scenario, [])
    shares = [100 * offered / end for end in ends if end]
    load = range_text(f"{share:,.0f}%" if share >= 10 else f"{share:.2g}%" for share in shares)
    return (
        f"{result.scenario.name}: {scenario_sheet.station_count(result.scenario)}, "
        f"loaded to {load} of capacity."
    )


def summary(result: Description) -> Sheet:
    return [verdict(result), *_tables(result)]


def body(result: Description) -> Sheet:
    """A terminal has the warnings on stderr, and a page has them here."""
    return [*(f"Warning: {warning}" for warning in result.warnings), *_tables(result)]


def details(result: Description) -> Sections:
    return {"The scenario's keys and stations": scenario_sheet.details(result.scenario)}


def _tables(result: Description) -> Sheet:
    figures = TextTable("Scenario", ["what", "value"], list(_figures(result).items()), words=(1,))
    assumed = "\n".join(assumption_lines([result.scenario]))
    sheet: Sheet = [*filter(None, [assumed]), figures, *result.notes]
    sheet += radio.settings(result.scenario)
    if result.signal:
        sheet += radio.signal_table(result.signal)
    return [*sheet, *(block for table in result.tables for block in _reading(table))]


def _figures(result: Description) -> dict[str, str]:
    scenario, row = result.scenario, result.rows()[0]
    units, site_map = scenario.units, scenario.site_map

    def duration(slots: int) -> str:
        count = plural(slots, "slot")
        return f"{_time(slots * units.slot_seconds)} ({count})" if units else count

    def flow(packets: float) -> str:
        per_slot = f"{_figure(packets)} packets per slot"
        return f"{_figure(packets * units.packet_mbps)} Mbit/s ({per_slot})" if units else per_slot

    figures = {"duration": duration(scenario.slots), "warm-up": duration(scenario.warmup)}
    if units:
        figures["units"] = (
            f"slots of {_time(units.slot_seconds)}, packets of {plural(units.packet_bytes, 'byte')}"
        )
    figures |= {
        "users": f"{row['users']:,} from the log"
        if scenario.trace
        else f"{row['users']:,.0f} expected",
        "file size": f"{_figure(row['mean_size'])} packets on average, {row['max_size']:,} at most",
        "buffer": f"{scenario.network.buffer:,} at each station",
        "load": flow(row["offered_load"]),
        "capacity": flow(row["capacity"]),
    }
    if scenario.network.interference:
        figures["capacity"] += " if no station interfered"
        figures["with all interfering"] = flow(scenario.network.interfered_capacity)
    if off := [station.name for station in scenario.network.stations if not station.enabled]:
        more = f" and {len(off) - _MOST_NAMED:,} more" if len(off) > _MOST_NAMED else ""
        figures["switched off"] = ", ".join(off[:_MOST_NAMED]) + more
    if scenario.trace:
        figures["burstiness"] = _burstiness(row["burstiness"])
    if site_map:
        covered = scenario_sheet.coverage_text(site_map.coverage)
        figures["coverage"] = f"{covered} of users, at {plural(row['zones'], 'spot')}"
    elif scenario.network.has_links:
        figures["zones"] = f"{row['zones']:,}"
    return figures | (_where(location) if (location := result.location) else {})


def _where(location: Location) -> dict[str, str]:
    width, height = location.east_west_m, location.north_south_m
    extent = f"{width:,.0f} m east to west, {height:,.0f} m north to south"
    if location.latitude is None or location.longitude is None:
        return {"extent": extent}
    centre = with_hemispheres(location.latitude, location.longitude)
    return {"centre": centre, "region": str(location.region), "extent": extent}


def _reading(table: TableReading) -> Sheet:
    rows = [[column.field, column.heading, column.meaning] for column in table.columns]
    skipped = ", ".join(f"{count:,} ({cause})" for cause, count in table.skipped.items())
    unused = f" Columns of numbers not used: {', '.join(table.unused)}." if table.unused else ""
    return [
        TextTable(
            f"{table.path}: {table.format}", ["for", "column", "read as"], rows, words=(1, 2)
        ),
        f"Rows kept: {table.kept:,}. Skipped: {skipped or 'none'}.{unused}",
    ]


def _burstiness(ratio: float | None) -> str:
    if ratio is None:
        return "the log is too short to tell"
    return f"{_figure(ratio)} times the variance of independent slots"


def _time(seconds: float) -> str:
    for least, length, unit in [
        (172_800, 86_400, "days"),
        (7200, 3600, "hours"),
        (120, 60, "min"),
        (1, 1, "s"),
    ]:
        if seconds >= least:
            return f"{_figure(seconds / length)} {unit}"
    return f"{_figure(1000 * seconds)} ms"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"


PRESENTATION = Presentation("Description", summary, verdict, body, details, sites.of_description)
