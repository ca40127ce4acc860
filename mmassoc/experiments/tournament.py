"""Policies against each other on one scenario, all meeting the same draws."""

from typing import Unpack

from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.options import ContestOptions, scenario_settings, spelled_out
from mmassoc.experiments.steps.resume import require_same_behaviour, saved_tournament
from mmassoc.experiments.steps.run import running
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.policies.entrants import PolicyRequests
from mmassoc.results.folder import RESULT_JSON
from mmassoc.results.tournament import TournamentResult


@spelled_out()
def tournament(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    policies: PolicyRequests = None,
    **options: Unpack[ContestOptions],
) -> TournamentResult:
    """Rank policies on the same random draws, with 95% intervals over replications.

    Args:
        scenario: A bundled name, the path of a TOML file, a dict of its keys, or a Scenario.
        policies: Names such as "mixed:weight=0.3", policy objects or classes; or a dict of them,
            whose keys are short labels. By default the usual rivals for the kind of network, and
            those in `plugins`.

    Keyword Args:
        replications (int): Independent runs, 50 by default. One gives means without intervals.
        slots (int): The length of each run, in place of the scenario's.
        warmup (int): Slots played before measuring starts, in place of the scenario's.
        seed (int): Fixes every draw. Results depend on neither `jobs` nor `executor`.
        settings (dict): Scenario keys to change, such as {"minislots": 30}.
        plugins (list): Python files that offer policies.
        rank_by (str): The metric to rank and compare by. By default the scenario's objective.
        precision (float): Add replications until the half-width of each policy's interval for
            that metric is at most this share of its mean, such as 0.01.
        max_replications (int): Where `precision` gives up, with a warning; by default 2,000.
        bound (bool): Also give each policy's gap to the lower bound.
        tight (bool): The same with the tighter bound, which is slower to compute.
        jobs (int): Threads or processes; by default all usable cores. With 1 the policies run in
            the calling thread.
        executor (Executor): Runs the work in place of local threads and processes.
        output (path): A folder for JSON, CSV, figures and report.html.
        overwrite (bool): Replace the experiment in `output`, even if it is a different one.
        progress (callable): Called now and then with the share of the work that is done, which
            never falls and ends at 1. An exception that it raises stops the run.
    """
    loaded = load_scenario(scenario, scenario_settings(options))
    contest = Contest.between(policies, options)
    contest.check(loaded)
    identity = {"kind": TournamentResult.kind} | contest.identity([loaded])
    with running(options, identity, [loaded]) as run:
        if run.folder:
            setting = (run.folder, contest, loaded)
            if saved := saved_tournament(run.folder / RESULT_JSON, *setting, marks={}):
                require_same_behaviour(saved, *setting, run.workers)
        return run.saved(contest.play(loaded, run.workers, run.progress))
