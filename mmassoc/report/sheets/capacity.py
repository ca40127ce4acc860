"""How much traffic each policy carries, in a sentence and in tables."""

import math
from collections import Counter
from collections.abc import Callable

from mmassoc.model.physical import traffic_unit
from mmassoc.report.blocks import (
    MISSING,
    Sections,
    Sheet,
    TextTable,
    amount,
    listed,
    percentage,
    plural,
    range_text,
)
from mmassoc.report.sheets import Presentation, drops, scenario
from mmassoc.report.sheets.marks import READS_SIZE, USUAL_POLICY
from mmassoc.report.sheets.measures import NOTHING, amounts
from mmassoc.results.blocking import NEGLIGIBLE_BLOCKING
from mmassoc.results.capacity import INSTABILITY, REFUSAL, CapacityResult, PolicyCapacity, criteria
from mmassoc.results.drops import mean_loads
from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate


def summary(result: CapacityResult) -> Sheet:
    return [verdict(result), *body(result)]


def verdict(result: CapacityResult) -> str:
    best, *others = result.policies
    goal = " and ".join(target_text(name, level) for name, level in result.targets.items())
    if best.scale.mean is None:
        who = "any of these policies" if others else best.name
        lowest = _traffic(result, best.readings[0].scale)
        return f"No load gives {goal} under {who}, not even {lowest}."
    if best.outcome == "every load":
        names = listed([policy.name for policy in result if policy.outcome == "every load"])
        return f"Every load gives {goal} under {names}, up to {_traffic(result, best.scale.mean)}."
    most = " the most:" if others else ""
    mean = f", on average over {len(result.by_drop):,} drops" if len(result.by_drop) > 1 else ""
    sentences = [
        f"With {goal}, {best.name} carries{most} {_traffic(result, best.scale.mean)}{mean}."
    ]
    if others:
        usual = next((policy for policy in others if policy.name == USUAL_POLICY), others[0])
        sentences.append(_comparison(result, best, usual))
        if usual is not others[0] and _is_close(result, best, others[0]):
            sentences.append(f"Its lead over {others[0].name} is not clear.")
    return " ".join(sentences)


def body(result: CapacityResult) -> Sheet:
    policies = result.policies
    columns = {
        "#": [str(rank + 1) for rank in range(len(policies))],
        "policy": [label(policy) for policy in policies],
        "scale": _answers(policies, [policy.scale for policy in policies]),
    }
    if result.scenario.units:
        columns["Mbit/s"] = _answers(policies, [policy.mbps or NOTHING for policy in policies])
    columns["of the limit"] = [
        MISSING
        if policy.scale.mean is None
        else _of_limit(result, policy.scale.mean, "{:.1%}".format)
        for policy in policies
    ]
    columns["limited by"] = [_cause(policy) for policy in policies]
    table = TextTable.of_columns(
        "Most traffic that meets the target", columns, 2, (len(columns) - 1,)
    )
    return [_heading(result), table, "\n".join(_notes(result))]


def details(result: CapacityResult) -> Sections:
    first, title = drops.first_only(result.by_drop), "In each drop: the scale, and what limits it"
    by_drop = {
        label(policy): [
            f"{drop.scale:.4g}, {drop.limited_by}" if drop.outcome == "found" else drop.outcome
            for drop in policy.by_drop
        ]
        for policy in result
    }
    sections: Sections = {
        drops.SECTION: drops.tables(result.scenario, result.by_drop, title, by_drop),
        f"Every load that was tried{first}": [_readings(result, policy) for policy in result],
        f"The scenario at scale 1{first}": scenario.details(result.scenario),
    }
    return {title: sheet for title, sheet in sections.items() if sheet}


def label(policy: PolicyCapacity) -> str:
    return f"{policy.name} {READS_SIZE}" if policy.reads_size else policy.name


def target_text(name: str, level: float) -> str:
    """Such as "mean delay at most 50 ms"."""
    metric = METRICS[name]
    if metric.is_share:
        title = "blocking" if name == "blocked" else metric.title
        return f"{title} at most {100 * level:.6g}%"
    unit = "" if name == "fairness" else f" {metric.unit}"
    return f"{metric.title} at {'least' if metric.higher_is_better else 'most'} {level:,.10g}{unit}"


def _traffic(result: CapacityResult, scale: float) -> str:
    share, mbps = scale / result.limit, result.limit_mbps
    traffic = f"{amount(share * mbps)} Mbit/s" if mbps else f"scale {amount(scale)}"
    return f"{traffic} ({_of_limit(result, scale, percentage)} of the network's limit)"


def _of_limit(result: CapacityResult, scale: float, written: Callable[[float], str]) -> str:
    """Where stations interfere the limit has two ends, and it is at least what was carried."""
    if result.interfered_limit is None:
        return written(scale / result.limit)
    least, most = scale / result.limit, min(scale / result.interfered_limit, 1)
    return range_text(map(percentage, (least, most)))


def _cause(policy: PolicyCapacity) -> str:
    count = sum(drop.limited_by == policy.limited_by for drop in policy.by_drop)
    return (policy.limited_by or "nothing") + (
        f" in {count}" if count < len(policy.by_drop) else ""
    )


def _is_close(result: CapacityResult, best: PolicyCapacity, other: PolicyCapacity) -> bool:
    ratio = result.ratio(best.name, other.name)
    return ratio.mean == 1 or (ratio.ci95 is not None and ratio.ci95[0] <= 1)


def _comparison(result: CapacityResult, best: PolicyCapacity, other: PolicyCapacity) -> str:
    gain = result.ratio(best.name, other.name).affine(100, -100)
    if gain.mean is None:
        return f"Under {other.name} no load meets the target."
    if _is_close(result, best, other):
        return f"Its lead over {other.name} is not clear."
    style = ",.0f" if gain.mean >= 10 else ".1f"
    interval = f" ({gain.ci95[0]:{style}}% to {gain.ci95[1]:{style}}%)" if gain.ci95 else ""
    return f"That is {gain.mean:{style}}% more than {other.name}{interval}."


def _heading(result: CapacityResult) -> str:
    base, records = result.scenario, result.by_drop
    factor, unit = traffic_unit(base)
    offered = factor * mean_loads(base, records).offered
    limits = [limit for limit in (result.interfered_limit, result.limit) if limit is not None]
    scales, loads = (" to ".join(amount(per * limit) for limit in limits) for per in (1, offered))
    ends = ", from every station interfering to none" if len(limits) > 1 else ""
    length = "the log" if base.trace else scenario.horizon(base)
    runs = f"{plural(result.replications, 'replication')} of {length}"
    return (
        f"{drops.headline_over(base, records)}\n"
        f"Scale 1 is {amount(offered)} {unit}; the {'mean limit' if records else 'limit'} is scale "
        f"{scales}, or {loads} {unit}{ends}\n"
        f"{drops.runs_lines(runs, result.seed, result.drops or result.replications, records)}"
    )


def _answers(policies: list[PolicyCapacity], values: list[Estimate]) -> list[str]:
    words = {"no load": "no load", "every load": "every load"}
    return [
        words.get(policy.outcome, text)
        for policy, text in zip(policies, amounts(values), strict=True)
    ]


def _notes(result: CapacityResult) -> list[str]:
    notes = ["--set arrivals.scale=SCALE plays the scenario with that traffic."]
    if "blocked" not in result.targets:
        notes.append(f"A load that is unstable, or blocks over {NEGLIGIBLE_BLOCKING:.1%}, fails.")
    tried = {policy.outcome: policy.readings for policy in result}
    if "no load" in tried:
        lightest = tried["no load"][0]
        found = ", ".join(
            f"{name} is {amount(lightest.metrics[name].mean or 0)}"
            for name in lightest.missed
            if name in lightest.metrics
        )
        [*_, name] = (policy.name for policy in result if policy.outcome == "no load")
        there = f" There, under {name}{drops.first_only(result.by_drop)}, {found}." if found else ""
        notes.append(f"No load: not even {_traffic(result, lightest.scale)}.{there}")
    if "every load" in tried:
        highest, law = tried["every load"][-1].scale, result.scenario.network.arrivals
        is_full = not law.is_poisson and math.isclose(highest * law.probability, 1)
        reason = ", when a user comes in every slot; users_per_slot allows more" if is_full else ""
        notes.append(f"Every load: up to {_traffic(result, highest)}{reason}.")
    if any(policy.reads_size for policy in result):
        notes.append(f"{READS_SIZE} reads the file size.")
    return [*notes, *_extreme_drops(result), *drops.drop_note(result.scenario, result.by_drop)]


def _extreme_drops(result: CapacityResult) -> list[str]:
    """How a mean treats the drops in which the search found no crossing."""
    meanings = {"no load": "0", "every load": "the highest load tried"}
    return [
        f"Under {policy.name}, {outcome} meets the target in {count:,} of the {result.drops:,} "
        f"drops. There the mean counts {meanings[outcome]}."
        for policy in result
        if policy.outcome == "found"
        for outcome, count in Counter(drop.outcome for drop in policy.by_drop).items()
        if outcome != "found"
    ]


def _readings(result: CapacityResult, policy: PolicyCapacity) -> TextTable:
    readings = policy.readings
    columns = {
        "scale": [f"{reading.scale:.4g}" for reading in readings],
        "replications": [str(reading.replications) for reading in readings],
    }
    for name in criteria(result.targets):
        values = [reading.metrics.get(name, NOTHING) for reading in readings]
        columns[name] = amounts(values, percent=METRICS[name].is_share)
    words = {INSTABILITY: "unstable", REFUSAL: "refused"}
    columns["misses"] = [", ".join(words.get(m, m) for m in at.missed) for at in readings]
    return TextTable.of_columns(label(policy), columns, words=(len(columns) - 1,))


PRESENTATION = Presentation("Capacity", summary, verdict, body, details)
