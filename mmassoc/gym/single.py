"""The environment for one agent."""

from collections.abc import Mapping
from typing import Any, NoReturn

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmassoc.engine.plan import policy_rng
from mmassoc.errors import InputError
from mmassoc.gym.episodes import RENDERING, Episodes, Reward, info_of_copy
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource


class AssociationEnv(gymnasium.Env[NDArray[Any], np.int64]):
    """One step for each arriving user; one episode for each replication of the scenario.

    The observation is the stations' queues, the file's size and, on links, the user's airtime at
    each station, which is 0 out of reach. The action is a station. The last step's info holds the
    tournament's `metrics` for the episode. A copied or unpickled environment needs a `reset`.

    Args:
        scenario: As for `mmassoc.tournament`.
        settings: Scenario keys to change.
        penalty: Taken off the reward for each packet that is turned away.
        render_mode: With "rgb_array", `render` draws the queues.
        scaled: Give observations as floats from 0 to 1, and rewards in units of one lone file's.
        reward: "cost" gives minus the holding cost up to the next arrival, and "delay" minus the
            delay that the user can expect.
    """

    metadata = RENDERING

    def __init__(
        self,
        scenario: ScenarioSource = DEFAULT_SCENARIO,
        settings: Mapping[str, object] | None = None,
        penalty: float | None = None,
        render_mode: str | None = None,
        *,
        scaled: bool = False,
        reward: Reward = "cost",
    ) -> None:
        self._attach(Episodes(1, scenario, settings, penalty, scaled, reward), 0, render_mode)

    def _attach(self, episodes: Episodes, copy: int, render_mode: str | None) -> None:
        self._episodes, self._copy = episodes, copy
        self.network, self.render_mode = self._episodes.network, render_mode
        self.observation_space = self._episodes.observation_space()
        self.action_space = gymnasium.spaces.Discrete(len(self.network.stations))

    @property
    def penalty(self) -> float:
        """Taken off the reward, before any scaling, for each packet that is turned away."""
        return float(self._episodes.penalties[self._copy])

    @penalty.setter
    def penalty(self, penalty: float) -> None:
        self._episodes.penalties[self._copy] = penalty

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[Any], dict[str, Any]]:
        """A seed starts at its replication 0; each reset without one plays the next."""
        super().reset(seed=seed)
        self._episodes.begin(self._copy, seed, self.np_random)
        return self._waiting_user()

    def step(
        self, action: np.int64 | int
    ) -> tuple[NDArray[Any], float, bool, bool, dict[str, Any]]:
        """Send the waiting user to a station. One that is out of reach turns the user away."""
        episodes = self._episodes
        if not episodes.begun[0]:
            raise gymnasium.error.ResetNeeded("call reset() before step(), and after the last step")
        if not self.action_space.contains(action):
            last = len(self.network.stations) - 1
            raise InputError(f"the action must be a station from 0 to {last}, not {action!r}")
        rewards, ended = episodes.step(np.array([action], dtype=np.int64))
        observation, info = self._waiting_user()
        info["holding_cost"] = episodes.simulations.holding_costs.item()
        info["blocked_packets"] = episodes.simulations.blocked_packets.item()
        if ended:
            info["metrics"], episodes.begun[0] = episodes.metrics(0), False
        return observation, rewards.item(), False, bool(ended), info

    def render(self) -> Any:
        """A picture with a bar for each queue, if `render_mode` is "rgb_array"."""
        return self._episodes.picture(self._copy) if self.render_mode == "rgb_array" else None

    def action_masks(self) -> NDArray[np.bool_]:
        """Which stations the waiting user can reach."""
        return np.asarray(self._episodes.masks()[self._copy])

    def observe(
        self, queues: ArrayLike, size: int, airtimes: ArrayLike | None = None
    ) -> NDArray[Any]:
        """The observation for what a policy's `choose` is given, so that an agent can compete."""
        counts = np.append(queues, size)
        if self.network.has_links:
            if airtimes is None:
                raise InputError("on links an observation needs airtimes; add them to choose()")
            counts = np.append(counts, np.nan_to_num(airtimes, posinf=0))
        return self._episodes.observed(counts.astype(np.int64))

    def policy_rng(self) -> np.random.Generator:
        """What a tournament would hand to a policy's `start` for this episode."""
        seed = self._episodes.seeds[self._copy]
        if seed is None:
            raise gymnasium.error.ResetNeeded("call reset() before policy_rng()")
        return policy_rng(seed, self._episodes.replications[self._copy])

    def _waiting_user(self) -> tuple[NDArray[Any], dict[str, Any]]:
        observation = self._episodes.observed(self._episodes.simulations.observations[self._copy])
        return observation, info_of_copy(self._episodes.user_info(), self._copy)


class SubEnv(AssociationEnv):
    """One copy within a vector environment, whose state it shares."""

    def __init__(self, episodes: Episodes, copy: int, render_mode: str | None) -> None:
        self._attach(episodes, copy, render_mode)

    def step(self, action: np.int64 | int) -> NoReturn:
        raise InputError(
            "the copies of a native vector environment can only step together. To step one alone, "
            'pass vectorization_mode="sync" to make_vec'
        )
