"""What the users of a scenario arrive on: its stations, its units and its zones."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mmassoc.errors import InputError, located
from mmassoc.inputs import traffic
from mmassoc.inputs.entries import StationEntries
from mmassoc.inputs.interference import read_interference
from mmassoc.inputs.overrides import Overrides
from mmassoc.inputs.positions import HOW_TO_PLACE, POSITION_KEYS
from mmassoc.inputs.schema import ArrivalsSection, ScenarioSection
from mmassoc.inputs.stations import build_stations, station_entries, station_names, station_sections
from mmassoc.inputs.transmitters import TRANSMITTER_KEYS
from mmassoc.inputs.zones import are_deployed, read_site_map, read_zones
from mmassoc.model import Interference, SiteMap, Station, Units, Zones, limits
from mmassoc.model.arrays import Integers

if TYPE_CHECKING:
    from mmassoc.inputs.deployment import Deployment

DEPLOYED_BUFFER_SECONDS = 1
_DEPLOYMENT_SECTIONS = ("radio", "users", "layout", "within")

# What a deployment's links were computed from, beside its own sections and its stations' places.
_KEYS_THAT_SET_LINKS = {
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
    interference: Interference | None
    spot_zones: Integers | None = None  # by listed spot, its zone or -1

    @property
    def is_deployed(self) -> bool:
        return are_deployed(self.zones)


def read_infrastructure(
    top: ScenarioSection, section: ArrivalsSection, folder: Path, overrides: Overrides
) -> Infrastructure:
    """From listed zones, from a deployment, or from the stations alone."""
    deployment = _deployment(top, folder, overrides) if top.given(*_DEPLOYMENT_SECTIONS) else None
    within = deployment.site_list_cut if deployment else None
    entries = station_entries(top, folder, deployed=_expects_positions(top), within=within)
    if deployment:
        entries = deployment.entries(entries)
    if top.stations is None and not entries:
        raise InputError("stations is missing")
    entries = overrides.apply_to_stations(entries)
    if deployment is None and _has_deployment_keys(entries):
        deployment = _deployment(top, folder, overrides)
    if deployment is None and top.minislots is None:
        if isinstance(top.stations, str) and _expects_positions(top):
            raise InputError(
                f"{top.stations} has no positions, {HOW_TO_PLACE}. If it is a plain network, "
                "minislots is missing"
            )
        raise InputError("minislots is missing")
    minislots = 1 if top.minislots is None else top.minislots
    limits.whole_number("minislots", minislots, 1, limits.MAX_MINISLOTS)

    sections, kept = station_sections(entries), overrides.stations_kept(len(entries))
    stations = build_stations(sections, top.zeta, deployed=deployment is not None)[:kept]
    with located("[arrivals]"):
        units = traffic.units_of(section, deployed=deployment is not None)
    if deployment is None or units is None:
        zones = read_zones(top.zones, station_names(sections), kept)
        site_map, interference = read_site_map(top.site_map), read_interference(top.interference)
        return Infrastructure(stations, minislots, units, zones, site_map, interference)
    drop = deployment.drop(sections, kept, units, minislots)
    spot_zones = drop.spot_zones if deployment.lists_spots else None
    return Infrastructure(
        stations, minislots, units, drop.zones, drop.site_map, drop.interference, spot_zones
    )


def _deployment(top: ScenarioSection, folder: Path, overrides: Overrides) -> "Deployment":
    from mmassoc.inputs.deployment import Deployment

    return Deployment(top, folder, overrides)


def _expects_positions(top: ScenarioSection) -> bool:
    """Whether a site list is to be read for its positions, even if it has rates too."""
    needs_units = "mbps" in top.arrivals and "slot_seconds" not in top.arrivals
    return bool(top.given(*_DEPLOYMENT_SECTIONS)) or (needs_units and top.zones is None)


def _has_deployment_keys(entries: StationEntries) -> bool:
    """Whether any station has a key that only a deployment reads."""
    keys = {*POSITION_KEYS, *TRANSMITTER_KEYS, "id"} - {"enabled"}
    return any(not keys.isdisjoint(entry) for entry in entries.values())


def network_defaults(infrastructure: Infrastructure) -> dict[str, Any]:
    """Where a deployment's defaults differ from those of the model."""
    if not (infrastructure.is_deployed and infrastructure.units):
        return {}
    channels = max(station.channels for station in infrastructure.stations)
    sent_per_slot = infrastructure.minislots * channels
    exact = DEPLOYED_BUFFER_SECONDS * sent_per_slot / infrastructure.units.slot_seconds
    buffer = math.ceil(round(exact, 6))  # so that a rounding error adds no place
    return {"objective": "delay", "buffer": min(max(buffer, 1), limits.MAX_BUFFER)}


def refuse_to_change_links(overrides: Overrides) -> None:
    """For a deployment that no longer has what its links were computed from."""
    keys = list(overrides.settings)
    if overrides.station_count is not None:
        keys.append("stations")
    for key in keys:
        section, name = key.partition(".")[0], key.rpartition(".")[2]
        is_antenna = section == "stations" and name in (*POSITION_KEYS, *TRANSMITTER_KEYS)
        if key in _KEYS_THAT_SET_LINKS or section in (*_DEPLOYMENT_SECTIONS, "zones") or is_antenna:
            raise InputError(
                f"{key} cannot be changed here, because a loaded or saved deployment holds its "
                "finished links. Give the scenario's name, file or dict instead"
            )
