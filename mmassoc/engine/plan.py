"""A scenario laid out as the arrays that the compiled code reads, once for all replications."""

import os
from functools import lru_cache

import numpy as np

from mmassoc.engine._draws import available_paths
from mmassoc.engine._simulation import CHUNK_MULTIPLE, STATION_MULTIPLE
from mmassoc.engine.rule import Shape
from mmassoc.model import Scenario, Zones
from mmassoc.model.arrays import Floats, Integers

CURVE_POINTS = 100
# Users queued at the horizon are served on for as many slots again, or this many if more.
LEAST_FOLLOW_UP = 10_000

_CHUNK_BYTES = 128 * 1024  # well inside a core's second-level cache
_LINK_CHUNK_BYTES = 8 * 2**20
_LONGEST_CHUNK = 1024
# Counting users by link is slow, so it stops after the replication that brings this many a zone.
_MAPPED_USERS = 100
_MOST_LINK_COUNTS = 200_000  # kept for each policy


class Plan:
    """`chunk_slots` and `path`, the instruction set, change the speed alone."""

    def __init__(
        self, scenario: Scenario, *, chunk_slots: int | None = None, path: str | None = None
    ) -> None:
        network, stations = scenario.network, scenario.network.stations
        self.scenario, self.rule_shape, self._path = scenario, Shape.of(network), path
        self.padded_stations = _round_up(len(stations), STATION_MULTIPLE)
        self.costs = np.array([station.cost for station in stations])
        self.channels = np.array([station.channels for station in stations], dtype=np.int64)
        self.blockage = np.array([station.blockage for station in stations])

        self.fading_states = np.array([len(station.fading) for station in stations], dtype=np.int64)
        fading = np.zeros((2, len(stations), self.fading_states.max()))
        for position, station in enumerate(stations):
            fading[:, position, : len(station.fading)] = np.transpose(station.fading)
        self.fading_cumulative, self.fading_rate = fading[0].cumsum(axis=1), fading[1]

        self.chunk_slots = chunk_slots or self._cache_sized_chunk()
        words = self.channels * (network.minislots * self.chunk_slots // 64) + 1
        self.trial_words, self.most_channels = int(words.sum()), int(self.channels.max())
        padding = (0, self.padded_stations - len(stations))
        self.first_word = np.pad(words.cumsum() - words, padding, mode="edge")
        self.trials_per_slot = np.pad(network.minislots * self.channels, padding, mode="edge")

        self.zones = network.reach if network.has_links else Zones.plain(len(stations))
        self.zone_aliases = _zone_aliases(self.zones)
        self.size_aliases = _alias_table(network.arrivals.size_probabilities)
        self.crowd_aliases = _alias_table(network.arrivals.slot_totals(np.ones(1)))
        self.one_user_in_a_slot = scenario.trace is None and not network.arrivals.is_poisson
        self.most_users = self._most_users_in_a_chunk()
        measured = (scenario.slots - scenario.warmup) * network.arrivals.mean_users
        self.mapped_replications = network.has_links * min(
            1 + int(_MAPPED_USERS * len(self.zones) / max(measured, 1)),
            1 + _MOST_LINK_COUNTS // len(self.zones.links),
        )
        self.marks = np.append(scenario.warmup, curve_slots(scenario))
        self.last_slot = _round_up(
            scenario.slots + max(scenario.slots, LEAST_FOLLOW_UP), CHUNK_MULTIPLE
        )

    @property
    def path(self) -> str:
        """Asked on the machine that plays. MMASSOC_PORTABLE=1 rules out vector instructions."""
        return self._path or available_paths()[0 if os.getenv("MMASSOC_PORTABLE") == "1" else -1]

    def _most_users_in_a_chunk(self) -> int:
        if self.scenario.trace is None:
            return self.chunk_slots * (len(self.crowd_aliases[0]) - 1)
        # Chunks near the end can be shorter, but each starts at a multiple of the full length.
        chunks = self.scenario.trace.slots // self.chunk_slots
        return int(np.diff(np.flatnonzero(np.diff(chunks, prepend=-1, append=-1))).max())

    def _cache_sized_chunk(self) -> int:
        trials = self.scenario.network.minislots * self.channels
        slot_bytes = 4 * self.padded_stations + trials.sum() // 8 + trials.max()
        # On links every station has users in every chunk, and settling each is worth doing seldom.
        room = _LINK_CHUNK_BYTES if self.scenario.network.has_links else _CHUNK_BYTES
        return min(_round_up(int(room // slot_bytes) + 1, CHUNK_MULTIPLE), _LONGEST_CHUNK)


def curve_slots(scenario: Scenario) -> Integers:
    """The slots up to which the running average cost is noted; the last is the horizon."""
    measured = scenario.slots - scenario.warmup
    points = min(CURVE_POINTS, measured)
    return scenario.warmup + np.arange(1, points + 1, dtype=np.int64) * measured // points


def _round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple


@lru_cache(maxsize=2)
def _zone_aliases(zones: Zones) -> tuple[Floats, Integers]:
    return _alias_table(zones.shares)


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
