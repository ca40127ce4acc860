"""The keys of a scenario file and their types. The model checks the values' ranges."""

import reprlib
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from mmassoc.errors import InputError, suggestion


def _whole_float_as_int(value: object) -> object:
    """Lets `slots = 1e6` through."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole_float_as_int)]
Text = Annotated[str, Field(pattern=r"\S")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    def given(self, *keys: str) -> dict[str, Any]:
        """Those of the keys that the file sets, so that the model's defaults fill the rest."""
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}


class FadingSection(Section):
    probability: float
    rate: float


class StationSection(Section):
    name: Text | None = None
    rate: float | None = None
    data_rate: float | None = None
    fading: list[FadingSection] | None = None
    cost: float | None = None
    channels: Whole | None = None
    blockage: float | None = None


class ArrivalsSection(Section):
    probability: float | None = None
    max_size: Whole | None = None
    size_weights: list[float] | None = None
    trace: Text | None = None
    slot_seconds: float | None = None
    packet_bytes: Whole | None = None


class ScenarioSection(Section):
    name: Text | None = None
    minislots: Whole
    buffer: Whole | None = None
    overflow: str | None = None
    delay: str | None = None
    slots: Whole | None = None
    warmup: Whole | None = None
    zeta: float | None = None
    encoding: Text | None = None
    arrivals: dict[str, Any]
    stations: Any  # a list of sections, or the path of a CSV file


SectionT = TypeVar("SectionT", bound=Section)

_HOMES: list[tuple[type[Section], str]] = [
    (ScenarioSection, "at the top of the file, above every [section]"),
    (ArrivalsSection, "under [arrivals]"),
    (StationSection, "under [[stations]]"),
]
_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "string_type": "text in quotation marks",
    "string_pattern_mismatch": "text that is not empty",
    "list_type": "a list",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
}


def parse(section: type[SectionT], document: object) -> SectionT:
    """The checked section, or an InputError about its most telling fault."""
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
    raise InputError(f"{place or 'it'} must be {expected}, not {reprlib.repr(fault['input'])}")


def parse_top(document: dict[str, Any]) -> ScenarioSection:
    """In TOML a key below a [section] belongs to it, which is why a top-level key goes missing."""
    stations = document.get("stations")
    for inner in [document.get("arrivals"), *(stations if isinstance(stations, list) else [])]:
        for key in ("minislots", "stations"):
            if key not in document and isinstance(inner, dict) and key in inner:
                raise InputError(_unknown_key(key, ScenarioSection))
    return parse(ScenarioSection, document)


def _unknown_key(key: str, section: type[Section]) -> str:
    for home, where in _HOMES:
        if key in home.model_fields and section is not FadingSection:
            return f"the key {key!r} belongs {where}"
    return f"unknown key {key!r}. {suggestion(key, section.model_fields)}"
