"""The keys of a scenario file and their types. The model checks the values' ranges."""

import os
import reprlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any, TypeVar
from unicodedata import normalize

import numpy as np
from pydantic import BeforeValidator, ValidationError, ValidationInfo

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs.columns import Column, LogKeys, SiteKeys, SpotKeys
from mmassoc.inputs.section import Real, Section, Text, Whole
from mmassoc.inputs.toml import shortened

# These may hold millions of numbers, which their readers check as arrays.
ARRAY_KEYS = {"map", "path_gain", "positions", "weights"}


def _lower_case(value: object) -> object:
    return normalize("NFKC", value).strip().lower() if isinstance(value, str) else value


def _unquoted_switch(value: object) -> object:
    return {"true": True, "false": False}.get(str(_lower_case(value)), value)


def _in_degrees(value: object, key: ValidationInfo) -> object:
    """Lets `latitude = "48 12 29.5 N"` through."""
    if isinstance(value, str):
        from mmassoc.inputs.places.angles import parse_angle

        with suppress(ValueError):
            return parse_angle(value, str(key.field_name))
    return value


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


Choice = Annotated[str, BeforeValidator(_lower_case)]
Switch = Annotated[bool, BeforeValidator(_unquoted_switch)]
Angle = Annotated[Real, BeforeValidator(_in_degrees)]
Keys = dict[str, Any]


class PlaceSection(Section):
    x: Real | None = None
    y: Real | None = None
    latitude: Angle | None = None
    longitude: Angle | None = None


class FadingSection(Section):
    probability: Real
    rate: Real


class StationSection(PlaceSection):
    name: Text | None = None
    id: Column | None = None
    rate: Real | None = None
    data_rate: Real | None = None
    fading: list[FadingSection] | None = None
    cost: Real | None = None
    channels: Whole | None = None
    blockage: Real | None = None
    power_dbm: Real | None = None
    gain_db: Real | None = None
    height_m: Real | None = None
    bias_db: Real | None = None
    azimuth_deg: Real | None = None
    tilt_deg: Real | None = None
    antenna_rows: Whole | None = None
    frequency_ghz: Real | None = None
    bandwidth_mhz: Real | None = None
    model: Choice | None = None
    enabled: Switch | None = None


class ArrivalsSection(LogKeys):
    probability: Real | None = None
    users_per_slot: Real | None = None
    mbps: Real | None = None
    max_size: Whole | None = None
    sizes: Annotated[list[Whole], BeforeValidator(_as_list)] | None = None
    size_weights: list[Real] | None = None
    file_mb: Annotated[list[Real], BeforeValidator(_as_list)] | None = None
    file_weights: list[Real] | None = None
    file_sigma: Real | None = None
    trace: Text | None = None
    poisson: Switch | None = None
    scale: Real | None = None
    slot_seconds: Real | None = None
    packet_bytes: Whole | None = None


class ZoneSection(Section):
    name: Text | None = None
    weight: Real | None = None
    links: dict[str, Real]


class RadioSection(Section):
    model: Choice | None = None
    map: Any = None
    path_gain: Any = None
    frequency_ghz: Real | None = None
    bandwidth_mhz: Real | None = None
    power_dbm: Real | None = None
    gain_db: Real | None = None
    height_m: Real | None = None
    tilt_deg: Real | None = None
    antenna_rows: Whole | None = None
    noise_figure_db: Real | None = None
    interference_db: Real | None = None
    los: Choice | None = None
    shadowing: Switch | None = None
    link_blockage: Real | None = None
    link_blockage_db: Real | None = None
    candidates: Whole | None = None
    drop_seed: Whole | None = None
    isolation_db: Real | None = None
    min_sinr_db: Real | None = None
    rate_table: Any = None


class HotspotSection(PlaceSection):
    radius_m: Real
    share: Real


class WithinSection(PlaceSection):
    radius_m: Real


class UsersSection(SpotKeys):
    count: Whole | None = None
    hotspots: list[Keys] | None = None
    positions: Any = None
    weights: Any = None
    min_distance_m: Real | None = None
    indoor: Real | None = None
    high_loss: Real | None = None


class LayoutSection(Section):
    sites: Whole | None = None
    rings: Whole | None = None
    spacing_m: Real | None = None
    sectors: Whole | None = None
    wrap_around: Switch | None = None


class ScenarioSection(SiteKeys):
    name: Text | None = None
    minislots: Whole | None = None
    buffer: Whole | None = None
    overflow: Choice | None = None
    objective: Choice | None = None
    delay: Choice | None = None
    service: Choice | None = None
    report_ms: Real | None = None
    report_slots: Real | None = None
    slots: Whole | None = None
    warmup: Whole | None = None
    seconds: Real | None = None
    warmup_seconds: Real | None = None
    zeta: Real | None = None
    encoding: Text | None = None
    arrivals: Keys
    stations: Any = None  # a list of sections, or the path of a site list
    zones: Any = None  # a list of sections, or the columns that a result holds
    radio: Keys | None = None
    users: Keys | None = None
    layout: Keys | None = None
    within: Keys | None = None
    site_map: Any = None  # only results hold these two
    interference: Any = None


SectionT = TypeVar("SectionT", bound=Section)

_WHERE_KEYS_BELONG: dict[type[Section], str] = {
    ScenarioSection: "at the top of the file, above every [section]",
    ArrivalsSection: "under [arrivals]",
    RadioSection: "under [radio]",
    StationSection: "under [[stations]]",
    UsersSection: "under [users]",
    LayoutSection: "under [layout]",
    ZoneSection: "under [[zones]]",
}
_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "string_type": "text in quotation marks",
    "string_pattern_mismatch": "text that is not empty",
    "list_type": "a list",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
}


def parse(section: type[SectionT], document: object) -> SectionT:
    """The checked section, or an InputError about its most telling fault."""
    if isinstance(document, dict):
        document = {key: plain(key, value) for key, value in document.items()}
    try:
        return section.model_validate(document)
    except ValidationError as failure:
        # A mistyped key is also a missing one, and the first is the better clue.
        fault = min(failure.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    path = fault["loc"]
    place = " ".join(f"item {part + 1}" if isinstance(part, int) else part for part in path)
    if fault["type"] == "extra_forbidden":
        raise InputError(_unknown_key(str(path[-1]), FadingSection if path[1:] else section))
    if fault["type"] == "missing":
        raise InputError(f"{place} is missing")
    expected = _EXPECTED.get(fault["type"], f"different ({fault['msg']})")
    given = reprlib.repr(fault["input"])
    raise InputError(f"{shortened(place) or 'it'} must be {expected}, not {given}")


def parse_top(document: dict[str, Any]) -> ScenarioSection:
    """The top level, checked. TOML gives a key written below a [section] to that section."""
    stations = document.get("stations")
    sections = [document.get(name) for name in ("arrivals", "radio", "users", "layout")]
    for inner in [*sections, *(stations if isinstance(stations, list) else [])]:
        for key in ("minislots", "stations"):
            if key not in document and isinstance(inner, dict) and key in inner:
                raise InputError(_unknown_key(key, ScenarioSection))
    return parse(ScenarioSection, document)


def plain(key: str, value: object) -> object:
    """A value from Python, as TOML would have given it."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if key in ARRAY_KEYS:
        return value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def at_most_one(section: Section, *keys: str) -> str | None:
    """Which of these keys the section sets, if any. They stand in for each other."""
    given = list(section.given(*keys))
    if len(given) > 1:
        raise InputError(f"give either {given[0]} or {given[1]}, not both")
    return given[0] if given else None


def refuse(section: Section, keys: Iterable[str], reason: str) -> None:
    """Raise an InputError if the section sets any of these keys."""
    if given := section.given(*keys):
        raise InputError(f"{reason}; remove {' and '.join(given)}")


def _unknown_key(key: str, section: type[Section]) -> str:
    for owner, where in _WHERE_KEYS_BELONG.items():
        if key in owner.model_fields and section in _WHERE_KEYS_BELONG:
            return f"the key {key!r} belongs {where}"
    key = shortened(key)
    return f"unknown key {key!r}. {suggestion(key, section.model_fields)}"
