"""A tuned policy's numbers as CSV tables."""

from pathlib import Path

from mmassoc.experiments.steps.tables import save_tables, tables_of
from mmassoc.policies.entrants import Entrant
from mmassoc.results.tuning import TuningResult


def write_tables(result: TuningResult, entrant: Entrant, folder: Path) -> None:
    """The policy's own, and one of the values that were found for each station."""
    tables, _ = tables_of(entrant, result.validation.scenario.network)
    if rows := result.station_rows():
        tables["stations"] = [list(rows[0]), *(list(row.values()) for row in rows)]
    save_tables(tables, folder)
