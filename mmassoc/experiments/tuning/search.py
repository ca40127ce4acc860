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
from mmassoc.policies.base import is_compiled
from mmassoc.progress import Progress, report_progress, span

# Users that a candidate meets, within these many replications. A callback is far slower.
_USERS, _USERS_OF_A_CALLBACK, _MOST_REPLICATIONS = 20_000, 8_000, 4
_FULL_COVARIANCE = 100  # dimensions; beyond them it could not be learnt
_FINALISTS, _FINAL_REPLICATIONS = 5, 4  # the latter times those of a generation


@dataclass(frozen=True)
class Found:
    """The best arguments, and how many candidates were played to find them."""

    arguments: dict[str, Any]
    candidates: int


def default_budget(dimensions: int) -> int:
    return min(20 + 40 * dimensions, 800)


def search(space: Space, evaluator: Evaluator, budget: int, progress: Progress | None) -> Found:
    import cmaes

    size = max(space.dimensions, 2)  # older releases of cmaes need two; the extra one is ignored
    generations = math.ceil(budget / (2 * (2 + int(3 * math.log(size)))))
    population, replications = budget // generations, _replications(evaluator)
    method = cmaes.CMA if size <= _FULL_COVARIANCE else cmaes.SepCMA
    centres, bests = [], []

    def stage(done: int) -> Progress | None:
        share = done / (generations + 1)
        return span(progress, share, share)

    centre, surveyed = np.zeros(size), 0
    survey = space.survey(population, np.random.default_rng(evaluator.seed))
    if survey is not None and generations > 1:
        report_progress(0, "surveying the ranges")
        points, surveyed = np.vstack([np.zeros(space.dimensions), survey]), 1
        losses = evaluator.losses(
            [space.arguments(point) for point in points], replications, stage(0)
        )
        centre[: space.dimensions] = points[np.argmin(losses)]

    optimiser = method(centre, 1.0, seed=evaluator.seed, population_size=population)
    for generation in range(surveyed, generations):
        report_progress(0, f"searching, generation {generation + 1} of {generations}")
        points = np.array([optimiser.ask() for _ in range(population)])
        candidates = [space.arguments(point[: space.dimensions]) for point in points]
        losses = evaluator.losses(candidates, replications, stage(generation))
        # Only the order counts, and the optimiser would not take an infinite loss.
        ranks = np.argsort(np.argsort(losses, kind="stable"))
        optimiser.tell(list(zip(points, ranks.tolist(), strict=True)))
        centres.append(space.arguments(optimiser.mean[: space.dimensions]))
        bests.append(candidates[int(np.argmin(losses))])

    # A generation's winner is partly lucky, so the choice is made on more draws, and new ones.
    report_progress(0, "choosing among the best")
    spaced = max(generations // (2 * _FINALISTS), 1)
    start = space.arguments(np.zeros(space.dimensions))
    opening = [space.arguments(centre[: space.dimensions])] * surveyed
    finalists = [start, *opening, *centres[::-spaced][:_FINALISTS], bests[-1]]
    losses = evaluator.losses(finalists, _FINAL_REPLICATIONS * replications, stage(generations))
    if min(losses) == math.inf:
        if evaluator.refusals:
            raise InputError(f"{evaluator.refusals[0]}. No value in the range was accepted")
        raise InputError(f"no candidate served a user, so {evaluator.metric} cannot be measured")
    if evaluator.refusals:
        warn(f"some values in the range were refused, and left out: {evaluator.refusals[0]}")
    return Found(finalists[int(np.argmin(losses))], generations * population)


def _replications(evaluator: Evaluator) -> int:
    scenario = evaluator.scenario
    users = (scenario.slots - scenario.warmup) * scenario.network.arrivals.mean_users
    wanted = _USERS if is_compiled(evaluator.entrant.policy) else _USERS_OF_A_CALLBACK
    return min(math.ceil(wanted / users), _MOST_REPLICATIONS)
