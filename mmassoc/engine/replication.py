"""Plays one replication, for score tables or for a function that chooses."""

from collections.abc import Callable, Sequence

import numpy as np

from mmassoc.engine._simulation import Simulation
from mmassoc.engine.plan import Plan
from mmassoc.engine.tally import Tally
from mmassoc.model.arrays import Floats

Pulse = Callable[[int], None]
"""Told the slots played so far, many times a second. It may raise to stop the run."""


def policy_rng(seed: int, replication: int) -> np.random.Generator:
    """The stream that a policy may draw from. Its first child breaks the engine's ties."""
    return np.random.Generator(_numpy_stream(seed, replication))


def begin(plan: Plan, seed: int, replication: int, tables: Sequence[Floats] = ()) -> Simulation:
    """A replication at slot 0. Without tables, its caller places each user."""
    ties = _numpy_stream(seed, replication, 0).state["state"]["state"].tolist()
    return Simulation(plan, seed, replication, ties, tables)


def play_tables(
    plan: Plan, seed: int, replication: int, tables: Sequence[Floats], pulse: Pulse | None = None
) -> list[Tally]:
    """Play score tables, each by [size - 1, queue, station], over the same draws."""
    simulation = begin(plan, seed, replication, tables)
    while simulation.play():
        if pulse:
            pulse(simulation.slot)
    return [Tally(**simulation.sums(player)) for player in range(len(tables))]


def _numpy_stream(seed: int, *key: int) -> np.random.SFC64:
    return np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key))
