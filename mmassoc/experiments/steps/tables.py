"""Takes a policy's tables out, and writes them as CSV files."""

from collections.abc import Mapping
from pathlib import Path

from mmassoc.experiments.steps.roster import note_of, prepared_copy
from mmassoc.model import Network
from mmassoc.policies.base import is_compiled
from mmassoc.policies.entrants import Entrant
from mmassoc.policies.exported import Cells, policy_tables
from mmassoc.policies.faults import blamed_on
from mmassoc.results.contents import TABLE_NAMES, TABLES
from mmassoc.results.output import cells_text, write_atomically


def tables_of(entrant: Entrant, network: Network) -> tuple[dict[str, Cells], str]:
    """The tables, of which a callback has none, and the policy's note on its set-up."""
    if not is_compiled(entrant.policy):
        return {}, ""
    with blamed_on(entrant.label):
        policy = prepared_copy(entrant, network)
        return policy_tables(policy, network), note_of(policy)


def save_tables(tables: Mapping[str, Cells], folder: Path) -> None:
    """Replaces the tables of any earlier run."""
    for name in TABLE_NAMES:
        file = folder / TABLES / f"{name}.csv"
        if name in tables:
            write_atomically(file, cells_text(tables[name]))
        else:
            file.unlink(missing_ok=True)
