"""The metrics by name: what each means, its unit, and which way is better."""

import math
from dataclasses import dataclass, replace

from mmassoc.errors import InputError, suggestion
from mmassoc.model import Scenario
from mmassoc.model.physical import delay_unit, throughput_unit


@dataclass(frozen=True)
class Metric:
    """`comparative` ends a verdict on two policies, as in "whittle is cheaper"."""

    title: str
    unit: str
    comparative: str
    higher_is_better: bool = False
    is_share: bool = False  # shown as a percentage
    highest: float = math.inf  # that it can be; none is below 0
    quantity: str = ""  # "delay" or "throughput", for a metric of what each user gets
    percent: int | None = None  # for a percentile of that quantity


def _delay(title: str, percent: int | None = None) -> Metric:
    return Metric(title, "mini-slots", "is faster", quantity="delay", percent=percent)


def _throughput(title: str, percent: int | None = None) -> Metric:
    return Metric(
        title,
        "packets per mini-slot",
        "has more throughput",
        higher_is_better=True,
        quantity="throughput",
        percent=percent,
    )


_UNITLESS = {
    "cost": Metric("holding cost", "per slot", "is cheaper"),
    "blocked": Metric("blocked", "share of packets", "blocks less", is_share=True, highest=1.0),
    "delay": _delay("mean delay"),
    "delay_p99": _delay("99th-percentile delay", 99),
    "throughput": _throughput("mean throughput"),
    "fairness": Metric("fairness", "Jain's index", "is fairer", higher_is_better=True, highest=1.0),
    "delay_p50": _delay("median delay", 50),
    "delay_p95": _delay("95th-percentile delay", 95),
    "throughput_p5": _throughput("5th-percentile throughput", 5),
    "throughput_p50": _throughput("median throughput", 50),
    "utilisation": Metric(
        "utilisation", "share of time", "uses less airtime", is_share=True, highest=1.0
    ),
}
_TWINS = {
    name: (f"{name}_{suffix}", unit)
    for kind, suffix, unit in [("delay", "ms", "ms"), ("throughput", "mbps", "Mbit/s")]
    for name in _UNITLESS
    if _UNITLESS[name].quantity == kind
}
METRICS = _UNITLESS | {
    twin: replace(_UNITLESS[name], unit=unit) for name, (twin, unit) in _TWINS.items()
}


def metric_names(scenario: Scenario) -> list[str]:
    """Those that the scenario has. Only one with physical units has the ms and Mbit/s twins."""
    return list(METRICS if scenario.units else _UNITLESS)


def in_units(name: str, scenario: Scenario) -> str:
    """The metric's twin in ms or Mbit/s where the scenario has one, or else the metric itself."""
    return _TWINS[name][0] if scenario.units and name in _TWINS else name


def unit_factor(name: str, scenario: Scenario) -> float:
    """What turns a delay in mini-slots, or a throughput in packets, into this metric's unit."""
    if name in _UNITLESS:
        return 1
    unit = delay_unit if METRICS[name].quantity == "delay" else throughput_unit
    return unit(scenario).factor


def default_ranking(scenario: Scenario) -> str:
    """The metric that the scenario's objective asks to be low."""
    return in_units(scenario.network.objective, scenario)


def require_metric(key: str, name: object, scenario: Scenario) -> str:
    """`name`, or an InputError that names `key` if the scenario has no such metric."""
    known = metric_names(scenario)
    if isinstance(name, str) and name in known:
        return name
    if isinstance(name, str) and name in METRICS:
        raise InputError(
            f"{key}: {name} needs physical units, which {scenario.name} does not have. Use "
            f"{name.rpartition('_')[0]}, or give slot_seconds and packet_bytes under [arrivals]"
        )
    raise InputError(f"{key}: there is no metric {name!r}. {suggestion(str(name), known)}")
