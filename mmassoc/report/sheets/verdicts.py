"""The answer of a tournament or a sweep, in a few sentences."""

from collections import Counter
from collections.abc import Sequence

from mmassoc.report.blocks import listed, percentage, plural
from mmassoc.report.sheets.measures import cells, measured, notable_blocking, unstable_in, with_unit
from mmassoc.report.sheets.pairs import is_contender, level_with_first
from mmassoc.results.metrics import METRICS
from mmassoc.results.sweep import SweepResult, parameter_owner, point_label
from mmassoc.results.tournament import TournamentResult, sample_count

_MOST_NAMED = 4


def of_tournament(result: TournamentResult) -> str:
    first, metric = result.policies[0], result.rank_by
    unstable = [policy.name for policy in result if policy.unstable]
    if first.unstable:
        is_everyone = len(unstable) == len(result.policies)
        others = "" if is_everyone else ", and the others turn more traffic away"
        where = " in every drop" if result.by_drop else ""
        return f"No policy that played keeps up with this load{where}: {_unstable(result)}{others}."
    if measured(first, metric).mean is None:
        return f"No user was served in the measured slots, so there is no {METRICS[metric].title}."
    figure = with_unit(cells(result.policies, metric, ranked=True)[0], metric)
    title = "blocked share" if metric == "blocked" else METRICS[metric].title
    if len(result.policies) == 1:
        sentences = [f"Under {first.name} the {title} is {figure}."]
    else:
        sentences = [f"{first.name} ranks first by {title}, with {figure}{_lead(result)}."]
    if metric != "blocked" and (blocked := notable_blocking(first)):
        sentences.append(f"It turns away {percentage(blocked)} of the packets.")
    if (gap := result.gap(first.name).mean) is not None and gap > 0:
        objective = result.scenario.network.objective
        sentences.append(f"Its {objective} is {percentage(gap)} above the lower bound.")
    if unstable:
        sentences.append(f"{_unstable(result)} at this load.")
    return " ".join(sentences)


def of_sweep(result: SweepResult) -> str:
    results = [point.result for point in result.points]
    if len(results) == 1:
        return of_tournament(results[0])
    sentences = [_who_wins(result)] if len(result.policy_names) > 1 else []
    sentences += _best_setting(result)
    unstable = Counter(policy.name for at in results for policy in at if policy.unstable)
    if unstable:
        counts = [f"{name} at {plural(count, 'point')}" for name, count in unstable.most_common()]
        sentences.append(f"Unstable: {some(counts)}.")
    if blocked := max(notable_blocking(at.policies[0]) for at in results):
        sentences.append(f"Even the first turns away up to {percentage(blocked)} of the packets.")
    return " ".join(sentences)


def varied_policy(result: SweepResult) -> str | None:
    """The policy whose parameters are all that the sweep varies, if there is one."""
    owners = set(map(parameter_owner, result.vary))
    return next((name for name in result.policy_names if owners == {name}), None)


def winner(result: TournamentResult) -> str | None:
    """None if even the first policy is unstable, or served nobody."""
    first = result.policies[0]
    return None if first.unstable or measured(first, result.rank_by).mean is None else first.name


def lead(result: TournamentResult) -> float | None:
    """The first policy's figure over the second's, less 1, if the two can be compared."""
    if len(result.policies) < 2 or not all(
        is_contender(result, p.name) for p in result.policies[:2]
    ):
        return None
    first, second = (measured(policy, result.rank_by).mean for policy in result.policies[:2])
    return first / second - 1 if first is not None and second else None


def _lead(result: TournamentResult) -> str:
    level, share = level_with_first(result), lead(result)
    if level and sample_count(result) > 1:
        return f", but shows no clear difference from {some(level)}"
    if not share:
        return ""
    caveat = f" (one {_only_sample(result)})" if sample_count(result) == 1 else ""
    side = "more" if share > 0 else "less"
    return f": {percentage(abs(share))} {side} than the next, {result.policies[1].name}{caveat}"


def _who_wins(result: SweepResult) -> str:
    results = [point.result for point in result.points]
    wins = Counter(filter(None, map(winner, results))).most_common()
    if not wins:
        return "No policy has a settled figure at any point."
    titles = {METRICS[at.rank_by].title for at in results}
    (name, count), total = wins[0], len(results)
    where = f"{count} of {total}" if count < total else "both" if total == 2 else f"all {total}"
    metric = f" by {titles.pop()}" if len(titles) == 1 else ""
    parts = [f"{name} ranks first{metric} at {where} points", *(f"{n} at {c}" for n, c in wins[1:])]
    close = sum(bool(winner(at) and level_with_first(at)) for at in results)
    caveat = f" The lead is not clear at {plural(close, 'point')}." if close else ""
    if all(sample_count(at) == 1 for at in results):
        caveat = f" One {_only_sample(results[0])}."
    return f"{some(parts)}.{caveat}"


def _best_setting(result: SweepResult) -> list[str]:
    """The point at which the varied policy does best."""
    name = varied_policy(result)
    if name is None:
        return []
    points = [point for point in result.points if is_contender(point.result, name)]
    metric = result.points[0].result.rank_by
    sign = -1 if METRICS[metric].higher_is_better else 1
    means = [measured(point.result[name], metric).mean for point in points]
    scored = [(sign * mean, at) for at, mean in enumerate(means) if mean is not None]
    if not scored:
        return []
    best = points[min(scored)[1]]
    figure = with_unit(cells([best.result[name]], metric, ranked=True)[0], metric)
    return [f"Of the values tried, {name} does best at {point_label(best.values)}, with {figure}."]


def _only_sample(result: TournamentResult) -> str:
    return f"{'drop' if result.by_drop else 'replication'} cannot show whether that is chance"


def _unstable(result: TournamentResult) -> str:
    """Who is, and in how many drops."""
    first, *others = policies = [policy for policy in result if policy.unstable]
    if not result.by_drop:
        return f"{_are([policy.name for policy in policies])} unstable"
    counts = [f"{policy.name} in {len(policy.unstable_drops):,}" for policy in others]
    return some([f"{first.name} is unstable {unstable_in(first)} drops", *counts])


def _are(names: Sequence[str]) -> str:
    return f"{some(names)} {'is' if len(names) == 1 else 'are'}"


def some(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} others"]
    return listed(names)
