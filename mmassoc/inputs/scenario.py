"""Scenario files in, and the same keys back out for result files."""

import hashlib
import json
import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mmassoc.errors import InputError, located, suggestion, warn
from mmassoc.inputs.bundled import bundled_paths
from mmassoc.inputs.overrides import Overrides
from mmassoc.inputs.schema import ArrivalsSection, ScenarioSection, parse, parse_top
from mmassoc.inputs.stations import build_stations, station_entries
from mmassoc.inputs.text import read_text
from mmassoc.inputs.trace import read_trace, trace_file_name
from mmassoc.model import Arrivals, Network, Scenario, Station, Trace, limits
from mmassoc.model.scenario import DEFAULT_SLOTS, DEFAULT_WARMUP

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario
TRACE_WARMUP_SHARE = 0.1


def load_scenario(source: ScenarioSource, settings: Mapping[str, object] | None = None) -> Scenario:
    """A scenario from a bundled name, a TOML file, a dict of the same keys or another scenario.

    `settings` change keys as `--set` does: {"minislots": 30, "arrivals.probability": 0.5}.
    """
    overrides = Overrides(settings or {})
    if isinstance(source, Scenario):
        if not settings:
            return source
        return build_scenario(scenario_document(source), Path(), overrides, source)
    if isinstance(source, Mapping):
        return build_scenario(source, Path(), overrides)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a name, a path, a dict or a Scenario, not {source!r}")
    path = _locate(source)
    text = read_text(path)
    with located(os.fspath(source)):
        try:
            document = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            hint = ". In a path, write / for \\" if "\\" in text else ""
            raise InputError(f"this is not valid TOML: {error}{hint}") from None
        return build_scenario({"name": path.stem} | document, path.parent, overrides)


def build_scenario(
    document: Mapping[str, Any],
    folder: Path,
    overrides: Overrides | None = None,
    original: Scenario | None = None,
) -> Scenario:
    """Paths are relative to `folder`. An `original` scenario lends its trace, which has no file."""
    overrides = overrides or Overrides({})
    top = parse_top(overrides.apply_to_document(document))
    entries = overrides.apply_to_stations(station_entries(top.stations, folder, top.encoding))
    stations = build_stations(entries, top.zeta)[: overrides.stations_kept(len(entries))]
    with located("[arrivals]"):
        section = parse(ArrivalsSection, top.arrivals)
        trace: Trace | None
        if original and original.trace and section.trace == document["arrivals"]["trace"]:
            if top.arrivals != document["arrivals"]:
                raise InputError("a loaded trace is already in slots; pass the file's path instead")
            arrivals, trace = original.network.arrivals, original.trace
        else:
            arrivals, trace = _arrivals(section, folder, top.encoding)
    network = Network(stations, arrivals, top.minislots, **top.given("buffer", "overflow"))
    slots, warmup = _horizon(top, trace, overrides)
    return Scenario(network, slots=slots, warmup=warmup, trace=trace, **top.given("delay", "name"))


def scenario_document(scenario: Scenario) -> dict[str, Any]:
    """The keys of a file that gives this scenario again."""
    network, law = scenario.network, scenario.network.arrivals
    arrivals: dict[str, object]
    if scenario.trace:
        arrivals = {"trace": trace_file_name(scenario.trace)}
    elif law.is_uniform:
        arrivals = {"probability": law.probability, "max_size": law.max_size}
    else:
        arrivals = {"probability": law.probability, "size_weights": list(law.size_weights)}
    return {
        "name": scenario.name,
        "minislots": network.minislots,
        "buffer": network.buffer,
        "overflow": network.overflow,
        "delay": scenario.delay,
        "slots": scenario.slots,
        "warmup": scenario.warmup,
        "arrivals": arrivals,
        "stations": [_station_document(station) for station in network.stations],
    }


def scenario_identity(scenarios: Iterable[Scenario]) -> str:
    """A digest of everything that sets the results, traces included. Names of files do not."""
    documents = [scenario_document(scenario) | {"name": None} for scenario in scenarios]
    return hashlib.sha256(json.dumps(documents).encode()).hexdigest()[:16]


def _station_document(station: Station) -> dict[str, object]:
    document: dict[str, object] = {"name": station.name}
    if len(station.fading) == 1:
        document["rate"] = station.fading[0].rate
    else:
        document["fading"] = [state._asdict() for state in station.fading]
    return document | {
        "cost": station.cost,
        "channels": station.channels,
        "blockage": station.blockage,
    }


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


def _arrivals(
    section: ArrivalsSection, folder: Path, code_page: str | None
) -> tuple[Arrivals, Trace | None]:
    law = section.given("probability", "max_size", "size_weights")
    if section.trace is not None:
        if law:
            raise InputError(f"trace stands alone; remove {' and '.join(law)}")
        path = folder / section.trace
        trace = read_trace(path, section.slot_seconds, section.packet_bytes, code_page)
        return trace.fit(), trace
    if unused := section.given("slot_seconds", "packet_bytes"):
        raise InputError(f"there is no trace for {' and '.join(unused)} to describe")
    if "probability" not in law or len(law) == 1:
        raise InputError("it needs probability with max_size or size_weights, or else a trace")
    return Arrivals(**law), None


def _horizon(top: ScenarioSection, trace: Trace | None, overrides: Overrides) -> tuple[int, int]:
    """Slots and warm-up. A warm-up that was not chosen with these slots in mind gives way."""
    if "arrivals.trace" in overrides.settings:  # the file's horizon was for other arrivals
        top = top.model_copy(
            update={key: None for key in ("slots", "warmup") if key not in overrides.settings}
        )
    default_slots = trace.horizon if trace else DEFAULT_SLOTS
    slots = default_slots if top.slots is None else top.slots
    limits.whole_number("slots", slots, 1, limits.MAX_SLOTS)
    default_warmup = int(TRACE_WARMUP_SHARE * slots) if trace else DEFAULT_WARMUP
    warmup = default_warmup if top.warmup is None else top.warmup
    only_slots_set = "slots" in overrides.settings and "warmup" not in overrides.settings
    if warmup >= slots and (top.warmup is None or only_slots_set):
        warn(f"the warm-up is shortened from {warmup:,} to {slots // 2:,} of the {slots:,} slots")
        warmup = slots // 2
    return slots, warmup
