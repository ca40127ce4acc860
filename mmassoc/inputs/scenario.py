"""Puts a scenario together from its keys, wherever they come from."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc.errors import InputError, located, suggestion, warn
from mmassoc.inputs import traffic
from mmassoc.inputs.bundled import bundled_paths
from mmassoc.inputs.columns import LogKeys
from mmassoc.inputs.documents import scenario_keys, trace_file_name
from mmassoc.inputs.horizon import horizon, report_period, without_default_warmup
from mmassoc.inputs.infrastructure import (
    Infrastructure,
    network_defaults,
    read_infrastructure,
    refuse_to_change_links,
)
from mmassoc.inputs.overrides import Overrides
from mmassoc.inputs.schema import ArrivalsSection, ScenarioSection, parse, parse_top
from mmassoc.inputs.text import read_text
from mmassoc.inputs.toml import parse_toml
from mmassoc.inputs.zones import are_deployed
from mmassoc.model import Arrivals, Network, Scenario, Trace, Zones

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario
_NO_ARRIVALS = Arrivals(0, max_size=1)  # until the traffic is read, which needs the network


def load_scenario(source: ScenarioSource, settings: Mapping[str, object] | None = None) -> Scenario:
    """A scenario from a bundled name, a TOML file, a dict of the same keys or another scenario.

    `settings` change keys as `--set` does: {"minislots": 30, "arrivals.probability": 0.5}.
    """
    overrides = Overrides(settings or {})
    if isinstance(source, Scenario):
        if not settings:
            return source
        return build_scenario(scenario_keys(source), Path(), overrides, source)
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
    """Paths are relative to `folder`.

    If the keys came from a loaded scenario, that is the `original`: its trace has no file to read.
    """
    overrides = overrides or Overrides({})
    if are_deployed(document.get("zones")):
        refuse_to_change_links(overrides)
        document = without_default_warmup(document)
    top = parse_top(overrides.apply_to_document(document))
    with located("[arrivals]"):
        section = parse(ArrivalsSection, top.arrivals)
    infrastructure = read_infrastructure(top, section, folder, overrides)
    keys = network_defaults(infrastructure) | top.given(
        "buffer", "overflow", "objective", "service"
    )
    network = Network(
        infrastructure.stations,
        _NO_ARRIVALS,
        infrastructure.minislots,
        zones=infrastructure.zones,
        report_slots=report_period(top, infrastructure.units),
        interference=infrastructure.interference,
        **keys,
    )

    trace = None
    with located("[arrivals]"):
        if section.trace is None:
            network = replace(network, arrivals=traffic.arrival_law(section, infrastructure.units))
        else:
            traffic.check_trace_keys(section)
            trace = _original_trace(section, infrastructure, original) or _read_trace(
                section, infrastructure, top, folder
            )
            network = traffic.fitted(network, trace, section)
    slots, warmup = horizon(
        top, trace, infrastructure.units, overrides, deployed=infrastructure.is_deployed
    )
    scenario = Scenario(
        network,
        slots=slots,
        warmup=warmup,
        trace=trace,
        units=infrastructure.units,
        site_map=infrastructure.site_map,
        **top.given("delay", "name"),
    )
    with located("[arrivals]"):
        return scenario if section.scale in (None, 1) else scenario.scaled(section.scale)


def _original_trace(
    section: ArrivalsSection, infrastructure: Infrastructure, original: Scenario | None
) -> Trace | None:
    if not (original and original.trace and section.trace == trace_file_name(original.trace)):
        return None
    has_other_units = original.units not in (None, infrastructure.units)
    if has_other_units or section.given(*LogKeys.model_fields):
        raise InputError("a loaded trace is already in slots; pass the file's path instead")
    return original.trace


def _read_trace(
    section: ArrivalsSection, infrastructure: Infrastructure, top: ScenarioSection, folder: Path
) -> Trace:
    """A log names listed zones, or the rows of the file that a deployment's spots came from."""
    names: Sequence[str | None] | None = None
    if traffic.is_saved(section) or (infrastructure.zones and not infrastructure.is_deployed):
        zones = infrastructure.zones or Zones.plain(len(infrastructure.stations))
        names = zones.names or [None] * len(zones)
    elif infrastructure.spot_zones is not None:
        names = [None] * len(infrastructure.spot_zones)
    trace = traffic.logged_trace(section, folder, top.encoding, infrastructure.units, names)
    if trace.zones is None or infrastructure.spot_zones is None or traffic.is_saved(section):
        return trace
    user_zones = infrastructure.spot_zones[trace.zones]
    covered = user_zones >= 0
    if not covered.any():
        raise InputError("every user of the trace is at a spot outside coverage")
    if not covered.all():
        warn(f"{np.sum(~covered):,} of the trace's {len(covered):,} users are outside coverage")
    return Trace(trace.slots[covered], trace.sizes[covered], user_zones[covered])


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
