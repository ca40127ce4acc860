"""Changes to a scenario from outside its file: `--set`, `--vary`, and their Python forms."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mmassoc.errors import InputError, suggestion, warn
from mmassoc.inputs import schema
from mmassoc.inputs.columns import LogKeys, SiteKeys, SpotKeys
from mmassoc.inputs.entries import StationEntries, entry_names
from mmassoc.inputs.section import Section
from mmassoc.inputs.toml import MAX_KEY_LENGTH, parse_value, shortened
from mmassoc.model import limits

__all__ = ["Overrides", "full_key", "in_group", "keyed", "parse_value"]

# A key without its section is looked for in this order.
_SECTIONS: dict[str, type[Section]] = {
    "": schema.ScenarioSection,
    "arrivals.": schema.ArrivalsSection,
    "radio.": schema.RadioSection,
    "stations.": schema.StationSection,
    "users.": schema.UsersSection,
    "layout.": schema.LayoutSection,
    "within.": schema.WithinSection,
}
_LISTS: dict[str, type[Section]] = {
    "stations.": schema.StationSection,
    "zones.": schema.ZoneSection,
    "users.hotspots.": schema.HotspotSection,
}
_KNOWN = [
    prefix + name
    for prefix, section in (_SECTIONS | _LISTS).items()
    for name in section.model_fields
]
_PATH_KEYS = {"stations", "arrivals.trace", "radio.map", "radio.path_gain", "users.positions"}
FORMULA_KEYS = ["frequency_ghz", "height_m", "tilt_deg", "antenna_rows", "los", "shadowing"]
"""Keys of [radio] that only a path-loss model reads."""
BUILDING_KEYS = ["indoor", "high_loss"]
"""Keys of [users] that only a path-loss model reads."""
SCATTER_KEYS = ["count", "hotspots", "min_distance_m"]
"""Keys of [users] that say how to make up spots."""
_LAYOUT_OPTIONS = ("layout.sectors", "layout.wrap_around")  # alone, they ask for no new layout

_TRACE = ["trace", "poisson", *LogKeys.model_fields]
_FILES = ["file_mb", "file_weights", "file_sigma"]
# Within a section, these are ways to say one thing. Setting a key removes the other ways.
_ALTERNATIVES = [
    [["probability"], ["users_per_slot"], ["mbps"], _TRACE],
    [["max_size"], ["sizes", "size_weights"], _FILES, _TRACE],
    [["rate"], ["data_rate"], ["fading"]],
    [["slots"], ["seconds"]],
    [["warmup"], ["warmup_seconds"]],
    [["report_slots"], ["report_ms"]],
    [["model"], ["map"], ["path_gain"]],
    [SCATTER_KEYS, ["positions", "weights", *SpotKeys.model_fields]],
    [["sites"], ["rings"]],
]
# These keys describe the old value of another, and go with it.
_OUTDATES = {
    "sizes": ["size_weights"],
    "size_weights": ["sizes"],
    "file_mb": ["file_weights"],
    "positions": ["weights"],
    "map": FORMULA_KEYS,
    "path_gain": FORMULA_KEYS,
}


def keyed(argument: str, mapping: Mapping[str, Any] | None) -> dict[str, Any]:
    """An argument that should map scenario keys to values, checked and copied."""
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping) or not all(isinstance(key, str) for key in mapping):
        raise InputError(f'{argument} must be a dict by scenario key, as in {{"minislots": ...}}')
    return dict(mapping)


def full_key(key: str) -> str:
    """`probability` as `arrivals.probability`, and so on; an unknown key is an error."""
    if len(key) > MAX_KEY_LENGTH:
        raise InputError(f"the key {shortened(key)!r} is over {MAX_KEY_LENGTH:,} characters long")
    if key.startswith("hotspots."):
        key = f"users.{key}"
    parts = _split(key)
    general = parts.list_prefix + parts.name  # the key without the item that it picks
    most_dots = 2 if parts.list_prefix else 1
    for prefix in _SECTIONS:
        if prefix + general in _KNOWN and (prefix + general).count(".") <= most_dots:
            return prefix + key
    if ":" in key:
        raise InputError(
            f"{key!r} is no scenario key. Enter the policy once for each value instead"
        )
    short = [name for section in _SECTIONS.values() for name in section.model_fields]
    known = _KNOWN if "." in key else dict.fromkeys(short)
    raise InputError(f"unknown key {shortened(key)!r}. {suggestion(general, known)}")


class Overrides:
    """Applied in three steps, because stations may first have to be read from a file."""

    def __init__(self, settings: Mapping[str, object]) -> None:
        self.settings: dict[str, Any] = {}
        for key, value in keyed("settings", settings).items():
            key = full_key(key)
            value = schema.plain(key.rpartition(".")[2], value)
            if key in _PATH_KEYS and isinstance(value, str) and value:
                value = str(Path(value).absolute())  # typed here, so relative to here
            self.settings[key] = value
        is_count = isinstance(self.settings.get("stations"), int | float)
        self.station_count = self.settings.pop("stations") if is_count else None

    def sets(self, *keys: str) -> bool:
        return any(key in self.settings for key in keys)

    def apply_to_document(self, document: Mapping[str, Any]) -> dict[str, Any]:
        changed = self._without_replaced_sections(document)
        is_mapped = _has_map(document) or self.sets("radio.map", "radio.path_gain")
        for key, value in self.settings.items():
            section, _, name = key.partition(".")
            if not name:
                changed = self._with(changed, "", key, value)
            elif section == "zones":
                changed[section] = _with_items(changed.get(section), "zone", key, value)
            elif section != "stations" and isinstance(keys := changed.get(section, {}), dict):
                if name.startswith("hotspots."):
                    hotspots = _with_items(keys.get("hotspots"), "hot spot", key, value)
                    name, value = "hotspots", hotspots
                changed[section] = self._with(keys, f"{section}.", name, value)
                if is_mapped and name == "hotspots":  # they weigh the map's spots, and make none
                    changed[section] = keys | {name: value}
                elif is_mapped and "hotspots" in keys:
                    changed[section]["hotspots"] = keys["hotspots"]
        return changed

    def apply_to_stations(self, entries: StationEntries) -> StationEntries:
        changed, places = dict(entries), list(entries)
        names = entry_names(entries)
        for key, value in self.settings.items():
            parts = _split(key)
            if parts.list_prefix == "stations.":
                chosen = _find("station", parts.item, names)
                for place in (places[position] for position in chosen):
                    changed[place] = self._with(changed[place], "", parts.name, value)
        before, after = _largest_data_rate(entries), _largest_data_rate(changed)
        if before and after and before != after:
            warn("the largest data_rate has changed, and every station's rate is relative to it")
        return changed

    def stations_kept(self, available: int) -> int:
        if self.station_count is None:
            return available
        return limits.whole_number("stations (how many to keep)", self.station_count, 1, available)

    def _without_replaced_sections(self, document: Mapping[str, Any]) -> dict[str, Any]:
        replaced, asked = [], [key for key in self.settings if key.startswith("layout")]
        if self.sets("stations"):
            replaced.append("layout")
        elif asked and "layout" not in document:
            if set(asked) <= set(_LAYOUT_OPTIONS):
                raise InputError(
                    f"{asked[0]} is for a [layout], and this scenario has none. Set layout.sites "
                    "too, for a hexagonal grid in place of its stations"
                )
            replaced += ["stations", *SiteKeys.model_fields]
        changed = {key: value for key, value in document.items() if key not in replaced}
        if self.sets("radio.map", "radio.path_gain") and isinstance(changed.get("users"), dict):
            users = changed["users"].items()  # a map brings its own spots
            outdated = {*SCATTER_KEYS, *BUILDING_KEYS}
            if _has_map(document):
                outdated.remove("hotspots")
            changed["users"] = {key: old for key, old in users if key not in outdated}
        return changed

    def _with(self, keys: dict[str, Any], prefix: str, name: str, value: object) -> dict[str, Any]:
        """A section's keys with one set, and without those that it replaces or outdates."""
        removed = {key for key in _OUTDATES.get(name, ()) if not self.sets(prefix + key)}
        for ways in _ALTERNATIVES:
            # How to read a file says nothing until the file is named.
            if any(name in way for way in ways) and not _only_describes_a_file(name):
                removed.update(key for way in ways if name not in way for key in way)
        return {key: old for key, old in keys.items() if key not in removed} | {name: value}


def _has_map(document: Mapping[str, Any]) -> bool:
    radio = document.get("radio")
    return isinstance(radio, dict) and not radio.keys().isdisjoint(["map", "path_gain"])


def _only_describes_a_file(name: str) -> bool:
    return name in ("poisson", "weights", *LogKeys.model_fields, *SpotKeys.model_fields)


class _KeyParts(NamedTuple):
    """The parts of a key such as `zones.plaza.links.north`. Those that it lacks are empty."""

    list_prefix: str  # "zones."
    item: str  # "plaza"; without one, the key is set in every item
    name: str  # "links"
    station: str  # "north"


def _split(key: str) -> _KeyParts:
    """The names of items and stations may hold dots themselves."""
    for listed in _LISTS:
        if key.startswith(listed):
            rest, station = "." + key.removeprefix(listed), ""
            if listed == "zones." and ".links." in rest:
                rest, _, station = rest.partition(".links.")
                rest += ".links"
            item, _, name = rest.rpartition(".")
            return _KeyParts(listed, item[1:], name, station)
    return _KeyParts("", "", key, "")


def _with_items(items: object, kind: str, key: str, value: object) -> list[dict[str, Any]]:
    """A list of sections, with a key changed in one of them or in all."""
    if not (isinstance(items, list) and items and all(isinstance(item, dict) for item in items)):
        raise InputError(f"{key} cannot be set, because this scenario lists no {kind}s")
    _, which, name, station = _split(key)
    changed = [dict(item) for item in items]
    names = [str(item.get("name", "")) for item in items]
    for item in (changed[position] for position in _find(kind, which, names)):
        if not station:
            item[name] = value
        elif isinstance(item.get(name), dict):
            item[name] = item[name] | {station: value}
    return changed


def _largest_data_rate(entries: StationEntries) -> float:
    data_rates = [entry.get("data_rate") for entry in entries.values()]
    return max((rate for rate in data_rates if isinstance(rate, int | float)), default=0)


def in_group(group: str, names: Sequence[str]) -> list[int]:
    """The places of the names that start with `group` and a hyphen, as a site's sectors do."""
    return [place for place, name in enumerate(names) if name.startswith(f"{group}-")]


def _find(kind: str, which: str, names: list[str]) -> Sequence[int]:
    """The places in their list of the items that a key picks; without `which`, of them all."""
    if not which:
        return range(len(names))
    numbers = [str(number) for number in range(1, len(names) + 1)]
    for labels in (names, numbers):
        if which in labels:
            return [labels.index(which)]
    if group := in_group(which, names):
        return group
    known = [name or number for name, number in zip(names, numbers, strict=True)]
    raise InputError(f"there is no {kind} {which!r}. {suggestion(which, known)}")
