"""A scenario's stations, from its [[stations]] sections or from a CSV site list."""

from pathlib import Path
from typing import Any

from mmassoc.errors import InputError, located
from mmassoc.inputs.numerals import plain_numerals
from mmassoc.inputs.schema import StationSection, parse
from mmassoc.inputs.table import read_table
from mmassoc.model import Station, limits

StationEntries = dict[str, dict[str, Any]]
"""Each station's keys, by the place to name in a message about it."""

# As a share of the largest data rate, so that the unit does not matter.
DEFAULT_ZETA_SHARE = 0.01


def station_entries(value: object, folder: Path, code_page: str | None) -> StationEntries:
    """Expand the scenario's `stations` key."""
    if isinstance(value, str) and value.strip():
        return _read_site_list(folder / value, code_page)
    if not isinstance(value, list) or not all(isinstance(entry, dict) for entry in value):
        raise InputError("stations must be [[stations]] sections, or the path of a CSV file")
    return {f"station {number}": dict(entry) for number, entry in enumerate(value, start=1)}


def build_stations(entries: StationEntries, zeta: float | None) -> list[Station]:
    """Check the entries, and turn data rates into rates."""
    limits.whole_number("the number of stations", len(entries), 1, limits.MAX_STATIONS)
    sections = {}
    for place, entry in entries.items():
        with located(place):
            section = sections[place] = parse(StationSection, entry)
            if len(section.given("rate", "data_rate", "fading")) != 1:
                raise InputError("it needs exactly one of rate, data_rate and fading")
            if section.data_rate is not None:
                limits.real_number("data_rate", section.data_rate, limits.MIN_RATE, 1e100)

    full_rate = _full_data_rate(list(sections.values()), zeta)
    stations: dict[str, Station] = {}
    for place, section in sections.items():
        keys = section.given("name", "rate", "cost", "channels", "blockage")
        if section.data_rate is not None:
            keys["rate"] = section.data_rate / full_rate
        if section.fading is not None:
            keys["fading"] = [(state.probability, state.rate) for state in section.fading]
        with located(place):
            if section.rate is not None and 1 < section.rate < float("inf"):
                raise InputError(
                    f"rate is a chance, at most 1, not {section.rate:g}. For bit/s use data_rate"
                )
            if section.name in stations:
                raise InputError(f"name {section.name!r} is taken by an earlier station")
            stations[section.name or f"\0{place}"] = Station(**keys)
    return list(stations.values())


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


def _read_site_list(path: Path, code_page: str | None) -> StationEntries:
    optional = ["name", "cost", "channels", "blockage"]
    table = read_table(path, [["rate"], ["data_rate"]], optional, code_page)
    numeric = [name for name in table.columns if name != "name"]
    columns: dict[str, list[Any]] = dict(table.columns)
    for name, numerals in plain_numerals(table, numeric, whole=["channels"]).items():
        columns[name] = [float(numeral) for numeral in numerals]
    return {
        table.place(row): {name: cells[row] for name, cells in columns.items()}
        for row in range(len(table.lines))
    }
