"""The outcome of a capacity search: the most traffic at which each policy meets the targets."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from mmassoc.errors import suggestion
from mmassoc.model import Scenario
from mmassoc.model.physical import in_mbps
from mmassoc.results.base import Result, Row
from mmassoc.results.blocking import NEGLIGIBLE_BLOCKING
from mmassoc.results.drops import DropRecord, Loads, drop_keys, mean_loads
from mmassoc.results.scenarios import scenario_document
from mmassoc.results.statistics import Estimate, estimate
from mmassoc.version import __version__

# What can hold a policy back, besides a target's metric.
INSTABILITY, REFUSAL = "instability", "refusal"

Outcome = Literal["found", "no load", "every load"]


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
class DropCapacity:
    """A policy's answer in one drop. Where no load meets the targets, `scale` is 0."""

    scale: float
    outcome: Outcome
    limited_by: str | None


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
        by_drop: With drops, the answer in each. Then `scale` is their mean, `limited_by` is the
            commonest cause, `readings` are the first drop's, and `outcome` is "found" unless all
            the drops have another.
    """

    name: str
    scale: Estimate
    mbps: Estimate | None
    outcome: Outcome
    limited_by: str | None
    reads_size: bool
    origin: str
    readings: list[Reading]
    by_drop: list[DropCapacity] = field(default_factory=list)


@dataclass(frozen=True, repr=False)
class CapacityResult(Result):
    """`policies` has the one that carries most first; `result["snr"].scale.mean` picks a number.

    `scenario` has the traffic of scale 1. With drops it is the first of `by_drop`, and the limits
    are means over them.
    """

    kind = "capacity"

    scenario: Scenario
    targets: dict[str, float]
    seed: int
    replications: int
    policies: list[PolicyCapacity]
    version: str = __version__
    by_drop: list[DropRecord] = field(default_factory=list)

    def __getitem__(self, name: str) -> PolicyCapacity:
        by_name = {policy.name: policy for policy in self.policies}
        if name not in by_name:
            raise KeyError(f"{name!r} did not play. {suggestion(str(name), by_name)}")
        return by_name[name]

    def __iter__(self) -> Iterator[PolicyCapacity]:
        return iter(self.policies)

    @property
    def drops(self) -> int | None:
        """How many drops the intervals span; None if they span the replications of one."""
        return len(self.by_drop) or None

    @property
    def limit(self) -> float:
        """The scale beyond which no policy keeps the queues stable."""
        return self._loads.capacity / self._loads.offered

    @property
    def limit_mbps(self) -> float | None:
        """The same in Mbit/s; None without physical units."""
        return in_mbps(self._loads.capacity, self.scenario)

    @property
    def interfered_limit(self) -> float | None:
        """`limit` if every station interfered all the time; None without interference.

        `limit` itself has no station interfering, and the true one lies between the two.
        """
        interfered = self._loads.interfered_capacity
        return None if interfered is None else interfered / self._loads.offered

    @property
    def _loads(self) -> Loads:
        return mean_loads(self.scenario, self.by_drop)

    def ratio(self, first: str, second: str) -> Estimate:
        """How many times the traffic of `second` the policy `first` carries.

        With drops it is the ratio of the means, and its interval pairs them drop by drop. Without,
        the interval treats the two searches as independent. Their shared draws make it cautious.
        """
        top, bottom = self[first].scale, self[second].scale
        if not (top.mean and bottom.mean):
            return Estimate(None, None)
        ratio = top.mean / bottom.mean
        if top.half_width is None or bottom.half_width is None:
            return Estimate(ratio, None)
        log_spread = math.hypot(top.half_width / top.mean, bottom.half_width / bottom.mean)
        if self.by_drop:  # the delta method: the ratio's logarithm varies as these residuals do
            pairs = zip(self[first].by_drop, self[second].by_drop, strict=True)
            residuals = [a.scale / top.mean - b.scale / bottom.mean for a, b in pairs]
            log_spread = estimate(residuals).half_width or 0
        spread = math.exp(log_spread)
        return Estimate(ratio, (ratio / spread, ratio * spread))

    def rows(self) -> list[Row]:
        return [
            {"rank": rank, "policy": policy.name}
            | policy.scale.columns("scale")
            | (policy.mbps or Estimate(None, None)).columns("mbps")
            | {"limit": self.limit, "limit_mbps": self.limit_mbps, "outcome": policy.outcome}
            | {"limited_by": policy.limited_by, "reads_size": policy.reads_size}
            | self._interfered_limits()
            | ({"drops": self.drops} if self.by_drop else {})
            for rank, policy in enumerate(self.policies, start=1)
        ]

    def _interfered_limits(self) -> dict[str, float | None]:
        if (interfered := self._loads.interfered_capacity) is None:
            return {}
        mbps = in_mbps(interfered, self.scenario)
        return {"interfered_limit": self.interfered_limit, "interfered_limit_mbps": mbps}

    def _contents(self) -> dict[str, Any]:
        return {
            "targets": self.targets,
            "limit": self.limit,
            "limit_mbps": self.limit_mbps,
            **self._interfered_limits(),
            "seed": self.seed,
            "replications": self.replications,
            **drop_keys(self.by_drop),
            "policies": [
                vars(policy)
                | {
                    "scale": policy.scale.to_dict(),
                    "mbps": policy.mbps and policy.mbps.to_dict(),
                    "readings": [reading.to_dict() for reading in policy.readings],
                    "by_drop": [asdict(drop) for drop in policy.by_drop],
                }
                for policy in self.policies
            ],
            "scenario": scenario_document(self.scenario),
        }
