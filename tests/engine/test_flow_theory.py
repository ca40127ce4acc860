"""The flow engine beside queueing theory, the slot engine and ns-3.

Tolerances are about five standard errors, so that they hold for any seed.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station, Zone
from mmassoc.engine.selection import plan_for
from mmassoc.policies.base import rule_for
from mmassoc.radio import drop, interferers
from mmassoc.results.statistics import estimate
from tests.oracles import coupled
from tests.oracles.flows import bits_per_hertz

SEED = 1
RATE = 0.8
NS3 = Path(__file__).parents[1] / "reference" / "ns3"
HEAVY_TAILED = {10: 625, 40: 125, 160: 25, 640: 5, 2560: 1}


def delay(scenario, policy="snr", replications=20):
    result = mmassoc.tournament(scenario, policy, replications=replications, seed=SEED, jobs=1)
    return result[policy].metrics["delay"]


def assert_covers(found, truth, within):
    assert abs(found.mean - truth) < 2.5 * found.half_width < within * truth


def one_station(zones, weights_by_size, load):
    """Tallies of a shared station. Files last many slots, so arrivals are as good as Poisson."""
    weights = np.bincount(list(weights_by_size), list(weights_by_size.values()))[1:]
    slowness = np.average([1 / z.links["bs1"] for z in zones], weights=[z.weight for z in zones])
    users = load * RATE / (Arrivals(0, size_weights=weights).mean_size * slowness)
    arrivals = Arrivals(users_per_slot=users, size_weights=weights)
    network = Network([Station(RATE)], arrivals, 1, buffer=10**6, zones=zones, service="shared")
    plan = plan_for(Scenario(network, slots=3_000_000, warmup=150_000))
    rule = rule_for(mmassoc.load_policy("snr"), network)
    return [plan.play(SEED, replication, [rule])[0] for replication in range(20)]


def mean_between(histogram, lowest, highest, of=np.asarray):
    values = 1.0007 * histogram.values  # the middle of a bin
    inside = (lowest <= values) & (values < highest)
    return np.average(of(values[inside]), weights=histogram.counts[inside])


@pytest.mark.parametrize("sizes", [{30: 1}, HEAVY_TAILED])
def test_each_zone_is_slowed_by_one_less_the_load(sizes):
    """The links differ so much that a user's throughput tells its zone."""
    tallies = one_station([Zone({"bs1": 1}, weight=50), Zone({"bs1": 0.02})], sizes, load=0.5)
    for link, throughputs in [(1, (0.025, 1)), (0.02, (0, 0.025))]:
        per_packet = [mean_between(t.throughputs, *throughputs, of=np.reciprocal) for t in tallies]
        assert_covers(estimate(per_packet), 1 / (link * RATE) / (1 - 0.5), within=0.35)


def test_each_size_waits_its_airtime_over_one_less_the_load():
    """The sizes differ so much that a user's delay tells its size."""
    tallies = one_station([Zone({"bs1": 1})], {30: 50, 1500: 1}, load=0.6)
    for size, delays in [(30, (0, 1400 / RATE)), (1500, (1400 / RATE, np.inf))]:
        means = [mean_between(tally.delays, *delays) for tally in tallies]
        assert_covers(estimate(means), size / RATE / (1 - 0.6), within=0.15)


@pytest.mark.parametrize("service", ["shared", "fifo"])
def test_two_coupled_stations_follow_their_markov_chain(service):
    """Sizes are geometric, with a mean so large that they are as good as exponential."""
    signals, heard, mean_size = np.array([300, 40]), np.array([60, 25]), 500
    arrivals = np.array([0.002, 0.0014])
    # The noise is -90 dBm, so a loss of 120 dB leaves a signal as strong as the noise.
    radio = {"bandwidth_mhz": 100, "noise_figure_db": 4, "gain_db": 0, "link_blockage": 0}
    losses = 120 - 10 * np.log10([[signals[0], heard[0]], [heard[1], signals[1]]])
    weights = (1 - 1 / mean_size) ** np.arange(20 * mean_size)
    keys = {
        "service": service,
        "seconds": 500,
        "buffer": 10**6,
        "radio": radio | {"map": losses, "isolation_db": 0},
        "users": {"weights": arrivals},
        "arrivals": {"users_per_slot": arrivals.sum(), "size_weights": weights},
    }
    files_per_slot = 0.9 * 100e6 * 125e-6 / 12000 / mean_size
    alone, together = (
        [files_per_slot * bits_per_hertz(sinr, None) for sinr in signals / noise]
        for noise in (1, 1 + heard)
    )
    truth = coupled.mean_delay(arrivals, alone, together)
    assert truth > 1.5 * coupled.mean_delay(arrivals, alone, alone)
    assert_covers(delay(keys), truth, within=0.15)


def test_the_engines_agree_where_service_is_certain():
    """With whole airtimes, and every chance to deliver taken, nothing is left to round."""
    zones = [Zone({"bs1": 2, "bs2": 1}), Zone({"bs1": 0.5, "bs2": 4})]
    arrivals = Arrivals(users_per_slot=0.9, size_weights=[0, 0, 0, 3, 0, 0, 0, 1])
    network = Network([Station(1), Station(1)], arrivals, 2, buffer=10**4, zones=zones)
    slots, flows = (
        mmassoc.tournament(Scenario(own, slots=3000, warmup=100), "snr", replications=2)["snr"]
        for own in (network, replace(network, report_slots=1))
    )
    for metric in slots.samples.keys() - {"cost"}:
        assert flows.samples[metric] == pytest.approx(slots.samples[metric], rel=1e-12), metric


@pytest.mark.parametrize("policy", ["max-weight", "fair-share"])
def test_the_engines_agree_on_a_city_of_large_files(policy):
    """Rounding up adds half a delivery to each file, which here has some 200."""
    keys = {"mbps": 8000, "file_mb": 5, "seconds": 20}
    slots, flows = (
        delay(mmassoc.load_scenario("city", keys | more), policy, replications=4).mean
        for more in ({}, {"isolation_db": 300})
    )
    assert flows == pytest.approx(slots, rel=0.02)


SECTORS = {"sites": 19, "sectors": 3, "antenna_rows": 8, "tilt_deg": 10, "wrap_around": True}


@pytest.mark.parametrize(
    ("layout", "isolation_db", "mbps"),
    [({}, 15, 600), ({}, 0, 80), ({}, 0, 200), (SECTORS, 15, 600), (SECTORS, 0, 200)],
)
def test_summing_weak_interferers_moves_the_delay_by_under_1_per_cent(
    monkeypatch, layout, isolation_db, mbps
):
    keys = {"sites": 61, "count": 600, "hotspots": [], "seconds": 3} | layout
    keys |= {"isolation_db": isolation_db, "mbps": 61 * mbps}
    summed = mmassoc.load_scenario("downtown", keys)
    monkeypatch.setattr(interferers, "FEWEST_FOLLOWED", 61)
    monkeypatch.setattr(interferers, "_INAUDIBLE_DB", -300)
    monkeypatch.setattr(drop, "_recent", {})
    whole = mmassoc.load_scenario("downtown", keys)
    assert len(summed.network.interference.powers) < 0.4 * len(whole.network.interference.powers)
    delays = [delay(scenario, "fair-share", replications=2).mean for scenario in (summed, whole)]
    assert delays[0] == pytest.approx(delays[1], rel=0.01)


def beside_ns3(case):
    ours = mmassoc.tournament(NS3 / case / "scenario.toml", "snr", replications=1)["snr"]
    theirs = pd.read_csv(NS3 / case / "files.csv.gz")["ns3_delay_ms"]
    return ours.metrics["delay_ms"].mean, theirs.mean()


@pytest.mark.parametrize("case", [file.parent.name for file in sorted(NS3.glob("*/*.toml"))])
def test_mean_delay_is_within_15_per_cent_of_ns3(case):
    ours, theirs = beside_ns3(case)
    assert ours == pytest.approx(theirs, rel=0.15)


def test_the_bias_hurts_as_it_does_in_ns3():
    ours, theirs = np.divide(beside_ns3("uneven-biased"), beside_ns3("uneven"))
    assert theirs > 1.2
    assert ours == pytest.approx(theirs, rel=0.1)
