"""Plays a population of candidates on shared draws, and says how bad each one is."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from mmassoc.engine.plan import Plan
from mmassoc.engine.tally import Tally
from mmassoc.errors import InputError
from mmassoc.execution.batches import Batch, Lineup, RuleLineup
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.roster import prepared
from mmassoc.experiments.steps.summary import is_unstable
from mmassoc.model import Scenario
from mmassoc.policies.defaults import default_lineup
from mmassoc.policies.entrants import Entrant, entrant_for
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.parameters import constructed
from mmassoc.progress import Progress, listening
from mmassoc.results.capacity import NEGLIGIBLE_BLOCKING
from mmassoc.results.metrics import METRICS

Arguments = Mapping[str, object]

# A loss is the logarithm of the metric, so 1% too much blocking counts as a factor of e.
_BLOCKING_PENALTY = 100
_INSTABILITY_PENALTY = 1
_TINY = 1e-9
_RULES_IN_A_BATCH = 8  # enough to share the cost of the draws, and few enough to use many cores
_HELD_BYTES = 2**28  # of candidates' tables


class Evaluator:
    """Each call of `losses` plays replications that no earlier call has played."""

    def __init__(
        self, entrant: Entrant, scenario: Scenario, metric: str, seed: int, workers: Workers
    ) -> None:
        self.entrant, self.scenario, self.metric = entrant, scenario, metric
        self.plan, self.seed, self.workers = Plan(scenario), seed, workers
        self.played = 0
        self.refusals: list[str] = []
        # Candidates may block as much as the better of two: the untuned policy, and a rule that
        # spreads the load.
        safe = entrant_for(default_lineup(scenario.network).load_balancer)
        self._yardsticks = [prepared(one, scenario.network).lineup for one in (entrant, safe)]

    def mean_queue(self) -> float:
        """Under the untuned policy, with stations weighted by their costs."""
        [tallies] = self._tallies(self._yardsticks[:1], self._fresh(2), None)
        cost = fmean(tally.running_cost[-1] for tally in tallies)
        return cost / math.fsum(self.plan.costs)

    def losses(
        self, population: Sequence[Arguments], replications: int, progress: Progress | None
    ) -> list[float]:
        """Lower is better. A candidate whose values the policy refuses has an infinite loss."""
        numbers = self._fresh(replications)
        tallies: dict[int, list[Tally]] = {}
        for lineups in self._in_memory(population, progress):
            played = self._tallies(list(lineups.values()), numbers, progress)
            tallies.update(zip(lineups, played, strict=True))
        means = {at: self._means(own) for at, own in tallies.items()}
        allowed = NEGLIGIBLE_BLOCKING + min(means[at].get("blocked", 0) for at in (-2, -1))
        return [
            self._loss(tallies[at], means[at], allowed) if at in tallies else math.inf
            for at in range(len(population))
        ]

    def _fresh(self, replications: int) -> range:
        self.played += replications
        return range(self.played - replications, self.played)

    def _in_memory(
        self, population: Sequence[Arguments], progress: Progress | None
    ) -> Iterator[dict[int, Lineup]]:
        """Lineups by place in the population, as many at once as fit. The yardsticks are -2, -1."""
        held, size = dict(enumerate(self._yardsticks, start=-2)), 0
        for position, arguments in enumerate(population):
            try:
                held[position] = lineup = self._lineup(arguments)
            except InputError as error:
                self.refusals.append(str(error))
                continue
            if progress:
                progress(0)
            size += lineup.rules[0].nbytes if isinstance(lineup, RuleLineup) else 0
            if size > _HELD_BYTES:
                yield held
                held, size = {}, 0
        if held:
            yield held

    def _lineup(self, arguments: Arguments) -> Lineup:
        with blamed_on(self.entrant.label):
            policy = constructed(type(self.entrant.policy), arguments)
            policy.check(self.scenario.network)
        with listening(None):
            return prepared(replace(self.entrant, policy=policy), self.scenario.network).lineup

    def _tallies(
        self, lineups: list[Lineup], numbers: range, progress: Progress | None
    ) -> list[list[Tally]]:
        """By [lineup][replication]."""
        rules = {at: one.rules[0] for at, one in enumerate(lineups) if isinstance(one, RuleLineup)}
        compiled, step = list(rules), _RULES_IN_A_BATCH
        together = [compiled[first : first + step] for first in range(0, len(compiled), step)]
        kinds: list[list[tuple[list[int], Lineup]]] = [
            [(group, RuleLineup([rules[at] for at in group])) for group in together],
            [([at], lineup) for at, lineup in enumerate(lineups) if at not in rules],
        ]
        tallies: dict[int, list[Tally]] = {}
        for groups in filter(None, kinds):
            batches = [Batch(self.plan, self.seed, lineup, numbers) for _, lineup in groups]
            if self.workers.in_calling_thread:
                played = [batch.play() for batch in batches]
            else:
                played = self.workers.play_batches(batches, progress)
            for (group, _), part in zip(groups, played, strict=True):
                tallies.update(zip(group, map(list, zip(*part, strict=True)), strict=True))
        return [tallies[at] for at in range(len(lineups))]

    def _loss(self, tallies: list[Tally], means: dict[str, float], allowed: float) -> float:
        if self.metric not in means:
            return math.inf
        sign = -1 if METRICS[self.metric].higher_is_better else 1
        blocking = max(means.get("blocked", 0) - allowed, 0)
        # A part of a log may well end in a burst, which says nothing about the policy.
        is_runaway = self.scenario.trace is None and is_unstable(self.scenario, tallies)
        penalty = _BLOCKING_PENALTY * blocking + _INSTABILITY_PENALTY * is_runaway
        return sign * math.log(means[self.metric] + _TINY) + penalty

    def _means(self, tallies: list[Tally]) -> dict[str, float]:
        """Of the metric and of blocking, as far as they have samples."""
        samples = [tally.metrics(self.scenario) for tally in tallies]
        measured = {
            name: [value for sample in samples if (value := sample[name]) is not None]
            for name in (self.metric, "blocked")
        }
        return {name: fmean(values) for name, values in measured.items() if values}
