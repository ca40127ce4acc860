"""What one policy did in one replication, and the metrics that follow from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats, Integers


@dataclass(frozen=True)
class Tally:
    """Totals over the slots after the warm-up, and over the users who arrived in them."""

    running_cost: Floats  # mean cost per slot up to each of the plan's `curve_slots`
    offered_packets: int
    admitted_packets: int
    delivered_packets: int  # of finished users
    users_by_station: list[int]  # admitted ones
    users_by_link: NDArray[np.int32] | None  # in the plan's `mapped_replications`
    finished_users: int
    unfinished_users: int
    out_of_reach: int  # users sent where they have no link, the warm-up's too
    delay_sum: float
    throughput_sum: float
    throughput_squared_sum: float
    delay_percentiles: Floats | None  # the 1st to the 100th
    throughput_percentiles: Floats | None
    # In deliveries, by [when, what, station]. When: after the warm-up, midway, at the horizon.
    # What: running totals of opportunities, of what was sent and of what was served; the queue.
    work: Integers

    @property
    def blocked_packets(self) -> int:
        return self.offered_packets - self.admitted_packets

    def utilisation(self, second_half: bool = False) -> Floats:
        """By station, the share of its opportunities that carried something."""
        opportunities, _, served, _ = self.work[2] - self.work[int(second_half)]
        return np.asarray(served / np.maximum(opportunities, 1))

    def late_growth(self, with_lost: bool) -> Integers:
        """By station, how far its queue grew in the second half, or would have without a buffer."""
        _, sent, served, queue = self.work[2] - self.work[1]
        return np.asarray(sent - served if with_lost else queue)

    @property
    def final_queues(self) -> Integers:
        return np.asarray(self.work[2, 3])

    def metrics(self, scenario: Scenario) -> dict[str, float | None]:
        """None where a metric has no samples. With units, delays and throughputs come twice."""
        users = self.finished_users
        fairness = _ratio(self.throughput_sum**2, users * self.throughput_squared_sum)
        metrics = {
            "cost": float(self.running_cost[-1]),
            "blocked": _ratio(self.blocked_packets, self.offered_packets),
            "delay": _ratio(self.delay_sum, users),
            "delay_p99": _percentile(self.delay_percentiles, 99),
            "throughput": _ratio(self.throughput_sum, users),
            "fairness": fairness and min(fairness, 1.0),  # equal throughputs can round above 1
            "delay_p50": _percentile(self.delay_percentiles, 50),
            "delay_p95": _percentile(self.delay_percentiles, 95),
            "throughput_p5": _percentile(self.throughput_percentiles, 5),
            "throughput_p50": _percentile(self.throughput_percentiles, 50),
            "utilisation": float(self.utilisation().mean()),
        }
        return _with_unit_twins(metrics, scenario)


def _with_unit_twins(
    metrics: dict[str, float | None], scenario: Scenario
) -> dict[str, float | None]:
    """The metrics, followed by each delay in ms and each throughput in Mbit/s where those exist."""
    if scenario.units is None:
        return metrics
    minislots = scenario.network.minislots
    twins = {
        "delay": ("ms", scenario.units.slot_ms / minislots),
        "throughput": ("mbps", scenario.units.packet_mbps * minislots),
    }
    return metrics | {
        f"{name}_{unit}": value and value * factor
        for kind, (unit, factor) in twins.items()
        for name, value in metrics.items()
        if name.startswith(kind)
    }


def _percentile(percentiles: Floats | None, percent: int) -> float | None:
    return None if percentiles is None else float(percentiles[percent - 1])


def _ratio(total: float, count: float) -> float | None:
    return total / count if count else None
