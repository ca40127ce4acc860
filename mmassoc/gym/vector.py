"""Many copies of the environment, stepped in one compiled call."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from mmassoc.errors import InputError
from mmassoc.gym.episodes import RENDERING, Episodes, Reward, info_of_copy
from mmassoc.gym.single import SubEnv
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource
from mmassoc.model import limits

Array = NDArray[Any]
_MOST_COPIES = 100_000
_VECTOR_ARGUMENTS = {
    "num_envs",
    "vectorization_mode",
    "autoreset_mode",
    "max_episode_steps",
    "disable_env_checker",
}
_NO_TIME_LIMIT = (None, -1)  # as for `gymnasium.make`


class AssociationVectorEnv(VectorEnv[Array, Array, Array]):
    """What `gymnasium.make_vec` gives: equal, step for step, to a loop over `AssociationEnv`.

    The arguments that are not listed here are those of `AssociationEnv`.

    Args:
        num_envs: How many copies to step together.
        max_episode_steps: Truncate an episode after so many users. One that is cut short has no
            `metrics`.
        autoreset_mode: When a copy whose episode has ended starts its next. "NextStep" is in the
            following step, which ignores its action. "SameStep" is at once, with `final_obs` and
            `final_info` in the info. "Disabled" waits for a `reset`.
        disable_env_checker: Accepted as by `gymnasium.make`. No checker runs in any case.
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
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        disable_env_checker: bool | None = None,
    ) -> None:
        self.num_envs = limits.whole_number("num_envs", num_envs, 1, _MOST_COPIES)
        self._most_steps = None
        if max_episode_steps not in _NO_TIME_LIMIT:
            self._most_steps = limits.whole_number("max_episode_steps", max_episode_steps, 1, 2**62)
        if not isinstance(autoreset_mode, AutoresetMode):
            limits.one_of("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._episodes = Episodes(self.num_envs, scenario, settings, penalty, scaled, reward)
        self.network, self.render_mode = self._episodes.network, render_mode
        self.single_observation_space = self._episodes.observation_space()
        self.single_action_space = gymnasium.spaces.Discrete(len(self.network.stations))
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._ended: list[int] = []  # the copies that wait for their next episode

    @cached_property
    def envs(self) -> list[SubEnv]:
        """Each copy as an environment, which can do all but step alone."""
        envs = [SubEnv(self._episodes, copy, self.render_mode) for copy in range(self.num_envs)]
        spec = self.spec and replace(self.spec, max_episode_steps=self._most_steps)
        if spec:
            spec.kwargs = {key: spec.kwargs[key] for key in spec.kwargs.keys() - _VECTOR_ARGUMENTS}
        for env, seed in zip(envs, self._episodes.seeds, strict=True):
            env.spec = spec
            gymnasium.Env.reset(env, seed=seed)  # which only seeds its np_random
        return envs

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
            if "envs" in vars(self):
                gymnasium.Env.reset(self.envs[copy], seed=seeds[copy])
        self._ended = [copy for copy in self._ended if not chosen[copy]]
        info = self._episodes.user_info()
        for values in info.values():
            values[~chosen] = 0
        return self._observations(), _masked(info, chosen)

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Send each copy's waiting user to its station."""
        episodes = self._episodes
        if not episodes.begun.all():
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        if self._ended and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gymnasium.error.ResetNeeded(
                f"copies {self._ended} have ended; name them in reset's options['reset_mask']"
            )
        rewards, at_horizon = episodes.step(self._checked(actions))
        restarted = self._ended
        for copy in restarted:
            episodes.begin(copy, None, self.np_random)
            rewards[copy] = 0
        # A copy that has just restarted was at the horizon of its old episode.
        at_horizon = [copy for copy in at_horizon if episodes.first_steps[copy] < episodes.steps]

        terminated = np.zeros(self.num_envs, dtype=np.bool_)
        truncated = terminated.copy()
        if self._most_steps:
            truncated = episodes.first_steps <= episodes.steps - self._most_steps
        for copy in at_horizon:
            truncated[copy] = True
        self._ended = truncated.nonzero()[0].tolist()

        metrics = {copy: {"metrics": episodes.metrics(copy)} for copy in at_horizon}
        if self._ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            additions = self._final_infos(metrics)
            restarted, self._ended = self._ended, []
            for copy in restarted:
                episodes.begin(copy, None, self.np_random)
        else:
            additions = metrics
        info = self._info(restarted)
        for copy, addition in additions.items():
            info = self._add_info(info, addition, copy)
        return self._observations(), rewards, terminated, truncated, info

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """What each copy's method of that name returns, or else its attribute."""
        found = (getattr(env, name) for env in self.envs)
        return tuple(each(*args, **kwargs) if callable(each) else each for each in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each copy's attribute of that name."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute, such as `penalty`. A list or tuple holds one value for each copy."""
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"{name} needs {self.num_envs} values, one for each copy")
        for env, value in zip(self.envs, values, strict=True):
            setattr(env, name, value)

    def render(self) -> Any:
        """A picture of each copy's queues, if `render_mode` is "rgb_array"."""
        if self.render_mode != "rgb_array":
            return None
        return tuple(map(self._episodes.picture, range(self.num_envs)))

    def action_masks(self) -> NDArray[np.bool_]:
        """Which stations each copy's waiting user can reach."""
        return self._episodes.masks()

    def _observations(self) -> Array:
        return self._episodes.observed(self._episodes.simulations.observations)

    def _info(self, restarted: list[int]) -> dict[str, Any]:
        """The waiting users, and the last step of each copy that has not just restarted."""
        everyone = np.ones(self.num_envs, dtype=np.bool_)
        info = _masked(self._episodes.user_info(), everyone)
        if len(restarted) < self.num_envs:
            stepped = everyone.copy()
            for copy in restarted:
                stepped[copy] = False
            info |= _masked(self._episodes.step_info(), stepped)
        return info

    def _final_infos(self, metrics: Mapping[int, dict[str, Any]]) -> dict[int, dict[str, Any]]:
        """What each ended copy would have returned, had it not restarted in the same step."""
        observations = self._observations()
        info = self._episodes.user_info() | self._episodes.step_info()
        return {
            copy: {
                "final_obs": observations[copy],
                "final_info": info_of_copy(info, copy) | metrics.get(copy, {}),
            }
            for copy in self._ended
        }

    def _checked(self, actions: ArrayLike) -> NDArray[np.int64]:
        given, stations = np.array(actions), len(self.network.stations)
        if given.shape == (self.num_envs,) and given.dtype.kind in "iu":
            for copy in self._ended:
                given[copy] = 0  # it is ignored, so it may be any number
            if given.min() >= 0 and given.max() < stations:
                return given.astype(np.int64, copy=False)
        raise InputError(
            f"actions must be {self.num_envs} stations from 0 to {stations - 1}, not {given}"
        )


def _masked(info: Mapping[str, Array], valid: NDArray[np.bool_]) -> dict[str, Any]:
    """Gymnasium's form: beside each key stands `_key`, which says for which copies it holds."""
    return dict(info) | {f"_{key}": valid.copy() for key in info}
