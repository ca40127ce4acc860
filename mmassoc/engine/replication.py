"""Plays one replication, for compiled rules or for a function that chooses."""

from collections.abc import Callable, Sequence

import numpy as np

from mmassoc.engine._simulation import Simulation
from mmassoc.engine.plan import Plan
from mmassoc.engine.rule import Rule
from mmassoc.engine.tally import Tally

Pulse = Callable[[int], None]
"""Told the slots played so far, many times a second. It may raise to stop the run."""


def policy_rng(seed: int, replication: int) -> np.random.Generator:
    """The stream that a policy may draw from. Its first child breaks the engine's ties."""
    return np.random.Generator(_numpy_stream(seed, replication))


def begin(plan: Plan, seed: int, replication: int, rules: Sequence[Rule] = ()) -> Simulation:
    """A replication at slot 0. Without rules, its caller places each user."""
    ties = _numpy_stream(seed, replication, 0).state["state"]["state"].tolist()
    return Simulation(plan, seed, replication, ties, rules)


def play_rules(
    plan: Plan, seed: int, replication: int, rules: Sequence[Rule], pulse: Pulse | None = None
) -> list[Tally]:
    """Play the rules over the same draws."""
    simulation = begin(plan, seed, replication, rules)
    while simulation.play():
        if pulse:
            pulse(simulation.slot)
    return [Tally(**simulation.sums(player)) for player in range(len(rules))]


def _numpy_stream(seed: int, *key: int) -> np.random.SFC64:
    return np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key))
