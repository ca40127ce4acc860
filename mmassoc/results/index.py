"""Whittle index tables, ready to load into a controller."""

import math
from dataclasses import dataclass
from typing import Any

from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.results.base import Result, Row
from mmassoc.results.scenarios import scenario_document
from mmassoc.version import __version__


@dataclass(frozen=True, eq=False)
class StationIndex:
    """One station's Whittle index, by queue length from 0 to the buffer.

    Attributes:
        name: The station's name.
        index: The index, which is inf where it is too large for a float.
        log10_index: Its logarithm, which still gives the right order there.
        mean_airtime: That of the users whom the index is for, in deliveries.
    """

    name: str
    index: Floats
    log10_index: Floats
    mean_airtime: float | None = None


@dataclass(frozen=True, repr=False, eq=False)
class IndexResult(Result):
    """A table for each station. An arriving user joins the station whose index is least.

    On links each index is first multiplied by the user's airtime there, over `mean_airtime`.
    """

    kind = "index"

    scenario: Scenario
    method: str
    stations: list[StationIndex]
    version: str = __version__

    @property
    def rule(self) -> str:
        """How a controller uses the tables."""
        if not self.scenario.network.has_links:
            return "A user joins the station with the least index."
        return (
            "A user joins the station in reach with the least index * airtime / mean_airtime, "
            "where airtime is ceil(packets in the file / packets that one delivery carries)."
        )

    def rows(self) -> list[Row]:
        has_links = self.scenario.network.has_links
        return [
            {"station": station.name, "queue": queue, "index": index, "log10_index": log10_index}
            | ({"mean_airtime": station.mean_airtime} if has_links else {})
            for station in self.stations
            for queue, (index, log10_index) in enumerate(
                zip(_finite(station.index), _finite(station.log10_index), strict=True)
            )
        ]

    def _contents(self) -> dict[str, Any]:
        return {
            "scenario": scenario_document(self.scenario),
            "method": self.method,
            "rule": self.rule,
            "stations": [
                {
                    "name": station.name,
                    "mean_airtime": station.mean_airtime,
                    "index": _finite(station.index),
                    "log10_index": _finite(station.log10_index),
                }
                for station in self.stations
            ],
        }


def _finite(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
