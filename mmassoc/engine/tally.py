"""What one policy did in one replication, and the metrics that follow from it."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mmassoc.engine.histogram import Histogram
from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.model.physical import delay_unit, throughput_unit

START, MIDWAY, HORIZON = range(3)
"""The readings of `StationTotals`. The first is made when the warm-up ends."""


class StationTotals(NamedTuple):
    """In deliveries, by [reading, station]. Of the running totals, only differences mean anything.

    Attributes:
        available: What the station could have delivered, had it always been busy.
        idle: The part of that for which it had nobody to serve.
        lost: What it turned away. It is not counted where the buffer is part of the paper's model.
        backlog: What it held at that moment.
    """

    available: Floats
    idle: Floats
    lost: Floats
    backlog: Floats


class StationUsers(NamedTuple):
    """By station, sums over the measured users who were sent there."""

    admitted_users: Floats
    finished_users: Floats
    admitted_packets: Floats
    blocked_packets: Floats
    delay_sum: Floats


@dataclass(frozen=True)
class Tally:
    """Totals over the slots after the warm-up, and over the users who arrived in them."""

    running_cost: Floats  # mean cost per slot up to each of the plan's `curve_slots`
    offered_packets: int
    admitted_packets: int
    delivered_packets: int  # of finished users
    measured_slots: float  # fewer than the scenario's if a queue ran away
    by_station: Floats  # a row for each field of `StationUsers`
    # These two only in the plan's `mapped_replications`.
    users_by_link: NDArray[np.int32] | None
    by_zone: Floats | None  # a row for each zone: finished users, and their delay and throughput
    records: NDArray[np.void] | None  # of the type `RECORD`, if the plan keeps them
    finished_users: int
    unfinished_users: int
    out_of_reach: int  # users sent where they have no link, the warm-up's too
    delay_sum: float
    throughput_sum: float
    throughput_squared_sum: float
    delays: Histogram
    throughputs: Histogram
    stations: StationTotals
    ran_away: bool = False  # a queue grew so long that the engine ended the run early

    @classmethod
    def of(cls, sums: dict[str, Any]) -> Self:
        """From a simulation's `sums`, in which plain arrays stand for the records."""
        records: dict[str, Any] = {
            "delays": Histogram(*sums["delays"]),
            "throughputs": Histogram(*sums["throughputs"]),
            "stations": StationTotals(*sums["stations"]),
        }
        return cls(**(sums | records))

    @property
    def blocked_packets(self) -> int:
        return self.offered_packets - self.admitted_packets

    def utilisation(self) -> Floats:
        """By station, the share of its available service that carried something."""
        available, idle, _, _ = (total[HORIZON] - total[START] for total in self.stations)
        busy = (available - idle) / np.where(available > 0, available, 1)
        return np.asarray(busy.clip(0, 1))  # flows leave rounding errors

    def metrics(self, scenario: Scenario) -> dict[str, float | None]:
        """None where a metric has no samples. With units, delays and throughputs come twice."""
        users = self.finished_users
        fairness = _ratio(self.throughput_sum**2, users * self.throughput_squared_sum)
        metrics = {
            "cost": float(self.running_cost[-1]),
            "blocked": _ratio(self.blocked_packets, self.offered_packets),
            "delay": _ratio(self.delay_sum, users),
            "delay_p99": _percentile(self.delays, 99),
            "throughput": _ratio(self.throughput_sum, users),
            "fairness": fairness and min(fairness, 1.0),  # equal throughputs can round above 1
            "delay_p50": _percentile(self.delays, 50),
            "delay_p95": _percentile(self.delays, 95),
            "throughput_p5": _percentile(self.throughputs, 5),
            "throughput_p50": _percentile(self.throughputs, 50),
            "utilisation": float(self.utilisation()[scenario.network.enabled].mean()),
        }
        return _with_unit_twins(metrics, scenario)


def _with_unit_twins(
    metrics: dict[str, float | None], scenario: Scenario
) -> dict[str, float | None]:
    """The metrics, followed by each delay in ms and each throughput in Mbit/s where those exist."""
    if scenario.units is None:
        return metrics
    twins = {
        "delay": ("ms", delay_unit(scenario).factor),
        "throughput": ("mbps", throughput_unit(scenario).factor),
    }
    return metrics | {
        f"{name}_{unit}": value and value * factor
        for kind, (unit, factor) in twins.items()
        for name, value in metrics.items()
        if name.startswith(kind)
    }


def _percentile(histogram: Histogram, percent: int) -> float | None:
    return None if histogram.percentiles is None else float(histogram.percentiles[percent - 1])


def _ratio(total: float, count: float) -> float | None:
    return total / count if count else None
