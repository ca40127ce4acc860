"""A scenario laid out as the arrays that the compiled code reads, once for all replications."""

import os

import numpy as np

from mmassoc.engine._simulation import CHUNK_MULTIPLE, STATION_MULTIPLE
from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats, Integers

CURVE_POINTS = 100
# Users queued at the horizon are served on for as many slots again, or this many if more.
LEAST_FOLLOW_UP = 10_000

_CHUNK_BYTES = 128 * 1024  # well inside a core's second-level cache
_LONGEST_CHUNK = 1024


class Plan:
    """`chunk_slots` and `portable` change the speed alone; MMASSOC_PORTABLE=1 sets the latter."""

    def __init__(
        self, scenario: Scenario, *, chunk_slots: int | None = None, portable: bool | None = None
    ) -> None:
        stations = scenario.network.stations
        self.scenario = scenario
        self.portable = os.environ.get("MMASSOC_PORTABLE") == "1" if portable is None else portable
        self.padded_stations = _round_up(len(stations), STATION_MULTIPLE)
        self.costs = np.array([station.cost for station in stations])
        self.channels = np.array([station.channels for station in stations], dtype=np.int64)
        self.blockage = np.array([station.blockage for station in stations])

        self.fading_states = np.array([len(station.fading) for station in stations], dtype=np.int64)
        fading = np.zeros((2, len(stations), self.fading_states.max()))
        for position, station in enumerate(stations):
            fading[:, position, : len(station.fading)] = np.transpose(station.fading)
        self.fading_cumulative, self.fading_rate = fading[0].cumsum(axis=1), fading[1]

        self.size_aliases = _alias_table(scenario.network.arrivals.size_probabilities)
        self.chunk_slots = chunk_slots or self._cache_sized_chunk()
        self.marks = np.append(scenario.warmup, curve_slots(scenario))
        self.last_slot = _round_up(
            scenario.slots + max(scenario.slots, LEAST_FOLLOW_UP), CHUNK_MULTIPLE
        )

    def _cache_sized_chunk(self) -> int:
        trials = self.scenario.network.minislots * self.channels
        slot_bytes = 4 * self.padded_stations + trials.sum() // 8 + 4 * trials.max()
        return min(_round_up(int(_CHUNK_BYTES // slot_bytes) + 1, CHUNK_MULTIPLE), _LONGEST_CHUNK)


def curve_slots(scenario: Scenario) -> Integers:
    """The slots up to which the running average cost is noted; the last is the horizon."""
    measured = scenario.slots - scenario.warmup
    points = min(CURVE_POINTS, measured)
    return scenario.warmup + np.arange(1, points + 1, dtype=np.int64) * measured // points


def _round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple


def _alias_table(probabilities: Floats) -> tuple[Floats, Integers]:
    """Walker's method: pick a column at random, then keep it or take its alias."""
    keep = probabilities * len(probabilities)
    alias = np.arange(len(keep), dtype=np.int64)
    short, tall = np.flatnonzero(keep < 1).tolist(), np.flatnonzero(keep >= 1).tolist()
    while short and tall:
        column, donor = short.pop(), tall[-1]
        alias[column] = donor
        keep[donor] -= 1 - keep[column]
        if keep[donor] < 1:
            short.append(tall.pop())
    return keep, alias
