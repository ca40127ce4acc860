"""The paper's experiments run again: its cells beside ours, and a verdict on each claim."""

import statistics
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

from mmassoc.inputs.paper import Exhibit, exhibits, published_cells
from mmassoc.results.base import Result, Row
from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate
from mmassoc.results.sweep import SweepPoint, SweepResult
from mmassoc.results.tournament import metric_difference
from mmassoc.version import __version__

Verdict = Literal["holds", "within noise", "fails"]
CLAIMS = {"whittle is best": ("whittle", 1), "snr is worst": ("snr", -1)}


@dataclass(frozen=True)
class Cell:
    """A cell of Tables I to IV. `reproduced` is scaled as the printed table is."""

    table: int
    parameter: str
    value: int
    metric: str
    policy: str
    published: float
    reproduced: Estimate

    @property
    def deviation(self) -> float:
        """Ours over theirs, less 1."""
        return (self.reproduced.mean or 0) / self.published - 1


@dataclass(frozen=True)
class Claim:
    """One claim at one point of a figure or table."""

    exhibit: str
    values: dict[str, Any]
    metric: str
    claim: str
    verdict: Verdict
    rivals: list[str]  # those that break the claim, or else those too close to call


@dataclass(frozen=True, repr=False)
class ReproductionResult(Result):
    """The paper's experiments, run again.

    Attributes:
        sweeps: The runs themselves, with the true, unscaled metrics.
        cells: Each cell of the paper's tables, beside ours.
        median_deviation: The median size of the cells' deviations, as a share.
        worst_deviation: The largest of them.
        claims: A verdict on each of the paper's claims, at each point of a figure or table.
    """

    kind = "reproduce"

    sweeps: dict[str, SweepResult]
    version: str = __version__

    @cached_property
    def cells(self) -> list[Cell]:
        tables = {exhibit.table: exhibit for exhibit in exhibits()}
        return [
            Cell(**cell, reproduced=self._as_printed(tables[cell["table"]], cell))
            for cell in published_cells()
        ]

    @property
    def median_deviation(self) -> float:
        return statistics.median(abs(cell.deviation) for cell in self.cells)

    @property
    def worst_deviation(self) -> float:
        return max(abs(cell.deviation) for cell in self.cells)

    @cached_property
    def claims(self) -> list[Claim]:
        return [
            _tested(exhibit, point, claim)
            for exhibit in exhibits()
            for claim in CLAIMS
            for point in self.sweeps[exhibit.sweep].points
        ]

    def rows(self) -> list[Row]:
        return [
            asdict(cell) | cell.reproduced.columns("reproduced") | {"deviation": cell.deviation}
            for cell in self.cells
        ]

    def _contents(self) -> dict[str, Any]:
        return {
            "median_deviation": self.median_deviation,
            "worst_deviation": self.worst_deviation,
            "cells": self.rows(),
            "claims": [asdict(claim) for claim in self.claims],
            "sweeps": {name: sweep.to_dict() for name, sweep in self.sweeps.items()},
        }

    def _as_printed(self, exhibit: Exhibit, cell: dict[str, Any]) -> Estimate:
        [result] = [
            point.result
            for point in self.sweeps[exhibit.sweep].points
            if list(point.values.values()) == [cell["value"]]
        ]
        network = result.scenario.network
        # The printed throughput takes delay in slots, and the printed fairness carries K / 15.
        factors = {"throughput": network.minislots, "fairness": len(network.stations) / 15}
        return result[cell["policy"]].metrics[exhibit.metric].affine(factors.get(exhibit.metric, 1))


def _tested(exhibit: Exhibit, point: SweepPoint, claim: str) -> Claim:
    name, claimed_side = CLAIMS[claim]
    better = 1 if METRICS[exhibit.metric].higher_is_better else -1
    own = point.result[name]
    rivals = [policy for policy in point.result.policies if policy.name != name]
    support = {
        rival.name: claimed_side
        * better
        * metric_difference(own, rival, exhibit.metric, len(rivals)).sign
        for rival in rivals
    }
    weakest = min(support.values())
    verdicts: dict[int, Verdict] = {1: "holds", 0: "within noise", -1: "fails"}
    against = [rival for rival, sign in support.items() if sign == weakest and sign < 1]
    return Claim(exhibit.title, point.values, exhibit.metric, claim, verdicts[weakest], against)
