"""Many copies of the environment, stepped in one compiled call."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from mmassoc.errors import InputError
from mmassoc.gym.episodes import RENDERING, Episodes, Reward
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource
from mmassoc.model import limits

Array = NDArray[Any]
_MOST_COPIES = 100_000


class AssociationVectorEnv(VectorEnv[Array, Array, Array]):
    """What `gymnasium.make_vec` gives: equal, step for step, to a loop over `AssociationEnv`.

    A copy whose episode has ended starts its next one in the following step, which ignores its
    action. The arguments after `num_envs` are those of `AssociationEnv`.
    """

    metadata = RENDERING | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = DEFAULT_SCENARIO,
        settings: Mapping[str, object] | None = None,
        penalty: float | None = None,
        render_mode: str | None = None,
        *,
        scaled: bool = False,
        reward: Reward = "cost",
    ) -> None:
        self.num_envs = limits.whole_number("num_envs", num_envs, 1, _MOST_COPIES)
        self._episodes = Episodes(self.num_envs, scenario, settings, penalty, scaled, reward)
        self.network, self.render_mode = self._episodes.network, render_mode
        self.single_observation_space = self._episodes.observation_space()
        self.single_action_space = gymnasium.spaces.Discrete(len(self.network.stations))
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._ended: list[int] = []

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Copy i gets seed + i, or its own from a list. `options["reset_mask"]` picks copies."""
        copies = range(self.num_envs)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = [int(seed) + copy for copy in copies]
        seeds = [None] * self.num_envs if seed is None else seed
        chosen = np.array((options or {}).get("reset_mask", [True] * self.num_envs), dtype=np.bool_)
        if len(seeds) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(f"seeds and reset_mask need {self.num_envs} values, one for each copy")
        for copy in np.flatnonzero(chosen).tolist():
            self._episodes.begin(copy, seeds[copy], self.np_random)
        self._ended = [copy for copy in self._ended if not chosen[copy]]
        info = self._episodes.user_info()
        for values in info.values():
            values[~chosen] = 0
        return self._episodes.observed(self._episodes.simulations.observations), _masked(
            info, chosen
        )

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Send each copy's waiting user to its station."""
        episodes, simulations = self._episodes, self._episodes.simulations
        if not episodes.begun.all():
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        rewards, at_horizon = episodes.step(self._checked(actions))
        everyone = np.ones(self.num_envs, dtype=np.bool_)
        stepped, truncated = everyone.copy(), ~everyone
        for copy in self._ended:
            episodes.begin(copy, None, self.np_random)
            rewards[copy], stepped[copy] = 0, False
        self._ended = [copy for copy in at_horizon if stepped[copy]]

        info = _masked(episodes.user_info(), everyone)
        if stepped.any():
            outcome = {
                "holding_cost": simulations.holding_costs,
                "blocked_packets": simulations.blocked_packets,
            }
            info |= _masked({key: values.copy() for key, values in outcome.items()}, stepped)
        for copy in self._ended:
            info, truncated[copy] = (
                self._add_info(info, {"metrics": episodes.metrics(copy)}, copy),
                True,
            )
        return episodes.observed(simulations.observations), rewards, ~everyone, truncated, info

    def render(self) -> Any:
        """A picture of each copy's queues, if `render_mode` is "rgb_array"."""
        if self.render_mode != "rgb_array":
            return None
        return tuple(map(self._episodes.picture, range(self.num_envs)))

    def action_masks(self) -> NDArray[np.bool_]:
        """Which stations each copy's waiting user can reach."""
        return self._episodes.masks()

    def _checked(self, actions: ArrayLike) -> NDArray[np.int64]:
        given, stations = np.asarray(actions), len(self.network.stations)
        is_whole = given.shape == (self.num_envs,) and given.dtype.kind in "iu"
        if not is_whole or given.min() < 0 or given.max() >= stations:
            raise InputError(
                f"actions must be {self.num_envs} stations from 0 to {stations - 1}, not {given}"
            )
        return np.ascontiguousarray(given, dtype=np.int64)


def _masked(info: Mapping[str, Array], valid: NDArray[np.bool_]) -> dict[str, Any]:
    """Gymnasium's form: beside each key stands `_key`, which says for which copies it holds."""
    return dict(info) | {f"_{key}": valid.copy() for key in info}
