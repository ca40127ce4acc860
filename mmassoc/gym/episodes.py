"""What the single and the vector environment share: episodes, observations and rewards."""

from collections.abc import Mapping
from typing import Any, Literal

import gymnasium
import numpy as np
from numpy.typing import NDArray

from mmassoc.engine._vector import VectorSimulation
from mmassoc.engine.selection import plan_for
from mmassoc.engine.tally import Tally
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.model import Network, limits
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.zones import airtimes

Reward = Literal["cost", "delay"]
RENDERING = {"render_modes": ["rgb_array"], "render_fps": 10}

_LEAST_SPARE_CAPACITY = 0.05
_PICTURE_HEIGHT, _PICTURE_WIDTH = 128, 256


class Episodes:
    """Copies of a scenario, each in an episode of its own. Arrays are by copy.

    Pickled or copied, it keeps its seeds, but not the episodes under way.
    """

    def __init__(
        self,
        copies: int,
        scenario: ScenarioSource,
        settings: Mapping[str, object] | None,
        penalty: float | None,
        scaled: bool,
        reward: Reward,
    ) -> None:
        limits.one_of("reward", reward, ["cost", "delay"])
        self.plan = plan_for(load_scenario(scenario, settings), stepped=True)
        self.network = network = self.plan.scenario.network
        self.stations, self.scaled, self.reward = len(network.stations), scaled, reward
        # Among flows a delay cannot be foreseen, so the users present are counted as they wait.
        self.counts_users = network.has_flows
        if penalty is None:
            penalty = _default_penalty(network, reward)
        self.penalties = np.full(copies, limits.real_number("penalty", penalty, 0, 1e300))
        self.reward_unit = _lone_file(network, reward) if scaled else 1.0

        # By column of an observation: the queues, the size and, on links, the airtimes.
        columns = [self.stations, 1, self.stations if network.has_links else 0]
        largest = network.arrivals.max_size
        longest = int(airtimes(largest, network.reach.links.min()))
        self.highest = np.repeat([network.buffer, largest, longest], columns)
        typical = network.typical_airtime
        self.typical = np.repeat([typical, network.arrivals.mean_size, typical], columns)

        self.seeds: list[int | None] = [None] * copies
        self.replications = [-1] * copies
        self.steps = 0  # of all the copies together
        self.first_steps = np.zeros(copies, dtype=np.int64)  # when each copy's episode began
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "simulations"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.simulations = VectorSimulation(
            len(self.seeds), self.stations, self.network.has_links, self.counts_users
        )
        self.begun = np.zeros(len(self.seeds), dtype=np.bool_)

    def observation_space(self) -> gymnasium.spaces.Box:
        if self.scaled:
            return gymnasium.spaces.Box(0, 1, self.highest.shape, dtype=np.float32)
        return gymnasium.spaces.Box(0, self.highest, dtype=np.int64)

    def begin(self, copy: int, seed: int | None, rng: np.random.Generator) -> None:
        """A seed starts at its replication 0; without one the copy plays its next."""
        known = self.seeds[copy]
        if seed is not None or known is None:
            chosen = rng.integers(2**63) if seed is None else seed
            known = self.seeds[copy] = limits.whole_number("seed", chosen, 0, limits.MAX_SEED)
            self.replications[copy] = -1
        self.replications[copy] += 1
        self.simulations.begin(copy, self.plan.begin(known, self.replications[copy]))
        self.begun[copy], self.first_steps[copy] = True, self.steps

    def step(self, actions: Integers) -> tuple[Floats, list[int]]:
        """The rewards, and the copies that are at their horizon."""
        is_foreseen = self.reward == "delay" and not self.counts_users
        foreseen = self._delays(actions) if is_foreseen else 0
        ended = self.simulations.step(actions)
        self.steps += 1
        lost = self.simulations.blocked_packets
        if self.reward == "cost":
            suffered = self.simulations.holding_costs
        else:
            suffered = np.where(lost, 0, foreseen) if is_foreseen else self.simulations.waits
        return (-suffered - self.penalties * lost) / self.reward_unit, list(ended)

    def observed(self, counts: Integers) -> NDArray[Any]:
        """From the engine's whole numbers to what the agent sees, as a new array."""
        if not self.scaled:
            return counts.copy()
        # A logarithm, so that a queue of one file shows in a buffer that holds hundreds.
        scaled = np.log1p(counts / self.typical) / np.log1p(self.highest / self.typical)
        scaled[..., self.stations + 1 :][counts[..., self.stations + 1 :] == 0] = 1
        return np.asarray(np.minimum(scaled, 1), dtype=np.float32)

    def masks(self) -> NDArray[np.bool_]:
        """The stations in reach. At the horizon, where the action is ignored, all are."""
        counts = self.simulations.observations
        if not self.network.has_links:
            return np.ones((len(counts), self.stations), dtype=np.bool_)
        return np.asarray((counts[:, self.stations + 1 :] > 0) | (counts[:, [self.stations]] == 0))

    def user_info(self) -> dict[str, NDArray[Any]]:
        """About the user who waits, as new arrays."""
        info: dict[str, NDArray[Any]] = {"slot": self.simulations.slots.copy()}
        if self.network.has_links:
            info |= {
                "zone": self.simulations.zones.copy(),
                "action_mask": self.masks().view(np.int8),
            }
        if self.counts_users:
            info["users"] = self.simulations.users.copy()
        return info

    def step_info(self) -> dict[str, NDArray[Any]]:
        """About the last step, as new arrays."""
        return {
            "holding_cost": self.simulations.holding_costs.copy(),
            "blocked_packets": self.simulations.blocked_packets.copy(),
        }

    def metrics(self, copy: int) -> dict[str, float | None]:
        return Tally.of(self.simulations.simulation(copy).sums(0)).metrics(self.plan.scenario)

    def picture(self, copy: int) -> NDArray[np.uint8]:
        """A bar for each queue, on a logarithmic scale up to the buffer; grey if out of reach."""
        queues, typical = self.simulations.observations[copy, : self.stations], self.typical[0]
        heights = np.log1p(queues / typical) / np.log1p(self.network.buffer / typical)
        width = max(_PICTURE_WIDTH, self.stations)
        station = np.arange(width) * self.stations // width
        filled = np.linspace(1, 0, _PICTURE_HEIGHT)[:, None] <= heights[station]
        colours = np.where(self.masks()[copy, station, None], [0, 114, 178], [170, 170, 170])
        return np.where(filled[..., None], colours, 255).astype(np.uint8)

    def _delays(self, actions: Integers) -> Floats:
        """About what each waiting user can expect at the chosen station, in mini-slots."""
        counts, rates = self.simulations.observations, self.network.rates[actions]
        copies = np.arange(len(counts))
        own = self.stations + 1 + actions if self.network.has_links else self.stations
        ahead = np.maximum(counts[copies, actions] - self.network.minislots * rates, 0)
        return np.where(counts[copies, own] > 0, (ahead + counts[copies, own]) / rates, 0)


def info_of_copy(info: Mapping[str, NDArray[Any]], copy: int) -> dict[str, Any]:
    """One copy's part of the arrays, with Python's own numbers."""
    return {
        key: values[copy] if values.ndim > 1 else values.item(copy) for key, values in info.items()
    }


def _default_penalty(network: Network, reward: Reward) -> float:
    """What a packet would suffer behind a full buffer at the worst station, marked up by
    1 / (1 - load) for the later users that it would delay."""
    if reward == "delay":
        worst = network.buffer / float(network.rates.min()) / network.arrivals.mean_size
    else:
        worst = max(
            station.cost * (1 + network.buffer / (network.minislots * station.rate))
            for station in network.stations
        )
    if reward == "cost" and network.has_links:
        worst *= network.typical_airtime / network.arrivals.mean_size
    return worst / max(1 - network.offered_load / network.capacity, _LEAST_SPARE_CAPACITY)


def _lone_file(network: Network, reward: Reward) -> float:
    """What a typical file suffers at an average station that it has to itself."""
    minislots = network.typical_airtime / float(network.rates.mean())
    if reward == "delay":
        return minislots
    cost = float(np.mean([station.cost for station in network.stations]))
    return cost * network.typical_airtime * (1 + minislots / (2 * network.minislots))
