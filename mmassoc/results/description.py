"""What was understood of a scenario, before anything runs."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mmassoc.inputs.location import Location
from mmassoc.inputs.tables.table import TableReading
from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.model.physical import SignalPercentiles, in_mbps
from mmassoc.results.base import Result, Row
from mmassoc.results.scenarios import scenario_document
from mmassoc.version import __version__

_WINDOWS = 200


@dataclass(frozen=True, repr=False)
class Description(Result):
    """A scenario in figures, with the way that each of its files was read.

    Attributes:
        scenario: As it would be played.
        tables: For each site list, log or map: its columns, and the rows kept and skipped.
        warnings: What loading or playing the scenario would warn of.
        signal: A deployment's coupling loss, SINR and SIR. None for one that was loaded or saved,
            which holds only its finished links.
    """

    kind = "describe"

    scenario: Scenario
    tables: list[TableReading]
    warnings: list[str]
    version: str = __version__
    signal: SignalPercentiles | None = None

    @property
    def location(self) -> Location | None:
        """Where the sites are, and how far they spread. None without positions."""
        return Location.of(self.scenario.site_map) if self.scenario.site_map else None

    @property
    def notes(self) -> list[str]:
        """What is as the scenario says, but is easily overlooked."""
        recipe = (self.scenario.site_map.recipe if self.scenario.site_map else None) or {}
        radio, users = recipe.get("radio"), recipe.get("users")
        is_mapped = isinstance(radio, Mapping) and "map" in radio
        if not is_mapped or (isinstance(users, Mapping) and "spots" in users):
            return []
        return [
            "Every cell of the coverage map counts as users, those inside buildings too, unless "
            "it is masked: left out, or given a weight of 0."
        ]

    def rows(self) -> list[Row]:
        """One row. A figure that the scenario does not have is None."""
        scenario, network = self.scenario, self.scenario.network
        trace, units, law = scenario.trace, scenario.units, network.arrivals
        load = scenario.offered_load
        if trace:
            sizes = trace.sizes[: trace.slots.searchsorted(scenario.slots)]
            users: float = len(sizes)
            mean_size, max_size = load * scenario.slots / max(users, 1), int(sizes.max(initial=0))
        else:
            users, mean_size = law.mean_users * scenario.slots, law.mean_size
            max_size = int(np.flatnonzero(law.size_weights)[-1]) + 1
        return [
            {
                "stations": len(network.stations),
                "zones": len(network.reach),
                "coverage": scenario.site_map.coverage if scenario.site_map else None,
                "slots": scenario.slots,
                "warmup": scenario.warmup,
                "seconds": scenario.slots * units.slot_seconds if units else None,
                "users": users,
                "mean_size": mean_size,
                "max_size": max_size,
                "offered_load": load,
                "capacity": network.capacity,
                "offered_mbps": in_mbps(load, scenario),
                "capacity_mbps": in_mbps(network.capacity, scenario),
                "burstiness": trace.burstiness if trace else None,
            }
        ]

    def traffic(self) -> tuple[Floats, Floats]:
        """The edges of up to 200 windows, in slots, and the packets per slot in each."""
        scenario, trace = self.scenario, self.scenario.trace
        if trace is None:
            return np.array([0.0, scenario.slots]), np.array([scenario.offered_load])
        edges = np.unique(np.linspace(0, scenario.slots, _WINDOWS + 1).round()).astype(np.int64)
        windows = np.split(trace.sizes, trace.slots.searchsorted(edges))[1:-1]
        return edges.astype(float), np.array([sizes.sum() for sizes in windows]) / np.diff(edges)

    def _contents(self) -> dict[str, Any]:
        return {
            "scenario": scenario_document(self.scenario),
            **self.rows()[0],
            "location": (location := self.location) and asdict(location),
            "notes": self.notes,
            "signal": self.signal and asdict(self.signal),
            "tables": [asdict(table) for table in self.tables],
            "warnings": self.warnings,
        }
