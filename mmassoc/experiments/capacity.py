"""The most traffic at which each policy still meets a target."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from statistics import mode

from mmassoc.errors import warn
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.checkpoints import Checkpoints
from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.drops import Drops, DropWork, SeededDrop, in_each_drop
from mmassoc.experiments.steps.load_search import LoadSearch, first_load
from mmassoc.experiments.steps.options import (
    DEFAULT_CAPACITY_REPLICATIONS,
    DEFAULT_SEED,
    options_among,
    scenario_settings,
)
from mmassoc.experiments.steps.pitfalls import warn_of_pitfalls
from mmassoc.experiments.steps.rerun import require_same_answer
from mmassoc.experiments.steps.run import Run, running
from mmassoc.experiments.steps.targets import checked_targets
from mmassoc.experiments.steps.warnings import DropWarnings, Tell, warnings_to
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.overrides import full_key
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.model import Scenario
from mmassoc.model.physical import in_mbps
from mmassoc.policies.entrants import PolicyRequests
from mmassoc.policies.registry import PluginFiles
from mmassoc.progress import Progress, part_of
from mmassoc.results.capacity import CapacityResult, DropCapacity, PolicyCapacity, criteria
from mmassoc.results.drops import DropRecord, mean_loads
from mmassoc.results.folder import FolderPath
from mmassoc.results.statistics import clipped, estimate

_SCALE = "arrivals.scale"


def capacity(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    targets: Mapping[str, float | str] | None = None,
    policies: PolicyRequests = None,
    *,
    replications: int = DEFAULT_CAPACITY_REPLICATIONS,
    drops: int | None = None,
    seed: int = DEFAULT_SEED,
    slots: int | None = None,
    warmup: int | None = None,
    settings: Mapping[str, object] | None = None,
    plugins: PluginFiles = (),
    jobs: int | None = None,
    executor: Executor | None = None,
    output: FolderPath | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> CapacityResult:
    """Find the most traffic at which each policy meets all the targets, with 95% intervals.

    A load at which a policy is unstable never meets a target. Nor does one at which it blocks over
    0.1% of the packets, unless `blocked` has a target of its own.

    Args:
        scenario: A bundled name, the path of a TOML file, a dict of its keys, or a Scenario.
        targets: A level for each metric, such as {"delay_p99_ms": 50}. It is the least allowed for
            throughput and fairness, and the most for the others.
        policies: As for `tournament`.
        replications: Independent runs at each load near the answer; with `drops`, 4 by default.
        drops: Search in each of this many drops, and give the mean, with an interval across them.
            The other keywords are those of `tournament`.

    Examples:
        >>> result = capacity("fig2a", {"delay": 70}, "load", slots=3000, warmup=500)
        >>> result["load"].limited_by
        'delay'
    """
    options = options_among(locals())
    changes = _at_scale_one(scenario, scenario_settings(options))
    base = load_scenario(scenario, changes)
    levels = checked_targets(targets, base)
    contest = Contest.between(policies, options)
    contest.check(first_load(base, contest.precision.first))
    drawn = contest.drops and Drops.of(scenario, changes, base, contest.drops)
    identity = {"kind": CapacityResult.kind, "targets": levels} | contest.identity([base])
    with running(options, identity, [base]) as run:
        if drawn:
            found, by_drop = _over_drops(contest, levels, base, drawn, run)
        else:
            by_drop = []
            found = _searches(contest, levels, base, run.workers, run.progress, warn)
        found.sort(key=lambda policy: -(policy.scale.mean or 0))
        replications = contest.precision.first
        result = CapacityResult(base, levels, contest.seed, replications, found, by_drop=by_drop)
        if not drawn:  # saved drops have been checked already
            require_same_answer(result, run.folder, "policies")
        return run.saved(result)


def _at_scale_one(source: ScenarioSource, settings: Mapping[str, object]) -> dict[str, object]:
    """Settings for what `--set arrivals.scale=` multiplies: that replaces a file's own scale."""
    others = {key: value for key, value in settings.items() if full_key(key) != _SCALE}
    return others if isinstance(source, Scenario) else others | {_SCALE: 1}


def _searches(
    contest: Contest,
    levels: dict[str, float],
    base: Scenario,
    workers: Workers,
    progress: Progress | None,
    tell: Tell,
) -> list[PolicyCapacity]:
    """In the order of entry."""
    replications, entrants = contest.precision.first, contest.entrants_on(base.network)
    with warnings_to(tell):
        is_carried = base.offered_load < base.network.capacity
        warn_of_pitfalls(base if is_carried else first_load(base, replications))
    found = []
    for done, entrant in enumerate(entrants):
        own_part = part_of(progress, done, len(entrants))
        search = LoadSearch(entrant, base, criteria(levels), contest.seed, workers, own_part, tell)
        found.append(search.run(replications))
    return found


@dataclass(frozen=True)
class _SearchedDrop:
    record: DropRecord
    policies: list[PolicyCapacity]
    warnings: list[str]


def _search_drop(
    contest: Contest,
    levels: dict[str, float],
    drop: SeededDrop,
    workers: Workers,
    progress: Progress | None,
) -> _SearchedDrop:
    warnings: list[str] = []
    own = replace(contest, seed=drop.seed)
    found = _searches(own, levels, drop.scenario, workers, progress, warnings.append)
    record = DropRecord.of(drop.scenario, drop.seed, contest.precision.first)
    return _SearchedDrop(record, found, warnings)


def _over_drops(
    contest: Contest, levels: dict[str, float], base: Scenario, drops: Drops, run: Run
) -> tuple[list[PolicyCapacity], list[DropRecord]]:
    entrants = contest.entrants_on(base.network)
    search = partial(_search_drop, replace(contest, entrants=entrants), levels)
    work = DropWork(search, _SearchedDrop, entrants, contest.seed, contest.precision.first)
    records, first, warnings = [], list[PolicyCapacity](), DropWarnings(drops.count)
    answers: list[list[DropCapacity]] = [[] for _ in entrants]
    checkpoints = Checkpoints.within(run.folder)
    for drop_seed, done in in_each_drop(drops, work, run.workers, checkpoints, run.progress):
        first = first or done.policies
        records.append(done.record)
        warnings.add(drop_seed, done.warnings)
        for own, policy in zip(answers, done.policies, strict=True):
            own.append(DropCapacity(policy.scale.mean or 0.0, policy.outcome, policy.limited_by))
    warnings.issue()
    mbps = in_mbps(mean_loads(base, records).offered, base)
    means = [_mean_of(own, policy, mbps) for own, policy in zip(answers, first, strict=True)]
    return means, records


def _mean_of(
    by_drop: list[DropCapacity], first: PolicyCapacity, mbps: float | None
) -> PolicyCapacity:
    """No drop is left out, since without those at either extreme the mean would be biased."""
    outcomes = {drop.outcome for drop in by_drop}
    outcome = outcomes.pop() if len(outcomes) == 1 else "found"
    scale = clipped(estimate(drop.scale for drop in by_drop if outcome != "no load"))
    causes = [drop.limited_by for drop in by_drop if drop.limited_by]
    return replace(
        first,
        scale=scale,
        mbps=scale.affine(mbps) if mbps else None,
        outcome=outcome,
        limited_by=mode(causes) if causes else None,
        by_drop=by_drop,
    )
