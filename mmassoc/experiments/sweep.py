"""A tournament at each point of a grid, saved point by point so that it can resume."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mmassoc.errors import InputError, located, warn
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.checkpoints import Checkpoints
from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.drop_contest import play_over_drops
from mmassoc.experiments.steps.drops import Drops
from mmassoc.experiments.steps.grid import (
    SCENARIO_KEY,
    Variation,
    grid_points,
    is_parameter,
    is_setting,
    named_scenarios,
)
from mmassoc.experiments.steps.options import (
    DEFAULT_REPLICATIONS,
    DEFAULT_SEED,
    options_among,
    scenario_settings,
)
from mmassoc.experiments.steps.resume import require_same_behaviour, saved_tournament
from mmassoc.experiments.steps.run import running
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.overrides import full_key, keyed
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.model import Scenario
from mmassoc.policies.entrants import PolicyRequests
from mmassoc.policies.registry import PluginFiles
from mmassoc.policies.variants import joined_by_varied, varied
from mmassoc.progress import Progress, part_of, report_progress
from mmassoc.results.contents import POINTS
from mmassoc.results.drops import DROP_KEY
from mmassoc.results.folder import FolderPath, experiment_digest
from mmassoc.results.output import json_text, write_atomically
from mmassoc.results.sweep import SweepPoint, SweepResult, point_label
from mmassoc.results.tournament import TournamentResult


def sweep(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    vary: Variation | None = None,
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
    progress: Progress | None = None,
) -> SweepResult:
    """Play a tournament for every combination of some values.

    The keywords are those of `tournament`. With `output`, the same call resumes an interrupted run.

    Args:
        scenario: As for `tournament`. It is not used if "scenario" is varied.
        vary: The values of each key, such as {"minislots": [20, 40]}. They may also be text:
            "20,40", or "20:120:10" with both ends included. A key is a scenario key, a policy's
            parameter such as "mixed:weight", or "scenario".
        policies: As for `tournament`. A varied policy joins the default line-up.

    Examples:
        >>> result = sweep("fig2a", {"minislots": [20, 40]}, "load", replications=2)
        >>> [point.values for point in result.points]
        [{'minislots': 20}, {'minislots': 40}]
    """
    options = options_among(locals())
    if not vary:
        raise InputError("a sweep needs a key to vary, as in --vary minislots=20:120:10")
    contest = Contest.between(policies, options)
    if policies is None:
        parameters = filter(is_parameter, keyed("vary", vary))
        entrants = joined_by_varied(contest.entrants, parameters, plugins)
        contest = replace(contest, entrants=entrants)
    grid = Grid(scenario, vary, scenario_settings(options), contest)
    with running(options, grid.identity(), grid.scenarios) as run:
        return run.saved(grid.play(run.workers, run.folder, run.progress))


@dataclass(frozen=True)
class _Point:
    """Points that differ only in their policies' parameters share one Scenario object."""

    values: dict[str, Any]
    scenario: Scenario
    contest: Contest
    drops: Drops | None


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
        vary, sources = keyed("vary", vary), {}
        if SCENARIO_KEY in vary:
            sources = named_scenarios(vary[SCENARIO_KEY])
            vary[SCENARIO_KEY] = list(sources)
            if scenario not in (DEFAULT_SCENARIO, *sources.values()):
                warn("only the varied scenarios are played, and not the one given beside them")
        combinations = grid_points(vary)
        if both := set(map(full_key, filter(is_setting, vary))) & set(map(full_key, settings)):
            raise InputError(f"{both.pop()} is both set and varied")
        if contest.drops and DROP_KEY in map(full_key, filter(is_setting, vary)):
            raise InputError(
                f"--drops varies {DROP_KEY} itself. Leave out one of the two, or say where the "
                f"drops start with --set {DROP_KEY}="
            )
        self.points: list[_Point] = []
        loaded: dict[str, Scenario] = {}
        for values in combinations:
            report_progress(len(self.points) / len(combinations), "checking the points")
            parameters = {key: value for key, value in values.items() if is_parameter(key)}
            place = repr([value for key, value in values.items() if key not in parameters])
            with located(f"at {point_label(values)}"):
                source = sources[values[SCENARIO_KEY]] if sources else scenario
                changes = {**settings, **{key: values[key] for key in filter(is_setting, values)}}
                if place not in loaded:
                    loaded[place] = load_scenario(source, changes)
                own = replace(contest, entrants=varied(contest.entrants, parameters))
                own.check(loaded[place])
                drops = Drops.of(source, changes, loaded[place], own.drops) if own.drops else None
            self.points.append(_Point(values, loaded[place], own, drops))

    @property
    def scenarios(self) -> list[Scenario]:
        return [point.scenario for point in self.points]

    def identity(self) -> dict[str, object]:
        """What must be the same for two runs to share a folder."""
        points = [point.values for point in self.points]
        return {"kind": SweepResult.kind, "points": points} | self.contest.identity(self.scenarios)

    def play(self, workers: Workers, folder: Path | None, progress: Progress | None) -> SweepResult:
        """Play the points that `folder` does not hold yet."""
        # With drops it is they that are saved, and each point is put together from them again.
        store = _PointFiles(folder) if folder and not self.contest.drops else None
        # All saved points are vetted first, so that a refusal adds nothing to the folder.
        results = store.vetted(self.points, workers) if store else {}
        siblings = {id(self.points[number].scenario): saved for number, saved in results.items()}
        for number, point in enumerate(self.points):
            if number not in results:
                own_part = part_of(progress, len(results), len(self.points))
                sibling = siblings.get(id(point.scenario))
                if point.drops:
                    saved = Checkpoints.within(folder, stage=number)
                    with located(f"at {point_label(point.values)}"):
                        result = play_over_drops(
                            point.contest, point.drops, workers, saved, own_part, sibling
                        )
                else:
                    result = point.contest.play(point.scenario, workers, own_part, sibling)
                results[number] = siblings[id(point.scenario)] = result
                if store:
                    store.save(number, point, results[number])
        return SweepResult(
            [SweepPoint(point.values, results[number]) for number, point in enumerate(self.points)]
        )


class _PointFiles:
    """The finished points in a claimed folder, each marked with its experiment and its values."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.experiment = experiment_digest(folder)

    def save(self, number: int, point: _Point, result: TournamentResult) -> None:
        write_atomically(self._file(number), json_text(self._marks(point) | result.to_dict()))

    def vetted(self, points: list[_Point], workers: Workers) -> dict[int, TournamentResult]:
        """The saved results that still hold, by the number of their point."""
        results = {}
        for number, point in enumerate(points):
            report_progress(number / len(points), "checking the saved points")
            setting = (self.folder, point.contest, point.scenario)
            if saved := saved_tournament(self._file(number), *setting, self._marks(point)):
                with located(f"at {point_label(point.values)}"):
                    require_same_behaviour(saved, *setting, workers, turn=number)
                results[number] = point.contest.ranking(point.scenario, saved, saved.lower_bound)
        return results

    def _file(self, number: int) -> Path:
        return self.folder / POINTS / f"{number + 1:05}.json"

    def _marks(self, point: _Point) -> dict[str, Any]:
        return {"experiment": self.experiment, "values": point.values}
