"""The outcome of tuning: the parameters found, and how they did on data kept from the search."""

from dataclasses import dataclass
from typing import Any

from mmassoc.results.base import Result, Row
from mmassoc.results.blocking import NEGLIGIBLE_BLOCKING
from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate, around, estimate, paired_difference
from mmassoc.results.tournament import (
    TournamentResult,
    metric_difference,
    paired_values,
    rounding_margin,
)
from mmassoc.version import __version__

TUNED = "tuned"  # the tuned policy's name in the validation
GAIN, LOSS, NO_CLEAR_GAIN = "clear gain", "clear loss", "no clear gain"
BOTH_UNSTABLE = "both are unstable"
TUNED_UNSTABLE, RIVAL_UNSTABLE = f"{TUNED} is unstable", "rival is unstable"
TUNED_BLOCKS_MORE, RIVAL_BLOCKS_MORE = f"{TUNED} blocks more", "rival blocks more"


@dataclass(frozen=True, repr=False)
class TuningResult(Result):
    """`result.policy` enters a tournament, and `result.gain("whittle")` says what it is worth.

    Attributes:
        policy: Text that `policies` accepts from the same working directory.
        name: The policy that was tuned.
        parameters: Its constructor's arguments: those found, and any that were set.
        ranges: The lowest and highest value allowed for each parameter that was searched.
        untuned: The name in `validation` of the policy as it was. The result plays as "tuned".
        validation: A tournament on data that the search never saw.
        candidates: How many settings the search tried.
        search_seed: What fixed the search's draws.
        split_slot: The slot of a log at which the validation's part begins; None without a log.
        search_drop_seed: With drops, the `drop_seed` of the first that was searched. The search
            had as many as the validation.
    """

    kind = "tune"

    policy: str
    name: str
    parameters: dict[str, Any]
    ranges: dict[str, list[float]]
    untuned: str
    validation: TournamentResult
    candidates: int
    search_seed: int
    split_slot: int | None
    version: str = __version__
    search_drop_seed: int | None = None

    @property
    def rivals(self) -> list[str]:
        """The untuned policy, and then the others in rank order."""
        others = [one.name for one in self.validation if one.name not in (TUNED, self.untuned)]
        return [self.untuned, *others]

    def improvement(self, rival: str) -> Estimate:
        """By how much the tuned policy's metric is better, paired by replication or by drop.

        The intervals for all rivals hold together at 95%.
        """
        validation, metric = self.validation, self.validation.rank_by
        found = metric_difference(validation[TUNED], validation[rival], metric, len(self.rivals))
        return found.affine(1 if METRICS[metric].higher_is_better else -1)

    def gain(self, rival: str) -> Estimate:
        """The improvement as a share of the rival's metric: 0.1 means 10% better.

        It is empty if either policy is unstable, since its figures depend on the length of the run.
        It has no interval if that of the rival's metric includes zero.
        """
        if self.validation[TUNED].unstable or self.validation[rival].unstable:
            return Estimate(None, None)
        pairs, comparisons = self._paired(rival), len(self.rivals)
        base = estimate((theirs for _, theirs in pairs), comparisons)
        if not pairs:  # a percentile from a single replication
            base = self.validation[rival].metrics[self.validation.rank_by]
        improvement = self.improvement(rival).mean
        if not base.mean or improvement is None:
            return Estimate(None, None)
        gain = improvement / base.mean
        if not pairs or base.sign == 0:  # a ratio to what may be zero has no bounds
            return Estimate(gain, None)
        # The delta method: the base is uncertain too, and the ratio varies as these residuals do.
        residuals = ((better_by - gain * theirs) / base.mean for better_by, theirs in pairs)
        spread = estimate(residuals, comparisons).half_width or 0
        validation = self.validation
        rounding = rounding_margin(validation[TUNED], validation[rival], validation.rank_by)
        return around(gain, spread + rounding / base.mean)

    def verdict(self, rival: str) -> str:
        """Whether the interval of `gain` excludes zero, unless blocking or instability decides.

        Where the gain has no interval, that of `improvement` is used.
        """
        ours, theirs = self.validation[TUNED], self.validation[rival]
        blocked = paired_difference(ours.samples["blocked"], theirs.samples["blocked"], 1).mean or 0
        gain = self.gain(rival)
        sign = gain.sign if gain.ci95 else self.improvement(rival).sign
        if ours.unstable:
            return BOTH_UNSTABLE if theirs.unstable else TUNED_UNSTABLE
        if theirs.unstable:
            return RIVAL_UNSTABLE
        # The search aims to stay within one such margin, and fresh data may add as much again.
        if sign * blocked > 2 * NEGLIGIBLE_BLOCKING and self.validation.rank_by != "blocked":
            return TUNED_BLOCKS_MORE if sign > 0 else RIVAL_BLOCKS_MORE
        return {1: GAIN, -1: LOSS, 0: NO_CLEAR_GAIN}[sign]

    def station_rows(self) -> list[Row]:
        """For each station, its values of the parameters that go by station. Empty without any."""
        stations = self.validation.scenario.network.stations
        columns: dict[str, list[float]] = {}
        for key, values in self.parameters.items():
            if key in self.ranges and isinstance(values, list) and len(values) % len(stations) == 0:
                each = len(values) // len(stations)
                for at in range(each):
                    columns[f"{key} {at + 1}" if each > 1 else key] = values[at::each]
        return [
            {"station": station.name} | {key: values[at] for key, values in columns.items()}
            for at, station in enumerate(stations)
            if columns
        ]

    def rows(self) -> list[Row]:
        rows = self.validation.rows()
        for row in rows:
            name = row["policy"]
            gain = Estimate(None, None) if name == TUNED else self.gain(name)
            row |= gain.columns("tuned_gain")
            row["verdict"] = None if name == TUNED else self.verdict(name)
            row["tuned_policy"] = self.policy if name == TUNED else None
        return rows

    def _paired(self, rival: str) -> list[tuple[float, float]]:
        """Unit by unit, how much better the tuned policy's metric is, and the rival's metric."""
        metric = self.validation.rank_by
        sign = 1 if METRICS[metric].higher_is_better else -1
        samples = [paired_values(self.validation[name], metric) for name in (TUNED, rival)]
        if len(samples[0]) != len(samples[1]):  # a percentile of too few users
            return []
        return [
            (sign * (ours - theirs), theirs)
            for ours, theirs in zip(*samples, strict=True)
            if ours is not None and theirs is not None
        ]

    def _contents(self) -> dict[str, Any]:
        return {
            "policy": self.policy,
            "name": self.name,
            "parameters": self.parameters,
            "ranges": self.ranges,
            "untuned": self.untuned,
            "gains": [
                {"over": name, "gain": self.gain(name).to_dict(), "verdict": self.verdict(name)}
                for name in self.rivals
            ],
            "candidates": self.candidates,
            "search_seed": self.search_seed,
            "drops": self.validation.drops,
            "search_drop_seed": self.search_drop_seed,
            "split_slot": self.split_slot,
            "validation": self.validation.to_dict(),
        }
