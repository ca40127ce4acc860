"""A scenario in words and tables."""

from mmassoc.inputs.scenario import scenario_document
from mmassoc.model import Scenario, Station
from mmassoc.report.blocks import Grid, Sheet, number, plural


def headline(scenario: Scenario) -> str:
    network = scenario.network
    return (
        f"{scenario.name}: {plural(len(network.stations), 'station')}, "
        f"{plural(network.minislots, 'mini-slot')}, buffer {network.buffer:,}"
    )


def load_line(offered: float, capacity: float) -> str:
    share = offered / capacity
    percent = f"{share:.0%}" if share < 1e4 else "overloaded"
    return f"Load {offered:,.4g} of capacity {capacity:,.4g} packets per slot ({percent})"


def details(scenario: Scenario, title: str = "Scenario") -> Sheet:
    keys = scenario_document(scenario)
    keys |= {f"arrivals.{key}": value for key, value in keys.pop("arrivals").items()}
    stations = scenario.network.stations
    columns = {
        "station": [station.name for station in stations],
        "mean rate": [number(station.rate) for station in stations],
        "cost": [number(station.cost) for station in stations],
    }
    if any(map(_link, stations)):
        columns["link"] = [_link(station) for station in stations]
    settings = [[key, _shortened(str(value))] for key, value in keys.items() if key != "stations"]
    return [
        Grid(title, ["key", "value"], settings, words=(1,)),
        Grid.of_columns("Stations", columns, words=(3,)),
    ]


def _link(station: Station) -> str:
    parts = [f"{station.channels} channels"] if station.channels > 1 else []
    if station.blockage:
        parts.append(f"blocked in {station.blockage:.1%} of slots")
    if len(station.fading) > 1:
        parts += [f"rate {rate:g} in {chance:.1%}" for chance, rate in station.fading]
    return ", ".join(parts)


def _shortened(text: str) -> str:
    return text if len(text) <= 200 else f"{text[:200]} ..."


def zone_names(scenario: Scenario) -> list[str]:
    reach = scenario.network.reach
    names = reach.names or [""] * len(reach)
    return [name or f"zone {position}" for position, name in enumerate(names, start=1)]
