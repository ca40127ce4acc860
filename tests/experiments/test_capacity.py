"""The capacity search against queues whose answer is known, and as a command."""

import csv
import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmassoc
from mmassoc import Arrivals, InputError, MmassocWarning, Network, Scenario, Station, Trace
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.instability import StationWork
from mmassoc.experiments.steps.roster import Roster
from mmassoc.experiments.steps.saturation import saturation
from mmassoc.experiments.steps.targets import MISSED, excess
from mmassoc.experiments.steps.threshold import Excess, Threshold
from mmassoc.policies.entrants import enter
from mmassoc.results.statistics import estimate
from tests.networks import link_network, small_network

QUICK = {"replications": 5, "slots": 2000, "warmup": 200, "jobs": 1}
FLAGS = "--replications 5 --slots 2000 --warmup 200"
USERS = 0.05
TIMED = """
minislots = 2
[arrivals]
users_per_slot = 0.05
max_size = 9
slot_seconds = 0.001
packet_bytes = 1250
{}
[[stations]]
rate = 0.9
[[stations]]
rate = 0.6
"""


def lone_station(weights, rate=1.0, slots=30_000):
    arrivals = Arrivals(users_per_slot=USERS, size_weights=weights)
    return Scenario(Network([Station(rate)], arrivals, 1, buffer=3000), slots=slots, warmup=1500)


def pollaczek_khinchine(weights, rate, delay):
    """The scale at which E[S] + users E[S^2] / (2 (1 - users E[S])) is `delay`.

    It is exact in slots too: what a user gains by waiting from the end of its slot, it loses to
    those ahead of it in that slot.
    """
    sizes, chances = np.arange(1, len(weights) + 1), np.divide(weights, sum(weights))
    first = chances @ sizes / rate
    second = chances @ (sizes * (1 - rate) + sizes**2) / rate**2
    wait = delay - first
    return 2 * wait / (second + 2 * wait * first) / USERS


@pytest.mark.parametrize(
    ("weights", "rate", "delay"),
    [([0, 0, 0, 1], 1, 5), ([0, 0, 0, 1], 1, 12), ([6, 0, 1, 0, 0, 0, 0, 0, 1], 0.7, 15)],
    ids=["M/D/1 light", "M/D/1 heavy", "M/G/1"],
)
def test_a_single_queue(weights, rate, delay):
    result = mmassoc.capacity(lone_station(weights, rate, 150_000), {"delay": delay}, "load")
    found, truth = result["load"], pollaczek_khinchine(weights, rate, delay)
    assert abs(found.scale.mean - truth) < 1.5 * found.scale.half_width < 0.02 * truth
    assert (found.outcome, found.limited_by, found.mbps) == ("found", "delay", None)
    assert result.limit == pytest.approx(pollaczek_khinchine(weights, rate, 1e12))


def test_intervals_cover_the_true_capacity():
    weights = [3, 0, 0, 1]
    truth, scenario = pollaczek_khinchine(weights, 1, 6), lone_station(weights, slots=6000)
    intervals = [
        mmassoc.capacity(scenario, {"delay": 6}, "load", seed=seed, replications=6, jobs=1)
        .policies[0]
        .scale.ci95
        for seed in range(16)
    ]
    assert sum(low <= truth <= high for low, high in intervals) >= 14
    assert np.median(np.diff(intervals)) < 0.12 * truth


@pytest.mark.parametrize("shared", [0, 0.9], ids=["independent noise", "shared noise"])
def test_coverage_on_a_known_curve(shared):
    def covers(seed):
        rng = np.random.default_rng(seed)
        truth, common, noises = rng.uniform(0.1, 0.58), rng.normal(size=12), {}

        def read(load, replications):
            if load >= 0.6:  # this policy saturates well before the network
                return MISSED
            own = noises.setdefault(load, rng.normal(size=12))
            noise = shared * common + math.sqrt(1 - shared**2) * own
            samples = (1 + 0.05 * noise[:replications]) / (0.6 - load)
            return excess("delay", 1 / (0.6 - truth), estimate(samples))

        low, high = Threshold(0.01, 0.99, 12).run(read).ci95
        return low <= truth <= high

    assert 0.925 <= np.mean([covers(seed) for seed in range(300)]) <= 0.995


@given(st.floats(0.001, 1.2), st.integers(1, 30))
def test_a_cliff_is_bracketed_in_few_steps(edge, replications):
    loads = set()

    def read(load, _):
        loads.add(load)
        return MISSED if load > edge else Excess(-1, -1, -1)

    found = Threshold(0.01, 0.99, replications).run(read)
    assert len(loads) <= 14
    if edge < 0.01:
        assert found.mean is None
    else:
        assert found.mean <= edge
        assert found.mean >= min(edge, 0.99) / 1.0101


def test_a_target_for_blocking():
    """With room for one packet, the blocked share b solves b = (1 - r) (b + (1 - b) p)."""
    network = Network([Station(0.6)], Arrivals(0.1, max_size=1), 1, buffer=1)
    result = mmassoc.capacity(Scenario(network, slots=50_000), {"blocked": "10%"}, "load")
    found = result["load"].scale
    assert abs(found.mean - 0.1 * 0.6 / (0.9 * 0.4) / 0.1) < 1.5 * found.half_width < 0.07


def test_blocking_cannot_meet_a_target():
    """A short buffer keeps every delay under the target, however much traffic comes."""
    network = Network([Station(1.0)], Arrivals(users_per_slot=0.1, max_size=1), 1, buffer=4)
    found = mmassoc.capacity(Scenario(network), {"delay": 10}, "load", jobs=1)["load"]
    assert (found.outcome, found.limited_by) == ("found", "blocked")
    there = mmassoc.tournament(Scenario(network).scaled(found.scale.mean), "load", seed=2)
    assert there["load"].metrics["blocked"].mean == pytest.approx(0.001, rel=0.4)


def test_instability_cannot_meet_a_target():
    """`snr` uses one of two stations, and so saturates at that one's share of the capacity."""
    arrivals = Arrivals(users_per_slot=0.1, max_size=3)
    scenario = Scenario(Network([Station(0.6), Station(0.4)], arrivals, 1, buffer=50_000))
    result = mmassoc.capacity(scenario, {"delay": 1e9}, "snr,load", jobs=1)
    assert (result["snr"].limited_by, result["load"].outcome) == ("instability", "every load")
    assert result["snr"].scale.mean == pytest.approx(0.6 * result.limit, rel=0.025)


@pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")
def test_runs_that_were_cut_short_still_measure_the_saturation():
    """`snr` overloads the better of two stations by a fifth, and each run ends at another time."""
    arrivals = Arrivals(users_per_slot=0.36, max_size=3)
    network = Network([Station(0.6), Station(0.4)], arrivals, 1, buffer=10**6, service="shared")
    scenario = Scenario(network, slots=30_000, warmup=500)
    roster, workers = Roster(enter("snr"), scenario), Workers(1)

    def estimated(seed):
        tallies = roster.play(workers, seed, range(6))["snr"]
        assert all(tally.ran_away for tally in tallies)
        seen, fresh = StationWork(scenario, tallies[:1]), StationWork(scenario, tallies[1:])
        assert seen.growing().tolist() == [True, False]
        return saturation(1.2, seen, fresh)

    found = [estimated(seed) for seed in range(20)]
    assert sum(one.ci95[0] <= 1 <= one.ci95[1] for one in found) >= 16
    assert np.mean([one.mean for one in found]) == pytest.approx(1, rel=0.015)


def test_with_interference_the_limit_has_two_ends():
    settings = {
        "sites": 7,
        "spacing_m": 120,
        "count": 60,
        "hotspots": [],
        "seconds": 0.5,
        "mbps": 1000,
    }
    options = {"settings": settings, "replications": 2, "jobs": 1}
    result = mmassoc.capacity("downtown", {"delay_ms": 10}, "snr", **options)
    loads = mmassoc.tournament("downtown", "snr", **options).to_dict()
    low, high, carried = loads["interfered_capacity_mbps"], result.limit_mbps, result["snr"].mbps
    assert result.to_dict()["interfered_limit_mbps"] == pytest.approx(low)
    assert result.interfered_limit == pytest.approx(low / 1000)
    assert f"({carried.mean / high:.0%} to {carried.mean / low:.0%} of" in str(result)


def test_the_strictest_of_several_targets_decides():
    scenario = lone_station([1, 1], slots=5000)

    def found(**targets):
        return mmassoc.capacity(scenario, targets, "load", replications=5, jobs=1)["load"]

    both, alone = found(delay=9, throughput=0.7), found(throughput=0.7)
    assert both.limited_by == "throughput"
    assert both.scale.mean == pytest.approx(alone.scale.mean, rel=0.02)
    assert both.scale.ci95[1] < found(delay=9).scale.ci95[0]


def test_no_load_and_every_load_are_said_in_words():
    never = mmassoc.capacity("fig2a", {"delay": 0.5}, "load,mixed", **QUICK)
    assert never.to_dict()["policies"][0]["scale"] == {"mean": None, "ci95": None}
    assert str(never).startswith("No load gives mean delay at most 0.5 mini-slots")

    rare = Scenario(Network([Station(0.9)], Arrivals(0.5, max_size=1), 9))
    always = mmassoc.capacity(rare, {"delay": 100}, "load", **QUICK)
    assert always["load"].scale.mean == 2  # a probability cannot pass 1
    assert str(always).startswith("Every load gives")
    assert "users_per_slot" in str(always)


def test_a_load_without_users_does_not_meet_a_target():
    brief = Scenario(lone_station([0] * 99 + [1]).network, slots=300, warmup=0)
    assert mmassoc.capacity(brief, {"delay": 50}, "load", jobs=1)["load"].outcome == "no load"


def test_the_scale_is_what_set_takes(run, folder):
    (folder / "plain.toml").write_text(TIMED.format(""))
    (folder / "scaled.toml").write_text(TIMED.format("scale = 3"))
    command = f"--target delay_ms=10 --policies load {FLAGS} --format json"
    plain, scaled = (
        json.loads(run(f"capacity {name}.toml {command}").stdout) for name in ("plain", "scaled")
    )
    assert plain["policies"] == scaled["policies"]
    assert (plain["limit"], plain["limit_mbps"]) == pytest.approx((12, 30))
    [found] = scaled["policies"]
    settings = {"arrivals.scale": found["scale"]["mean"]}
    there = mmassoc.tournament("scaled.toml", "load", settings=settings, **QUICK)
    assert there.to_dict()["offered_mbps"] == pytest.approx(found["mbps"]["mean"])
    delay = there["load"].metrics["delay_ms"]
    assert abs(delay.mean - 10) < delay.half_width


def test_a_trace_is_squeezed():
    """Files of 10 come in pairs, 100 slots apart. None waits for an earlier pair up to scale 5."""
    trace = Trace(np.repeat(np.arange(0, 20_000, 100), 2), [10] * 400)
    network = Network([Station(1.0), Station(0.01)], trace.fit(), 1, buffer=10_000)
    scenario = Scenario(network, trace=trace, slots=trace.horizon, warmup=0)
    assert mmassoc.capacity(scenario, {"delay": 14}, "snr", jobs=1)["snr"].outcome == "no load"
    found = mmassoc.capacity(scenario, {"delay": 16}, "snr", jobs=1)["snr"]
    assert found.scale.mean == pytest.approx(5, rel=0.015)


def test_neither_rivals_nor_workers_change_an_answer():
    class Nearest(mmassoc.Policy):
        def choose(self, queues, size, airtimes):
            return int(np.argmin(queues + airtimes))

    scenario, targets = Scenario(link_network()), {"delay": 6}
    options = {"replications": 5, "slots": 200, "warmup": 20}
    shares = []
    alone = mmassoc.capacity(scenario, targets, Nearest, jobs=1, progress=shares.append, **options)
    with ThreadPoolExecutor(3) as pool:
        among = mmassoc.capacity(scenario, targets, ["snr", Nearest], executor=pool, **options)
    assert among["nearest"] == alone["nearest"]
    assert shares == sorted(shares)
    assert shares[0] < 0.2 < shares[-2] < shares[-1] == 1


def test_a_policy_that_declines_heavy_traffic():
    class Timid(mmassoc.IndexPolicy):
        def check(self, network):
            if network.offered_load > 0.7 * network.capacity:
                raise InputError("too busy")

        def scores(self, network, station, queue):
            return queue

    with pytest.warns(MmassocWarning, match="too busy"):
        result = mmassoc.capacity(Scenario(link_network()), {"delay": 1e6}, Timid, **QUICK)
    assert result["timid"].limited_by in ("refusal", "instability")
    assert result["timid"].scale.mean <= 0.7 * result.limit


def test_formats_and_the_saved_result(run, folder):
    command = f"capacity fig2a --target delay=95 --policies load,snr {FLAGS} --jobs 1"
    printed = " ".join(run(f"{command} --output out").stdout.split())
    assert "load carries the most" in printed
    assert "% more than snr" in printed
    assert (folder / "out/figures/delay.png").exists()
    assert "load carries the most" in (folder / "out/report.html").read_text()

    saved = mmassoc.load_result("out")
    assert saved.to_dict() == json.loads(run(f"{command} --format json").stdout)
    rows = list(csv.DictReader((folder / "out/result.csv").read_text().splitlines()))
    assert [float(row["scale"]) for row in rows] == [policy.scale.mean for policy in saved]
    assert r"\begin{tabular}" in run(f"{command} --format latex").stdout
    assert "other targets" in run(f"{command.replace('95', '99')} --output out", code=2).stderr

    for damage in [{"scale": {"mean": -1, "ci95": None}}, {"readings": []}, {"outcome": "?"}]:
        document = saved.to_dict()
        document["policies"][0] |= damage
        (folder / "damaged.json").write_text(json.dumps(document))
        with pytest.raises(InputError, match=r"damaged\.json: polic"):
            mmassoc.load_result("damaged.json")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "needs a target"),
        ("--target delay", "takes KEY=VALUE"),
        ("--target blocked=0.1,dealy=5", "Did you mean 'delay'"),
        ("--target delay_ms=5", "needs physical units"),
        ("--target delay=soon", "the target for delay must be a number"),
        ("--target delay=nan", "the target for delay must be a number"),
        ("--target blocked=5", "0.01 for 1%"),
        ("--target delay=5 --set probability=0", "no traffic"),
    ],
)
def test_bad_input(run, flags, message):
    assert message in run(f"capacity {flags}", code=2).stderr


def test_a_policy_that_cannot_play_is_refused_before_any_work():
    with pytest.raises(InputError, match="only a deployment"):
        mmassoc.capacity(Scenario(small_network()), {"delay": 5}, "load,snr:bias_db=[0,0,0]")
