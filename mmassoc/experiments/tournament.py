"""Policies against each other on one scenario, all meeting the same draws."""

from typing import Unpack

from mmassoc.experiments.contest import Contest
from mmassoc.experiments.options import ContestOptions, scenario_settings, spelled_out
from mmassoc.experiments.run import running
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.policies.entrants import PolicyRequests
from mmassoc.results.tournament import TournamentResult


@spelled_out()
def tournament(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    policies: PolicyRequests = None,
    **options: Unpack[ContestOptions],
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
    loaded = load_scenario(scenario, scenario_settings(options))
    contest = Contest.between(
        policies, options["plugins"], options["replications"], options["seed"], options["bound"]
    )
    contest.check(loaded)
    with running(options, {"kind": TournamentResult.kind} | contest.identity(), [loaded]) as run:
        return run.saved(contest.play(loaded, run.workers, run.progress))
