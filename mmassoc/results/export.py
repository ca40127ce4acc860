"""A policy as tables, ready to load into a controller."""

from dataclasses import dataclass
from typing import Any

from mmassoc.model import Scenario
from mmassoc.results.base import Result, Row
from mmassoc.results.scenarios import scenario_document
from mmassoc.version import __version__

Cell = str | int | float


@dataclass(frozen=True, repr=False)
class ExportResult(Result):
    """What a controller needs to choose as a policy does.

    Attributes:
        scenario: The network and the traffic that the tables are for.
        policy: The policy, as it was asked for.
        tables: Each table's rows by its name. The first row holds the headings.
        note: What the policy said of its own set-up.
    """

    kind = "export"

    scenario: Scenario
    policy: str
    tables: dict[str, list[list[Cell]]]
    note: str = ""
    version: str = __version__

    @property
    def stations(self) -> list[Row] | None:
        """Each station's `name`, `base` and `slope`; None for a policy that has no prices."""
        if "stations" not in self.tables:
            return None
        return [
            dict(zip(["name", "base", "slope"], row, strict=True))
            for row in self.tables["stations"][1:]
        ]

    @property
    def rule(self) -> str:
        """How a controller uses the tables."""
        if self.stations is None:
            return (
                "A user joins the station in reach whose entries in the tables have the least sum."
            )
        if "link" in self.tables:
            return (
                "A user joins a station at random, with the shares of its zone in the table link."
            )
        return "A user joins the station in reach with the least (base + slope * users) / rate."

    def rows(self) -> list[Row]:
        """The stations' prices; or else a record for each score of each table."""
        return self.stations or [
            record for name, table in self.tables.items() for record in _records(name, table)
        ]

    def _contents(self) -> dict[str, Any]:
        return {
            "scenario": scenario_document(self.scenario),
            "policy": self.policy,
            "rule": self.rule,
            "note": self.note,
            "stations": self.stations,
            "tables": self.tables,
        }


def _records(name: str, table: list[list[Cell]]) -> list[Row]:
    headings, *rows = table
    cells: list[tuple[Cell | None, ...]]
    if name == "link":
        cells = [(None, zone, station, score) for zone, station, score, *_ in rows]
    else:
        keys = 2 if headings[:2] == ["size", "queue"] else 1
        cells = [
            (row[0] if keys == 2 else None, row[keys - 1], station, score)
            for row in rows
            for station, score in zip(headings[keys:], row[keys:], strict=True)
        ]
    columns = ["table", "size", "at", "station", "score"]
    return [dict(zip(columns, (name, *cell), strict=True)) for cell in cells]
