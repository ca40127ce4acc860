"""How well any policy could do."""

from mmassoc.report.blocks import Sheet, TextTable, number
from mmassoc.report.sheets import Presentation, scenario
from mmassoc.report.sheets.measures import heading, objective_figure
from mmassoc.results.bound import BoundResult
from mmassoc.results.metrics import default_ranking


def summary(result: BoundResult) -> Sheet:
    played = result.scenario

    def row(name: str, value: float | None, digits: int) -> list[str]:
        return [name, number(value and objective_figure(value, played), digits)]

    rows = [
        row("tight lower bound" if result.tight else "lower bound", result.lower_bound, 6),
        row("optimum, reading file sizes", result.optimum, 4),
        row("optimum, blind to file sizes", result.size_blind_optimum, 4),
    ]
    if result.tight:
        rows.insert(0, row("ordinary lower bound", result.ordinary_bound, 6))
    return [
        f"{scenario.headline(played)}\n{scenario.load_line(played, played.network.offered_load)}",
        TextTable("Policies that lose no packets", ["", heading(default_ranking(played))], rows),
        *(f"{note[0].upper()}{note[1:]}." for note in result.notes if note),
    ]


PRESENTATION = Presentation("Lower bound", summary)
