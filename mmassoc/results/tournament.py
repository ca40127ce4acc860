"""The outcome of a tournament: who ranks where, and which differences are clear."""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmassoc.engine.plan import curve_slots
from mmassoc.errors import InputError, suggestion
from mmassoc.model import Scenario
from mmassoc.model.physical import in_mbps
from mmassoc.results.base import Result, Row
from mmassoc.results.blocking import BLOCKING_MARGIN, bends_gap
from mmassoc.results.data_files import USERS_PARQUET, places_for
from mmassoc.results.drops import DropRecord, drop_keys, mean_loads
from mmassoc.results.metrics import METRICS, default_ranking
from mmassoc.results.percentiles import Percentile, metric_estimate
from mmassoc.results.records import belongs_to, from_parquet
from mmassoc.results.scenarios import scenario_document
from mmassoc.results.statistics import Estimate, Samples, around, estimate, paired_difference
from mmassoc.version import __version__

if TYPE_CHECKING:
    import pyarrow as pa

NO_CLEAR_DIFFERENCE = "no clear difference"
STATION_FIGURES = ("utilisation", "load", "users", "traffic", "delay", "blocked")
"""Each is a field of `PolicyResult` after "station_", and a key of its `station_half_widths`."""
_ROUNDING = 1e-9
# Programs may read these by position, so other metrics come after all that format 1 had.
_FIRST_COLUMNS = ("cost", "blocked", "delay", "delay_p99", "throughput", "fairness")


@dataclass(frozen=True)
class PolicyResult:
    """One policy's measurements, and where its code came from.

    The attributes are the keys of a policy in a tournament's JSON, and have the same meanings.
    """

    name: str
    reads_size: bool
    origin: str
    source: str | None  # its code, where no package holds it
    station_share: list[float | None]  # of the admitted users
    unfinished_users: int
    samples: dict[str, list[float | None]]  # each metric, by replication or else by drop
    running_cost: list[float]
    running_cost_half_width: list[float] | None
    unstable: bool = False  # a queue was still growing at the horizon, so no figure has settled
    note: str = ""  # what the policy said of its own set-up
    station_utilisation: list[float] | None = None
    # The 1st to the 99th, in mini-slots and in packets per mini-slot.
    delay_percentiles: list[float] | None = None
    throughput_percentiles: list[float] | None = None
    zone_station: list[int | None] | None = None  # on links: where most of each zone's users went
    # By metric. Empty in results from before format 3, which give the mean of the samples instead.
    pooled: dict[str, Percentile] = field(default_factory=dict)
    unstable_drops: list[int] = field(default_factory=list)  # the `drop_seed` of each
    # By station, over all replications and drops. None in results from before format 3.
    station_load: list[float | None] | None = None  # the work offered, over what it can serve
    station_users: list[float | None] | None = None  # admitted in one replication
    station_traffic: list[float | None] | None = None  # admitted, in packets per slot
    station_delay: list[float | None] | None = None  # in mini-slots
    station_blocked: list[float | None] | None = None  # of the packets that were sent to it
    station_half_widths: dict[str, list[float | None]] = field(default_factory=dict)
    overloaded_stations: list[int] = field(default_factory=list)  # if unstable; in any drop
    # By zone, from the same first replications as `zone_station`, and from the first drop.
    zone_users: list[int] | None = None  # how many the next two are means over
    zone_delay: list[float | None] | None = None
    zone_throughput: list[float | None] | None = None

    @cached_property
    def metrics(self) -> dict[str, Estimate]:
        """Each metric's estimate and interval, by a name such as "cost" or "delay_p99_ms"."""
        return {name: metric_estimate(name, self.samples, self.pooled) for name in self.samples}


@dataclass(frozen=True)
class HeadToHead:
    """The ranked metric of `first` less that of `second`. All pairs' intervals hold together."""

    first: str
    second: str
    difference: Estimate
    verdict: str


@dataclass(frozen=True, repr=False)
class TournamentResult(Result):
    """A ranking of policies. `result["whittle"].metrics["cost"].mean` picks a number.

    Attributes:
        scenario: What was played.
        seed: What fixed the draws.
        policies: Each policy's measurements, the best first.
        lower_bound: The bound on the scenario's objective, if it was asked for and applies.
        rank_by: The metric that the ranking and the comparisons use.
        precision: The half-width, as a share of the mean, that replications were added for.
        by_drop: The drops, if several were asked for. Then `scenario` is the first, and
            `lower_bound` is the mean of their bounds.
        kept_records: What `records` reads: its table, or the folder that the result came from.
    """

    kind = "tournament"

    scenario: Scenario
    seed: int
    policies: list[PolicyResult]
    lower_bound: float | None = None
    version: str = __version__
    rank_by: str = ""  # a metric; left empty, that of the scenario's objective
    precision: float | None = None
    by_drop: list[DropRecord] = field(default_factory=list)
    kept_records: "pa.Table | Path | None" = field(default=None, compare=False)

    def __post_init__(self) -> None:
        vars(self).update(rank_by=self.rank_by or default_ranking(self.scenario))

    def __getitem__(self, name: str) -> PolicyResult:
        by_name = {policy.name: policy for policy in self.policies}
        if name not in by_name:
            raise KeyError(f"{name!r} did not play. {suggestion(str(name), by_name)}")
        return by_name[name]

    def __iter__(self) -> Iterator[PolicyResult]:
        return iter(self.policies)

    @property
    def replications(self) -> int:
        """How many independent runs each policy played; with drops, in each of them."""
        return self.by_drop[0].replications if self.by_drop else sample_count(self)

    @property
    def drops(self) -> int | None:
        """How many drops the intervals span; None if they span the replications of one."""
        return len(self.by_drop) or None

    def records(self) -> "pa.Table":
        """A row for each measured user, as in users.parquet. `.to_pandas()` makes a DataFrame.

        The tournament must have been played with `records=True`.

        Examples:
            >>> from mmassoc import tournament
            >>> users = tournament("fig2a", "load", replications=2, records=True).records()
            >>> users["replication"].unique().to_pylist()
            [0, 1]
        """
        kept = self.kept_records
        if isinstance(kept, Path):
            files = (at for at in places_for(kept, USERS_PARQUET) if belongs_to(at, digest(self)))
            kept = next(map(from_parquet, files), None)
        if kept is None:
            raise InputError(
                "this result has no records of its users. Play the same tournament again with "
                "records=True, or with --records and --output; its figures stay the same"
            )
        return kept

    @cached_property
    def head_to_head(self) -> list[HeadToHead]:
        """Every pair, the better ranked first."""
        pairs = list(combinations(self.policies, 2))
        return [self._compared(first, second, len(pairs)) for first, second in pairs]

    def _compared(self, first: PolicyResult, second: PolicyResult, pairs: int) -> HeadToHead:
        name, metric = self.rank_by, METRICS[self.rank_by]
        difference = metric_difference(first, second, name, pairs)
        first_wins = (difference.sign > 0) == metric.higher_is_better
        better, worse = (first, second) if first_wins else (second, first)
        if first.unstable and second.unstable:
            verdict = "both are unstable"
        elif first.unstable or second.unstable:
            verdict = f"{(first if first.unstable else second).name} is unstable"
        elif difference.sign == 0:
            verdict = NO_CLEAR_DIFFERENCE
        else:
            cause = ", by blocking" if _blocks_more(better, [worse]) else ""
            verdict = f"{better.name} {metric.comparative}{cause}"
        return HeadToHead(first.name, second.name, difference, verdict)

    def blocks_more(self, name: str) -> bool:
        """Whether the policy was ranked down for turning traffic away."""
        return _blocks_more(self[name], self.policies)

    def gap(self, name: str) -> Estimate:
        """The objective over the lower bound, less 1. Each drop is set against its own bound.

        Empty without a bound, if the policy is unstable, or if its blocking may bend the gap.
        """
        policy = self[name]
        if not self.lower_bound or policy.unstable:
            return Estimate(None, None)
        objective = self.scenario.network.objective
        gap = policy.metrics[objective].affine(1 / self.lower_bound, -1)
        if self.by_drop:
            pairs = zip(policy.samples[objective], self.by_drop, strict=True)
            gap = estimate(
                value / drop.lower_bound - 1
                for value, drop in pairs
                if value is not None and drop.lower_bound
            )
        is_bent = bends_gap(self.scenario, _blocked(policy), gap.mean or 0)
        return Estimate(None, None) if is_bent else gap

    def rows(self) -> list[Row]:
        rows = []
        for rank, policy in enumerate(self.policies, start=1):
            row: Row = {"rank": rank, "policy": policy.name}
            for metric in _FIRST_COLUMNS:
                row |= policy.metrics[metric].columns(metric)
            row |= {"blocks_more": self.blocks_more(policy.name), "reads_size": policy.reads_size}
            if self.lower_bound is not None:
                row |= {"lower_bound": self.lower_bound} | self.gap(policy.name).columns("gap")
            for metric, value in policy.metrics.items():
                row |= value.columns(metric)
            row["unstable"] = policy.unstable
            if self.by_drop:
                row |= {"drops": self.drops, "unstable_drops": len(policy.unstable_drops)}
            rows.append(row)
        return rows

    def _contents(self) -> dict[str, Any]:
        return {
            "scenario": scenario_document(self.scenario),
            "seed": self.seed,
            "replications": self.replications,
            **drop_keys(self.by_drop),
            **self._loads(),
            "objective": self.scenario.network.objective,
            "rank_by": self.rank_by,
            "precision": self.precision,
            "lower_bound": self.lower_bound,
            "policies": [
                {
                    "name": policy.name,
                    "rank": rank,
                    "blocks_more": self.blocks_more(policy.name),
                    "metrics": {name: value.to_dict() for name, value in policy.metrics.items()},
                    "gap": self.gap(policy.name).to_dict(),
                }
                | {key.name: getattr(policy, key.name) for key in fields(policy)}
                | {"pooled": {name: asdict(found) for name, found in policy.pooled.items()}}
                for rank, policy in enumerate(self.policies, start=1)
            ],
            "head_to_head": [
                asdict(pair) | {"difference": pair.difference.to_dict()}
                for pair in self.head_to_head
            ],
            "running_cost_slots": curve_slots(self.scenario).tolist(),
        }

    def _loads(self) -> dict[str, float | None]:
        scenario = self.scenario
        offered, capacity, interfered = mean_loads(scenario, self.by_drop)
        keys: dict[str, float | None] = {"offered_load": offered, "capacity": capacity}
        if scenario.units:
            keys["offered_mbps"] = in_mbps(offered, scenario)
            keys["capacity_mbps"] = in_mbps(capacity, scenario)
        if interfered is not None:
            keys["interfered_capacity"] = interfered
            keys["interfered_capacity_mbps"] = in_mbps(interfered, scenario)
        return keys


def digest(result: TournamentResult) -> str:
    """Tells its measurements from those of another run, whatever the ranking."""
    samples = {policy.name: policy.samples for policy in result}
    return hashlib.sha256(json.dumps(samples, sort_keys=True).encode()).hexdigest()[:16]


def sample_count(result: TournamentResult) -> int:
    """The independent units behind each interval: the drops, or else the replications."""
    return len(result.policies[0].samples["cost"])


def ranked(policies: list[PolicyResult], metric: str = "cost") -> list[PolicyResult]:
    """Best first, except that no policy wins by turning traffic away, or while unstable."""

    def order(policy: PolicyResult) -> tuple[bool, int, float]:
        mean = policy.metrics[metric].mean
        sign = -1 if METRICS[metric].higher_is_better else 1
        figure = math.inf if mean is None else sign * mean
        return policy.unstable, len(policy.unstable_drops), figure

    eligible = [policy for policy in policies if not _blocks_more(policy, policies)]
    rest = [policy for policy in policies if _blocks_more(policy, policies)]
    return sorted(eligible, key=order) + (ranked(rest, metric) if rest else [])


def paired_values(policy: PolicyResult, metric: str) -> Samples:
    """Independent values that average to the metric, and that pair up with another policy's."""
    pooled = policy.pooled.get(metric)
    return pooled.pseudo_values if pooled else policy.samples[metric]


def rounding_margin(first: PolicyResult, second: PolicyResult, metric: str) -> float:
    """What a comparison of `paired_values` misses: one percentile may jump and the other stay."""
    ours, theirs = first.pooled.get(metric), second.pooled.get(metric)
    return max(ours.step, theirs.step) if ours and theirs and ours != theirs else 0


def metric_difference(
    first: PolicyResult, second: PolicyResult, metric: str, comparisons: int = 1
) -> Estimate:
    """first - second on the same draws. The intervals of all `comparisons` hold together."""
    ours, theirs = paired_values(first, metric), paired_values(second, metric)
    if metric not in first.pooled and metric not in second.pooled:
        return paired_difference(ours, theirs, comparisons)
    if metric not in first.pooled or metric not in second.pooled:  # one of them served nobody
        return Estimate(None, None)
    difference = first.pooled[metric].value - second.pooled[metric].value
    if not (ours and theirs):
        return Estimate(difference, None)
    spread = paired_difference(ours, theirs, comparisons).half_width or 0
    return around(difference, spread + rounding_margin(first, second, metric))


def is_below_bound(gap: Estimate) -> bool:
    """Whether the gap is clearly negative, which no policy's is in the long run."""
    highest = gap.ci95[1] if gap.ci95 else gap.mean
    return highest is not None and highest < -_ROUNDING


def _blocked(policy: PolicyResult) -> float:
    return policy.metrics["blocked"].mean or 0


def _blocks_more(policy: PolicyResult, rivals: Iterable[PolicyResult]) -> bool:
    return _blocked(policy) > min(map(_blocked, rivals)) + BLOCKING_MARGIN
