"""The keys that a loaded scenario stands for. Settings change them, and results save them."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from mmassoc.inputs.traffic import mbps_per_user
from mmassoc.model import Arrivals, Scenario, Station, Trace, Zones

_MOST_LISTED_LINKS = 2_000


def scenario_keys(scenario: Scenario) -> dict[str, Any]:
    """The keys that give this scenario again. Large arrays stay in their objects."""
    network = scenario.network
    document = {
        "name": scenario.name,
        "minislots": network.minislots,
        "buffer": network.buffer,
        "overflow": network.overflow,
        "delay": scenario.delay,
        "slots": scenario.slots,
        "warmup": scenario.warmup,
        "arrivals": _arrivals(scenario) | (asdict(scenario.units) if scenario.units else {}),
        "stations": [_station(station) for station in network.stations],
    }
    if network.objective != "cost" or network.zones is not None:
        document["objective"] = network.objective
    if network.zones is not None:
        names = [station.name for station in network.stations]
        document["zones"] = _listed_zones(network.reach, names) or network.reach
    if scenario.site_map:
        document["site_map"] = scenario.site_map
    return document | _flows(scenario)


def trace_file_name(trace: Trace) -> str:
    """The name under which a results folder keeps the trace."""
    return f"trace-{trace.digest[:16]}.csv"


def _flows(scenario: Scenario) -> dict[str, object]:
    """Only those that are set, so that a scenario without them keeps its keys."""
    network, keys = scenario.network, dict[str, object]()
    if network.service != "fifo":
        keys["service"] = network.service
    if network.report_slots and scenario.units:
        keys["report_ms"] = float(f"{network.report_slots * scenario.units.slot_ms:.14g}")
    elif network.report_slots:
        keys["report_slots"] = network.report_slots
    if network.interference is not None:
        keys["interference"] = network.interference
    return keys


def _arrivals(scenario: Scenario) -> dict[str, object]:
    law = scenario.network.arrivals
    if scenario.trace:
        keys: dict[str, object] = {"trace": trace_file_name(scenario.trace)}
        if law.is_poisson and not scenario.network.keeps_users_apart:  # or else it is implied
            keys["poisson"] = True
        return keys
    if not law.is_poisson:
        return {"probability": law.probability} | _sizes(law, may_be_sparse=False)
    return _poisson_users(scenario) | _sizes(law, may_be_sparse=True)


def _poisson_users(scenario: Scenario) -> dict[str, object]:
    """The traffic in Mbit/s, if some float of Mbit/s reads back as exactly these users."""
    law = scenario.network.arrivals
    if scenario.units:
        per_user = mbps_per_user(law, scenario.units)
        product = law.mean_users * per_user
        neighbours = [math.nextafter(product, side) for side in (0, math.inf)]
        for mbps in [float(f"{product:.12g}"), product, *neighbours]:
            if mbps / per_user == law.mean_users:
                return {"mbps": mbps}
    return {"users_per_slot": law.mean_users}


def _sizes(law: Arrivals, *, may_be_sparse: bool) -> dict[str, object]:
    if law.is_uniform:
        return {"max_size": law.max_size}
    weights = law.size_weights
    sizes = [size for size, weight in enumerate(weights, start=1) if weight or size == law.max_size]
    if may_be_sparse and 2 * len(sizes) < len(weights):
        return {"sizes": sizes, "size_weights": [weights[size - 1] for size in sizes]}
    return {"size_weights": list(weights)}


def _listed_zones(zones: Zones, station_names: Sequence[str]) -> list[dict[str, Any]] | None:
    """As [[zones]] sections, if those can say everything in a length that someone would read."""
    names = zones.names or [""] * len(zones)
    is_blank = any(name and not name.strip() for name in names)
    if zones.sinr_db is not None or len(zones.links) > _MOST_LISTED_LINKS or is_blank:
        return None
    stations = [station_names[station] for station in zones.stations]
    links = list(zip(stations, zones.links.tolist(), strict=True))
    return [
        ({"name": name} if name else {})
        | {"weight": weight, "links": dict(links[zones.starts[z] : zones.starts[z + 1]])}
        for z, (name, weight) in enumerate(zip(names, zones.weights.tolist(), strict=True))
    ]


def _station(station: Station) -> dict[str, object]:
    document: dict[str, object] = {"name": station.name}
    if len(station.fading) == 1:
        document["rate"] = station.fading[0].rate
    else:
        document["fading"] = [state._asdict() for state in station.fading]
    document |= {"cost": station.cost, "channels": station.channels, "blockage": station.blockage}
    if station.bias_db:
        document["bias_db"] = station.bias_db
    return document if station.enabled else document | {"enabled": False}
