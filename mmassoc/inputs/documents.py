"""A scenario as the keys of a file again, for results to hold."""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from mmassoc.inputs.trace import trace_file_name
from mmassoc.inputs.traffic import mbps_per_user
from mmassoc.inputs.zones import listed_zones, packed_site_map, packed_zones
from mmassoc.model import Arrivals, Scenario, Station, Zones


def scenario_document(scenario: Scenario) -> dict[str, Any]:
    """The keys that give this scenario again. They name no file but a trace's."""
    document = live_document(scenario)
    if isinstance(document.get("zones"), Zones):
        document["zones"] = packed_zones(document["zones"])
    if scenario.site_map:
        document["site_map"] = packed_site_map(scenario.site_map)
    return document


def scenario_identity(scenarios: Iterable[Scenario]) -> str:
    """A digest of everything that sets the results, traces included. Names of files do not."""
    documents = [live_document(scenario) | {"name": None} for scenario in scenarios]
    for document in documents:
        document.pop("site_map", None)
    text = json.dumps(documents, default=lambda zones: zones.digest)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def live_document(scenario: Scenario) -> dict[str, Any]:
    """The keys, with large zones and the map left as the objects that they are."""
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
        document["zones"] = listed_zones(network.reach, names) or network.reach
    if scenario.site_map:
        document["site_map"] = scenario.site_map
    return document


def _arrivals(scenario: Scenario) -> dict[str, object]:
    law = scenario.network.arrivals
    if scenario.trace:
        is_chosen = law.is_poisson and not scenario.network.has_links
        return {"trace": trace_file_name(scenario.trace)} | ({"poisson": True} if is_chosen else {})
    if not law.is_poisson:
        return {"probability": law.probability} | _sizes(law, may_be_sparse=False)
    return _poisson_users(scenario) | _sizes(law, may_be_sparse=True)


def _poisson_users(scenario: Scenario) -> dict[str, object]:
    """In Mbit/s where some number of them gives these users to the last bit."""
    law = scenario.network.arrivals
    if scenario.units:
        each = mbps_per_user(law, scenario.units)
        near = law.mean_users * each
        neighbours = [math.nextafter(near, side) for side in (0, math.inf)]
        for mbps in [float(f"{near:.12g}"), near, *neighbours]:
            if mbps / each == law.mean_users:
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


def _station(station: Station) -> dict[str, object]:
    document: dict[str, object] = {"name": station.name}
    if len(station.fading) == 1:
        document["rate"] = station.fading[0].rate
    else:
        document["fading"] = [state._asdict() for state in station.fading]
    document |= {"cost": station.cost, "channels": station.channels, "blockage": station.blockage}
    return document | ({"bias_db": station.bias_db} if station.bias_db else {})
