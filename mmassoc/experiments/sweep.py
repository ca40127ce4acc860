"""A tournament at each point of a grid, saved point by point so that it can resume."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from mmassoc.errors import InputError, located, warn
from mmassoc.execution.workers import Progress, Workers, part_of
from mmassoc.experiments.contest import Contest
from mmassoc.experiments.grid import Variation, grid_points
from mmassoc.experiments.options import ContestOptions, scenario_settings, spelled_out
from mmassoc.experiments.run import running
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.overrides import full_key
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.model import Scenario
from mmassoc.policies.entrants import PolicyRequests
from mmassoc.results.folder import POINTS
from mmassoc.results.output import json_text, write_atomically
from mmassoc.results.saved import read_result, read_tournament
from mmassoc.results.sweep import SweepPoint, SweepResult, point_label
from mmassoc.results.tournament import TournamentResult


@spelled_out()
def sweep(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    vary: Variation | None = None,
    policies: PolicyRequests = None,
    **options: Unpack[ContestOptions],
) -> SweepResult:
    """Play a tournament for every combination in `vary`, such as {"minislots": [20, 40]}.

    A key's values may also be text: "20,40", or "20:120:10" with both ends included. With
    `output`, the same call resumes an interrupted run. The other arguments are `tournament`'s.
    """
    if not vary:
        raise InputError("a sweep needs a key to vary, as in --vary minislots=20:120:10")
    contest = Contest.between(
        policies, options["plugins"], options["replications"], options["seed"], options["bound"]
    )
    grid = Grid(scenario, vary, scenario_settings(options), contest)
    with running(options, grid.identity(), grid.scenarios) as run:
        return run.saved(grid.play(run.workers, run.folder, run.progress))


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
