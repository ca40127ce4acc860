import subprocess
import sys
import warnings

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env

import mmassoc
import mmassoc.gym

SHORT = {"slots": 2000, "warmup": 0}


def make(scenario="fig2a", **options):
    return gymnasium.make("mmassoc/Association-v0", scenario=scenario, **options)


def episode(env, name, seed=None):
    observation, _ = env.reset(seed=seed)
    policy = mmassoc.load_policy(name)
    policy.start(env.unwrapped.network, env.unwrapped.policy_rng())
    total, truncated = 0, False
    while not truncated:
        assert env.observation_space.contains(observation)
        action = policy.choose(observation[:-1], observation[-1])
        observation, reward, terminated, truncated, info = env.step(action)
        assert not terminated
        total += reward
    return total, info["metrics"]


@pytest.mark.parametrize("scenario", ["fig2a", "hall"])
def test_passes_check_env_without_warnings(scenario):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(scenario).unwrapped)


@pytest.mark.parametrize("name", ["whittle", "random"])
@pytest.mark.parametrize("warmup", [0, 500])
def test_episodes_are_the_tournaments_replications(name, warmup):
    keys = SHORT | {"warmup": warmup}
    samples = mmassoc.tournament("hall", name, settings=keys, seed=9, replications=2)[name].samples
    env = make("hall", settings=keys, penalty=0)
    for replication, seed in enumerate([9, None]):
        total, metrics = episode(env, name, seed)
        assert metrics == {metric: values[replication] for metric, values in samples.items()}
        if warmup == 0:
            assert -total / 2000 == pytest.approx(metrics["cost"])


def test_dropping_users_pays_only_without_the_penalty():
    def advantage_of_dropping(**options):
        env = make("fig3b", settings=SHORT | {"slots": 8000}, **options)
        return episode(env, "snr", 1)[0] - episode(env, "whittle", 1)[0]

    assert advantage_of_dropping(penalty=0) > 0 > advantage_of_dropping()


def test_an_episode_without_users_is_one_step():
    env = make(settings=SHORT | {"probability": 0})
    env.reset(seed=0)
    assert env.step(0)[1:4] == (0, False, True)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize("action", [-1, 5, 1.5, "0"])
def test_a_bad_action_is_refused(action):
    env = make().unwrapped
    env.reset(seed=0)
    with pytest.raises(mmassoc.InputError, match="station from 0 to 4"):
        env.step(action)


def test_importing_mmassoc_after_gymnasium_registers_the_environment():
    program = "import gymnasium, mmassoc; print(gymnasium.spec('mmassoc/Association-v0').name)"
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"Association"
