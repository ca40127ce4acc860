"""The flow engine, event for event beside a plain replay, and what must never change it."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station, Trace
from mmassoc.engine._simulation import available_paths
from mmassoc.engine.flows.plan import MOST_SHARING, FlowPlan
from mmassoc.engine.plan import policy_rng
from mmassoc.engine.selection import plan_for
from mmassoc.model import Interference
from mmassoc.policies.base import rule_for
from tests.engine.census import assert_census
from tests.networks import PLAIN, RICH, link_network, small_network
from tests.oracles.flows import Replay, mapped_radio

POLICIES = ["fair-share", "max-weight", "snr", "load", "random"]
TABLE = [[-3, 0.2], [4, 0.9], [11, 1.7], [19, 3.6]]


def mapped(losses, **keys):
    radio = {"bandwidth_mhz": 100, "power_dbm": 30, "gain_db": 0, "noise_figure_db": 7}
    radio |= {"map": losses, "link_blockage": 0, "isolation_db": 3} | keys.pop("radio", {})
    arrivals = {"slot_seconds": 0.001, "packet_bytes": 1500, "users_per_slot": 0.3}
    arrivals |= {"sizes": [3, 20, 90], "size_weights": [4, 2, 1]}
    return {"slots": 600, "warmup": 70, "radio": radio, "arrivals": arrivals} | keys


def played(scenario, name, seed=3):
    [tally] = plan_for(scenario).play(
        seed, 1, [rule_for(mmassoc.load_policy(name), scenario.network)]
    )
    return tally


def assert_as_replayed(scenario, name, packets_at=None, rel=1e-9):
    policy = mmassoc.load_policy(name)
    policy.start(scenario.network, policy_rng(3, 1))
    replay = Replay(scenario, packets_at)
    expected, found = replay.metrics(3, 1, policy.choose), played(scenario, name).metrics(scenario)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=rel, abs=1e-12)
    rule = rule_for(policy, scenario.network)
    assert_census(plan_for(scenario), 3, 1, rule, replay.measured, rel)
    median = np.quantile(replay.delays, 0.5, method="inverted_cdf")
    assert found["delay_p50"] == pytest.approx(median, rel=0.0021)


DISCIPLINES = st.fixed_dictionaries(
    {
        "service": st.sampled_from(["shared", "fifo"]),
        "report_slots": st.sampled_from([0, 0, 0.4, 7, 12.5]),
        "overflow": st.sampled_from(["block", "truncate"]),
        "buffer": st.sampled_from([5, 40]),
    }
)
DELAYS = st.sampled_from(["completion", "packet"])


@settings(max_examples=25)
@given(
    st.sampled_from([small_network(), small_network(RICH), link_network(), link_network(False)]),
    DISCIPLINES.filter(lambda keys: keys["service"] == "shared" or keys["report_slots"]),
    DELAYS,
    st.sampled_from(POLICIES),
)
def test_queues_follow_the_replay(network, keys, delay, name):
    assert_as_replayed(Scenario(replace(network, **keys), slots=400, warmup=37, delay=delay), name)


@settings(max_examples=25)
@given(
    st.integers(0, 1000),
    DISCIPLINES,
    DELAYS,
    st.sampled_from(POLICIES),
    st.sampled_from([{}, {"rate_table": TABLE}, {"isolation_db": 0}, {"isolation_db": 15}]),
)
def test_interference_follows_the_replay(seed, keys, delay, name, radio):
    """The replay has the map's own decibels, and the engine has them to seven digits."""
    losses = np.random.default_rng(seed).uniform(80, 119, (7, 4)).tolist()
    keys = mapped(losses, radio=radio, delay=delay, minislots=2, **keys)
    assert_as_replayed(mmassoc.load_scenario(keys), name, mapped_radio(keys), rel=2e-5)


def test_only_stations_on_one_carrier_interfere():
    keys = mapped(np.random.default_rng(1).uniform(85, 110, (7, 4)).tolist(), service="shared")
    scenario = mmassoc.load_scenario(keys)
    old, packets_at = scenario.network.interference, mapped_radio(keys)
    arrays = old.starts, old.stations, old.powers
    new = Interference(*arrays, carriers=[0, 1, 0, 1], widths=old.widths, isolation_db=3)
    scenario = replace(scenario, network=replace(scenario.network, interference=new))

    def on_own_carrier(file, busy):
        return packets_at(file, {other for other in busy if other % 2 == file.station % 2})

    assert_as_replayed(scenario, "fair-share", on_own_carrier, rel=2e-5)


def test_a_trace_is_followed_past_the_horizon():
    users = np.arange(500)
    trace = Trace(users * users % 701, 1 + users * 7 % 9)
    network = Network(PLAIN, trace.fit(poisson=True), 3, service="shared")
    for slots in (400, trace.horizon):
        assert_as_replayed(Scenario(network, slots=slots, warmup=20, trace=trace), "fair-share")


@pytest.mark.parametrize("sinr_db", [-45.5, -9, 0, 1.5, 4.77, 17, 29.99, 30, 55])
def test_a_lone_file_takes_the_time_that_the_formula_gives(sinr_db):
    keys = mapped([[117 - sinr_db]], buffer=10**6, radio={"min_sinr_db": -50})
    keys["arrivals"] |= {"users_per_slot": 0, "sizes": [1], "size_weights": [1]}
    scenario, trace = mmassoc.load_scenario(keys), Trace([0], [1])
    network = replace(scenario.network, arrivals=trace.fit(poisson=True))
    scenario = replace(scenario, network=network, trace=trace, slots=1, warmup=0)
    signal = float(np.float32(10 ** (float(np.float32(sinr_db)) / 10)))
    packets = 0.9 * 0.6 * np.log1p(min(signal, 1000)) / np.log(2) * 1e5 / 12000
    assert played(scenario, "snr").delay_sum == pytest.approx(1 / packets, rel=1e-13)


def outcome(scenario, names, **plan_options):
    rules = [rule_for(mmassoc.load_policy(name), scenario.network) for name in names]
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        return list(map(repr, FlowPlan(scenario, **plan_options).play(5, 1, rules)))


@pytest.fixture(scope="module")
def downtown():
    return mmassoc.load_scenario("downtown", {"seconds": 0.3, "mbps": 7000})


@pytest.mark.parametrize("path", available_paths()[1:])
def test_the_instruction_set_changes_no_bit(downtown, path):
    assert outcome(downtown, POLICIES, path=path) == outcome(downtown, POLICIES, path="portable")


def test_neither_rivals_nor_workers_change_a_result(downtown):
    together = mmassoc.tournament(downtown, POLICIES[:3], replications=3, jobs=2)
    for name in POLICIES[:3]:
        assert mmassoc.tournament(downtown, name, replications=3, jobs=1)[name] == together[name]


def test_both_engines_meet_the_same_users(downtown):
    slots = replace(downtown, network=downtown.network.without_flows)
    first, second = (played(scenario, "snr") for scenario in (downtown, slots))
    assert first.offered_packets == second.offered_packets
    assert np.array_equal(first.users_by_link, second.users_by_link)


class CountsUsers(mmassoc.Policy):
    def start(self, network, rng):
        self.inner = mmassoc.load_policy("fair-share")
        self.inner.start(network, rng)

    def choose(self, queues, size, zone, users):
        return self.inner.choose(queues, size, zone, users)


@pytest.mark.parametrize(
    "keys", [{}, {"buffer": 4}, {"service": "shared"}, {"service": "shared", "report_slots": 5}]
)
@pytest.mark.parametrize("network", [small_network(), link_network()])
def test_a_callback_counts_the_users_that_a_rule_counts(network, keys):
    scenario = Scenario(replace(network, **keys), slots=700, warmup=50)
    result = mmassoc.tournament(scenario, ["fair-share", CountsUsers], replications=2, jobs=1)
    assert result["counts-users"].samples == result["fair-share"].samples


def test_a_runaway_queue_ends_the_run():
    network = Network([Station(0.5)], Arrivals(0.9, 1), 1, buffer=10**6, service="shared")
    scenario = Scenario(network, slots=10**11, warmup=100)
    tally = played(scenario, "load")
    assert tally.ran_away
    assert MOST_SHARING - 100 < tally.unfinished_users < MOST_SHARING + 10
    assert tally.utilisation() == pytest.approx(1)


@pytest.mark.parametrize("warmup", [0, 10**10])
@pytest.mark.parametrize("keys", [{"service": "shared"}, {"report_slots": 3}])
def test_such_a_run_is_reported_as_unstable(keys, warmup):
    arrivals = Arrivals(users_per_slot=40, max_size=1)
    network = Network(
        [Station(1)], arrivals, 1, buffer=10**6, zones=[mmassoc.Zone({"bs1": 4})], **keys
    )
    with pytest.warns(mmassoc.MmassocWarning):
        result = mmassoc.tournament(
            Scenario(network, slots=10**11, warmup=warmup), "load", replications=2
        )
    assert result["load"].unstable
    assert "unstable" in str(result)
