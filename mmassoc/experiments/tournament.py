"""Policies against each other on one scenario, all meeting the same draws."""

from collections.abc import Mapping
from concurrent.futures import Executor

from mmassoc.execution.workers import Progress, Workers
from mmassoc.experiments.contest import DEFAULT_REPLICATIONS, DEFAULT_SEED, Contest
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.overrides import keyed
from mmassoc.inputs.scenario import ScenarioSource, load_scenario, scenario_identity
from mmassoc.policies.entrants import PolicyRequests
from mmassoc.policies.registry import PluginFiles
from mmassoc.report import write_report
from mmassoc.results.folder import FolderPath, claim_folder
from mmassoc.results.tournament import TournamentResult


def tournament(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    policies: PolicyRequests = None,
    *,
    replications: int = DEFAULT_REPLICATIONS,
    slots: int | None = None,
    warmup: int | None = None,
    seed: int = DEFAULT_SEED,
    settings: Mapping[str, object] | None = None,
    plugins: PluginFiles = (),
    bound: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    output: FolderPath | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> TournamentResult:
    """Rank policies by cost, with 95% intervals over replications.

    Args:
        scenario: A bundled name, the path of a TOML file, a dict of its keys, or a Scenario.
        policies: Names such as "mixed:weight=0.3", policy objects or classes. By default the
            paper's six, and those in `plugins`.
        replications: Independent runs. One gives means without intervals.
        slots: The length of each run, in place of the scenario's.
        warmup: Slots played before measuring starts, in place of the scenario's.
        seed: Fixes every draw. Results depend on neither `jobs` nor `executor`.
        settings: Scenario keys to change, such as {"minislots": 30}.
        plugins: Python files that offer policies.
        bound: Also give each policy's gap to the lower bound.
        jobs: Threads or processes; by default all usable cores. With 1 the policies run in the
            calling thread.
        executor: Runs the work in place of local threads and processes.
        output: A folder for JSON, CSV, figures and report.html.
        overwrite: Replace the experiment in `output`, even if it is a different one.
        progress: Called now and then with the share of the work that is done.
    """
    loaded = load_scenario(scenario, with_horizon(settings, slots, warmup))
    contest = Contest.between(policies, plugins, replications, seed, bound)
    contest.check(loaded)
    with Workers(jobs, executor) as workers:
        if output is not None:
            identity = {"kind": TournamentResult.kind, "scenario": scenario_identity([loaded])}
            output = claim_folder(output, identity | contest.identity(), [loaded], overwrite)
        result = contest.play(loaded, workers, progress)
    if output is not None:
        write_report(result, output)
    return result


def with_horizon(
    settings: Mapping[str, object] | None, slots: int | None, warmup: int | None
) -> dict[str, object]:
    """`slots` and `warmup` are settings like any other."""
    horizon = {"slots": slots, "warmup": warmup}
    return keyed("settings", settings) | {key: n for key, n in horizon.items() if n is not None}
