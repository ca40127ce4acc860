"""The drops of a deployment, and how some work is done in each of them.

Drop k, counted from 0, has the scenario's `drop_seed` plus k, and its traffic has the run's seed
plus k. So the drops are independent, and each is a run that a user can repeat alone.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, Self, TypeVar

from mmassoc.catching import caught_warnings
from mmassoc.errors import InputError, MmassocWarning, located
from mmassoc.execution.transport import can_travel
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.checkpoints import Checkpoints
from mmassoc.inputs.overrides import full_key
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.model import Scenario, limits
from mmassoc.policies.entrants import Entrant
from mmassoc.progress import Progress, listening, report_progress, span
from mmassoc.results.drops import DROP_KEY
from mmassoc.results.scenarios import scenario_identity

OutcomeT = TypeVar("OutcomeT")

_SEEDS = limits.MAX_SEED + 1


class SeededDrop(NamedTuple):
    """`number` counts from 0, and `seed` is that of its traffic."""

    number: int
    scenario: Scenario
    seed: int


@dataclass(frozen=True)
class Drops:
    """How to make each drop. None is kept, so that memory does not grow with their number.

    Attributes:
        source: The scenario, as the user gave it.
        settings: The keys that are changed in it, other than the drop's seed.
        count: How many drops there are.
        first_seed: The `drop_seed` of the first.
        part: What to take of each drop's scenario, such as half of its log.
    """

    source: ScenarioSource
    settings: Mapping[str, object]
    count: int
    first_seed: int
    part: Callable[[Scenario], Scenario] = lambda whole: whole

    @classmethod
    def of(
        cls, source: ScenarioSource, settings: Mapping[str, object], loaded: Scenario, count: int
    ) -> Self:
        """Refuses a scenario that cannot be drawn again. `loaded` is its own drop."""
        if loaded.site_map is None:
            raise InputError(
                f"drops are random draws of a deployment's spots and links, and {loaded.name} is "
                "no deployment: it has neither positions nor a coverage map. Leave out --drops"
            )
        if loaded.site_map.drop_seed is None:
            raise InputError(
                f"every drop of {loaded.name} would be the same, because its coverage map fixes "
                "the spots and their links. Leave out --drops, or set radio.link_blockage"
            )
        others = {key: value for key, value in settings.items() if full_key(key) != DROP_KEY}
        drops = cls(source, others, count, loaded.site_map.drop_seed)
        with located("drops"):
            drops._whole(0)  # a loaded or saved scenario refuses
        return drops

    def drop_seed(self, number: int) -> int:
        return (self.first_seed + number) % _SEEDS

    def shifted(self, distance: int) -> Self:
        """As many other drops, whose seeds lie that much further on."""
        return replace(self, first_seed=self.drop_seed(distance))

    def scenario(self, number: int) -> Scenario:
        with located(f"in drop {self.drop_seed(number)}"):
            return self.part(self._whole(number))

    def drop(self, number: int, first_traffic_seed: int) -> SeededDrop:
        return SeededDrop(number, self.scenario(number), (first_traffic_seed + number) % _SEEDS)

    def _whole(self, number: int) -> Scenario:
        # The scenario's own drop has given these warnings, and results give each drop's coverage.
        with caught_warnings(MmassocWarning), listening(None):
            return load_scenario(self.source, {**self.settings, DROP_KEY: self.drop_seed(number)})


@dataclass(frozen=True)
class DropWork(Generic[OutcomeT]):
    """What a verb does in each drop.

    Attributes:
        do: Does it, perhaps in another process. It returns its warnings among the outcome.
        outcome: The dataclass that it returns, which JSON can hold.
        entrants: The policies that it plays.
        seed: That of the first drop's traffic.
        batches: How many workers it could keep busy in one drop.
        suffices: Whether a saved outcome holds all that is wanted now.
    """

    do: Callable[[SeededDrop, Workers, Progress | None], OutcomeT]
    outcome: type[OutcomeT]
    entrants: Sequence[Entrant]
    seed: int
    batches: int
    suffices: Callable[[OutcomeT], bool] = lambda outcome: True


def in_each_drop(
    drops: Drops,
    work: DropWork[OutcomeT],
    workers: Workers,
    checkpoints: Checkpoints | None,
    progress: Progress | None,
    numbers: Sequence[int] | None = None,
) -> Iterator[tuple[int, OutcomeT]]:
    """The `drop_seed` and the outcome of each drop, or of some `numbers`, in order.

    Those that are saved are checked before anything new is played, and then read back.
    """
    numbers = range(drops.count) if numbers is None else numbers
    identities: dict[int, str] = {}

    def task(number: int) -> Callable[[Workers, Progress | None], OutcomeT]:
        drop = drops.drop(number, work.seed)
        if checkpoints:
            identities[number] = scenario_identity([drop.scenario])
        return partial(_located, work.do, drop, drops.drop_seed(number))

    saved: set[int] = set()
    is_vetted = all(entrant.is_fixed for entrant in work.entrants)
    for number in numbers:
        if checkpoints and checkpoints.has(number):
            report_progress(0, "checking the saved drops")
            replay = task(number)
            if (outcome := checkpoints.read(number, identities[number], work.outcome)) is not None:
                if not is_vetted:
                    checkpoints.require_same(outcome, partial(replay, workers, None))
                    is_vetted = True
                if work.suffices(outcome):
                    saved.add(number)
    missing = [number for number in numbers if number not in saved]
    spread = workers.gains_by_spreading(len(missing), work.batches) and all(
        can_travel(entrant.policy) for entrant in work.entrants
    )
    rest = span(progress, len(saved) / len(numbers), 1)
    with closing(workers.each(map(task, missing), len(missing), spread, rest)) as played:
        for position, number in enumerate(numbers, start=1):
            report_progress(0, f"playing drop {position:,} of {len(numbers):,}")
            if checkpoints and number in saved:
                outcome = checkpoints.trusted(number, work.outcome)
            else:
                outcome = next(played)
                if checkpoints:
                    checkpoints.write(number, identities[number], outcome)
            yield drops.drop_seed(number), outcome


def _located(
    do: Callable[[SeededDrop, Workers, Progress | None], OutcomeT],
    drop: SeededDrop,
    drop_seed: int,
    workers: Workers,
    progress: Progress | None,
) -> OutcomeT:
    with located(f"in drop {drop_seed}"), listening(None):
        return do(drop, workers, progress)
