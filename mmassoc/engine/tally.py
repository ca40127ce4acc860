"""What one policy did in one replication, and the six metrics that follow from it."""

from dataclasses import dataclass

from mmassoc.model.arrays import Floats

METRICS = ("cost", "blocked", "delay", "delay_p99", "throughput", "fairness")


@dataclass(frozen=True)
class Tally:
    """Totals over the slots after the warm-up, and over the users who arrived in them."""

    running_cost: Floats  # mean cost per slot up to each of the plan's `curve_slots`
    offered_packets: int
    blocked_packets: int
    delivered_packets: int  # of finished users
    users_by_station: list[int]  # admitted ones
    finished_users: int
    unfinished_users: int
    delay_sum: float
    delay_p99: float | None
    throughput_sum: float
    throughput_squared_sum: float

    def metrics(self) -> dict[str, float | None]:
        """None where a metric has no samples."""
        users = self.finished_users
        fairness = _ratio(self.throughput_sum**2, users * self.throughput_squared_sum)
        return {
            "cost": float(self.running_cost[-1]),
            "blocked": _ratio(self.blocked_packets, self.offered_packets),
            "delay": _ratio(self.delay_sum, users),
            "delay_p99": self.delay_p99,
            "throughput": _ratio(self.throughput_sum, users),
            "fairness": fairness and min(fairness, 1.0),  # equal throughputs can round above 1
        }


def _ratio(total: float, count: float) -> float | None:
    return total / count if count else None
