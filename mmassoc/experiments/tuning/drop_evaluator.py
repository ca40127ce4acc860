"""Judges candidates on several drops, so that the search cannot learn the luck of one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.checkpoints import Checkpoints
from mmassoc.experiments.steps.drops import Drops, DropWork, SeededDrop, in_each_drop
from mmassoc.experiments.steps.warnings import DropWarnings
from mmassoc.experiments.tuning.evaluator import Arguments, Evaluator
from mmassoc.policies.entrants import Entrant
from mmassoc.progress import Progress, listening

_DROPS_IN_A_GENERATION = 2


@dataclass(frozen=True)
class _DropLosses:
    losses: list[float | None]  # JSON has no infinity
    refusals: list[str]
    warnings: list[str]


class DropEvaluator(Evaluator):
    """Generations take the drops in turn, and the final round plays them all.

    A candidate's loss is its mean over the drops. A pilot run plays the first. The losses are
    saved in `folder`, so a search that is run again retraces its steps without playing.
    """

    def __init__(
        self,
        entrant: Entrant,
        drops: Drops,
        metric: str,
        seed: int,
        workers: Workers,
        folder: Path | None,
    ) -> None:
        super().__init__(entrant, drops.scenario(0), metric, seed, workers)
        self.drops, self.folder = drops, folder
        self.rounds, self.warnings = 0, DropWarnings(drops.count)

    def losses(
        self, population: Sequence[Arguments], replications: int, progress: Progress | None
    ) -> list[float]:
        count = min(_DROPS_IN_A_GENERATION, self.drops.count)
        numbers = [(self.rounds * count + turn) % self.drops.count for turn in range(count)]
        return self._mean_losses(population, numbers, replications, progress)

    def final_losses(
        self, finalists: Sequence[Arguments], replications: int, progress: Progress | None
    ) -> list[float]:
        losses = self._mean_losses(finalists, range(self.drops.count), replications, progress)
        self.warnings.issue()
        return losses

    def _mean_losses(
        self,
        population: Sequence[Arguments],
        numbers: Sequence[int],
        replications: int,
        progress: Progress | None,
    ) -> list[float]:
        """The drops share the `replications` out."""
        self.rounds += 1
        fresh = self._fresh(math.ceil(replications / len(numbers)))
        play = partial(_losses_in_drop, self.entrant, self.metric, population, fresh)
        work = DropWork(play, _DropLosses, [self.entrant], self.seed, batches=len(population))
        # The validation is stage 0.
        checkpoints = Checkpoints.within(self.folder, self.rounds, replays=self.rounds == 1)
        totals = np.zeros(len(population))
        with listening(None):  # the search names its own stages
            played = in_each_drop(self.drops, work, self.workers, checkpoints, progress, numbers)
            for drop_seed, own in played:
                totals += [math.inf if loss is None else loss for loss in own.losses]
                self.refusals += own.refusals
                self.warnings.add(drop_seed, own.warnings)
        return [float(total) / len(numbers) for total in totals]


def _losses_in_drop(
    entrant: Entrant,
    metric: str,
    population: Sequence[Arguments],
    replications: range,
    drop: SeededDrop,
    workers: Workers,
    progress: Progress | None,
) -> _DropLosses:
    warnings: list[str] = []
    evaluator = Evaluator(entrant, drop.scenario, metric, drop.seed, workers, warnings.append)
    evaluator.played = replications.start
    losses = evaluator.losses(population, len(replications), progress)
    finite = [loss if math.isfinite(loss) else None for loss in losses]
    return _DropLosses(finite, evaluator.refusals[:1], list(dict.fromkeys(warnings)))
