"""Policies compared two at a time, on the ranked metric and on the same random draws."""

from collections.abc import Sequence
from itertools import pairwise

from mmassoc.report.blocks import Sheet, TextTable, estimates
from mmassoc.report.sheets.marks import label
from mmassoc.report.sheets.measures import NOTHING, heading
from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate
from mmassoc.results.tournament import HeadToHead, TournamentResult, sample_count

_MOST_PAIRS = 15  # those of six policies


def listing(result: TournamentResult) -> Sheet:
    """Every pair; or, of many, the first against each policy and each against the next.

    An unstable policy is set against the first alone.
    """
    pairs, metric = result.head_to_head, METRICS[result.rank_by]
    if not pairs or sample_count(result) == 1:
        return []
    title = f"Head to head ({_correction(result)})"
    names = [policy.name for policy in result]
    pairs = [p for p in pairs if p.first == names[0] or not _has_unstable(result, p)]
    if len(pairs) > _MOST_PAIRS:
        neighbours = set(pairwise(names))
        pairs = [p for p in pairs if p.first == names[0] or (p.first, p.second) in neighbours]
        title += ": the first against all, and each against the next"
    columns = {
        "A": [label(result, pair.first) for pair in pairs],
        "B": [label(result, pair.second) for pair in pairs],
        f"{result.rank_by} A - B": estimates(_differences(result, pairs), percent=metric.is_share),
        "verdict": [pair.verdict for pair in pairs],
    }
    return [TextTable.of_columns(title, columns, 2, words=(3,))]


def matrix(result: TournamentResult) -> Sheet:
    pairs, metric = result.head_to_head, METRICS[result.rank_by]
    if not pairs:
        return []
    differences = {}
    for pair, difference in zip(pairs, _differences(result, pairs), strict=True):
        differences[pair.first, pair.second] = difference
        differences[pair.second, pair.first] = difference.affine(-1)
    texts = estimates(list(differences.values()), percent=metric.is_share)
    cells = {
        pair: text if difference.sign or not difference.ci95 else f"({text})"
        for (pair, difference), text in zip(differences.items(), texts, strict=True)
    }
    names = [policy.name for policy in result]
    key = (
        f"{'Positive' if metric.higher_is_better else 'Negative'} means that the row "
        f"{metric.comparative}. Brackets mean no clear difference."
    )
    if any(policy.unstable for policy in result):
        key += " An unstable policy has no settled figure to compare."
    return [
        TextTable(
            f"The row's {heading(result.rank_by)} less the column's ({_correction(result)})",
            ["", *names],
            [[label(result, a), *(cells.get((a, b), "") for b in names)] for a in names],
        ),
        key,
    ]


def level_with_first(result: TournamentResult) -> list[str]:
    """The rivals that the first policy does not clearly beat."""
    first = result.policies[0].name
    return [
        pair.second
        for pair in result.head_to_head
        if pair.first == first and not pair.difference.sign and is_contender(result, pair.second)
    ]


def is_contender(result: TournamentResult, name: str) -> bool:
    """Whether the policy's figure can be taken at face value."""
    return not (result[name].unstable or result.blocks_more(name))


def _differences(result: TournamentResult, pairs: Sequence[HeadToHead]) -> list[Estimate]:
    return [NOTHING if _has_unstable(result, pair) else pair.difference for pair in pairs]


def _has_unstable(result: TournamentResult, pair: HeadToHead) -> bool:
    return result[pair.first].unstable or result[pair.second].unstable


def _correction(result: TournamentResult) -> str:
    pairs = len(result.head_to_head)
    paired = "paired by drop" if result.by_drop else "paired"
    return paired if pairs == 1 else f"{paired}, corrected for {pairs} pairs"
