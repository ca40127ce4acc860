"""The outcome of a capacity search: the most traffic at which each policy meets the targets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from mmassoc.errors import suggestion
from mmassoc.model import Scenario
from mmassoc.model.physical import in_mbps
from mmassoc.results.base import Result, Row
from mmassoc.results.blocking import (
    NEGLIGIBLE_BLOCKING,
)
from mmassoc.results.scenarios import scenario_document
from mmassoc.results.statistics import Estimate
from mmassoc.version import __version__

# What can hold a policy back, besides a target's metric.
INSTABILITY, REFUSAL = "instability", "refusal"


def criteria(targets: dict[str, float]) -> dict[str, float]:
    """The targets, with one for blocking if they have none."""
    return targets | {"blocked": targets.get("blocked", NEGLIGIBLE_BLOCKING)}


@dataclass(frozen=True)
class Reading:
    """What a policy did at one load. `missed` names what failed there, the main cause first."""

    scale: float
    replications: int
    metrics: dict[str, Estimate]
    missed: list[str]

    def to_dict(self) -> dict[str, object]:
        return vars(self) | {"metrics": {name: at.to_dict() for name, at in self.metrics.items()}}


@dataclass(frozen=True)
class PolicyCapacity:
    """One policy's answer.

    Attributes:
        name: The policy's label.
        scale: The most traffic that meets the targets, as a value of `arrivals.scale`. It is empty
            if no load meets them, and the highest load tried if every load does.
        mbps: The same in Mbit/s; None without physical units.
        outcome: "found", "no load" or "every load".
        limited_by: The metric that fails first as traffic grows, or "instability", or "refusal" if
            the policy declines more traffic. None if nothing failed.
        reads_size: Whether the policy looks at the file size.
        origin: The package or file that offers it.
        readings: Each load that was tried, in rising order.
    """

    name: str
    scale: Estimate
    mbps: Estimate | None
    outcome: Literal["found", "no load", "every load"]
    limited_by: str | None
    reads_size: bool
    origin: str
    readings: list[Reading]


@dataclass(frozen=True, repr=False)
class CapacityResult(Result):
    """`policies` has the one that carries most first; `result["snr"].scale.mean` picks a number.

    `scenario` has the traffic of scale 1.
    """

    kind = "capacity"

    scenario: Scenario
    targets: dict[str, float]
    seed: int
    replications: int
    policies: list[PolicyCapacity]
    version: str = __version__

    def __getitem__(self, name: str) -> PolicyCapacity:
        by_name = {policy.name: policy for policy in self.policies}
        if name not in by_name:
            raise KeyError(f"{name!r} did not play. {suggestion(str(name), by_name)}")
        return by_name[name]

    def __iter__(self) -> Iterator[PolicyCapacity]:
        return iter(self.policies)

    @property
    def limit(self) -> float:
        """The scale beyond which no policy keeps the queues stable."""
        return float(self.scenario.network.capacity) / self.scenario.offered_load

    @property
    def limit_mbps(self) -> float | None:
        """The same in Mbit/s; None without physical units."""
        return in_mbps(self.scenario.network.capacity, self.scenario)

    def ratio(self, first: str, second: str) -> Estimate:
        """How many times the traffic of `second` the policy `first` carries.

        The interval treats the two searches as independent. Their shared draws make it cautious.
        """
        top, bottom = self[first].scale, self[second].scale
        if not (top.mean and bottom.mean):
            return Estimate(None, None)
        ratio = top.mean / bottom.mean
        if top.half_width is None or bottom.half_width is None:
            return Estimate(ratio, None)
        spread = math.exp(math.hypot(top.half_width / top.mean, bottom.half_width / bottom.mean))
        return Estimate(ratio, (ratio / spread, ratio * spread))

    def rows(self) -> list[Row]:
        return [
            {"rank": rank, "policy": policy.name}
            | policy.scale.columns("scale")
            | (policy.mbps or Estimate(None, None)).columns("mbps")
            | {"limit": self.limit, "limit_mbps": self.limit_mbps, "outcome": policy.outcome}
            | {"limited_by": policy.limited_by, "reads_size": policy.reads_size}
            for rank, policy in enumerate(self.policies, start=1)
        ]

    def _contents(self) -> dict[str, Any]:
        return {
            "targets": self.targets,
            "limit": self.limit,
            "limit_mbps": self.limit_mbps,
            "seed": self.seed,
            "replications": self.replications,
            "policies": [
                vars(policy)
                | {
                    "scale": policy.scale.to_dict(),
                    "mbps": policy.mbps and policy.mbps.to_dict(),
                    "readings": [reading.to_dict() for reading in policy.readings],
                }
                for policy in self.policies
            ],
            "scenario": scenario_document(self.scenario),
        }
