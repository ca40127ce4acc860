"""A tournament at each point of a grid, saved point by point so that it can resume."""

from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from mmassoc.errors import InputError, located, warn
from mmassoc.execution.workers import Progress, Workers, part_of
from mmassoc.experiments.contest import DEFAULT_REPLICATIONS, DEFAULT_SEED, Contest
from mmassoc.experiments.grid import Variation, grid_points
from mmassoc.experiments.tournament import with_horizon
from mmassoc.inputs.overrides import full_key
from mmassoc.inputs.scenario import ScenarioSource, load_scenario, scenario_identity
from mmassoc.model import Scenario
from mmassoc.policies.entrants import PolicyRequests
from mmassoc.policies.registry import PluginFiles
from mmassoc.report import write_report
from mmassoc.results.folder import POINTS, FolderPath, claim_folder
from mmassoc.results.output import json_text, write_atomically
from mmassoc.results.saved import read_result, read_tournament
from mmassoc.results.sweep import SweepPoint, SweepResult, point_label
from mmassoc.results.tournament import TournamentResult


def sweep(
    scenario: ScenarioSource,
    vary: Variation,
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
) -> SweepResult:
    """Play a tournament for every combination in `vary`, such as {"minislots": [20, 40]}.

    A key's values may also be text: "20,40", or "20:120:10" with both ends included. With
    `output`, the same call resumes an interrupted run. The other arguments are `tournament`'s.
    """
    if not vary:
        raise InputError("a sweep needs a key to vary, as in --vary minislots=20:120:10")
    contest = Contest.between(policies, plugins, replications, seed, bound)
    grid = Grid(scenario, vary, with_horizon(settings, slots, warmup), contest)
    with Workers(jobs, executor) as workers:
        if output is not None:
            output = claim_folder(output, grid.identity(), grid.scenarios, overwrite)
        result = grid.play(workers, output, progress)
    if output is not None:
        write_report(result, output)
    return result


class Grid:
    """A sweep whose every point has been checked."""

    def __init__(
        self,
        scenario: ScenarioSource,
        vary: Variation,
        settings: Mapping[str, object],
        contest: Contest,
    ) -> None:
        self.contest = contest
        self.points = grid_points(vary)
        if both := set(map(full_key, vary)) & set(map(full_key, settings)):
            raise InputError(f"{both.pop()} is both set and varied")
        self.scenarios = [self._checked(scenario, settings, values) for values in self.points]

    def identity(self) -> dict[str, object]:
        """What must be the same for two runs to share a folder."""
        return {
            "kind": SweepResult.kind,
            "points": self.points,
            "scenario": scenario_identity(self.scenarios),
        } | self.contest.identity()

    def play(self, workers: Workers, folder: Path | None, progress: Progress | None) -> SweepResult:
        """Play the points that `folder` does not hold yet."""
        played = []
        for done, (values, scenario) in enumerate(zip(self.points, self.scenarios, strict=True)):
            file = folder and folder / POINTS / f"{done + 1:05}.json"
            result = file and _saved_point(file)
            if not result:
                result = self.contest.play(
                    scenario, workers, part_of(progress, done, len(self.points))
                )
                if file:
                    write_atomically(file, json_text({"values": values} | result.to_dict()))
            played.append(SweepPoint(values, result))
        return SweepResult(played)

    def _checked(
        self, source: ScenarioSource, settings: Mapping[str, object], values: dict[str, Any]
    ) -> Scenario:
        with located(f"at {point_label(values)}"):
            scenario = load_scenario(source, {**settings, **values})
            self.contest.check(scenario)
        return scenario


def _saved_point(file: Path) -> TournamentResult | None:
    if not file.exists():
        return None
    try:
        return read_result(file, file.parents[1], read_tournament)
    except InputError as error:
        warn(f"{error}. That point is played again")
        return None
