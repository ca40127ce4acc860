"""Changes to a scenario from outside its file: `--set`, `--vary`, and their Python forms."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc.errors import InputError, suggestion, warn
from mmassoc.inputs.schema import ArrivalsSection, ScenarioSection, Section, StationSection
from mmassoc.inputs.stations import StationEntries
from mmassoc.model import limits

_LAW_KEYS = ["probability", "max_size", "size_weights"]
_TRACE_KEYS = ["trace", "slot_seconds", "packet_bytes"]
# Setting a key removes those that cannot stand beside it.
_REPLACES = {
    "probability": _TRACE_KEYS,
    "max_size": ["size_weights", *_TRACE_KEYS],
    "size_weights": ["max_size", *_TRACE_KEYS],
    "trace": _LAW_KEYS,
    "rate": ["data_rate", "fading"],
    "data_rate": ["rate", "fading"],
    "fading": ["rate", "data_rate"],
}
_SECTIONS: dict[str, type[Section]] = {
    "": ScenarioSection,
    "arrivals.": ArrivalsSection,
    "stations.": StationSection,
}


def parse_value(text: str) -> object:
    """A value as TOML would read it, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return float(text)  # .5 is no TOML
    except ValueError:
        return text.strip()


def keyed(argument: str, mapping: Mapping[str, Any] | None) -> dict[str, Any]:
    """An argument that should map scenario keys to values, checked and copied."""
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping) or not all(isinstance(key, str) for key in mapping):
        raise InputError(f'{argument} must be a dict by scenario key, as in {{"minislots": ...}}')
    return dict(mapping)


def full_key(key: str) -> str:
    """`probability` as `arrivals.probability`, and so on; an unknown key is an error."""
    known = [
        prefix + name for prefix, section in _SECTIONS.items() for name in section.model_fields
    ]
    parts = key.split(".")
    for_one_station = len(parts) > 2 and parts[0] == "stations"
    general = f"stations.{parts[-1]}" if for_one_station else key
    for prefix in _SECTIONS:
        if prefix + general in known:
            return prefix + key
    if ":" in key:
        raise InputError(
            f"{key!r} is no scenario key. Enter the policy once for each value instead"
        )
    short = dict.fromkeys(name.rpartition(".")[2] for name in known)
    raise InputError(f"unknown key {key!r}. {suggestion(general, known if parts[1:] else short)}")


class Overrides:
    """Applied in three steps, because stations may first have to be read from a file."""

    def __init__(self, settings: Mapping[str, object]) -> None:
        self.settings: dict[str, Any] = {}
        for key, value in keyed("settings", settings).items():
            if isinstance(value, np.ndarray | np.generic):
                value = value.tolist()
            key = full_key(key)
            if key in ("stations", "arrivals.trace") and isinstance(value, str | Path) and value:
                value = str(Path(value).absolute())  # typed here, so relative to here
            self.settings[key] = value
        is_count = isinstance(self.settings.get("stations"), int | float)
        self.station_count = self.settings.pop("stations") if is_count else None

    def apply_to_document(self, document: Mapping[str, Any]) -> dict[str, Any]:
        changed = dict(document)
        for key, value in self.settings.items():
            section, _, name = key.partition(".")
            if not name:
                changed[key] = value
            elif section == "arrivals" and isinstance(changed.setdefault(section, {}), dict):
                changed[section] = _with(changed[section], name, value)
        return changed

    def apply_to_stations(self, entries: StationEntries) -> StationEntries:
        changed = dict(entries)
        for key, value in self.settings.items():
            if key.startswith("stations."):
                which, _, name = key.removeprefix("stations.").rpartition(".")
                for place in [_find_station(which, entries)] if which else entries:
                    changed[place] = _with(changed[place], name, value)
        if 0 != _fastest(changed) != _fastest(entries) != 0:
            warn("the largest data_rate has changed, and every station's rate is relative to it")
        return changed

    def stations_kept(self, available: int) -> int:
        if self.station_count is None:
            return available
        return limits.whole_number("stations (how many to keep)", self.station_count, 1, available)


def _with(section: dict[str, Any], name: str, value: object) -> dict[str, Any]:
    kept = {key: old for key, old in section.items() if key not in _REPLACES.get(name, ())}
    return kept | {name: value}


def _fastest(entries: StationEntries) -> float:
    data_rates = [entry.get("data_rate") for entry in entries.values()]
    return max((rate for rate in data_rates if isinstance(rate, int | float)), default=0)


def _find_station(which: str, entries: StationEntries) -> str:
    """By name, or else by position from 1."""
    numbered = {str(number): place for number, place in enumerate(entries, start=1)}
    named = {str(entries[place].get("name", f"bs{n}")): place for n, place in numbered.items()}
    if place := named.get(which) or numbered.get(which):
        return place
    raise InputError(f"there is no station {which!r}. {suggestion(which, named)}")
