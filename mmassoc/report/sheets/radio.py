"""A deployment's radio settings, and the signal that they give."""

from collections.abc import Mapping
from typing import Any

from mmassoc.model import Scenario
from mmassoc.model.physical import SignalPercentiles
from mmassoc.report.blocks import MISSING, Sheet, TextTable

_SHOWN_PERCENTS = (5, 25, 50, 75, 95)
_STATION_KEYS = ("model", "frequency_ghz", "bandwidth_mhz", "power_dbm", "gain_db", "height_m")
_SECTOR_KEYS = ("antenna_rows", "tilt_deg")
_MOST_TIERS_SHOWN = 4


def settings(scenario: Scenario) -> Sheet:
    """A column for each tier, by the keys that would change it, and then what all share."""
    recipe = scenario.site_map.recipe if scenario.site_map else None
    if not recipe or not isinstance(radio := recipe.get("radio"), Mapping):
        return []
    tiers = _tiers(scenario, radio, _section(recipe, "stations"))
    if len(tiers) > _MOST_TIERS_SHOWN:
        tiers = [[station for tier in tiers for station in tier]]
    header = ["all"] if len(tiers) == 1 else [f"tier {n}" for n in range(1, len(tiers) + 1)]
    rows = [["stations", *(f"{len(tier):,}" for tier in tiers)]]
    rows.append(["sectors", *(f"{sum(own['is_sector'] for own in tier):,}" for tier in tiers)])
    for key in (*_STATION_KEYS, *_SECTOR_KEYS):
        cells = [_span([own[key] for own in tier if key in own]) for tier in tiers]
        rows += [[key, *cells]] if set(cells) != {MISSING} else []
    shared = {**radio, **_section(recipe, "users"), **_section(recipe, "layout")}
    shared |= {f"within.{key}": value for key, value in _section(recipe, "within").items()}
    others = [
        f"{key} = {_text(value)}"
        for key, value in shared.items()
        if key not in (*_STATION_KEYS, *_SECTOR_KEYS, "hotspots") and value is not None
    ]
    return [TextTable("Radio", ["key", *header], rows), f"For all: {', '.join(others)}."]


def signal_table(signal: SignalPercentiles) -> Sheet:
    rows = [
        [name, *(_decibels(values[percent - 1]) for percent in _SHOWN_PERCENTS)]
        for name, values in signal.curves.items()
    ]
    header = ["dB", *(f"{percent}%" for percent in _SHOWN_PERCENTS)]
    is_infinite = any(MISSING in row for row in rows)
    ending = f" {MISSING} is infinite: no path, or no interferer." if is_infinite else ""
    return [TextTable("Signal, by percentile of users", header, rows), signal_note(signal) + ending]


def signal_note(signal: SignalPercentiles) -> str:
    loss = f"{signal.isolation_db:g} dB down" if signal.isolation_db else "with no isolation"
    return (
        f"From the strongest station at {signal.spots:,} spots, covered or not. Every other "
        f"station on its frequency interferes, {loss}."
    )


def _tiers(
    scenario: Scenario, radio: Mapping[str, Any], own_keys: Mapping[str, Any]
) -> list[list[dict[str, Any]]]:
    """The keys of the stations that are on, in groups of one frequency and one model."""
    assert scenario.site_map is not None
    stations, tiers = scenario.network.stations, dict[str, list[dict[str, Any]]]()
    azimuths = scenario.site_map.azimuths_deg or [None] * len(stations)
    for station, azimuth in zip(stations, azimuths, strict=True):
        keys = {**radio, **_section(own_keys, station.name), "is_sector": azimuth is not None}
        if azimuth is None:
            keys = {key: value for key, value in keys.items() if key not in _SECTOR_KEYS}
        if station.enabled:
            tiers.setdefault(f"{keys.get('frequency_ghz')} {keys.get('model')}", []).append(keys)
    return list(tiers.values())


def _section(keys: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """A saved recipe is free text, so it may hold anything."""
    return section if isinstance(section := keys.get(name), Mapping) else {}


def _span(values: list[Any]) -> str:
    texts = dict.fromkeys(map(_text, values))
    if len(texts) > 1 and all(isinstance(value, int | float) for value in values):
        return f"{min(values):g} to {max(values):g}"
    return ", ".join(texts) or MISSING


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"{len(value)} steps"
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def _decibels(value: float | None) -> str:
    return MISSING if value is None else f"{value:z.1f}"
