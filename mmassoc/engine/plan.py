"""The interface of an engine: it plans a scenario, plays rules, and steps for other choosers."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from mmassoc.engine._arrivals import CHUNK_MULTIPLE
from mmassoc.engine._simulation import Simulation, available_paths
from mmassoc.engine.arrivals import ArrivalTables
from mmassoc.engine.rule import Rule, Shape
from mmassoc.engine.tally import Tally
from mmassoc.model import Scenario, Zones
from mmassoc.model.arrays import Integers

Pulse = Callable[[int], None]
"""Told the slots played so far, many times a second. It may raise to stop the run."""

CURVE_POINTS = 100
# Users present at the horizon are followed for as many slots again, or this many if more.
LEAST_FOLLOW_UP = 10_000

# Counting by link and zone is slow, so it stops after the replication that brings this many a zone.
_MAPPED_USERS = 100
_MOST_LINK_COUNTS = 200_000  # kept for each policy


class Plan(ABC):
    """A scenario laid out as the arrays that compiled code reads, once for all replications.

    Args:
        scenario: What to play.
        chunk_slots: How many slots' draws are in memory at once.
        path: The instruction set, from `available_paths`. It changes the speed alone.
    """

    keeps_records = False  # whether a tally lists its users. It changes no figure

    def __init__(self, scenario: Scenario, chunk_slots: int, path: str | None) -> None:
        if chunk_slots <= 0 or chunk_slots % CHUNK_MULTIPLE:
            raise ValueError(f"a chunk must be a positive multiple of {CHUNK_MULTIPLE} slots")
        network = scenario.network
        self.scenario, self.chunk_slots, self._path = scenario, chunk_slots, path
        self.rule_shape = Shape.of(network)
        self.costs = np.array([station.cost for station in network.stations])
        self.zones = network.reach if network.has_links else Zones.plain(len(network.stations))
        self.arrivals = ArrivalTables.of(scenario, self.zones, chunk_slots)
        self.mapped_replications = _mapped_replications(scenario) if network.has_links else 0
        self.marks = np.append(scenario.warmup, curve_slots(scenario))
        self.last_slot = round_up(
            scenario.slots + max(scenario.slots, LEAST_FOLLOW_UP), CHUNK_MULTIPLE
        )

    @property
    def path(self) -> int:
        """Asked on the machine that plays. MMASSOC_PORTABLE=1 rules out vector instructions."""
        paths = available_paths()
        return paths.index(self._path or paths[0 if os.getenv("MMASSOC_PORTABLE") == "1" else -1])

    @property
    @abstractmethod
    def simulation_type(self) -> type[Simulation]:
        """The engine's own."""

    def begin(self, seed: int, replication: int, rules: Sequence[Rule] = ()) -> Simulation:
        """A replication at slot 0. Without rules, its caller places each user."""
        ties = _numpy_stream(seed, replication, 0).state["state"]["state"].tolist()
        return self.simulation_type(self, seed, replication, ties, rules)

    def play(
        self, seed: int, replication: int, rules: Sequence[Rule], pulse: Pulse | None = None
    ) -> list[Tally]:
        """Play the rules over the same draws."""
        simulation = self.begin(seed, replication, rules)
        while simulation.play():
            if pulse:
                pulse(simulation.slot)
        return [Tally.of(simulation.sums(player)) for player in range(len(rules))]


def policy_rng(seed: int, replication: int) -> np.random.Generator:
    """The stream that a policy may draw from. Its first child breaks the engine's ties."""
    return np.random.Generator(_numpy_stream(seed, replication))


def curve_slots(scenario: Scenario) -> Integers:
    """The slots up to which the running average cost is noted; the last is the horizon."""
    measured = scenario.slots - scenario.warmup
    points = min(CURVE_POINTS, measured)
    return scenario.warmup + np.arange(1, points + 1, dtype=np.int64) * measured // points


def round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple


def _mapped_replications(scenario: Scenario) -> int:
    reach = scenario.network.reach
    measured = (scenario.slots - scenario.warmup) * scenario.network.arrivals.mean_users
    enough = int(_MAPPED_USERS * len(reach) / max(measured, 1))
    return 1 + min(enough, _MOST_LINK_COUNTS // len(reach.links))


def _numpy_stream(seed: int, *key: int) -> np.random.SFC64:
    return np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key))
