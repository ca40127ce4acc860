"""A scenario in words and tables."""

from collections.abc import Iterator, Mapping
from typing import Any

from mmassoc.inputs.documents import scenario_keys
from mmassoc.model import Scenario, Station
from mmassoc.model.physical import traffic_unit
from mmassoc.report.blocks import MISSING, Sheet, TextTable, amount, number, plural
from mmassoc.report.sheets.assumptions import assumption_lines

MOST_ROWS = 250  # of a table by station or by zone
# From this ratio of variances on, a policy that trusts the fitted law is noticeably misled.
_BURSTY = 2.5


def heading(scenario: Scenario) -> str:
    """What the network is, and how hard it is driven."""
    return f"{headline(scenario)}\n{load_line(scenario, scenario.offered_load)}"


def headline(scenario: Scenario) -> str:
    network, site_map = scenario.network, scenario.site_map
    if site_map:
        covered = coverage_text(site_map.coverage)
        parts = [
            station_count(scenario, noun="site"),
            f"{plural(len(network.reach), 'spot')} in coverage ({covered} of the users)",
        ]
    else:
        parts = [
            plural(len(network.stations), "station"),
            plural(len(network.reach), "zone") if network.has_links else "",
            plural(network.minislots, "mini-slot"),
            f"buffer {network.buffer:,}",
        ]
    name_line = f"{scenario.name}: {', '.join(filter(None, parts))}"
    return "\n".join([name_line, *assumption_lines([scenario])])


def coverage_text(share: float) -> str:
    """Rounded down, so that 100% means everyone."""
    return f"{int(1000 * share + 1e-9) / 10:g}%"


def station_count(scenario: Scenario, noun: str = "station") -> str:
    """`noun` is for stations that each have a site of their own."""
    count, site_map = len(scenario.network.stations), scenario.site_map
    sites = site_map.site_count if site_map else None
    text = plural(count, noun)
    if site_map and sites and sites < count:
        are_sectors = site_map.azimuths_deg and None not in site_map.azimuths_deg
        text = f"{plural(count, 'sector' if are_sectors else 'station')} on {plural(sites, 'site')}"
    off = count - int(scenario.network.enabled.sum())
    return f"{text} ({off:,} switched off)" if off else text


def load_line(scenario: Scenario, offered: float) -> str:
    """`offered` is in packets per slot."""
    network, (factor, unit) = scenario.network, traffic_unit(scenario)
    load, limit = amount(factor * offered), amount(factor * network.capacity)
    if network.interference:
        return (
            f"Load {load} {unit}; capacity {amount(factor * network.interfered_capacity)} with "
            f"every station interfering, {limit} with none"
        )
    share = offered / network.capacity
    percent = f"{share:.0%}" if share < 1e4 else "overloaded"
    return f"Load {load} of capacity {limit} {unit} ({percent})"


def horizon(scenario: Scenario) -> str:
    if scenario.units:
        seconds = scenario.units.slot_seconds
        return (
            f"{amount(seconds * scenario.slots)} s ({amount(seconds * scenario.warmup)} s warm-up)"
        )
    return f"{plural(scenario.slots, 'slot')} ({scenario.warmup:,} warm-up)"


def burst_note(scenario: Scenario) -> list[str]:
    ratio = scenario.trace.burstiness if scenario.trace else None
    if ratio is None or ratio < _BURSTY:
        return []
    return [
        f"This log is bursty: its traffic has {amount(ratio, 2)} times the variance of the fitted "
        "law, which the built-in policies plan for. mmassoc tune fits a policy to the log itself."
    ]


def details(scenario: Scenario, title: str = "Scenario") -> Sheet:
    keys = scenario_keys(scenario)
    for bulky in ("stations", "zones", "site_map", "interference"):
        keys.pop(bulky, None)
    sheet: Sheet = [_settings(title, keys)]
    if scenario.site_map and scenario.site_map.recipe:
        sheet.append(_settings("How the drop was made", scenario.site_map.recipe))
    return [*sheet, *capped(_stations(scenario))]


def capped(table: TextTable) -> Sheet:
    """The table, or its first rows if nobody would read so many."""
    if len(table.rows) <= MOST_ROWS:
        return [table]
    first = TextTable(table.title, table.header, table.rows[:MOST_ROWS], table.keys, table.words)
    return [first, f"These are {MOST_ROWS} of {len(table.rows):,} rows. The JSON holds them all."]


def zone_names(scenario: Scenario) -> list[str]:
    reach = scenario.network.reach
    names = reach.names or [""] * len(reach)
    return [name or f"zone {position}" for position, name in enumerate(names, start=1)]


def _settings(title: str, keys: Mapping[str, Any]) -> TextTable:
    return TextTable(title, ["key", "value"], list(_flattened(keys))[:MOST_ROWS], words=(1,))


def _flattened(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            for position, entry in enumerate(value, start=1):
                text = ", ".join(f"{name} = {part}" for name, part in _flattened(entry))
                yield f"{prefix}{key}.{position}", text
        elif value is not None:
            text = str(value)
            yield f"{prefix}{key}", text if len(text) <= 200 else f"{text[:200]} ..."


def _stations(scenario: Scenario) -> TextTable:
    stations = scenario.network.stations
    columns = {"station": [station.name for station in stations]}
    if scenario.site_map and scenario.site_map.sites is not None:
        for name, metres in zip(["east (m)", "north (m)"], scenario.site_map.sites.T, strict=True):
            columns[name] = [f"{value:z.0f}" for value in metres]
    if scenario.site_map and (azimuths := scenario.site_map.azimuths_deg):
        columns["azimuth"] = [MISSING if own is None else f"{own:g}" for own in azimuths]
    if scenario.site_map and (frequencies := scenario.site_map.frequencies_ghz):
        columns["GHz"] = [f"{own:g}" for own in frequencies]
    columns["mean rate"] = [number(station.rate) for station in stations]
    columns["cost"] = [number(station.cost) for station in stations]
    if any(station.bias_db for station in stations):
        columns["bias (dB)"] = [number(station.bias_db) for station in stations]
    last = len(columns)
    if any(map(_link, stations)):
        columns["link"] = [_link(station) for station in stations]
    return TextTable.of_columns("Stations", columns, words=(last,))


def _link(station: Station) -> str:
    if not station.enabled:
        return "switched off"
    parts = [f"{station.channels} channels"] if station.channels > 1 else []
    if station.blockage:
        parts.append(f"blocked in {station.blockage:.1%} of slots")
    if len(station.fading) > 1:
        parts += [f"rate {rate:g} in {chance:.1%}" for chance, rate in station.fading]
    return ", ".join(parts)
