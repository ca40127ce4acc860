"""What the users of a scenario arrive on: its stations, its units and its zones."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from mmassoc.errors import InputError, located
from mmassoc.inputs import deployment, traffic
from mmassoc.inputs.overrides import Overrides
from mmassoc.inputs.positions import POSITION_KEYS
from mmassoc.inputs.schema import ArrivalsSection, ScenarioSection
from mmassoc.inputs.stations import (
    build_stations,
    station_entries,
    station_names,
    station_sections,
)
from mmassoc.inputs.zones import has_strengths, read_site_map, read_zones
from mmassoc.model import SiteMap, Station, Units, Zones, limits
from mmassoc.model.arrays import Integers

DEPLOYED_BUFFER_SECONDS = 1

# What a deployment's links were computed from, beside its own sections and its stations' places.
_BEHIND_LINKS = {
    "minislots",
    "arrivals",
    "arrivals.slot_seconds",
    "arrivals.packet_bytes",
    "stations",
}


class Infrastructure(NamedTuple):
    """All of a scenario that neither its traffic nor its horizon changes."""

    stations: list[Station]
    minislots: int
    units: Units | None
    zones: Zones | None
    site_map: SiteMap | None
    spot_zones: Integers | None = None  # by listed spot, its zone or -1

    @property
    def is_deployed(self) -> bool:
        return has_strengths(self.zones)


def read_infrastructure(
    top: ScenarioSection, section: ArrivalsSection, folder: Path, overrides: Overrides
) -> Infrastructure:
    """From listed zones, from a deployment, or from the stations alone."""
    entries = station_entries(top, folder, deployed=deployment.is_announced(top))
    plan = None
    if top.given(*deployment.SECTIONS):
        plan = deployment.Deployment(top, folder, overrides)
        entries = plan.entries(entries)
    if top.stations is None and not entries:
        raise InputError("stations is missing")
    entries = overrides.apply_to_stations(entries)
    if plan is None and deployment.are_placed(entries):
        plan = deployment.Deployment(top, folder, overrides)
    if plan is None and top.minislots is None:
        raise InputError("minislots is missing")
    minislots = 1 if top.minislots is None else top.minislots
    limits.whole_number("minislots", minislots, 1, limits.MAX_MINISLOTS)

    sections, kept = station_sections(entries), overrides.stations_kept(len(entries))
    stations = build_stations(sections, top.zeta, deployed=plan is not None)[:kept]
    with located("[arrivals]"):
        units = traffic.units_of(section, deployed=plan is not None)
    if plan is None or units is None:
        zones = read_zones(top.zones, station_names(sections), kept)
        return Infrastructure(stations, minislots, units, zones, read_site_map(top.site_map))
    drop = plan.drop(sections, kept, units, minislots)
    spot_zones = drop.spot_zones if plan.lists_spots else None
    return Infrastructure(stations, minislots, units, drop.zones, drop.site_map, spot_zones)


def network_defaults(infrastructure: Infrastructure) -> dict[str, Any]:
    """Where a deployment's defaults differ from those of the model."""
    if not (infrastructure.is_deployed and infrastructure.units):
        return {}
    per_slot = infrastructure.minislots * max(
        station.channels for station in infrastructure.stations
    )
    buffer = math.ceil(
        round(DEPLOYED_BUFFER_SECONDS * per_slot / infrastructure.units.slot_seconds, 6)
    )
    return {"objective": "delay", "buffer": min(max(buffer, 1), limits.MAX_BUFFER)}


def refuse_to_change_links(overrides: Overrides) -> None:
    """For a deployment that no longer has what its links were computed from."""
    keys = [*overrides.settings, *(["stations"] if overrides.station_count is not None else [])]
    for key in keys:
        section, name = key.partition(".")[0], key.rpartition(".")[2]
        is_antenna = section == "stations" and name in (*POSITION_KEYS, *deployment.ANTENNA_KEYS)
        if key in _BEHIND_LINKS or section in (*deployment.SECTIONS, "zones") or is_antenna:
            raise InputError(
                f"{key} cannot be changed here, because a loaded or saved deployment holds its "
                "finished links. Give the scenario's name, file or dict instead"
            )
