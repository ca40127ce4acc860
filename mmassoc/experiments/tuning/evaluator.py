"""Plays a population of candidates on shared draws, and gives each one a loss."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from statistics import fmean

from mmassoc.engine.selection import plan_for
from mmassoc.engine.tally import Tally
from mmassoc.errors import InputError, warn
from mmassoc.execution.batches import Batch, CallbackLineup, Lineup, RuleLineup
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.instability import is_unstable
from mmassoc.experiments.steps.measurements import Measurements
from mmassoc.experiments.steps.roster import prepared
from mmassoc.experiments.steps.warnings import Tell, warnings_to
from mmassoc.model import Scenario
from mmassoc.policies.defaults import default_lineup
from mmassoc.policies.entrants import Entrant, entrant_for
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.parameters import constructed
from mmassoc.progress import Progress, listening
from mmassoc.results.blocking import NEGLIGIBLE_BLOCKING
from mmassoc.results.metrics import METRICS

Arguments = Mapping[str, object]

# A loss is the logarithm of the metric, so 1% too much blocking counts as a factor of e.
_BLOCKING_PENALTY = 100
_INSTABILITY_PENALTY = 1
_TINY = 1e-9  # keeps the logarithm finite
_PILOT_REPLICATIONS = 2
_RULES_IN_A_BATCH = 8  # enough to share the cost of the draws, and few enough to use many cores
_HELD_BYTES = 2**28  # of candidates' tables


class Evaluator:
    """Each call of `losses` plays replications that no earlier call has played."""

    def __init__(
        self,
        entrant: Entrant,
        scenario: Scenario,
        metric: str,
        seed: int,
        workers: Workers,
        tell: Tell = warn,
    ) -> None:
        self.entrant, self.scenario, self.metric = entrant, scenario, metric
        self.plan, self.seed, self.workers = plan_for(scenario), seed, workers
        self.plan.mapped_replications = 0  # nobody maps a candidate
        self.played, self.tell = 0, tell
        self.refusals: list[str] = []
        load_balancer = entrant_for(default_lineup(scenario.network).load_balancer)
        with warnings_to(tell):
            self._untuned = prepared(entrant, scenario.network).lineup
            self._load_balancer = prepared(load_balancer, scenario.network).lineup

    def mean_queue(self) -> float:
        """Under the untuned policy, with stations weighted by their costs."""
        [tallies] = self._tallies([self._untuned], self._fresh(_PILOT_REPLICATIONS), None)
        cost = fmean(tally.running_cost[-1] for tally in tallies)
        return cost / math.fsum(self.plan.costs)

    def losses(
        self, population: Sequence[Arguments], replications: int, progress: Progress | None
    ) -> list[float]:
        """Lower is better. A candidate whose values the policy refuses has an infinite loss."""
        numbers = self._fresh(replications)
        lineups = chain(
            [self._untuned, self._load_balancer],
            (self._lineup(arguments, progress) for arguments in population),
        )
        untuned, load_balancer, *candidates = (
            tallies
            for held in _in_groups_that_fit(lineups)
            for tallies in self._tallies(held, numbers, progress)
        )
        unavoidable = min(self._means(own).get("blocked", 0) for own in (untuned, load_balancer))
        return [self._loss(own, NEGLIGIBLE_BLOCKING + unavoidable) for own in candidates]

    def final_losses(
        self, finalists: Sequence[Arguments], replications: int, progress: Progress | None
    ) -> list[float]:
        """The same for the round that decides."""
        return self.losses(finalists, replications, progress)

    def _fresh(self, replications: int) -> range:
        self.played += replications
        return range(self.played - replications, self.played)

    def _lineup(self, arguments: Arguments, progress: Progress | None) -> Lineup | None:
        """The candidate, ready to play; None if the policy refuses these values."""
        network = self.scenario.network
        try:
            with warnings_to(self.tell), blamed_on(self.entrant.label):
                policy = constructed(type(self.entrant.policy), arguments)
                policy.check(network)
            with warnings_to(self.tell), listening(None):
                lineup = prepared(replace(self.entrant, policy=policy), network).lineup
        except InputError as error:
            self.refusals.append(str(error))
            return None
        if progress:
            progress(0)
        return lineup

    def _tallies(
        self, lineups: Sequence[Lineup | None], numbers: range, progress: Progress | None
    ) -> list[list[Tally]]:
        """By [lineup][replication]. A refused candidate has none."""
        rules = {at: one.rules[0] for at, one in enumerate(lineups) if isinstance(one, RuleLineup)}
        callbacks = {at: one for at, one in enumerate(lineups) if isinstance(one, CallbackLineup)}
        listed = list(rules.values())
        batched = [
            RuleLineup(listed[first : first + _RULES_IN_A_BATCH])
            for first in range(0, len(listed), _RULES_IN_A_BATCH)
        ]
        # The two kinds play apart, because rules run on threads and callbacks in processes.
        played = self._play(batched, numbers, progress)
        played += self._play(list(callbacks.values()), numbers, progress)
        by_position = dict(zip([*rules, *callbacks], played, strict=True))
        return [by_position.get(at, []) for at in range(len(lineups))]

    def _play(
        self, lineups: Sequence[Lineup], numbers: range, progress: Progress | None
    ) -> list[list[Tally]]:
        """By [policy][replication], for the policies of one lineup after another."""
        batches = [Batch(self.plan, self.seed, lineup, numbers) for lineup in lineups]
        if self.workers.in_calling_thread or not batches:
            played = [batch.play() for batch in batches]
        else:
            played = self.workers.play_batches(batches, progress)
        return [list(own) for batch in played for own in zip(*batch, strict=True)]

    def _loss(self, tallies: list[Tally], allowed_blocking: float) -> float:
        means = self._means(tallies)
        if self.metric not in means:
            return math.inf
        penalty = _BLOCKING_PENALTY * max(means.get("blocked", 0) - allowed_blocking, 0)
        # A part of a log may well end in a burst, which says nothing about the policy.
        if self.scenario.trace is None and is_unstable(self.scenario, tallies):
            penalty += _INSTABILITY_PENALTY
        sign = -1 if METRICS[self.metric].higher_is_better else 1
        return sign * math.log(means[self.metric] + _TINY) + penalty

    def _means(self, tallies: list[Tally]) -> dict[str, float]:
        """Of the metric and of blocking, as far as they have samples."""
        measured = Measurements(self.scenario, tallies)
        means = {name: measured.estimate(name).mean for name in (self.metric, "blocked")}
        return {name: mean for name, mean in means.items() if mean is not None}


def _in_groups_that_fit(lineups: Iterable[Lineup | None]) -> Iterator[list[Lineup | None]]:
    """A whole population's tables might not fit in memory, so some play before more are made."""
    held: list[Lineup | None] = []
    size = 0
    for lineup in lineups:
        held.append(lineup)
        if isinstance(lineup, RuleLineup):
            size += lineup.rules[0].nbytes
        if size > _HELD_BYTES:
            yield held
            held, size = [], 0
    yield held
