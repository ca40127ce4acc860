"""The stations that work hardest, and those that cannot keep up, by the names that users gave."""

from itertools import zip_longest

import numpy as np

from mmassoc.model import Network
from mmassoc.report.blocks import MISSING, Sheet, TextTable, amount, percentage, plural
from mmassoc.report.sheets.marks import USUAL_POLICY, label
from mmassoc.report.sheets.measures import notable_blocking
from mmassoc.results.blocking import NOTABLE_BLOCKING
from mmassoc.results.metrics import METRICS, in_units, unit_factor
from mmassoc.results.places import busiest_stations
from mmassoc.results.tournament import PolicyResult, TournamentResult

_BUSIEST = 5
_OVERLOADED_ROWS, _LEAST_ROWS_EACH = 10, 3  # shared among the policies that overload any
_IN_A_SENTENCE = 3


def tables(result: TournamentResult) -> Sheet:
    """None for the paper's networks, whose few stations have no names, and block by design."""
    if _is_anonymous(result.scenario.network):
        return []
    return [*_busiest(result), *_overloaded(result)]


def overload_sentence(result: TournamentResult) -> list[str]:
    """Names the stations of one policy that is unstable, or else of one that blocks."""
    policies = sorted(result, key=lambda policy: policy.name != USUAL_POLICY)
    troubled = [policy for policy in policies if policy.unstable]
    if not _is_anonymous(result.scenario.network):
        troubled += filter(notable_blocking, policies)
    for policy in troubled:
        if found := _overloaded_under(result, policy):
            names = [result.scenario.network.stations[at].name for at in found]
            if len(names) > _IN_A_SENTENCE + 1:
                names[_IN_A_SENTENCE:] = [f"and {len(names) - _IN_A_SENTENCE:,} others"]
            count = f"{len(found):,} stations: " if len(found) > 1 else ""
            verb = "overloads" if policy.unstable else "blocks at"
            # Sites are often named by their addresses, which have commas.
            return [f"{policy.name} {verb} {count}{'; '.join(names)}."]
    return []


def _busiest(result: TournamentResult) -> Sheet:
    """Each policy's busiest station, then each one's second, and so on until there are enough."""
    network = result.scenario.network
    busy = {p.name: p.station_utilisation for p in result if p.station_utilisation is not None}
    ranks = zip_longest(*(busiest_stations(result, name, _BUSIEST) for name in busy))
    found = list(dict.fromkeys(at for rank in ranks for at in rank if at is not None))
    shown = found[: max(_BUSIEST, len(busy))]
    if not shown or len(network.stations) == 1:
        return []
    shown.sort(key=lambda at: -max(own[at] for own in busy.values()))
    rows = [
        [network.stations[at].name, *(f"{own[at]:.0%}" for own in busy.values())] for at in shown
    ]
    header = ["station", *(label(result, name) for name in busy)]
    return [TextTable(f"Busiest stations (utilisation{_over_drops(result)})", header, rows)]


def _overloaded(result: TournamentResult) -> Sheet:
    found = [(policy, own) for policy in result if (own := _overloaded_under(result, policy))]
    if not found:
        return []
    scenario, most = result.scenario, max(_OVERLOADED_ROWS // len(found), _LEAST_ROWS_EACH)
    metric = in_units("delay", scenario)

    def cells(policy: PolicyResult, at: int) -> list[str]:
        load, blocked, delay = (
            own and own[at]
            for own in (policy.station_load, policy.station_blocked, policy.station_delay)
        )
        return [
            scenario.network.stations[at].name,
            percentage(load or 0),
            percentage(blocked or 0),
            amount(delay * unit_factor(metric, scenario), 3) if delay else MISSING,
        ]

    rows = []
    for policy, stations in found:
        name = label(result, policy.name)
        rows += [[name, *cells(policy, at)] for at in stations[:most]]
        if rest := stations[most:]:
            rows.append([name, f"and {plural(len(rest), 'other')}", "", "", ""])
    title = f"Overloaded stations (load: work offered over capacity{_over_drops(result)})"
    header = ["policy", "station", "load", "blocked", f"delay ({METRICS[metric].unit})"]
    return [TextTable(title, header, rows, keys=2)]


def _overloaded_under(result: TournamentResult, policy: PolicyResult) -> list[int]:
    """Those that cannot keep up, and then those that turn away much, the worst first."""
    found = busiest_stations(result, policy, len(policy.overloaded_stations))
    if notable_blocking(policy):
        blocked = np.array([share or 0 for share in policy.station_blocked or ()])
        worst = np.argsort(-blocked, kind="stable")
        found += worst[blocked[worst] > NOTABLE_BLOCKING].tolist()
    return list(dict.fromkeys(found))


def _is_anonymous(network: Network) -> bool:
    numbered = enumerate(network.stations, start=1)
    return not network.has_links and all(station.name == f"bs{n}" for n, station in numbered)


def _over_drops(result: TournamentResult) -> str:
    return "; over all drops" if result.by_drop else ""
