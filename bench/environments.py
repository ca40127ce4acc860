"""The native vector environment beside Gymnasium's own loop over the single one."""

from collections.abc import Iterator
from functools import partial

import gymnasium
import numpy as np

import mmassoc.gym  # noqa: F401 (registers the environment)
from bench.measure import Finding, best_times

COPIES, STEPS = 256, 400  # long enough for every copy to draw several chunks


def play(envs, actions):
    return sum(envs.step(action)[1] for action in actions)


def vector_environments() -> Iterator[Finding]:
    for scenario in ("fig2a", "city"):
        make = partial(gymnasium.make_vec, "mmassoc/Association-v0", COPIES, scenario=scenario)
        native, loop = make(), make(vectorization_mode="sync")
        shape = (STEPS, COPIES)
        actions = np.random.default_rng(0).integers(native.single_action_space.n, size=shape)
        for envs in (native, loop):
            envs.reset(seed=1)
        if not np.array_equal(play(native, actions[:50]), play(loop, actions[:50])):
            raise SystemExit("the native environment and the loop give different rewards")
        times = best_times(partial(play, native, actions), partial(play, loop, actions), rounds=3)
        ours, theirs = (1e6 * seconds / actions.size for seconds in times)
        yield Finding(
            f"{COPIES} Gymnasium environments of {scenario}, beside Gymnasium's loop",
            f"{ours:.2f} and {theirs:.1f} µs for each step of a copy",
            theirs / ours,
            at_least=40,
        )
