"""Targets on metrics, and how far a policy's measurements miss them."""

import contextlib
import math
from collections.abc import Mapping

from mmassoc.errors import InputError
from mmassoc.experiments.steps.threshold import Excess
from mmassoc.model import Scenario, limits
from mmassoc.results.metrics import METRICS, in_units, require_metric
from mmassoc.results.percentiles import GroupedUsers
from mmassoc.results.statistics import Estimate

MISSED = Excess(math.inf, math.inf, math.inf)
_MET = Excess(-math.inf, -math.inf, -math.inf)


def checked_targets(targets: object, scenario: Scenario) -> dict[str, float]:
    """A number for each metric. Text is read as the command line reads it."""
    example = in_units("delay_p99", scenario)
    if not targets:
        raise InputError(f"capacity needs a target, as in --target {example}=50")
    if not isinstance(targets, Mapping):
        raise InputError(f'targets must be a dict by metric, as in {{"{example}": 50}}')
    return {
        require_metric("target", name, scenario): _level(name, value)
        for name, value in targets.items()
    }


def excess(name: str, level: float, measured: Estimate) -> Excess:
    """The logarithm of the factor by which a metric is worse than its target."""
    if measured.mean is None:  # nobody was served, which shows nothing
        return MISSED
    low, high = measured.ci95 or (measured.mean, measured.mean)
    if low == high == level:  # such as no blocking at all, which holds over many loads
        return _MET
    if METRICS[name].higher_is_better:
        return Excess(*(_log_ratio(level, value) for value in (high, measured.mean, low)))
    return Excess(*(_log_ratio(value, level) for value in (low, measured.mean, high)))


def percentile_excess(name: str, level: float, users: GroupedUsers) -> Excess:
    """The same for a percentile, judged by the share of the users who fare worse than `level`.

    That share passes just when the percentile does, but moves smoothly where the percentile jumps.
    """
    if not users.users:
        return MISSED
    metric = METRICS[name]
    rank = users.rank(metric.percent or 0)
    if metric.higher_is_better:
        worse, most = users.share_below(level, inclusive=False), rank - 1
    else:
        worse, most = users.share_below(level, inclusive=True).affine(-1, 1), users.users - rank
    allowed = (most + 0.5) / users.users

    def excess_at(share: float) -> float:
        """Under an exponential tail, this is the logarithm of the percentile over the level."""
        if share <= 0:
            return -math.inf
        return _log_ratio(-math.log(allowed), -math.log(share))

    mean = worse.mean or 0
    low, high = worse.ci95 or (mean, mean)
    return Excess(excess_at(low), excess_at(mean), excess_at(high))


def _level(name: str, value: object) -> float:
    metric = METRICS[name]
    if isinstance(value, str):
        text = value.strip()
        with contextlib.suppress(ValueError):
            value = float(text[:-1]) / 100 if metric.is_share and text[-1:] == "%" else float(text)
    if metric.is_share:
        return limits.real_number(f"the target for {name} (0.01 for 1%)", value, 0, 1)
    return limits.real_number(f"the target for {name}", value, 1e-100, min(metric.highest, 1e100))


def _log_ratio(top: float, bottom: float) -> float:
    if top <= 0:
        return -math.inf
    return math.log(top) - math.log(bottom) if bottom > 0 else math.inf
