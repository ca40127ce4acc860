"""A tournament over drops: one in each drop, whose figures are then one sample each."""

from base64 import b64decode, b64encode
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean
from typing import Self

import numpy as np

from mmassoc.engine.histogram import Histogram
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.by_place import StationRatios, ZoneFigures
from mmassoc.experiments.steps.checkpoints import Checkpoints
from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.drops import Drops, DropWork, SeededDrop, in_each_drop
from mmassoc.experiments.steps.measurements import Measurements, PooledUnits, play_into
from mmassoc.experiments.steps.pitfalls import warn_of_pitfalls
from mmassoc.experiments.steps.roster import Roster
from mmassoc.experiments.steps.summary import pooled_fields, summary
from mmassoc.experiments.steps.warnings import DropWarnings, warnings_to
from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.policies.entrants import Entrant
from mmassoc.progress import Progress
from mmassoc.results.drops import DropRecord
from mmassoc.results.records import as_parquet, from_parquet, joined, user_table
from mmassoc.results.tournament import PolicyResult, TournamentResult


@dataclass(frozen=True)
class _PlainHistogram:
    """In a form that JSON can hold."""

    bins: list[int]
    counts: list[int]

    @classmethod
    def of(cls, histogram: Histogram) -> Self:
        return cls(histogram.bins.tolist(), histogram.counts.tolist())

    def histogram(self) -> Histogram:
        return Histogram(np.array(self.bins, np.uint16), np.array(self.counts, np.uint64))


@dataclass(frozen=True)
class _PolicyInDrop:
    """What is kept of a policy's replications in one drop. The names are `PolicyResult`'s."""

    metrics: dict[str, float | None]
    delays: _PlainHistogram
    throughputs: _PlainHistogram
    running_cost: list[float]
    station_share: list[float | None]
    station_terms: list[list[list[float]]]  # the drop as one unit of `StationRatios`
    overloaded_stations: list[int]
    zones: ZoneFigures
    unfinished_users: int
    unstable: bool
    reads_size: bool
    note: str


@dataclass(frozen=True)
class _PlayedDrop:
    record: DropRecord
    policies: dict[str, _PolicyInDrop]
    warnings: list[str]
    users: str = field(default="", compare=False)  # their table, if kept: Parquet in Base64


def play_over_drops(
    contest: Contest,
    drops: Drops,
    workers: Workers,
    checkpoints: Checkpoints | None,
    progress: Progress | None,
    sibling: TournamentResult | None = None,
) -> TournamentResult:
    """As `Contest.play`. The result's scenario is the first drop."""
    first = drops.scenario(0)
    entrants = contest.entrants_on(first.network)
    kept = [sibling[one.label] for one in entrants if not one.is_varied] if sibling else []
    if sibling:
        entrants = [entrant for entrant in entrants if entrant.is_varied]
    own = replace(contest, entrants=entrants, bound=contest.bound and not sibling)
    work = DropWork(partial(_play, own), _PlayedDrop, entrants, own.seed, own.precision.first)
    if contest.records:
        work = replace(work, suffices=lambda saved: bool(saved.users))
    gathered = {entrant.label: _PolicyOverDrops(entrant, first) for entrant in entrants}
    by_drop, users, warnings = [], [], DropWarnings(drops.count)
    for drop_seed, played in in_each_drop(drops, work, workers, checkpoints, progress):
        by_drop.append(played.record)
        warnings.add(drop_seed, played.warnings)
        if contest.records:
            users.append(from_parquet(b64decode(played.users)))
        for label, policy in played.policies.items():
            gathered[label].add(drop_seed, policy)
    warnings.issue()
    by_drop = sibling.by_drop if sibling else by_drop
    bounds = [record.lower_bound for record in by_drop if record.lower_bound is not None]
    lower_bound = fmean(bounds) if len(bounds) == len(by_drop) else None
    policies = [*kept, *(policy.result() for policy in gathered.values())]
    result = contest.ranking(first, policies, lower_bound)
    return replace(result, by_drop=by_drop, kept_records=joined(users) if users else None)


def _play(
    contest: Contest, drop: SeededDrop, workers: Workers, progress: Progress | None
) -> _PlayedDrop:
    scenario, replications = drop.scenario, contest.precision.first
    warnings: list[str] = []
    with warnings_to(warnings.append):
        contest.check(scenario)
        warn_of_pitfalls(scenario)
        lower_bound = contest.lower_bound(scenario)
        roster = Roster(contest.entrants, scenario, contest.records)
    measured = {entrant.label: Measurements(scenario) for entrant in contest.entrants}
    play_into(measured, roster, workers, drop.seed, range(replications), progress)
    policies = {}
    with warnings_to(warnings.append):
        for member in roster.members:
            own = measured[member.entrant.label]
            result = summary(member, own)
            policies[result.name] = _kept(result, own, is_mapped=drop.number == 0)
    record = replace(DropRecord.of(scenario, drop.seed, replications), lower_bound=lower_bound)
    if not contest.records:
        return _PlayedDrop(record, policies, warnings)
    tallies = {label: own.tallies for label, own in measured.items()}
    users = as_parquet(user_table(scenario, tallies, record.drop_seed))
    return _PlayedDrop(record, policies, warnings, b64encode(users).decode())


def _kept(result: PolicyResult, measured: Measurements, is_mapped: bool) -> _PolicyInDrop:
    network, tallies = measured.scenario.network, measured.tallies
    return _PolicyInDrop(
        metrics={name: value.mean for name, value in result.metrics.items()},
        delays=_PlainHistogram.of(measured.users("delay").pool),
        throughputs=_PlainHistogram.of(measured.users("throughput").pool),
        running_cost=result.running_cost,
        station_share=result.station_share,
        station_terms=StationRatios.over(measured.scenario, tallies).mean_terms().tolist(),
        overloaded_stations=result.overloaded_stations,
        zones=ZoneFigures.over(network, tallies if is_mapped else []),
        unfinished_users=result.unfinished_users,
        unstable=result.unstable,
        reads_size=result.reads_size,
        note=result.note,
    )


class _PolicyOverDrops:
    """Every drop counts alike in a mean, and every user in a percentile."""

    def __init__(self, entrant: Entrant, scenario: Scenario) -> None:
        self.entrant, self.measured = entrant, PooledUnits(scenario)
        self.first: _PolicyInDrop | None = None
        self.curves: list[Floats] = []
        stations = len(scenario.network.stations)
        self.shares, self.stations = np.zeros(stations), StationRatios(stations)
        self.overloaded: set[int] = set()
        self.unfinished_users, self.reads_size = 0, False
        self.unstable_drops: list[int] = []
        self.notes: dict[str, list[int]] = {}

    def add(self, drop_seed: int, played: _PolicyInDrop) -> None:
        self.first = self.first or played
        self.measured.extend(
            [played.metrics], [played.delays.histogram()], [played.throughputs.histogram()]
        )
        self.curves.append(_resampled(played.running_cost, len(self.first.running_cost)))
        self.shares += [share or 0 for share in played.station_share]
        self.stations.add(np.array([played.station_terms]))
        self.overloaded.update(played.overloaded_stations)
        self.unfinished_users += played.unfinished_users
        self.reads_size |= played.reads_size
        if played.unstable:
            self.unstable_drops.append(drop_seed)
        if played.note:
            self.notes.setdefault(played.note, []).append(drop_seed)

    def result(self) -> PolicyResult:
        assert self.first is not None
        return PolicyResult(
            reads_size=self.reads_size,
            unfinished_users=self.unfinished_users,
            unstable=bool(self.unstable_drops),
            unstable_drops=self.unstable_drops,
            note=self._note(),
            overloaded_stations=sorted(self.overloaded),
            **pooled_fields(self.entrant, self.measured, np.array(self.curves), self.shares),
            **self.stations.fields(),
            **vars(self.first.zones),
        )

    def _note(self) -> str:
        """The first, with its drop unless all the drops have it."""
        for note, drop_seeds in self.notes.items():
            is_everywhere = len(drop_seeds) == len(self.curves)
            return note if is_everywhere else f"in drop {drop_seeds[0]}, {note}"
        return ""


def _resampled(curve: Sequence[float], length: int) -> Floats:
    """A log ends with its last user in coverage, so a very short one differs between drops."""
    return np.interp(np.linspace(0, 1, length), np.linspace(0, 1, len(curve)), curve)
