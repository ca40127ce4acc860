"""A tournament's ranking, users' metrics and head-to-head comparisons."""

import math
from collections.abc import Sequence

from mmassoc.report.blocks import (
    MISSING,
    Sections,
    Sheet,
    TextTable,
    amount,
    listed,
    number,
    percentage,
    plural,
)
from mmassoc.report.sheets import (
    Presentation,
    busiest,
    drops,
    marks,
    pairs,
    scenario,
    sites,
    stations,
    verdicts,
)
from mmassoc.report.sheets.measures import (
    cells,
    gap_cells,
    heading,
    measured,
    objective_figure,
    shows_planning_metrics,
    with_unit,
)
from mmassoc.results.metrics import METRICS, default_ranking, in_units
from mmassoc.results.statistics import relative_width
from mmassoc.results.tournament import TournamentResult, is_below_bound, sample_count

_DELAYS = ["delay", "delay_p50", "delay_p95", "delay_p99"]
_THROUGHPUTS = ["throughput", "throughput_p50", "throughput_p5"]
_OTHERS = ["cost", "blocked", "fairness", "utilisation"]


def summary(result: TournamentResult) -> Sheet:
    return [
        _heading(result),
        ranking(result),
        _users(result),
        *busiest.tables(result),
        *pairs.listing(result),
        *_notes(result),
        verdict(result),
    ]


def verdict(result: TournamentResult) -> str:
    return " ".join([verdicts.of_tournament(result), *busiest.overload_sentence(result)])


def body(result: TournamentResult) -> Sheet:
    return [_heading(result), ranking(result), *busiest.tables(result), *_notes(result)]


def details(result: TournamentResult) -> Sections:
    sections = {
        "Every metric": every_metric(result),
        drops.SECTION: by_drop(result),
        "Head to head": pairs.matrix(result),
        stations.SECTION: stations.tables(result),
        "The scenario and the policies": [
            *scenario.details(result.scenario, f"Scenario{drops.first_only(result.by_drop)}"),
            _origins(result),
        ],
    }
    return {title: sheet for title, sheet in sections.items() if sheet}


def by_drop(result: TournamentResult) -> Sheet:
    """The ranked metric in each drop."""
    metric = result.rank_by

    def cell(value: float | None, is_unstable: bool) -> str:
        if is_unstable or value is None:
            return "unstable" if is_unstable else MISSING
        return percentage(value) if METRICS[metric].is_share else amount(value)

    figures = {
        policy.name: [
            cell(value, drop.drop_seed in policy.unstable_drops)
            for value, drop in zip(policy.samples[metric], result.by_drop, strict=False)
        ]
        for policy in result
    }
    return drops.tables(
        result.scenario, result.by_drop, f"In each drop: {heading(metric)}", figures
    )


def scenario_heading(result: TournamentResult) -> str:
    played, records = result.scenario, result.by_drop
    if not records:
        return scenario.heading(played)
    return f"{drops.headline_over(played, records)}\n{drops.mean_load_line(played, records)}"


def every_metric(result: TournamentResult) -> Sheet:
    def table(title: str, names: list[str]) -> TextTable:
        metrics = [in_units(name, result.scenario) for name in names]
        units = {METRICS[metric].unit for metric in metrics}
        columns = {
            METRICS[metric].title if len(units) == 1 else heading(metric): cells(
                result.policies, metric
            )
            for metric in metrics
            if metric == metrics[0] or any(measured(p, metric).mean is not None for p in result)
        }
        title += f" ({units.pop()})" if len(units) == 1 else ""
        return TextTable.of_columns(title, {"policy": _labels(result)} | columns)

    return [
        table(f"{result.scenario.delay.capitalize()} delay", _DELAYS),
        table("A user's throughput", _THROUGHPUTS),
        table("The network", _OTHERS),
    ]


def runs_line(result: TournamentResult, with_horizon: bool = True) -> str:
    return runs_of([result], with_horizon)


def runs_of(results: Sequence[TournamentResult], with_horizon: bool = True) -> str:
    """How the tournaments were played, and the precision that they reached if one was asked."""
    counts = [result.replications for result in results]
    fewest = f"{min(counts):,} to " if min(counts) < max(counts) else ""
    horizons = {scenario.horizon(result.scenario) for result in results}
    horizon = f" of {horizons.pop()}" if with_horizon and len(horizons) == 1 else ""
    runs = fewest + plural(max(counts), "replication") + horizon
    line = drops.runs_lines(
        runs, results[0].seed, max(map(sample_count, results)), results[0].by_drop
    )
    if asked := results[0].precision:
        line += f"\nPrecision of ±{amount(100 * asked)}% {_precision_outcome(results, asked)}"
    return line


def _precision_outcome(results: Sequence[TournamentResult], asked: float) -> str:
    values = [(policy.name, measured(policy, at.rank_by)) for at in results for policy in at]
    name, value = max(values, key=lambda entry: relative_width(entry[1]))
    if not value.mean:
        return f"NOT reached: {name} never saw an event"
    if math.isinf(widest := relative_width(value)):
        return "NOT reached"
    outcome = "reached" if widest <= asked else "NOT reached"
    return f"{outcome}: the widest interval is ±{amount(100 * widest, 3)}% of its mean"


def footnotes(results: Sequence[TournamentResult]) -> list[str]:
    notes = marks.meanings(results)
    if any(p.metrics["delay_p99"].mean and not p.pooled for at in results for p in at):
        notes.append(
            "An older release saved this result. Its percentiles are means over the replications, "
            "which understate the tails; play it again to pool them."
        )
    gaps = [
        (policy, at.gap(policy.name))
        for at in results
        for policy in at
        if at.lower_bound and not policy.unstable
    ]
    if any(gap.mean is None and measured(policy, "blocked").mean for policy, gap in gaps):
        notes.append(
            "No gap is given where blocking may bend it: the bound is for policies that lose no "
            "packets. A longer buffer avoids that."
        )
    if below := [(gap.mean or 0, policy.name) for policy, gap in gaps if is_below_bound(gap)]:
        names = listed(list(dict.fromkeys(name for _, name in below)))
        notes.append(
            f"{names} measured up to {percentage(-min(below)[0])} below the bound, which no policy "
            "can in the long run. Raise --warmup and --slots, or try another --seed. If it stays, "
            "the bound is wrong: please report it."
        )
    return ["\n".join(notes)] if notes else []


def policy_notes(result: TournamentResult) -> list[str]:
    return [f"{policy.name}: {policy.note}" for policy in result if policy.note]


def _notes(result: TournamentResult) -> Sheet:
    played = result.scenario
    lines = [
        *footnotes([result]),
        *policy_notes(result),
        *drops.drop_note(played, result.by_drop),
        *scenario.burst_note(played),
    ]
    return ["\n".join(lines)] if lines else []


def _labels(result: TournamentResult) -> list[str]:
    return [marks.label(result, policy.name) for policy in result]


def _heading(result: TournamentResult) -> str:
    lines = [scenario_heading(result), runs_line(result)]
    if result.lower_bound is not None:
        bound = number(objective_figure(result.lower_bound, result.scenario))
        figure = with_unit(bound, default_ranking(result.scenario))
        each = " on average; each drop is set against its own" if result.by_drop else ""
        lines.append(f"Lower bound {figure}{each}")
    return "\n".join(lines)


def ranking(result: TournamentResult) -> TextTable:
    policies, played, metric = result.policies, result.scenario, result.rank_by
    usual = default_ranking(played)
    title, first = (
        ("Ranking", heading(metric))
        if metric == usual
        else (f"Ranking by {heading(metric)}", metric)
    )
    unstable = "unstable {drops}" if result.by_drop else "unstable, {}"
    columns = {
        "#": [str(rank) for rank in range(1, len(policies) + 1)],
        "policy": _labels(result),
        first: cells(policies, metric, unstable, ranked=True),
    }
    # Utilisation and the gap would not both fit a line.
    has_room = shows_planning_metrics(played) and result.lower_bound is None
    others = [usual, "blocked", "utilisation"] if has_room else [usual, "blocked"]
    columns |= {heading(other): cells(policies, other) for other in others if other != metric}
    if result.lower_bound is not None:
        subject = "" if metric == usual else f"{played.network.objective} "
        gaps = [result.gap(policy.name) for policy in policies]
        columns[f"{subject}above the bound"] = gap_cells(gaps)
    return TextTable.of_columns(title, columns, keys=2)


def _users(result: TournamentResult) -> TextTable:
    played = result.scenario
    delay, throughput = (METRICS[in_units(name, played)].unit for name in ("delay", "throughput"))
    if played.units or shows_planning_metrics(played):
        typical = "delay_p50" if played.network.objective == "delay" else "delay"
        names = [typical, "delay_p99", "throughput", "throughput_p5"]
        title = f"Users (delay in {delay}, throughput in {throughput}; p: percentile)"
    else:
        names = ["delay", "delay_p99", "throughput", "fairness"]
        title = f"Users ({played.delay} delay in {delay}, throughput in {throughput})"
    columns = {name: cells(result.policies, in_units(name, played)) for name in names}
    return TextTable.of_columns(title, {"policy": _labels(result)} | columns)


def _origins(result: TournamentResult) -> TextTable:
    rows = [[policy.name, policy.origin] for policy in result]
    return TextTable("Policies", ["policy", "origin"], rows, words=(1,))


PRESENTATION = Presentation("Tournament", summary, verdict, body, details, sites.of_tournament)
