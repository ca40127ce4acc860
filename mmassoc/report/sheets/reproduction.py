"""How close the rerun comes to the published tables, and where the paper's claims stand."""

import statistics
from itertools import groupby

from mmassoc.inputs.paper import Exhibit, exhibits
from mmassoc.report.blocks import Sections, Sheet, TextTable, estimates, number
from mmassoc.report.sheets import Presentation, scenario, sweep, tournament
from mmassoc.results.metrics import METRICS
from mmassoc.results.reproduction import CLAIMS, Cell, Claim, ReproductionResult

_SCALING = (
    "To match the printed tables, delay is the mean over a user's packets, throughput is "
    "multiplied by L, and fairness by K/15. These readings are inferred from the numbers, "
    "not stated by the authors. The figures show the unscaled metrics."
)


def summary(result: ReproductionResult) -> Sheet:
    first = next(iter(result.sweeps.values())).points[0].result
    return [
        "Nalavade, Kasbekar and Borkar (arXiv:2403.09279), run again\n"
        f"{tournament.runs_line(first)}\n"
        f"Deviation from the {len(result.cells)} published cells: median "
        f"{result.median_deviation:.2%}, worst {result.worst_deviation:.2%}",
        _deviations(result),
        _claims(result),
        *_exceptions(result),
        *_blocking_notes(result),
    ]


def verdict(result: ReproductionResult) -> str:
    close = sum(abs(cell.deviation) < 0.01 for cell in result.cells)
    tallies = [
        f'"{text}" clearly holds at {verdicts.count("holds")} of {len(verdicts)} points, and fails '
        f"at {verdicts.count('fails') or 'none'}"
        for text in CLAIMS
        for verdicts in [[claim.verdict for claim in result.claims if claim.claim == text]]
    ]
    return (
        f"{close} of the paper's {len(result.cells)} table cells come out within 1%, and the worst "
        f"is {result.worst_deviation:.1%} off. The claim {'; '.join(tallies)}."
    )


def details(result: ReproductionResult) -> Sections:
    sections: Sections = {}
    for exhibit in exhibits():
        run = result.sweeps[exhibit.sweep]
        last = run.points[-1].result
        if exhibit.table:
            sheet: Sheet = [_SCALING, _cells(exhibit, result)]
        else:
            sheet = sweep.summary(run) if run.vary else tournament.summary(last)
        title = "Scenario at the last point" if run.vary else "Scenario"
        sections[section_title(exhibit)] = [*sheet, *scenario.details(last.scenario, title)]
    return sections


def section_title(exhibit: Exhibit) -> str:
    return f"{exhibit.title}: {METRICS[exhibit.metric].title}"


def _table_cells(exhibit: Exhibit, result: ReproductionResult) -> list[Cell]:
    return [cell for cell in result.cells if cell.table == exhibit.table]


def _deviations(result: ReproductionResult) -> TextTable:
    rows = []
    for exhibit in exhibits():
        if cells := _table_cells(exhibit, result):
            sizes = [abs(cell.deviation) for cell in cells]
            worst = cells[sizes.index(max(sizes))]
            rows.append(
                [
                    exhibit.title,
                    exhibit.metric,
                    f"{sum(size < 0.01 for size in sizes)} of {len(cells)}",
                    f"{statistics.median(sizes):.2%}",
                    f"{max(sizes):.2%}",
                    f"{worst.policy}, {worst.parameter}={worst.value}",
                ]
            )
    header = ["table", "metric", "within 1%", "median", "worst", "worst cell"]
    return TextTable("Deviations", header, rows, keys=2, words=(5,))


def _claims(result: ReproductionResult) -> TextTable:
    def tally(exhibit: Exhibit, text: str) -> str:
        verdicts = [
            c.verdict for c in result.claims if (c.exhibit, c.claim) == (exhibit.title, text)
        ]
        if len(set(verdicts)) == 1:
            return verdicts[0]
        short = {"holds": "hold", "within noise": "in noise", "fails": "fail"}
        return ", ".join(
            f"{verdicts.count(v)} {word}" for v, word in short.items() if v in verdicts
        )

    rows = [
        [exhibit.title, exhibit.metric, *(tally(exhibit, text) for text in CLAIMS)]
        for exhibit in exhibits()
    ]
    title = "Claims, counted over each exhibit's points (paired, corrected for 5 rivals)"
    return TextTable(title, ["exhibit", "metric", *CLAIMS], rows, keys=2, words=(2, 3))


def _exceptions(result: ReproductionResult) -> Sheet:
    def kind(claim: Claim) -> tuple[str, str, str]:
        return claim.exhibit, claim.claim, claim.verdict

    order = [exhibit.title for exhibit in exhibits()]
    doubtful = [claim for claim in result.claims if claim.verdict != "holds"]
    doubtful.sort(key=lambda claim: (order.index(claim.exhibit), kind(claim)))
    rows = []
    for (exhibit, text, verdict), group in groupby(doubtful, kind):
        claims = list(group)
        values = ", ".join(str(value) for claim in claims for value in claim.values.values())
        rivals = ", ".join(dict.fromkeys(rival for claim in claims for rival in claim.rivals))
        where = "".join(f" at {key} {values}" for key in claims[0].values)
        rows.append([exhibit, text, f"{verdict}{where}, against {rivals}"])
    header = ["exhibit", "claim", "verdict"]
    return [TextTable("Where a claim does not clearly hold", header, rows, 2, (2,))] if rows else []


def _blocking_notes(result: ReproductionResult) -> list[str]:
    """A cost that is low because packets were turned away is no victory."""
    failed = {claim.exhibit for claim in result.claims if claim.verdict == "fails"}
    shares = [
        f"{point.result['snr'].metrics['blocked'].mean:.0%} of the packets in {exhibit.title}"
        for exhibit in exhibits()
        for point in result.sweeps[exhibit.sweep].points[:1]
        if exhibit.title in failed and point.result.blocks_more("snr")
    ]
    return [f"snr lowers its cost by turning away {' and '.join(shares)}."] if shares else []


def _cells(exhibit: Exhibit, result: ReproductionResult) -> TextTable:
    cells = _table_cells(exhibit, result)
    columns = {
        cells[0].parameter: [str(cell.value) for cell in cells],
        "policy": [cell.policy for cell in cells],
        "published": [number(cell.published) for cell in cells],
        "reproduced": estimates([cell.reproduced for cell in cells]),
        "deviation": [f"{cell.deviation:+.2%}" for cell in cells],
    }
    return TextTable.of_columns(f"{exhibit.title}, cell by cell", columns, keys=2)


PRESENTATION = Presentation("The paper, reproduced", summary, verdict, details=details)
