"""A tournament's figures by station and by spot, with the names and positions that users know.

Delays and rates are in ms and Mbit/s where the scenario has units, and their columns then say so.
A figure is None where nobody was measured, or where an older release saved the result.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mmassoc.inputs.positions import in_degrees
from mmassoc.model import Scenario, SiteMap
from mmassoc.model.arrays import Floats
from mmassoc.model.physical import delay_unit, throughput_unit, traffic_unit
from mmassoc.results.base import Row
from mmassoc.results.metrics import in_units
from mmassoc.results.scenarios import spot_labels
from mmassoc.results.tournament import STATION_FIGURES, PolicyResult, TournamentResult

Columns = dict[str, Sequence[Any]]

_SHARES = ("utilisation", "blocked")


def station_rows(result: TournamentResult) -> list[Row]:
    """A row for each policy and station, as in stations.csv."""
    places = station_places(result.scenario)
    return [
        row
        for policy in result
        for row in _rows(
            policy, places | station_figures(result, policy) | _station_intervals(result, policy)
        )
    ]


def spot_rows(result: TournamentResult) -> list[Row]:
    """A row for each policy and spot, as in spots.csv. With drops they are the first drop's."""
    places = spot_places(result)
    return [
        row for policy in result for row in _rows(policy, places | spot_figures(result, policy))
    ]


def busiest_stations(result: TournamentResult, policy: str | PolicyResult, count: int) -> list[int]:
    """The positions of up to `count` stations that had work, the busiest first.

    Overloaded stations are all busy nearly all the time, so they come first, by their load.
    """
    own = result[policy] if isinstance(policy, str) else policy
    loads = own.station_load or []
    overloaded = sorted(own.overloaded_stations, key=lambda at: -(loads[at] or 0))
    busy = own.station_utilisation or []
    others = [at for at in np.argsort(np.negative(busy), kind="stable").tolist() if busy[at] > 0]
    return list(dict.fromkeys([*overloaded, *others]))[:count]


def station_places(scenario: Scenario) -> Columns:
    """What and where each station is. The sectors of a site are stations that share a position."""
    network, site_map = scenario.network, scenario.site_map
    columns: Columns = {"station": [station.name for station in network.stations]}
    if site_map and site_map.station_ids:
        columns["id"] = [own or None for own in site_map.station_ids]
    if site_map and site_map.sites is not None:
        columns |= _positions(site_map, site_map.sites)
    if site_map and site_map.azimuths_deg:
        columns["azimuth_deg"] = site_map.azimuths_deg
    return columns | {"enabled": network.enabled.tolist()}


def station_figures(result: TournamentResult, policy: PolicyResult) -> Columns:
    count, overloaded = len(policy.station_share), set(policy.overloaded_stations)
    columns: Columns = {
        heading: _scaled(getattr(policy, f"station_{name}"), factor, count)
        for name, (heading, factor) in _station_units(result.scenario).items()
    }
    is_known = policy.station_load is not None
    return columns | {"overloaded": [at in overloaded if is_known else None for at in range(count)]}


def spot_places(result: TournamentResult) -> Columns:
    """The zones, and after them the spots without a link."""
    scenario, site_map = result.scenario, result.scenario.site_map
    columns: Columns = {"spot": spot_labels(scenario)}
    count = len(columns["spot"])
    if site_map and site_map.spot_ids:
        columns["id"] = [own or None for own in site_map.spot_ids]
    if result.by_drop:
        columns["drop"] = [result.by_drop[0].drop_seed] * count
    if site_map and site_map.spots is not None:
        parts = [part for part in (site_map.spots, site_map.uncovered) if part is not None]
        columns |= _positions(site_map, np.concatenate(parts))
    return columns | {"covered": (np.arange(count) < len(scenario.network.reach)).tolist()}


def spot_figures(result: TournamentResult, policy: PolicyResult) -> Columns:
    scenario, count = result.scenario, len(spot_labels(result.scenario))
    stations = scenario.network.stations
    usual = [None if at is None else stations[at].name for at in policy.zone_station or ()]
    delay, throughput = delay_unit(scenario).factor, throughput_unit(scenario).factor
    return {
        "station": usual + [None] * (count - len(usual)),
        "users": _scaled(policy.zone_users, 1, count),
        in_units("delay", scenario): _scaled(policy.zone_delay, delay, count),
        in_units("throughput", scenario): _scaled(policy.zone_throughput, throughput, count),
    }


def _station_units(scenario: Scenario) -> dict[str, tuple[str, float]]:
    """Each figure's heading, and the factor from the model's unit to the heading's."""
    return {name: (name, 1.0) for name in STATION_FIGURES} | {
        "traffic": ("traffic_mbps" if scenario.units else "traffic", traffic_unit(scenario).factor),
        "delay": (in_units("delay", scenario), delay_unit(scenario).factor),
    }


def _station_intervals(result: TournamentResult, policy: PolicyResult) -> Columns:
    """An overloaded station's delay grows with the length of the run, so it has no interval."""
    count, columns = len(policy.station_share), Columns()
    for name, (heading, factor) in _station_units(result.scenario).items():
        means, widths = (
            np.array(values or [None] * count, dtype=float)
            for values in (getattr(policy, f"station_{name}"), policy.station_half_widths.get(name))
        )
        if name == "delay":
            widths[policy.overloaded_stations] = np.nan
        for side, end in {"low": means - widths, "high": means + widths}.items():
            end = factor * end.clip(0, 1 if name in _SHARES else None)
            columns[f"{heading}_{side}"] = [None if math.isnan(x) else x for x in end.tolist()]
    return columns


def _positions(site_map: SiteMap, metres: Floats) -> Columns:
    columns: Columns = dict(zip("xy", metres.T.tolist(), strict=True))
    if (degrees := in_degrees(site_map, metres)) is not None:
        columns["latitude"], columns["longitude"] = degrees.T.tolist()
    return columns


def _scaled(values: Sequence[float | None] | None, factor: float, count: int) -> list[float | None]:
    """Filled up with None to `count` values."""
    scaled = [None if value is None else value * factor for value in values or ()]
    return scaled + [None] * (count - len(scaled))


def _rows(policy: PolicyResult, columns: Columns) -> Iterator[Row]:
    headings = ["policy", *columns]
    for cells in zip(*columns.values(), strict=True):
        yield dict(zip(headings, (policy.name, *cells), strict=True))
