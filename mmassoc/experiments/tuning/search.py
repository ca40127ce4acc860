"""The search: CMA-ES, which needs only the order of a population and so bears noise well.

Each generation meets new draws, so that no candidate can learn one run by heart.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmassoc.errors import InputError, warn
from mmassoc.experiments.tuning.evaluator import Evaluator
from mmassoc.experiments.tuning.space import Space
from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.policies.base import is_compiled
from mmassoc.progress import Progress, report_progress, span

# A candidate plays enough replications to meet this many users. A callback is far slower.
_USERS_IF_COMPILED = 20_000
_USERS_IF_CALLBACK = 8_000
_MOST_REPLICATIONS = 4
_MOST_DIMENSIONS_WITH_COVARIANCE = 100  # beyond them, only the variances can be learnt
_FINAL_MEANS = 5  # how many of the late generations' means enter the final round
_FINAL_ROUND_FACTOR = 4  # it plays this many times the replications of a generation
# A start that is nearly the best gets as many candidates as meet this many users in all.
_USERS_IN_A_REFINEMENT, _FEWEST_IN_A_REFINEMENT = 12_000_000, 64


@dataclass(frozen=True)
class Found:
    """The best arguments, and how many candidates were played to find them."""

    arguments: dict[str, Any]
    candidates: int


def default_budget(space: Space, scenario: Scenario) -> int:
    usual = min(20 + 40 * space.dimensions, 800)
    if not space.starts_near_best:
        return usual
    affordable = _USERS_IN_A_REFINEMENT // max(
        scenario.slots * scenario.network.arrivals.mean_users, 1
    )
    return min(usual, max(int(affordable), _FEWEST_IN_A_REFINEMENT))


def search(space: Space, evaluator: Evaluator, budget: int, progress: Progress | None) -> Found:
    """The best of about `budget` candidates."""
    import cmaes

    size = max(space.dimensions, 2)  # older releases of cmaes need two; the extra one is ignored
    usual_population = 4 + 2 * int(3 * math.log(size))
    generations = math.ceil(budget / usual_population)
    population, replications = budget // generations, _replications(evaluator)

    def arguments_at(point: Floats) -> dict[str, Any]:
        return space.arguments(point[: space.dimensions])

    def stage(done: int) -> Progress | None:
        share = done / (generations + 1)
        return span(progress, share, share)

    start = np.zeros(size)
    finalists, first_generation = [arguments_at(start)], 0
    survey = space.survey(population, np.random.default_rng(evaluator.seed))
    if survey is not None and generations > 1:
        report_progress(0, "surveying the ranges")
        points = np.vstack([np.zeros(space.dimensions), survey])
        losses = evaluator.losses([arguments_at(point) for point in points], replications, stage(0))
        start[: space.dimensions] = points[np.argmin(losses)]
        finalists.append(arguments_at(start))
        first_generation = 1

    method = cmaes.CMA if size <= _MOST_DIMENSIONS_WITH_COVARIANCE else cmaes.SepCMA
    optimiser = method(start, 1.0, seed=evaluator.seed, population_size=population)
    means = []
    for generation in range(first_generation, generations):
        report_progress(0, f"searching, generation {generation + 1} of {generations}")
        points = np.array([optimiser.ask() for _ in range(population)])
        candidates = [arguments_at(point) for point in points]
        losses = evaluator.losses(candidates, replications, stage(generation))
        # Only the order counts, and the optimiser would not take an infinite loss.
        ranks = np.argsort(np.argsort(losses, kind="stable"))
        optimiser.tell(list(zip(points, ranks.tolist(), strict=True)))
        means.append(arguments_at(optimiser.mean))
        latest_winner = candidates[int(np.argmin(losses))]

    spacing = max(generations // (2 * _FINAL_MEANS), 1)  # to cover the later half of the search
    finalists += [*means[::-spacing][:_FINAL_MEANS], latest_winner]
    best = _final_round(finalists, evaluator, stage(generations))
    return Found(best, generations * population)


def _final_round(
    finalists: list[dict[str, Any]], evaluator: Evaluator, progress: Progress | None
) -> dict[str, Any]:
    """A generation's winner is partly lucky, so the choice is made on more draws, and new ones."""
    report_progress(0, "choosing among the best")
    replications = _FINAL_ROUND_FACTOR * _replications(evaluator)
    losses = evaluator.final_losses(finalists, replications, progress)
    if min(losses) == math.inf:
        if evaluator.refusals:
            raise InputError(f"{evaluator.refusals[0]}. No value in the range was accepted")
        raise InputError(f"no candidate served a user, so {evaluator.metric} cannot be measured")
    if evaluator.refusals:
        warn(f"some values in the range were refused, and left out: {evaluator.refusals[0]}")
    return finalists[int(np.argmin(losses))]


def _replications(evaluator: Evaluator) -> int:
    scenario = evaluator.scenario
    users = (scenario.slots - scenario.warmup) * scenario.network.arrivals.mean_users
    wanted = _USERS_IF_COMPILED if is_compiled(evaluator.entrant.policy) else _USERS_IF_CALLBACK
    return min(math.ceil(wanted / users), _MOST_REPLICATIONS)
