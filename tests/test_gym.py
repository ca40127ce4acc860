import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from hypothesis import given, settings
from hypothesis import strategies as st

import mmassoc
import mmassoc.gym
from tests.networks import link_network

SHORT = {"slots": 2000, "warmup": 0}
LINKS = mmassoc.Scenario(link_network(buffer=12), slots=300, warmup=0)
FLOWS = mmassoc.Scenario(
    link_network(buffer=12, service="shared", report_slots=3), slots=300, warmup=0
)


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


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize(
    "scenario", ["fig2a", "hall", LINKS, FLOWS], ids=["fig2a", "hall", "links", "flows"]
)
def test_passes_check_env_without_warnings(scenario, scaled):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(scenario, scaled=scaled, render_mode="rgb_array").unwrapped)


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


@pytest.mark.parametrize("scaled", [False, True])
def test_an_agent_sees_the_same_in_a_tournament_as_in_its_episode(scaled):
    env, seen = make(LINKS, scaled=scaled).unwrapped, []

    class Agent(mmassoc.Policy):
        def choose(self, queues, size, airtimes):
            seen.append((env.observe(queues, size, airtimes), np.isfinite(airtimes)))
            return np.argmin(queues + airtimes)

    [agent] = mmassoc.tournament(LINKS, Agent, replications=1, seed=4, jobs=1)
    raw = make(LINKS).unwrapped
    counts, (observation, info) = raw.reset(seed=4)[0], env.reset(seed=4)
    for expected, in_reach in seen:
        assert np.array_equal(observation, expected)
        assert env.observation_space.contains(observation)
        assert info["action_mask"].tolist() == env.action_masks().tolist() == in_reach.tolist()
        action = np.argmin(np.where(in_reach, counts[:3] + counts[4:], np.inf))
        counts, (observation, _, _, ended, info) = raw.step(action)[0], env.step(action)
    assert ended
    assert info["metrics"] == {metric: first for metric, [first] in agent.samples.items()}


def test_delay_rewards_add_up_to_the_users_delays():
    stations, arrivals = [mmassoc.Station(1.0)] * 2, mmassoc.Arrivals(0.5, 5)
    env = make(mmassoc.Scenario(mmassoc.Network(stations, arrivals, 1), **SHORT), reward="delay")
    observation, ended, rewards = env.reset(seed=1)[0], False, []
    while not ended:
        observation, reward, _, ended, info = env.step(observation[:2].argmin())
        rewards.append(reward)
    assert -np.mean(rewards) == pytest.approx(info["metrics"]["delay"])


VECTOR_CASES = [
    {"settings": {"slots": 20, "warmup": 0, "buffer": 100}},
    {"settings": {"slots": 9, "warmup": 0, "probability": 0.1}},  # often without any user
    {"scenario": LINKS, "settings": {"slots": 15}, "scaled": True, "reward": "delay"},
]


def native_and_loop(copies, mode=AutoresetMode.NEXT_STEP, **options):
    name, vector = "mmassoc/Association-v0", {"autoreset_mode": mode}
    native = gymnasium.make_vec(name, copies, **vector, **options)
    assert isinstance(native, mmassoc.gym.AssociationVectorEnv)
    return native, gymnasium.make_vec(name, copies, "sync", vector, **options)


def assert_same(found, expected):
    """In types and values. Unlike `data_equivalence`, this lets NaN equal NaN."""
    assert type(found) is type(expected)
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected:
            assert_same(found[key], expected[key])
    elif isinstance(expected, tuple) or getattr(expected, "dtype", None) == np.dtype(object):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    else:
        found, expected = np.asarray(found), np.asarray(expected)
        assert found.dtype == expected.dtype
        assert np.array_equal(found, expected, equal_nan=expected.dtype.kind == "f")


@pytest.mark.parametrize("mode", AutoresetMode)
@settings(max_examples=15)
@given(
    options=st.sampled_from(VECTOR_CASES),
    copies=st.integers(1, 4),
    most_steps=st.none() | st.integers(1, 9),
    seed=st.integers(0, 2**32),
)
def test_the_vector_environment_equals_the_sync_loop(mode, options, copies, most_steps, seed):
    native, loop = both = native_and_loop(copies, mode, max_episode_steps=most_steps, **options)
    assert native.observation_space == loop.observation_space
    assert native.metadata == loop.metadata
    assert_same(*(envs.reset(seed=seed) for envs in both))
    rng, episodes = np.random.default_rng(seed), 0
    for step in range(30):
        if step == 10:
            penalties = rng.uniform(0, 9, copies).tolist()
            for envs in both:
                envs.set_attr("penalty", penalties)
        actions = rng.integers(native.single_action_space.n, size=copies)
        outcome = native.step(actions)
        assert_same(outcome, loop.step(actions))
        episodes += outcome[3].sum()
        chosen = rng.random(copies) < 0.02
        if mode is AutoresetMode.DISABLED:
            chosen |= outcome[3]
        if chosen.any():
            assert_same(*(envs.reset(options={"reset_mask": chosen.copy()}) for envs in both))
    assert episodes or most_steps is None


def test_the_copies_answer_as_those_of_the_sync_loop():
    options = {"scenario": LINKS, "render_mode": "rgb_array", "disable_env_checker": True}
    native, loop = both = native_and_loop(3, max_episode_steps=50, **options)
    for seed in (7, [5, None, 1]):  # before and after `envs` is first used
        for envs in both:
            envs.reset(seed=seed)
            envs.step([0, 1, 2])
            envs.set_attr("label", "mine")
        for name in ("penalty", "network", "label", "np_random_seed", "observation_space"):
            assert native.get_attr(name) == loop.get_attr(name)
        for name in ("action_masks", "render"):
            assert_same(native.call(name), loop.call(name))
        assert_same(*(tuple(rng.random() for rng in envs.call("policy_rng")) for envs in both))
    assert_same(*(envs.call("reset", seed=4) for envs in both))
    assert_same(*(envs.envs[1].reset() for envs in both))
    assert_same(*(envs.step([1, 1, 0]) for envs in both))
    assert gymnasium.make(native.envs[0].spec).spec.max_episode_steps == 50
    with pytest.raises(mmassoc.InputError, match='vectorization_mode="sync"'):
        native.envs[0].step(0)
    with pytest.raises(mmassoc.InputError, match="3 values"):
        native.set_attr("penalty", [1, 2])


def test_an_ended_copy_needs_a_reset_or_ignores_its_action():
    for mode in ("NextStep", "Disabled"):
        native, _ = native_and_loop(2, mode, max_episode_steps=1)
        native.reset(seed=0)
        assert native.step([0, 0])[3].all()
        if mode == "NextStep":
            assert not native.step([-1, 99])[1].any()
    with pytest.raises(gymnasium.error.ResetNeeded, match="reset_mask"):
        native.step([0, 0])


@pytest.mark.parametrize("option", [{"max_episode_steps": 0}, {"autoreset_mode": "later"}])
def test_the_vector_environment_refuses_bad_options(option):
    with pytest.raises(mmassoc.InputError, match=min(option)):
        gymnasium.make_vec("mmassoc/Association-v0", **option)


def test_the_vector_environment_refuses_bad_actions():
    envs = gymnasium.make_vec("mmassoc/Association-v0", 2)
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset(seed=0)
    for actions in ([0], [0, 5], [0.0, 1.0]):
        with pytest.raises(mmassoc.InputError, match="2 stations from 0 to 4"):
            envs.step(actions)


def test_a_running_environment_can_be_pickled_and_goes_on_with_the_next_episode():
    env = make().unwrapped
    env.reset(seed=5)
    copy = pickle.loads(pickle.dumps(env))
    with pytest.raises(gymnasium.error.ResetNeeded):
        copy.step(0)
    assert data_equivalence(copy.reset(), env.reset())


@pytest.mark.parametrize("reward", ["cost", "delay"])
def test_an_episode_of_flows_is_the_tournaments_replication(reward):
    """The log ends at the horizon, so the rewards add up to what all its users suffered."""
    users = np.arange(300)
    trace = mmassoc.Trace([*users * users % 401, 900], [*1 + users % 4, 1], [*users % 3, 0])
    network = replace(FLOWS.network, arrivals=trace.fit(poisson=True), buffer=100)
    scenario = mmassoc.Scenario(network, slots=900, warmup=0, trace=trace)
    samples = mmassoc.tournament(scenario, "fair-share", seed=9, replications=1)[
        "fair-share"
    ].samples

    env, policy = make(scenario, reward=reward), mmassoc.load_policy("fair-share")
    (observation, info), total, truncated = env.reset(seed=9), 0, False
    policy.start(network, env.unwrapped.policy_rng())
    while not truncated:
        action = policy.choose(observation[:3], observation[3], info["zone"], info["users"])
        observation, gained, _, truncated, info = env.step(action)
        total -= gained
    assert info["metrics"] == {metric: values[0] for metric, values in samples.items()}
    assert total == pytest.approx(samples[reward][0] * {"cost": 900, "delay": 300}[reward])
