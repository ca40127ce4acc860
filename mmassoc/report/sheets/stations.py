"""Where each policy sends the users, station by station and zone by zone."""

from collections.abc import Mapping, Sequence

from mmassoc.report.blocks import MISSING, Sheet, TextTable
from mmassoc.report.sheets.drops import first_only
from mmassoc.report.sheets.marks import label
from mmassoc.report.sheets.scenario import capped, zone_names
from mmassoc.results.tournament import TournamentResult

SECTION = "Stations: their users, and how busy they are"


def tables(result: TournamentResult) -> Sheet:
    shares = {policy.name: policy.station_share for policy in result}
    busy = {p.name: p.station_utilisation for p in result if p.station_utilisation is not None}
    return [
        *_by_station(result, "Share of admitted users per station", shares),
        *_by_station(result, "Share of time that each station is busy", busy),
        *_by_zone(result),
    ]


def _by_station(
    result: TournamentResult, title: str, shares: Mapping[str, Sequence[float | None]]
) -> Sheet:
    if not shares:
        return []
    if result.by_drop:
        title += ", mean over the drops"
    names = [station.name for station in result.scenario.network.stations]
    # A share of a thousand stations' users needs more decimals than a share of five.
    decimals = 1 if len(names) <= 50 else 2

    def cell(share: float | None, is_on: bool) -> str:
        return (MISSING if share is None else f"{share:.{decimals}%}") if is_on else "off"

    columns = [list(map(cell, own, result.scenario.network.enabled)) for own in shares.values()]
    header = ["station", *(label(result, name) for name in shares)]
    return capped(TextTable(title, header, list(zip(names, *columns, strict=True))))


def _by_zone(result: TournamentResult) -> Sheet:
    """For zones that no map shows."""
    scenario = result.scenario
    joined = {p.name: p.zone_station for p in result if p.zone_station is not None}
    if not joined or (scenario.site_map and scenario.site_map.spots is not None):
        return []
    stations = scenario.network.stations
    columns = [
        [MISSING if at is None else stations[at].name for at in own] for own in joined.values()
    ]
    header = ["zone", *(label(result, name) for name in joined)]
    rows = list(zip(zone_names(scenario), *columns, strict=True))
    title = f"The station that each zone mostly joins{first_only(result.by_drop)}"
    return capped(TextTable(title, header, rows, words=tuple(range(len(header)))))
