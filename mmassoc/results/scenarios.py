"""Writes a scenario out, as the keys that a result holds. `inputs/` reads them back."""

import base64
import hashlib
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from mmassoc.inputs.documents import scenario_keys
from mmassoc.inputs.packed import PACKED_TYPES
from mmassoc.inputs.zones import SiteMapColumns
from mmassoc.model import Interference, Scenario, SiteMap, Zones
from mmassoc.model.arrays import Floats, Integers


def scenario_document(scenario: Scenario) -> dict[str, Any]:
    """The keys that give this scenario again. They name no file but a trace's."""
    document = scenario_keys(scenario)
    if isinstance(document.get("zones"), Zones):
        document["zones"] = _packed_zones(document["zones"])
    if scenario.site_map:
        document["site_map"] = _packed_site_map(scenario.site_map)
    if scenario.network.interference:
        document["interference"] = _packed_interference(scenario.network.interference)
    return document


def scenario_identity(scenarios: Iterable[Scenario]) -> str:
    """A digest of everything that sets the results, traces included. Names of files do not."""
    documents = [scenario_keys(scenario) | {"name": None} for scenario in scenarios]
    for document in documents:
        document.pop("site_map", None)
    text = json.dumps(documents, default=lambda arrays: arrays.digest)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def spot_labels(scenario: Scenario) -> list[str] | list[int]:
    """By zone and then by uncovered spot: its name, or its place from 1 in the user's list."""
    reach, site_map = scenario.network.reach, scenario.site_map
    if reach.names:
        return [name or str(number) for number, name in enumerate(reach.names, start=1)]
    if site_map and site_map.spot_numbers is not None:
        return list(map(int, site_map.spot_numbers))
    uncovered = () if site_map is None or site_map.uncovered is None else site_map.uncovered
    return list(range(1, len(reach) + len(uncovered) + 1))


def packed(values: Floats | Integers) -> str:
    """The values as a packed column. An array of several dimensions is read row by row."""
    for kind in PACKED_TYPES:
        with np.errstate(all="ignore"):
            narrow = values.astype(f"<{kind}")
        if narrow.astype(values.dtype).tobytes() == values.tobytes():
            break
    return f"{kind}:{base64.b64encode(narrow.tobytes()).decode()}"


def _packed_zones(zones: Zones) -> dict[str, Any]:
    columns = {
        "weights": zones.weights,
        "counts": np.diff(zones.starts),
        "stations": zones.stations,
        "links": zones.links,
        "sinr_db": zones.sinr_db,
    }
    names = {"names": list(zones.names)} if zones.names else {}
    return {key: packed(values) for key, values in columns.items() if values is not None} | names


def _packed_interference(interference: Interference) -> dict[str, Any]:
    columns = {
        key: packed(getattr(interference, key))
        for key in ("stations", "powers", "carriers", "widths")
    }
    table = interference.rate_table
    return {
        "isolation_db": interference.isolation_db,
        "rate_table": table and [list(step) for step in table],
        "counts": packed(np.diff(interference.starts)),
    } | columns


def _packed_site_map(site_map: SiteMap) -> dict[str, Any]:
    keys = {key: getattr(site_map, key) for key in SiteMapColumns.model_fields}
    return {
        key: packed(value) if isinstance(value, np.ndarray) else value
        for key, value in keys.items()
        if value is not None
    }
