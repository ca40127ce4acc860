"""Every metric against the packet-by-packet simulation, on the same draws."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmassoc import Arrivals, Network, Scenario, Station, Trace, Zone, load_policy, load_scenario
from mmassoc.engine._simulation import available_paths
from mmassoc.engine.plan import policy_rng
from mmassoc.engine.slots.plan import SlotPlan
from mmassoc.policies.base import rule_for
from tests.engine.census import assert_census
from tests.networks import SIX, link_network, size_weights, stations
from tests.oracles.packets import simulate


def check(scenario, name, **plan_options):
    policy = load_policy(name)
    rule = rule_for(policy, scenario.network)
    plan = SlotPlan(scenario, **plan_options)
    [tally] = plan.play(7, 2, [rule])
    policy.start(scenario.network, policy_rng(7, 2))
    (users, expected), found = simulate(scenario, 7, 2, policy.choose), tally.metrics(scenario)
    assert_census(plan, 7, 2, rule, users)
    assert set(found) == set(expected)

    for metric in [metric for metric in found if "_p" in metric]:
        exact, binned = expected.pop(metric), found[metric]
        if exact is None or (exact <= 1024 and exact == int(exact)):
            assert binned == exact, metric
        else:
            assert exact / 1.002 < binned <= exact, metric
    for metric, value in expected.items():
        assert found[metric] == (value and pytest.approx(value, rel=1e-11)), metric
    if not tally.unfinished_users:
        assert tally.offered_packets == tally.blocked_packets + tally.delivered_packets
    return tally


@pytest.mark.parametrize("name", SIX)
@pytest.mark.parametrize("delay", ["completion", "packet"])
@pytest.mark.parametrize("overflow", ["block", "truncate"])
@pytest.mark.parametrize("bundled", ["fig3b", "hall"])
def test_bundled_scenarios(bundled, overflow, delay, name):
    keys = {"slots": 1300, "warmup": 130, "buffer": 160, "delay": delay, "overflow": overflow}
    assert check(load_scenario(bundled, keys), name).finished_users > 50


EDGE_RATES = st.sampled_from([1e-12, 0.01, 0.3, 0.5, 0.9, 1 - 1e-12, 1])


@settings(max_examples=50)
@given(st.data())
def test_edge_shapes(data):
    draw = data.draw
    kinds = draw(
        st.lists(stations(EDGE_RATES, st.sampled_from([1, 1, 2, 3, 7, 64])), min_size=1, max_size=2)
    )
    count = draw(st.sampled_from([1, 2, 7, 8, 9, 16, 17, 65]))
    minislots = draw(st.sampled_from([1, 2, 7, 8, 9, 31, 32, 33, 63, 64, 65, 128, 255, 257]))
    if min(kind.rate for kind in kinds) < 0.01 or max(kind.channels for kind in kinds) > 3:
        count, minislots = min(count, 2), min(minislots, 9)  # the oracle is slow
    network = Network(
        [kinds[i % len(kinds)] for i in range(count)],
        Arrivals(draw(st.sampled_from([0, 0.05, 0.6, 1])), size_weights=draw(size_weights(40))),
        minislots,
        buffer=draw(st.sampled_from([1, 2, 8, 50])),
        overflow=draw(st.sampled_from(["block", "truncate"])),
    )
    slots = draw(st.sampled_from([1, 2, 255, 256, 257, 512, 600]))
    scenario = Scenario(
        network,
        slots=slots,
        warmup=draw(st.sampled_from([0, slots // 2, slots - 1])),
        delay=draw(st.sampled_from(["completion", "packet"])),
    )
    chunk_slots = draw(st.sampled_from([256, 512]))
    path = draw(st.sampled_from(available_paths()))
    check(scenario, draw(st.sampled_from(SIX)), chunk_slots=chunk_slots, path=path)


@settings(max_examples=30)
@given(st.data())
def test_random_links(data):
    draw = data.draw
    chosen = draw(st.lists(stations(), min_size=1, max_size=3)) * draw(st.sampled_from([1, 1, 7]))
    names = st.sampled_from([f"bs{number + 1}" for number in range(len(chosen))])
    links = st.dictionaries(names, st.sampled_from([0.1, 0.3, 0.7, 1, 1.5, 2, 9]), min_size=1)
    zones = draw(st.none() | st.lists(st.builds(Zone, links, st.integers(1, 3)), min_size=1))
    users = draw(
        st.sampled_from([{"probability": 0.5}, *({"users_per_slot": n} for n in (0.3, 4))])
    )
    network = Network(
        chosen,
        Arrivals(size_weights=draw(size_weights(21)), **users),
        draw(st.sampled_from([1, 3])),
        buffer=draw(st.sampled_from([2, 30, 100])),
        overflow=draw(st.sampled_from(["block", "truncate"])),
        zones=zones,
    )
    delay = draw(st.sampled_from(["completion", "packet"]))
    check(
        Scenario(network, slots=300, warmup=draw(st.sampled_from([0, 40])), delay=delay),
        draw(st.sampled_from([*SIX, "max-weight", "max-weight:offset=0"])),
        chunk_slots=256,
        path=draw(st.sampled_from(available_paths())),
    )


@pytest.mark.parametrize("named", [True, False])
def test_a_trace_on_links(named):
    rng = np.random.default_rng(0)
    zones = rng.integers(1, 3, 900) if named else None
    trace = Trace(rng.integers(0, 1300, 900), rng.integers(1, 5, 900), zones)
    network = replace(link_network(buffer=20), arrivals=trace.fit(poisson=True))
    scenario = Scenario(network, slots=trace.horizon, warmup=0, trace=trace)
    check(scenario, "whittle")
    [tally] = SlotPlan(scenario).play(7, 0, [rule_for(load_policy("load"), network)])
    by_zone = np.bincount(network.reach.zone_of_link, tally.users_by_link)
    if named:
        assert by_zone.tolist() == np.bincount(zones).tolist()
    else:
        assert by_zone / 900 == pytest.approx([3 / 6, 2 / 6, 1 / 6], abs=0.05)


@pytest.mark.parametrize("delay", ["completion", "packet"])
def test_files_that_span_many_chunks(delay):
    network = Network([Station(0.3), Station(0.2)], Arrivals(0.002, 900), 2, buffer=3000)
    scenario = Scenario(network, slots=9000, warmup=100, delay=delay)
    assert check(scenario, "load", chunk_slots=256).metrics(scenario)["delay"] > 3 * 256


@pytest.mark.parametrize("name", ["load", "whittle"])
def test_a_trace_with_several_users_in_a_slot(name):
    rng = np.random.default_rng(0)
    trace = Trace(rng.integers(0, 700, 1500), rng.integers(1, 9, 1500))
    network = Network([Station(0.9), Station(0.7), Station(0.5)], trace.fit(), 5, buffer=20)
    tally = check(Scenario(network, slots=trace.horizon, warmup=50, trace=trace), name)
    assert tally.offered_packets == trace.sizes[trace.slots >= 50].sum()
