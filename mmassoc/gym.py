"""A Gymnasium environment on the compiled engine. Importing this module registers it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmassoc.engine.plan import Plan
from mmassoc.engine.replication import begin, policy_rng
from mmassoc.engine.tally import Tally
from mmassoc.errors import InputError
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.model import Network, limits
from mmassoc.model.arrays import Integers

try:
    import gymnasium
except ModuleNotFoundError:
    raise ImportError("mmassoc.gym needs Gymnasium: install mmassoc with its [gym] extra") from None

__all__ = ["AssociationEnv"]

_LEAST_SPARE_CAPACITY = 0.05


class AssociationEnv(gymnasium.Env[Integers, np.int64]):
    """One step for each arriving user; one episode for each replication of the scenario.

    The observation is the stations' queues followed by the file's size. The action is a station.
    The reward is minus the holding cost up to the next arrival, less `penalty` for each packet
    turned away. The last step's info holds the tournament's `metrics` for the episode.
    """

    def __init__(
        self,
        scenario: ScenarioSource = DEFAULT_SCENARIO,
        settings: Mapping[str, object] | None = None,
        penalty: float | None = None,
        render_mode: None = None,
    ) -> None:
        self._plan = Plan(load_scenario(scenario, settings))
        self.network = network = self._plan.scenario.network
        self.penalty = limits.real_number(
            "penalty", _default_penalty(network) if penalty is None else penalty, 0, 1e300
        )
        trace = self._plan.scenario.trace
        largest = max(network.arrivals.max_size, int(trace.sizes.max()) if trace else 0)
        highest = np.array([network.buffer] * len(network.stations) + [largest])
        self.observation_space = gymnasium.spaces.Box(0, highest, dtype=np.int64)
        self.action_space = gymnasium.spaces.Discrete(len(network.stations))
        self._seed: int | None = None
        self._replication, self._running = -1, False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Integers, dict[str, Any]]:
        """A seed starts at its replication 0; each reset without one plays the next."""
        super().reset(seed=seed)
        if seed is not None or self._seed is None:
            chosen = self.np_random.integers(2**63) if seed is None else seed
            self._seed = limits.whole_number("seed", chosen, 0, limits.MAX_SEED)
            self._replication = -1
        self._replication += 1
        self._simulation = begin(self._plan, self._seed, self._replication)
        self._charged, self._running = 0.0, True
        return self._await_user(), {"slot": self._simulation.slot - 1}

    def step(self, action: np.int64 | int) -> tuple[Integers, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise gymnasium.error.ResetNeeded("call reset() before step(), and after the last step")
        if not self.action_space.contains(action):
            last = len(self.network.stations) - 1
            raise InputError(f"the action must be a station from 0 to {last}, not {action!r}")
        blocked = self._simulation.place(int(action)) if self._size else 0
        observation = self._await_user()
        charged = self._simulation.holding_cost()
        cost, self._charged = charged - self._charged, charged
        info: dict[str, Any] = {
            "slot": self._simulation.slot - 1,
            "holding_cost": cost,
            "blocked_packets": blocked,
        }
        self._running = self._size > 0
        if not self._running:
            info["metrics"] = Tally(**self._simulation.sums(0)).metrics()
        return observation, -cost - self.penalty * blocked, False, not self._running, info

    def policy_rng(self) -> np.random.Generator:
        """What a tournament would hand to a policy's `start` for this episode."""
        if self._seed is None:
            raise gymnasium.error.ResetNeeded("call reset() before policy_rng()")
        return policy_rng(self._seed, self._replication)

    def _await_user(self) -> Integers:
        """At the horizon nobody comes, and the size is 0."""
        self._size = -1
        while self._size < 0:
            self._size = self._simulation.next_user()
        return np.append(self._simulation.queues(), self._size)


def _default_penalty(network: Network) -> float:
    """The cost of a packet behind a full buffer at the dearest station, marked up by
    1 / (1 - load) for the later users that it would delay."""
    dearest = max(
        station.cost * (1 + network.buffer / (network.minislots * station.rate))
        for station in network.stations
    )
    return dearest / max(1 - network.offered_load / network.capacity, _LEAST_SPARE_CAPACITY)


gymnasium.register("mmassoc/Association-v0", entry_point="mmassoc.gym:AssociationEnv")
