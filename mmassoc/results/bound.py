"""How cheap a network could be."""

from dataclasses import dataclass
from typing import Any

from mmassoc.inputs.scenario import scenario_document
from mmassoc.model import Scenario
from mmassoc.results.base import Result, Row
from mmassoc.version import __version__


@dataclass(frozen=True, repr=False)
class BoundResult(Result):
    """Costs per slot for policies that lose no packets. `notes` explain each None."""

    kind = "bound"

    scenario: Scenario
    lower_bound: float | None
    optimum: float | None
    size_blind_optimum: float | None
    notes: list[str]
    version: str = __version__

    def rows(self) -> list[Row]:
        return [
            {
                "offered_load": self.scenario.network.offered_load,
                "capacity": self.scenario.network.capacity,
                "lower_bound": self.lower_bound,
                "optimum": self.optimum,
                "size_blind_optimum": self.size_blind_optimum,
            }
        ]

    def _contents(self) -> dict[str, Any]:
        return {"scenario": scenario_document(self.scenario), **self.rows()[0], "notes": self.notes}
