"""How low a network's cost or delay could be."""

from dataclasses import dataclass
from typing import Any

from mmassoc.model import Scenario
from mmassoc.model.physical import delay_unit
from mmassoc.results.base import Result, Row
from mmassoc.results.scenarios import scenario_document
from mmassoc.version import __version__

_FIGURES = ("lower_bound", "optimum", "size_blind_optimum", "ordinary_bound")


@dataclass(frozen=True, repr=False)
class BoundResult(Result):
    """Figures for policies that lose no packets, in the unit of the scenario's objective.

    That unit is cost per slot, or mini-slots of mean delay.

    Attributes:
        scenario: What was solved.
        lower_bound: No such policy does better.
        optimum: What the best such policy reaches.
        size_blind_optimum: The same, among policies that do not read the file size.
        notes: Why a figure is None, and why a tight bound that was asked for is not given.
        version: Of the mmassoc that computed it.
        tight: Whether `lower_bound` is the tight bound.
        ordinary_bound: If so, the ordinary bound beside it.
    """

    kind = "bound"

    scenario: Scenario
    lower_bound: float | None
    optimum: float | None
    size_blind_optimum: float | None
    notes: list[str]
    version: str = __version__
    tight: bool = False
    ordinary_bound: float | None = None

    @property
    def objective(self) -> str:
        """What the figures measure: "cost" or "delay"."""
        return self.scenario.network.objective

    @property
    def in_ms(self) -> dict[str, float | None]:
        """Each delay in milliseconds, as `lower_bound_ms` and so on; empty without units."""
        if self.scenario.units is None or self.objective != "delay":
            return {}
        minislot = delay_unit(self.scenario).factor
        delays = {name: getattr(self, name) for name in _FIGURES}
        return {f"{name}_ms": delay and delay * minislot for name, delay in delays.items()}

    def rows(self) -> list[Row]:
        network = self.scenario.network
        row: Row = {"offered_load": network.offered_load, "capacity": network.capacity}
        row |= {name: getattr(self, name) for name in _FIGURES}
        return [row | {"tight": self.tight, "objective": self.objective} | self.in_ms]

    def _contents(self) -> dict[str, Any]:
        return {"scenario": scenario_document(self.scenario), **self.rows()[0], "notes": self.notes}
