"""Puts a scenario together from its keys, wherever they come from."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmassoc.errors import InputError, located, suggestion, warn
from mmassoc.inputs import deployment, traffic
from mmassoc.inputs.bundled import bundled_paths
from mmassoc.inputs.columns import LogKeys
from mmassoc.inputs.documents import live_document, scenario_document, scenario_identity
from mmassoc.inputs.horizon import horizon, without_default_warmup
from mmassoc.inputs.overrides import Overrides
from mmassoc.inputs.positions import POSITION_KEYS
from mmassoc.inputs.schema import ArrivalsSection, ScenarioSection, parse, parse_top
from mmassoc.inputs.stations import (
    build_stations,
    station_entries,
    station_names,
    station_sections,
)
from mmassoc.inputs.text import read_text
from mmassoc.inputs.toml import parse_toml
from mmassoc.inputs.trace import trace_file_name
from mmassoc.inputs.zones import has_strengths, read_site_map, read_zones
from mmassoc.model import Arrivals, Network, Scenario, SiteMap, Station, Trace, Units, Zones, limits
from mmassoc.model.arrays import Integers

__all__ = [
    "ScenarioSource",
    "build_scenario",
    "load_scenario",
    "scenario_document",
    "scenario_identity",
]

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario
DEPLOYED_BUFFER_SECONDS = 1

_NOBODY = Arrivals(0, max_size=1)
# What a deployment's links were computed from, beside its own sections and its stations' places.
_BEHIND_LINKS = {"minislots", "arrivals.slot_seconds", "arrivals.packet_bytes", "stations"}


class _Ground(NamedTuple):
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


def load_scenario(source: ScenarioSource, settings: Mapping[str, object] | None = None) -> Scenario:
    """A scenario from a bundled name, a TOML file, a dict of the same keys or another scenario.

    `settings` change keys as `--set` does: {"minislots": 30, "arrivals.probability": 0.5}.
    """
    overrides = Overrides(settings or {})
    if isinstance(source, Scenario):
        if not settings:
            return source
        return build_scenario(live_document(source), Path(), overrides, source)
    if isinstance(source, Mapping):
        return build_scenario(source, Path(), overrides)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a name, a path, a dict or a Scenario, not {source!r}")
    path = _locate(source)
    text = read_text(path)
    with located(os.fspath(source)):
        return build_scenario({"name": path.stem} | parse_toml(text), path.parent, overrides)


def build_scenario(
    document: Mapping[str, Any],
    folder: Path,
    overrides: Overrides | None = None,
    original: Scenario | None = None,
) -> Scenario:
    """Paths are relative to `folder`. An `original` scenario lends its trace, which has no file."""
    overrides = overrides or Overrides({})
    if has_strengths(document.get("zones")):
        _refuse_to_change_links(overrides)
        document = without_default_warmup(document)
    top = parse_top(overrides.apply_to_document(document))
    with located("[arrivals]"):
        section = parse(ArrivalsSection, top.arrivals)
    ground = _ground(top, section, folder, overrides)
    keys = _deployed_defaults(ground) | top.given("buffer", "overflow", "objective")
    network = Network(ground.stations, _NOBODY, ground.minislots, zones=ground.zones, **keys)

    with located("[arrivals]"):
        if section.trace is None:
            trace, network = (
                None,
                replace(network, arrivals=traffic.arrival_law(section, ground.units)),
            )
        else:
            traffic.check_trace_keys(section)
            trace = _lent_trace(section, ground, original) or _trace(section, ground, top, folder)
            network = traffic.fitted(network, trace, section)
    slots, warmup = horizon(top, trace, ground.units, overrides, deployed=ground.is_deployed)
    scenario = Scenario(
        network,
        slots=slots,
        warmup=warmup,
        trace=trace,
        units=ground.units,
        site_map=ground.site_map,
        **top.given("delay", "name"),
    )
    with located("[arrivals]"):
        return scenario if section.scale in (None, 1) else scenario.scaled(section.scale)


def _ground(
    top: ScenarioSection, section: ArrivalsSection, folder: Path, overrides: Overrides
) -> _Ground:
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
        return _Ground(stations, minislots, units, zones, read_site_map(top.site_map))
    drop = plan.drop(sections, kept, units, minislots)
    spot_zones = drop.spot_zones if plan.lists_spots else None
    return _Ground(stations, minislots, units, drop.zones, drop.site_map, spot_zones)


def _deployed_defaults(ground: _Ground) -> dict[str, Any]:
    if not (ground.is_deployed and ground.units):
        return {}
    per_slot = ground.minislots * max(station.channels for station in ground.stations)
    buffer = math.ceil(round(DEPLOYED_BUFFER_SECONDS * per_slot / ground.units.slot_seconds, 6))
    return {"objective": "delay", "buffer": min(max(buffer, 1), limits.MAX_BUFFER)}


def _refuse_to_change_links(overrides: Overrides) -> None:
    keys = [*overrides.settings, *(["stations"] if overrides.station_count is not None else [])]
    for key in keys:
        section, name = key.partition(".")[0], key.rpartition(".")[2]
        is_antenna = section == "stations" and name in (*POSITION_KEYS, *deployment.ANTENNA_KEYS)
        if key in _BEHIND_LINKS or section in (*deployment.SECTIONS, "zones") or is_antenna:
            raise InputError(
                f"{key} cannot be changed here, because a loaded or saved deployment holds its "
                "finished links. Give the scenario's name, file or dict instead"
            )


def _lent_trace(
    section: ArrivalsSection, ground: _Ground, original: Scenario | None
) -> Trace | None:
    if not (original and original.trace and section.trace == trace_file_name(original.trace)):
        return None
    has_other_units = original.units not in (None, ground.units)
    if has_other_units or section.given(*LogKeys.model_fields):
        raise InputError("a loaded trace is already in slots; pass the file's path instead")
    return original.trace


def _trace(section: ArrivalsSection, ground: _Ground, top: ScenarioSection, folder: Path) -> Trace:
    """A log names listed zones, or the rows of the file that a deployment's spots came from."""
    names: Sequence[str | None] | None = None
    if traffic.is_saved(section) or (ground.zones and not ground.is_deployed):
        zones = ground.zones or Zones.plain(len(ground.stations))
        names = zones.names or [None] * len(zones)
    elif ground.spot_zones is not None:
        names = [None] * len(ground.spot_zones)
    trace = traffic.logged_trace(section, folder, top.encoding, ground.units, names)
    if trace.zones is None or ground.spot_zones is None or traffic.is_saved(section):
        return trace
    numbers = ground.spot_zones[trace.zones]
    covered = numbers >= 0
    if not covered.any():
        raise InputError("every user of the trace is at a spot outside coverage")
    if not covered.all():
        warn(f"{np.sum(~covered):,} of the trace's {len(covered):,} users are outside coverage")
    return Trace(trace.slots[covered], trace.sizes[covered], numbers[covered])


def _locate(source: str | os.PathLike[str]) -> Path:
    bundled = bundled_paths()
    if isinstance(source, str) and source in bundled:
        return bundled[source]
    path = Path(source)
    if not path.suffix and len(path.parts) <= 1 and not os.path.lexists(path):
        raise InputError(
            f"{str(source)!r} is neither a file nor a bundled scenario. "
            + suggestion(str(source), bundled)
        )
    return path
