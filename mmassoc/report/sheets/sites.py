"""The page's table of stations, one for each policy. The maps show its rows on demand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mmassoc.model import Scenario
from mmassoc.model.physical import delay_unit, traffic_unit
from mmassoc.report.blocks import MISSING, TextTable
from mmassoc.report.sheets.marks import label
from mmassoc.results.places import busiest_stations
from mmassoc.results.tournament import PolicyResult, TournamentResult
from mmassoc.results.tuning import TUNED, TuningResult

if TYPE_CHECKING:
    from mmassoc.results.description import Description

Columns = dict[str, list[str]]


@dataclass(frozen=True)
class SiteTable:
    """`columns` hold a cell for each station, and `order` says which stations come first."""

    policy: str | None
    label: str
    columns: Columns
    order: list[int]
    overloaded: Sequence[int] = ()


@dataclass(frozen=True)
class SiteTables:
    """`names` are the columns that say which station a row is for, whatever the policy."""

    names: Columns
    tables: list[SiteTable]
    note: str = ""

    def opening(self, most_rows: int) -> TextTable:
        """What the page shows before its script runs, or if it cannot."""
        first = self.tables[0]
        columns = self.names | first.columns
        rows = [[cells[at] for cells in columns.values()] for at in first.order[:most_rows]]
        title = f"Under {first.label}" if first.policy else "Every station"
        return TextTable(title, list(columns), rows, keys=len(self.names))


def of_tournament(result: TournamentResult) -> SiteTables:
    note = (
        "A station's load is the work that it is offered, over what it can serve. Its users are "
        "those that it admits in one replication."
    )
    if result.scenario.network.has_flows and any(policy.unstable for policy in result):
        note += " Runs that were cut short are scaled to their full length."
    if result.by_drop:
        note += " The figures are means over the drops."
    tables = [_under(result, policy) for policy in result]
    return SiteTables(_names(result.scenario), tables, note if "load" in tables[0].columns else "")


def of_tuning(result: TuningResult) -> SiteTables:
    """The tuned policy comes first, and with its values."""
    found, rows = of_tournament(result.validation), result.station_rows()
    found.tables.sort(key=lambda table: table.policy != TUNED)
    for key in list(rows[0])[1:] if rows else []:
        found.tables[0].columns[key] = _cells([row[key] for row in rows], _rounded)
    return found


def of_description(result: "Description") -> SiteTables | None:
    """None where there is no map."""
    site_map, network = result.scenario.site_map, result.scenario.network
    if site_map is None or site_map.sites is None or site_map.spots is None:
        return None
    best = network.reach.stations[network.best_links]
    shares = np.bincount(best, network.reach.shares, len(network.stations))
    columns = {"users whose best link it is": _cells(shares.tolist(), "{:.2%}".format)}
    table = SiteTable(None, "", columns, np.argsort(-shares, kind="stable").tolist())
    return SiteTables(_names(result.scenario), [table])


def _names(scenario: Scenario) -> Columns:
    network, site_map = scenario.network, scenario.site_map
    states = zip(network.stations, network.enabled, strict=True)
    names = {"station": [each.name if is_on else f"{each.name} (off)" for each, is_on in states]}
    return names | ({"id": list(site_map.station_ids)} if site_map and site_map.station_ids else {})


def _under(result: TournamentResult, policy: PolicyResult) -> SiteTable:
    traffic, delay = traffic_unit(result.scenario), delay_unit(result.scenario)
    figures: dict[str, tuple[Any, Callable[[float], str]]] = {
        "utilisation": (policy.station_utilisation, "{:.1%}".format),
        f"delay ({delay.name})": (policy.station_delay, lambda x: _rounded(delay.factor * x)),
        "blocked": (policy.station_blocked, "{:.2%}".format),
        "load": (policy.station_load, "{:.1%}".format),
        "users": (policy.station_users, _rounded),
        f"traffic ({traffic.name})": (
            policy.station_traffic,
            lambda x: _rounded(traffic.factor * x),
        ),
    }
    if policy.station_users is None:  # an older release saved it
        figures["share of users"] = (policy.station_share, "{:.2%}".format)
    columns = {
        name: _cells(values, written) for name, (values, written) in figures.items() if values
    }
    count = len(policy.station_share)
    order = list(dict.fromkeys([*busiest_stations(result, policy, count), *range(count)]))
    return SiteTable(
        policy.name, label(result, policy.name), columns, order, policy.overloaded_stations
    )


def _cells(values: Sequence[float | None], written: Callable[[float], str]) -> list[str]:
    return [MISSING if value is None else written(value) for value in values]


def _rounded(value: float) -> str:
    """To three digits, or to a whole number if that has more."""
    return f"{value:z,.0f}" if abs(value) >= 99.95 else f"{value:z#.3g}"
