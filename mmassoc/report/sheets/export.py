"""An exported policy: its rule, and the start of each table."""

from mmassoc.report.blocks import Sections, Sheet, TextTable, number
from mmassoc.report.sheets import Presentation, scenario
from mmassoc.results.export import Cell, ExportResult

_ROWS, _COLUMNS = 6, 7  # of a table of scores
_MOST_STATIONS = 30


def summary(result: ExportResult) -> Sheet:
    return [verdict(result), *body(result)]


def verdict(result: ExportResult) -> str:
    return f"{result.policy}: {result.rule}"


def body(result: ExportResult) -> Sheet:
    sheet: Sheet = [scenario.headline(result.scenario)]
    for name, table in result.tables.items():
        sheet += _shortened(name, table)
    if result.stations is not None:
        sheet.append("The numbers are for this traffic and age of reports. The rate has any unit.")
    elif result.scenario.network.has_links:
        sheet.append("Queues and airtimes are in deliveries, and a link's entry is for its zone.")
    else:
        sheet.append("Queues and airtimes are in packets.")
    return [*sheet, f"{result.policy}: {result.note}"] if result.note else sheet


def details(result: ExportResult) -> Sections:
    return {"The scenario": scenario.details(result.scenario)}


def _shortened(name: str, table: list[list[Cell]]) -> Sheet:
    headings, *rows = table
    shown = rows[: _MOST_STATIONS if name == "stations" else _ROWS]
    cells = [[c if isinstance(c, str) else number(c) for c in row[:_COLUMNS]] for row in shown]
    header = [str(heading) for heading in headings[:_COLUMNS]]
    text = TextTable(f'The table "{name}"', header, cells, keys=2 if name == "link" else 1)
    if len(shown) == len(rows) and len(header) == len(headings):
        return [text]
    size = f"{len(rows):,} rows and {len(headings):,} columns"
    return [text, f"It has {size}. --output and --format json give them all."]


PRESENTATION = Presentation("Exported policy", summary, verdict, body, details)
