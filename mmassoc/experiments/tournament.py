"""Policies against each other on one scenario, all meeting the same draws."""

from collections.abc import Mapping
from concurrent.futures import Executor

from mmassoc.experiments.steps.checkpoints import Checkpoints
from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.drop_contest import play_over_drops
from mmassoc.experiments.steps.drops import Drops
from mmassoc.experiments.steps.options import (
    DEFAULT_REPLICATIONS,
    DEFAULT_SEED,
    options_among,
    scenario_settings,
)
from mmassoc.experiments.steps.run import running
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.policies.entrants import PolicyRequests
from mmassoc.policies.registry import PluginFiles
from mmassoc.progress import Progress
from mmassoc.results.contents import RESULT_JSON
from mmassoc.results.folder import FolderPath
from mmassoc.results.tournament import TournamentResult


def tournament(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    policies: PolicyRequests = None,
    *,
    replications: int = DEFAULT_REPLICATIONS,
    drops: int | None = None,
    seed: int = DEFAULT_SEED,
    slots: int | None = None,
    warmup: int | None = None,
    settings: Mapping[str, object] | None = None,
    plugins: PluginFiles = (),
    rank_by: str | None = None,
    precision: float | None = None,
    max_replications: int | None = None,
    bound: bool = False,
    tight: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    output: FolderPath | None = None,
    overwrite: bool = False,
    records: bool = False,
    progress: Progress | None = None,
) -> TournamentResult:
    """Rank policies on the same random draws, with 95% intervals over replications or drops.

    Args:
        scenario: A bundled name, the path of a TOML file, a dict of its keys, or a Scenario.
        policies: Names such as "mixed:weight=0.3", policy objects or classes; or a dict of them,
            whose keys are short labels. By default the usual rivals for the kind of network, and
            those in `plugins`.
        replications: Independent runs. One gives means without intervals. With `drops` they are
            those in each drop, and 5 by default.
        drops: Draw a deployment's spots and links this many times, from its `drop_seed` on.
            Intervals then span the drops, and policies are compared drop by drop.
        slots: The length of each run, in place of the scenario's.
        warmup: Slots played before measuring starts, in place of the scenario's.
        seed: Fixes every draw. Results depend on neither `jobs` nor `executor`.
        settings: Scenario keys to change, such as {"minislots": 30}.
        plugins: Python files that offer policies.
        rank_by: The metric to rank and compare by. By default the scenario's objective.
        precision: Add replications until the half-width of each policy's interval for
            that metric is at most this share of its mean, such as 0.01.
        max_replications: Where `precision` gives up, with a warning; by default 2,000.
        bound: Also give each policy's gap to the lower bound.
        tight: The same with the tighter bound, which is slower to compute.
        jobs: Threads or processes; by default all usable cores. With 1 the policies run in
            the calling thread.
        executor: Runs the work in place of local threads and processes.
        output: A folder for JSON, CSV, figures and report.html.
        overwrite: Replace the experiment in `output`, even if it is a different one.
        records: Keep a row for each measured user, which `result.records()` gives and `output`
            saves as users.parquet.
        progress: Called now and then with the share of the work that is done, which
            never falls and ends at 1. An exception that it raises stops the run.

    Examples:
        >>> result = tournament("fig2a", ["whittle", "random"], replications=5)
        >>> [policy.name for policy in result]
        ['whittle', 'random']
        >>> result.head_to_head[0].verdict
        'whittle is cheaper'
    """
    options = options_among(locals())
    changes = scenario_settings(options)
    loaded = load_scenario(scenario, changes)
    contest = Contest.between(policies, options)
    contest.check(loaded)
    drawn = contest.drops and Drops.of(scenario, changes, loaded, contest.drops)
    identity = {"kind": TournamentResult.kind} | contest.identity([loaded])
    with running(options, identity, [loaded]) as run:
        if drawn:
            checkpoints = Checkpoints.within(run.folder)
            return run.saved(
                play_over_drops(contest, drawn, run.workers, checkpoints, run.progress)
            )
        if run.folder:
            from mmassoc.experiments.steps.resume import require_same_behaviour, saved_tournament

            setting = (run.folder, contest, loaded)
            if saved := saved_tournament(run.folder / RESULT_JSON, *setting, marks={}):
                require_same_behaviour(saved, *setting, run.workers)
        return run.saved(contest.play(loaded, run.workers, run.progress))
