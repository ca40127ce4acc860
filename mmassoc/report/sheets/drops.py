"""What a result says about drops: the random draws of a deployment's spots and links."""

from collections.abc import Mapping, Sequence

from mmassoc.model import Scenario
from mmassoc.model.physical import traffic_unit
from mmassoc.report.blocks import Sheet, TextTable, amount, range_text
from mmassoc.report.sheets.assumptions import assumption_lines
from mmassoc.report.sheets.scenario import capped, coverage_text, headline, station_count
from mmassoc.results.drops import DropRecord, mean_loads

SECTION = "Drop by drop"


def drop_note(scenario: Scenario, by_drop: Sequence[DropRecord]) -> list[str]:
    if by_drop or scenario.site_map is None or scenario.site_map.drop_seed is None:
        return []
    return [
        "Intervals are for one drop, a single random draw of the spots and their links. With "
        "--drops 10 they span ten."
    ]


def headline_over(scenario: Scenario, by_drop: Sequence[DropRecord]) -> str:
    """As `headline`, with the range of the drops' coverage if there are any."""
    if not by_drop:
        return headline(scenario)
    sites = station_count(scenario, noun="site")
    spots = range_text(f"{count:,}" for count in sorted(drop.spots for drop in by_drop))
    users = range_text(map(coverage_text, sorted(drop.coverage for drop in by_drop)))
    name_line = f"{scenario.name}: {sites}, {spots} spots in coverage ({users} of the users)"
    return "\n".join([name_line, *assumption_lines([scenario])])


def mean_load_line(scenario: Scenario, by_drop: Sequence[DropRecord]) -> str:
    factor, unit = traffic_unit(scenario)
    offered, capacity, interfered = mean_loads(scenario, by_drop)
    # A log's users count only where they are in coverage.
    load = f"{'Mean load' if scenario.trace else 'Load'} {amount(factor * offered)} {unit}"
    limit = amount(factor * capacity)
    if interfered is not None:
        return (
            f"{load}; mean capacity {amount(factor * interfered)} with every station interfering, "
            f"{limit} with none"
        )
    ends = range_text(amount(factor * end) for end in sorted(drop.capacity for drop in by_drop))
    return f"{load}; mean capacity {limit} ({ends} by drop)"


def seed_range(first: int, last: int) -> str:
    return f"drop_seed {range_text([str(first), str(last)])}"


def runs_lines(runs: str, seed: int, samples: int, by_drop: Sequence[DropRecord]) -> str:
    """`runs` gives the number and length of the replications. Intervals span the `samples`."""
    if not by_drop:
        return f"{runs}, seed {seed}; {'± is a 95% interval' if samples > 1 else 'no intervals'}"
    seeds = f"{seed_range(by_drop[0].drop_seed, by_drop[-1].drop_seed)}, seed {seed}"
    if samples == 1:
        return f"{runs} in 1 drop\n{seeds}; no intervals"
    return f"{runs} in each of {samples:,} drops\n{seeds}; ± is a 95% interval across the drops"


def first_only(by_drop: Sequence[DropRecord]) -> str:
    """What to add to the title of something that is not averaged over the drops."""
    return f" in drop {by_drop[0].drop_seed}" if by_drop else ""


def tables(
    scenario: Scenario, by_drop: Sequence[DropRecord], title: str, figures: Mapping[str, list[str]]
) -> Sheet:
    """Each policy's `figures` by drop, and what the drops were like."""
    if not by_drop:
        return []
    factor, unit = traffic_unit(scenario)
    seeds = [str(drop.drop_seed) for drop in by_drop]
    columns = {
        "drop_seed": seeds,
        "seed": [str(drop.seed) for drop in by_drop],
        "spots": [f"{drop.spots:,}" for drop in by_drop],
        "coverage": [coverage_text(drop.coverage) for drop in by_drop],
        f"capacity ({unit})": [
            range_text(
                amount(factor * end) for end in (drop.interfered_capacity, drop.capacity) if end
            )
            for drop in by_drop
        ],
    }
    rows = list(zip(seeds, *figures.values(), strict=True))
    return [
        *capped(TextTable(title, ["drop_seed", *figures], rows)),
        *capped(TextTable.of_columns("The drops", columns)),
        "To repeat one drop alone, leave out --drops, and give --set radio.drop_seed= and --seed "
        f"as in its row, with --replications {by_drop[0].replications}.",
    ]
