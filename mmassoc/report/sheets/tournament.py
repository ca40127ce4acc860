"""A tournament's ranking, users' metrics and head-to-head comparisons."""

from collections.abc import Sequence

from mmassoc.report.blocks import MISSING, Grid, Sheet, estimates, number, plural
from mmassoc.report.sheets import scenario
from mmassoc.results.tournament import LOSSLESS_ENOUGH, TournamentResult

BLOCKS_MORE, READS_SIZE = "*", "†"


def summary(result: TournamentResult) -> Sheet:
    return [*_ranking(result), *_pairs(result), *footnotes([result])]


def full(result: TournamentResult) -> Sheet:
    return [
        *_ranking(result),
        *footnotes([result]),
        *matrix(result),
        station_shares(result),
        *scenario.details(result.scenario),
    ]


def runs_line(result: TournamentResult, with_horizon: bool = True) -> str:
    played = result.scenario
    horizon = f" of {plural(played.slots, 'slot')} ({played.warmup:,} warm-up)" * with_horizon
    intervals = "± is a 95% interval" if result.replications > 1 else "no intervals"
    return f"{plural(result.replications, 'replication')}{horizon}, seed {result.seed}; {intervals}"


def label(result: TournamentResult, name: str) -> str:
    marks = BLOCKS_MORE * result.blocks_more(name) + READS_SIZE * result[name].reads_size
    return f"{name} {marks}".rstrip()


def footnotes(results: Sequence[TournamentResult]) -> list[str]:
    entries = [(result, policy) for result in results for policy in result.policies]
    notes = []
    if any(result.blocks_more(policy.name) for result, policy in entries):
        notes.append(
            f"{BLOCKS_MORE} blocks over one percentage point more than the least blocking policy, "
            "and so ranks after the others: packets turned away cost nothing."
        )
    if any(policy.reads_size for _, policy in entries):
        notes.append(f"{READS_SIZE} reads the file size, which the paper's policies cannot.")
    if any(
        result.lower_bound and result.gap(policy.name).mean is None for result, policy in entries
    ):
        notes.append(
            f"No gap is given above {LOSSLESS_ENOUGH:.1%} blocked: the bound is for policies that "
            "lose no packets."
        )
    return ["\n".join(notes)] if notes else []


def station_shares(result: TournamentResult) -> Grid:
    stations = [station.name for station in result.scenario.network.stations]
    shares = [
        [MISSING if share is None else f"{share:.1%}" for share in policy.station_share]
        for policy in result.policies
    ]
    return Grid(
        "Share of admitted users per station",
        ["station", *(policy.name for policy in result.policies)],
        list(zip(stations, *shares, strict=True)),
    )


def _ranking(result: TournamentResult) -> Sheet:
    def column(metric: str) -> list[str]:
        values = [policy.metrics[metric] for policy in result.policies]
        return estimates(values, percent=metric == "blocked")

    names = [policy.name for policy in result.policies]
    labels = [label(result, name) for name in names]
    costs = {
        "#": [str(rank + 1) for rank in range(len(names))],
        "policy": labels,
        "cost per slot": column("cost"),
        "blocked": column("blocked"),
    }
    heading = [
        scenario.headline(result.scenario),
        scenario.load_line(result.scenario.offered_load, result.scenario.network.capacity),
        runs_line(result),
    ]
    if result.lower_bound is not None:
        costs["above the bound"] = estimates([result.gap(name) for name in names], percent=True)
        heading.append(f"Lower bound {number(result.lower_bound)} per slot")
    users = {"policy": labels} | {
        metric: column(metric) for metric in ("delay", "delay_p99", "throughput", "fairness")
    }
    return [
        "\n".join(heading),
        Grid.of_columns("Ranking", costs, keys=2),
        Grid.of_columns(
            f"Users ({result.scenario.delay} delay in mini-slots, throughput in packets per "
            "mini-slot)",
            users,
        ),
    ]


def _correction(result: TournamentResult) -> str:
    pairs = len(result.head_to_head)
    return "paired" if pairs == 1 else f"paired, corrected for {pairs} pairs"


def _pairs(result: TournamentResult) -> Sheet:
    pairs = result.head_to_head
    if not pairs or result.replications == 1:
        return []
    columns = {
        "A": [label(result, pair.first) for pair in pairs],
        "B": [label(result, pair.second) for pair in pairs],
        "cost A - B": estimates([pair.difference for pair in pairs]),
        "verdict": [pair.verdict for pair in pairs],
    }
    return [Grid.of_columns(f"Head to head ({_correction(result)})", columns, 2, words=(3,))]


def matrix(result: TournamentResult) -> Sheet:
    if not result.head_to_head:
        return []
    differences = {}
    for pair in result.head_to_head:
        differences[pair.first, pair.second] = pair.difference
        differences[pair.second, pair.first] = pair.difference.affine(-1)
    cells = {
        pair: text if difference.sign or not difference.ci95 else f"({text})"
        for (pair, difference), text in zip(
            differences.items(), estimates(list(differences.values())), strict=True
        )
    }
    names = [policy.name for policy in result.policies]
    return [
        Grid(
            f"Head to head: cost of the row less cost of the column ({_correction(result)})",
            ["", *names],
            [[label(result, a), *(cells.get((a, b), "") for b in names)] for a in names],
        ),
        "Negative means that the row is cheaper. Brackets mean no clear difference.",
    ]
