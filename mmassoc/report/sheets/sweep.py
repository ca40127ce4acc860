"""A sweep's metrics: a row for each point, a column for each policy.

Where the scenario is varied, the points may differ in their policies, units and ranked metric.
"""

from collections.abc import Callable, Collection, Iterable

from mmassoc.report.blocks import MISSING, Sections, Sheet, TextTable, listed, percentage
from mmassoc.report.sheets import (
    Presentation,
    drops,
    marks,
    pairs,
    scenario,
    stations,
    tournament,
    verdicts,
)
from mmassoc.report.sheets.assumptions import assumption_lines
from mmassoc.report.sheets.measures import NOTHING, cells, gap_cells, measured, notable_blocking
from mmassoc.results.blocking import NOTABLE_BLOCKING
from mmassoc.results.drops import mean_loads
from mmassoc.results.metrics import METRICS, in_units, metric_names
from mmassoc.results.sweep import SweepPoint, SweepResult, point_label
from mmassoc.results.tournament import PolicyResult, TournamentResult, sample_count

EVERY_METRIC = "Every metric"
_MOST_STATIONS = 30  # for a table of them at every point
_MOST_NOTES = 6


def summary(result: SweepResult) -> Sheet:
    grids = _metric_grids(result, lambda at: [at.rank_by, in_units("delay", at.scenario)])
    return [
        _heading(result),
        *grids,
        *_blocking(result),
        *_gaps(result),
        _winners(result),
        *_notes(result),
        *filter(None, [verdict(result)]),
    ]


def verdict(result: SweepResult) -> str:
    return verdicts.of_sweep(result)


def body(result: SweepResult) -> Sheet:
    ranked = _metric_grids(result, lambda at: [at.rank_by])
    return [_heading(result), _winners(result), *ranked, *_notes(result)]


def details(result: SweepResult) -> Sections:
    def metrics(at: TournamentResult) -> list[str]:
        return [in_units(name, at.scenario) for name in metric_names(at.scenario)]

    first = result.points[0].result.scenario
    return {
        EVERY_METRIC: [*_gaps(result), *_metric_grids(result, metrics)],
        "The scenario at the first point": scenario.details(first),
    } | {f"At {point_label(point.values)}": _point_details(point.result) for point in result.points}


def subject(result: SweepResult) -> str:
    """The scenarios, and what else is varied."""
    names = list(dict.fromkeys(point.result.scenario.name for point in result.points))
    keys = [key for key in result.vary if key != "scenario"]
    return verdicts.some(names) + (f", varying {listed(keys)}" if keys else "")


def points_by_metric(
    result: SweepResult, wanted: Callable[[TournamentResult], Iterable[str]]
) -> dict[str, list[SweepPoint]]:
    """For each metric that is `wanted` somewhere, the points at which it is."""
    found: dict[str, list[SweepPoint]] = {}
    for point in result.points:
        for metric in dict.fromkeys(wanted(point.result)):
            found.setdefault(metric, []).append(point)
    return found


def entrants(points: Iterable[SweepPoint]) -> dict[str, list[PolicyResult | None]]:
    """By name, the policy at each point, or None where it did not play."""
    by_point = [{policy.name: policy for policy in point.result} for point in points]
    names = dict.fromkeys(name for policies in by_point for name in policies)
    return {name: [policies.get(name) for policies in by_point] for name in names}


def size_readers(points: Iterable[SweepPoint]) -> set[str]:
    """The policies that read the file size wherever they play. Some do so on links alone."""
    return {name for name, own in entrants(points).items() if all(p.reads_size for p in own if p)}


def _heading(result: SweepResult) -> str:
    results = [point.result for point in result.points]
    keys = listed(list(result.vary))
    lines = [
        f"Varying {keys}"
        if "scenario" in result.vary
        else f"{results[0].scenario.name}, varying {keys}"
    ]
    assumed = assumption_lines([result.scenario for result in results])
    return "\n".join([*lines, *assumed, tournament.runs_of(results)])


def _notes(result: SweepResult) -> Sheet:
    results = [point.result for point in result.points]
    lines = tournament.footnotes(results)
    said: dict[str, list[SweepPoint]] = {}
    for point in result.points:
        for note in tournament.policy_notes(point.result):
            said.setdefault(note, []).append(point)
    lines += [
        note if len(points) > 1 else f"At {point_label(points[0].values)}, {note}"
        for note, points in list(said.items())[:_MOST_NOTES]
    ]
    if len(said) > _MOST_NOTES:
        lines.append("The page and the JSON hold the policies' notes at the other points.")
    lines += [note for at in results for note in drops.drop_note(at.scenario, at.by_drop)][:1]
    lines += [note for at in results for note in scenario.burst_note(at.scenario)][:1]
    return ["\n".join(lines)] if lines else []


def _metric_grids(result: SweepResult, wanted: Callable[[TournamentResult], list[str]]) -> Sheet:
    return [
        _metric_grid(metric, points)
        for metric, points in points_by_metric(result, wanted).items()
        if any(measured(p, metric).mean is not None for point in points for p in point.result)
    ]


def _metric_grid(metric: str, points: list[SweepPoint], only: Collection[str] = ()) -> TextTable:
    about = METRICS[metric]
    unstable = f"{'{}' if about.is_share else 'unstable'} {marks.UNSTABLE}"
    if points[0].result.by_drop and not about.is_share:
        unstable = f"unstable {{drops}} {marks.UNSTABLE}"
    columns, readers = {}, size_readers(points)
    for name, policies in entrants(points).items():
        if only and name not in only:
            continue
        column = cells(policies, metric, unstable, ranked=metric == points[0].result.rank_by)
        # The heading of the column, or the cell itself, already says the rest.
        said = marks.UNSTABLE + (marks.READS_SIZE if name in readers else "")
        columns[name] = [
            (marks.marks(point.result, name).rstrip(said) if policy else "") + cell
            for point, policy, cell in zip(points, policies, column, strict=True)
        ]
    title = f"{about.title.capitalize()} ({about.unit})"
    if len(columns) < len(entrants(points)):
        title += f"; the other policies block at most {NOTABLE_BLOCKING:.1%}"
    return _by_point(title, points, columns)


def _blocking(result: SweepResult) -> Sheet:
    """Packets turned away flatter every other metric, so those who do it are always shown."""
    results = [point.result for point in result.points]
    blockers = {policy.name for at in results for policy in at if notable_blocking(policy)}
    if not blockers or results[0].rank_by == "blocked":
        return []
    return [_metric_grid("blocked", result.points, blockers)]


def _gaps(result: SweepResult) -> Sheet:
    points = [point for point in result.points if point.result.lower_bound is not None]
    if not points:
        return []
    columns = {
        name: gap_cells(
            [point.result.gap(name) if p else NOTHING for point, p in zip(points, own, strict=True)]
        )
        for name, own in entrants(points).items()
    }
    objectives = sorted({point.result.scenario.network.objective for point in points})
    return [_by_point(f"Gap: {' or '.join(objectives)} above the lower bound", points, columns)]


def _by_point(title: str, points: list[SweepPoint], columns: dict[str, list[str]]) -> TextTable:
    keys = list(points[0].values)
    readers = size_readers(points)
    header = [f"{name} {marks.READS_SIZE}" if name in readers else name for name in columns]
    values = [[str(point.values[key]) for point in points] for key in keys]
    rows = list(zip(*values, *columns.values(), strict=True))
    return TextTable(title, [*keys, *header], rows, keys=len(keys))


def _winners(result: SweepResult) -> TextTable:
    """A lone policy has no rivals, which leaves only the loads."""
    results = [point.result for point in result.points]
    keys = list(result.vary)
    title, columns = "Loads", {}
    if len(result.policy_names) > 1:
        title = "Winners"
        columns["first"] = [marks.label(at, at.policies[0].name) for at in results]
        columns["lead"] = [_lead(at) for at in results]
        if len({at.rank_by for at in results}) > 1:
            columns["ranked by"] = [at.rank_by for at in results]
    words = tuple(range(len(keys), len(keys) + len(columns)))
    columns["load/capacity"] = [_load(at) for at in results]
    values = [[str(point.values[key]) for point in result.points] for key in keys]
    rows = list(zip(*values, *columns.values(), strict=True))
    return TextTable(title, [*keys, *columns], rows, len(keys), words)


def _load(at: TournamentResult) -> str:
    """Where stations interfere, the capacity has two ends."""
    offered, *ends = mean_loads(at.scenario, at.by_drop)
    return " to ".join(f"{offered / end:.0%}" for end in ends if end)


def _lead(at: TournamentResult) -> str:
    if sample_count(at) > 1 and (level := pairs.level_with_first(at)):
        return f"no clear difference from {', '.join(level)}"
    share = verdicts.lead(at)
    return (
        MISSING if share is None else f"{percentage(abs(share))} better than {at.policies[1].name}"
    )


def _point_details(at: TournamentResult) -> Sheet:
    few = len(at.scenario.network.stations) <= _MOST_STATIONS
    return [
        "\n".join(
            [tournament.scenario_heading(at), tournament.verdict(at), *tournament.policy_notes(at)]
        ),
        *pairs.matrix(at),
        *tournament.by_drop(at),
        *(stations.tables(at) if few else []),
    ]


PRESENTATION = Presentation("Sweep", summary, verdict, body, details, subject=subject)
