"""Takes a policy's tables out, and writes them as CSV files."""

from collections.abc import Mapping
from pathlib import Path

from mmassoc.experiments.steps.roster import note_of, prepared_copy
from mmassoc.model import Scenario
from mmassoc.policies.base import is_compiled
from mmassoc.policies.entrants import Entrant
from mmassoc.policies.exported import Cells, policy_tables
from mmassoc.policies.faults import blamed_on
from mmassoc.results.contents import TABLE_NAMES, TABLES
from mmassoc.results.output import cells_text, write_atomically
from mmassoc.results.scenarios import spot_labels


def tables_of(entrant: Entrant, scenario: Scenario) -> tuple[dict[str, Cells], str]:
    """The tables, of which a callback has none, and the policy's note on its set-up."""
    if not is_compiled(entrant.policy):
        return {}, ""
    with blamed_on(entrant.label):
        policy = prepared_copy(entrant, scenario.network)
        tables = policy_tables(policy, scenario.network)
    if "link" in tables:
        tables["link"] = _with_spots(tables["link"], scenario)
    return tables, note_of(policy)


def save_tables(tables: Mapping[str, Cells], folder: Path) -> None:
    """Replaces the tables of any earlier run."""
    for name in TABLE_NAMES:
        file = folder / TABLES / f"{name}.csv"
        if name in tables:
            write_atomically(file, cells_text(tables[name]))
        else:
            file.unlink(missing_ok=True)


def _with_spots(by_link: Cells, scenario: Scenario) -> Cells:
    """Zones count only the spots in coverage. Where the user's list counts otherwise, add it."""
    labels, (headings, *rows) = spot_labels(scenario), by_link
    spots = [labels[zone] for zone in scenario.network.reach.zone_of_link.tolist()]
    if all(str(row[0]) == str(spot) for row, spot in zip(rows, spots, strict=True)):
        return by_link
    return [[*headings, "spot"], *([*row, spot] for row, spot in zip(rows, spots, strict=True))]
