"""The outcome of a tournament: who ranks where, and which differences are clear."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from itertools import combinations
from typing import Any

from mmassoc.engine.plan import curve_slots
from mmassoc.engine.tally import METRICS
from mmassoc.errors import suggestion
from mmassoc.inputs.scenario import scenario_document
from mmassoc.model import Scenario
from mmassoc.results.base import Result, Row
from mmassoc.results.statistics import Estimate, estimate, paired_difference
from mmassoc.version import __version__

# A policy whose blocked share exceeds the lowest by more than this ranks after the others.
BLOCKING_MARGIN = 0.01
# The bound is for policies that lose nothing; past this blocked share the gap means little.
LOSSLESS_ENOUGH = 0.005
NO_CLEAR_DIFFERENCE = "no clear difference"


@dataclass(frozen=True)
class PolicyResult:
    """One policy's measurements, and where its code came from."""

    name: str
    reads_size: bool
    origin: str
    source: str | None  # its code, where no package holds it
    station_share: list[float | None]  # of the admitted users
    unfinished_users: int
    samples: dict[str, list[float | None]]  # each metric, by replication
    running_cost: list[float]
    running_cost_half_width: list[float] | None

    @cached_property
    def metrics(self) -> dict[str, Estimate]:
        return {metric: estimate(self.samples[metric]) for metric in METRICS}


@dataclass(frozen=True)
class HeadToHead:
    """The cost of `first` less that of `second`. The intervals of all pairs hold together."""

    first: str
    second: str
    difference: Estimate
    verdict: str


@dataclass(frozen=True, repr=False)
class TournamentResult(Result):
    """`policies` is in rank order; `result["whittle"].metrics["cost"].mean` picks a number."""

    kind = "tournament"

    scenario: Scenario
    seed: int
    policies: list[PolicyResult]
    lower_bound: float | None = None
    version: str = __version__

    def __getitem__(self, name: str) -> PolicyResult:
        by_name = {policy.name: policy for policy in self.policies}
        if name not in by_name:
            raise KeyError(f"{name!r} did not play. {suggestion(str(name), by_name)}")
        return by_name[name]

    def __iter__(self) -> Iterator[PolicyResult]:
        return iter(self.policies)

    @property
    def replications(self) -> int:
        return len(self.policies[0].samples["cost"])

    @cached_property
    def head_to_head(self) -> list[HeadToHead]:
        """Every pair, the better ranked first."""
        pairs = list(combinations(self.policies, 2))
        return [self._compared(first, second, len(pairs)) for first, second in pairs]

    def _compared(self, first: PolicyResult, second: PolicyResult, pairs: int) -> HeadToHead:
        difference = paired_difference(first.samples["cost"], second.samples["cost"], pairs)
        cheaper, dearer = (first, second) if difference.sign < 0 else (second, first)
        if difference.sign == 0:
            verdict = NO_CLEAR_DIFFERENCE
        elif _blocks_more(cheaper, [dearer]):
            verdict = f"{cheaper.name} is cheaper, by blocking"
        else:
            verdict = f"{cheaper.name} is cheaper"
        return HeadToHead(first.name, second.name, difference, verdict)

    def blocks_more(self, name: str) -> bool:
        """Whether the policy was ranked down for turning traffic away."""
        return _blocks_more(self[name], self.policies)

    def gap(self, name: str) -> Estimate:
        """Cost over the lower bound, less 1. Empty without a bound, or if the policy blocks."""
        if not self.lower_bound or _blocked(self[name]) > LOSSLESS_ENOUGH:
            return Estimate(None, None)
        return self[name].metrics["cost"].affine(1 / self.lower_bound, -1)

    def rows(self) -> list[Row]:
        rows = []
        for rank, policy in enumerate(self.policies, start=1):
            row: Row = {"rank": rank, "policy": policy.name}
            for metric, value in policy.metrics.items():
                row |= value.columns(metric)
            row |= {"blocks_more": self.blocks_more(policy.name), "reads_size": policy.reads_size}
            if self.lower_bound is not None:
                row |= {"lower_bound": self.lower_bound} | self.gap(policy.name).columns("gap")
            rows.append(row)
        return rows

    def _contents(self) -> dict[str, Any]:
        return {
            "scenario": scenario_document(self.scenario),
            "seed": self.seed,
            "replications": self.replications,
            "offered_load": self.scenario.offered_load,
            "capacity": self.scenario.network.capacity,
            "lower_bound": self.lower_bound,
            "policies": [
                {
                    "name": policy.name,
                    "rank": rank,
                    "blocks_more": self.blocks_more(policy.name),
                    "metrics": {name: value.to_dict() for name, value in policy.metrics.items()},
                    "gap": self.gap(policy.name).to_dict(),
                }
                | {field.name: getattr(policy, field.name) for field in fields(policy)}
                for rank, policy in enumerate(self.policies, start=1)
            ],
            "head_to_head": [
                asdict(pair) | {"difference": pair.difference.to_dict()}
                for pair in self.head_to_head
            ],
            "running_cost_slots": curve_slots(self.scenario).tolist(),
        }


def ranked(policies: list[PolicyResult]) -> list[PolicyResult]:
    """By cost, except that no policy wins by turning traffic away."""
    eligible = [policy for policy in policies if not _blocks_more(policy, policies)]
    rest = [policy for policy in policies if _blocks_more(policy, policies)]
    eligible.sort(key=lambda policy: policy.metrics["cost"].mean or 0)
    return eligible + (ranked(rest) if rest else [])


def _blocked(policy: PolicyResult) -> float:
    return policy.metrics["blocked"].mean or 0


def _blocks_more(policy: PolicyResult, field: Iterable[PolicyResult]) -> bool:
    return _blocked(policy) > min(map(_blocked, field)) + BLOCKING_MARGIN
