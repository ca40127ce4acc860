"""A scenario's stations, from its [[stations]] sections or from a site list."""

import math
from pathlib import Path

from mmassoc.errors import InputError, located
from mmassoc.inputs.columns import SiteKeys
from mmassoc.inputs.entries import StationEntries
from mmassoc.inputs.schema import ScenarioSection, StationSection, parse, refuse
from mmassoc.inputs.within import Circle
from mmassoc.model import Station, limits

StationSections = dict[str, StationSection]
"""By the place to name in a message about each."""

# As a share of the largest data rate, so that the unit does not matter.
DEFAULT_ZETA_SHARE = 0.01
DEPLOYED_RATE = 0.9  # one block in ten is sent again


def station_entries(
    top: ScenarioSection, folder: Path, *, deployed: bool, within: Circle | None
) -> StationEntries:
    """Expand the scenario's `stations` key. A site list is cut to the circle as it is read."""
    if isinstance(top.stations, str) and top.stations.strip():
        from mmassoc.inputs.places.sites import read_sites

        return read_sites(
            folder / top.stations, top, top.encoding, deployed=deployed, within=within
        )
    refuse(top, SiteKeys.model_fields, "stations names no site list to find a column in")
    if top.stations is None:
        return {}
    if not isinstance(top.stations, list) or not all(isinstance(s, dict) for s in top.stations):
        raise InputError("stations must be [[stations]] sections, or the path of a CSV file")
    return {f"station {number}": dict(entry) for number, entry in enumerate(top.stations, start=1)}


def station_sections(entries: StationEntries) -> StationSections:
    """The entries, with their keys and types checked."""
    limits.whole_number("the number of stations", len(entries), 1, limits.MAX_STATIONS)
    sections = {}
    for place, entry in entries.items():
        with located(place):
            sections[place] = parse(StationSection, entry)
    return sections


def station_names(sections: StationSections) -> list[str]:
    return [section.name or f"bs{n}" for n, section in enumerate(sections.values(), start=1)]


def build_stations(
    sections: StationSections, zeta: float | None, *, deployed: bool
) -> list[Station]:
    """Check the values, and turn data rates into rates."""
    for place, section in sections.items():
        with located(place):
            _check_service(section, deployed)
    full_rate = _full_data_rate(list(sections.values()), zeta)
    stations: dict[str, Station] = {}
    for name, (place, section) in zip(station_names(sections), sections.items(), strict=True):
        keys = section.given("rate", "cost", "channels", "blockage", "bias_db", "enabled")
        if section.data_rate is not None:
            keys["rate"] = section.data_rate / full_rate
        elif section.fading is not None:
            keys["fading"] = [(state.probability, state.rate) for state in section.fading]
        else:
            keys.setdefault("rate", DEPLOYED_RATE)
        with located(place):
            if name in stations:
                raise InputError(f"name {name!r} is taken by an earlier station")
            stations[name] = Station(name=name, **keys)
    return list(stations.values())


def _check_service(section: StationSection, deployed: bool) -> None:
    given = section.given("rate", "data_rate", "fading")
    if len(given) > 1 or not (given or deployed):
        raise InputError("it needs exactly one of rate, data_rate and fading")
    if section.rate is not None and math.isfinite(section.rate) and section.rate > 1:
        hint = "Bit/s follow from [radio]" if deployed else "For bit/s use data_rate"
        raise InputError(f"rate is a chance, at most 1, not {section.rate:g}. {hint}")
    if section.data_rate is not None:
        if deployed:
            raise InputError(
                "data_rate has no meaning in a deployment, where each link's data rate follows "
                "from [radio]. Remove it, or give power_dbm or channels"
            )
        limits.real_number("data_rate", section.data_rate, limits.MIN_RATE, 1e100)


def _full_data_rate(sections: list[StationSection], zeta: float | None) -> float:
    """The data rate that would be a rate of 1."""
    data_rates = [section.data_rate for section in sections if section.data_rate is not None]
    if not data_rates:
        if zeta is not None:
            raise InputError("zeta scales data_rate, which no station has")
        return 1
    if any(section.rate is not None for section in sections):
        raise InputError("some stations have rate and others data_rate; use one for all")
    if zeta is None:
        zeta = DEFAULT_ZETA_SHARE * max(data_rates)
    return max(data_rates) + limits.real_number("zeta", zeta, 0, 1e100)
