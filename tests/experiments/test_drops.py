"""Results over many drops, against runs of each drop alone and against queueing theory."""

import json
import math
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from scipy import stats

import mmassoc
from mmassoc import InputError, MmassocWarning, load_scenario
from mmassoc.engine.histogram import Histogram
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps import drops as drop_steps
from mmassoc.experiments.steps.measurements import PooledUnits
from mmassoc.experiments.steps.warnings import DropWarnings
from tests.report.made import words
from tests.results.test_percentiles import EVERY_BIN, covers

TOWN = {
    "name": "town",
    "seconds": 0.5,
    "layout": {"sites": 3, "spacing_m": 100},
    "users": {"count": 12},
    "arrivals": {"mbps": 1500, "file_mb": 0.2},
}
QUICK = {"replications": 2, "jobs": 1}
PAIR = "max-weight,snr"
RUNS = {
    "tournament": lambda **options: mmassoc.tournament(TOWN, PAIR, **options),
    "sweep": lambda **options: mmassoc.sweep(TOWN, {"mbps": [900, 1500]}, PAIR, **options),
    "capacity": lambda **options: mmassoc.capacity(TOWN, {"delay_ms": 6}, PAIR, **options),
    "tune": lambda **options: mmassoc.tune(TOWN, "mixed", None, "snr", candidates=8, **options),
}
every_verb = pytest.mark.parametrize("play", RUNS.values(), ids=RUNS)


def alone(verb, result, *arguments, **options):
    """Each of the result's drops, as a user would repeat it."""
    return [
        verb(
            TOWN,
            *arguments,
            settings={"drop_seed": drop.drop_seed},
            seed=drop.seed,
            replications=drop.replications,
            jobs=1,
            **options,
        )
        for drop in result.by_drop
    ]


def t_interval(values):
    return pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are most of the time that a folder takes."""
    monkeypatch.setattr("mmassoc.report._draw", lambda result, folder: None)


@pytest.fixture
def played(monkeypatch):
    """The `drop_seed` of each drop that is worked on in this process."""
    seeds, original = [], drop_steps._located

    def noted(do, drop, drop_seed, *rest):
        seeds.append(drop_seed)
        return original(do, drop, drop_seed, *rest)

    monkeypatch.setattr(drop_steps, "_located", noted)
    return seeds


def test_each_drop_is_one_sample_that_a_user_can_repeat():
    options = {"settings": {"drop_seed": 7}, "seed": 3, "bound": True}
    result = mmassoc.tournament(TOWN, PAIR, drops=4, **options, **QUICK)
    assert [(at.drop_seed, at.seed) for at in result.by_drop] == [(7, 3), (8, 4), (9, 5), (10, 6)]
    singles = alone(mmassoc.tournament, result, PAIR, bound=True)
    delays = {p.name: [one[p.name].metrics["delay_ms"].mean for one in singles] for p in result}
    for policy in result:
        own = [one[policy.name] for one in singles]
        assert policy.samples["delay_ms"] == delays[policy.name]
        assert policy.metrics["delay_ms"].ci95 == t_interval(delays[policy.name])
        gaps = [one.gap(policy.name).mean for one in singles]
        assert result.gap(policy.name).ci95 == t_interval(gaps)
        busy = np.mean([one.station_utilisation for one in own], axis=0)
        assert policy.station_utilisation == pytest.approx(busy)
        assert policy.zone_station == own[0].zone_station
    [pair] = result.head_to_head
    assert pair.difference.ci95 == t_interval(np.subtract(delays[pair.first], delays[pair.second]))
    document = result.to_dict()
    assert (document["drops"], document["replications"]) == (4, 2)
    assert document["capacity"] == pytest.approx(fmean(s.to_dict()["capacity"] for s in singles))


def test_one_drop_pools_its_users_as_a_run_without_drops_does():
    single, plain = RUNS["tournament"](drops=1, **QUICK), RUNS["tournament"](**QUICK)
    assert single["snr"].delay_percentiles == plain["snr"].delay_percentiles
    assert single["snr"].metrics["delay_p99"].ci95 is None
    assert "one drop cannot show whether that is chance" in words(single)


def test_the_default_replications_are_fewer_but_the_same_number_given_is_not(run):
    assert RUNS["tournament"](drops=2, jobs=1).replications == 5
    assert RUNS["tournament"](drops=1, replications=50, jobs=1).replications == 50
    command = "tournament office --set seconds=0.1 --policies snr --jobs 1 --drops 2"
    assert "5 replications of 0.1 s (0.01 s warm-up) in each of 2 drops" in run(command).stdout


# One station shares its time among spots whose links a body blocks or not, so that a drop is a
# processor-sharing queue, and the drops have a binomial law.
SPOTS, BLOCKED = 6, 0.4
CELL = {
    "seconds": 1,
    "service": "shared",
    "stations": [{}],
    "radio": {"map": [[112.0]] * SPOTS, "link_blockage": BLOCKED, "link_blockage_db": 6},
    "arrivals": {"mbps": 400, "file_mb": 0.3},
}
FILE_MBIT = 2.4


def lone_time(**settings):
    """The mean time in seconds that a file takes with the station to itself."""
    return FILE_MBIT / mmassoc.describe(CELL, settings=settings).to_dict()["capacity_mbps"]


def mean_over_all_drops(figure):
    clear, blocked = lone_time(link_blockage=0), lone_time(link_blockage=1)
    return stats.binom(SPOTS, BLOCKED).expect(
        lambda count: figure(clear + (blocked - clear) * count / SPOTS)
    )


def independent(seed):
    return {"seed": 100 * seed, "settings": {"drop_seed": 100 * seed}, "jobs": 1}


def test_the_interval_covers_the_mean_delay_of_all_drops():
    truth = mean_over_all_drops(lambda time: 1000 * time / (1 - 400 / FILE_MBIT * time))
    found = [
        mmassoc.tournament(CELL, "snr", drops=5, replications=1, **independent(seed))["snr"]
        for seed in range(30)
    ]
    delays = [policy.metrics["delay_ms"] for policy in found]
    assert sum(covers(delay, truth) for delay in delays) >= 24
    assert fmean(delay.mean for delay in delays) == pytest.approx(truth, rel=0.08)


def test_the_interval_covers_the_mean_capacity_of_all_drops():
    truth = mean_over_all_drops(lambda time: FILE_MBIT * (1 / time - 1 / 0.006))
    found = [
        mmassoc.capacity(CELL, {"delay_ms": 6}, "snr", drops=4, **independent(seed))["snr"].mbps
        for seed in range(10)
    ]
    assert sum(covers(mbps, truth) for mbps in found) >= 7
    assert fmean(mbps.mean for mbps in found) == pytest.approx(truth, rel=0.12)


@pytest.mark.parametrize(("metric", "share"), [("delay_p50", 0.5), ("delay_p99", 0.99)])
def test_a_percentile_covers_that_of_the_users_of_all_drops(metric, share):
    """Exponential delays whose rate has a gamma law over the drops have a Lomax law."""
    shape, scale, edges = 25, 5000, EVERY_BIN.values
    truth, scenario = stats.lomax(shape, scale=scale).ppf(share), load_scenario("fig2a")

    def is_covered(rng):
        units = PooledUnits(scenario)
        for rate in rng.gamma(shape, 1 / scale, size=10):
            bins = edges.searchsorted(1 + rng.exponential(1 / rate, 2000), "right") - 1
            bins, counts = np.unique(bins, return_counts=True)
            users = Histogram(bins.astype(np.uint16), counts.astype(np.uint64))
            units.extend([{"cost": 0}], [users], [users])
        return covers(units.estimate(metric), 1 + truth)

    assert sum(is_covered(np.random.default_rng(seed)) for seed in range(100)) >= 85


@pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")
def test_a_policy_says_in_how_many_drops_it_is_unstable_and_ranks_by_that():
    settings = {"mbps": 3600, "seconds": 2, "service": "shared"}
    result = mmassoc.tournament(TOWN, "snr,random,fair-share", drops=6, settings=settings, **QUICK)
    singles = [
        mmassoc.tournament(TOWN, "snr", seed=at, settings=settings | {"drop_seed": at}, **QUICK)
        for at in range(1, 7)
    ]
    failures = [at for at, one in enumerate(singles, start=1) if one["snr"].unstable]
    assert 0 < len(failures) < 6
    assert result["snr"].unstable_drops == failures
    assert f"unstable in {len(failures)} of 6" in str(result)
    counts = [len(policy.unstable_drops) for policy in result]
    assert counts == sorted(counts)
    assert all("unstable" in p.verdict for p in result.head_to_head if "snr" in (p.first, p.second))


def test_capacity_is_the_mean_of_a_search_in_each_drop():
    result = RUNS["capacity"](drops=3, **QUICK)
    singles = alone(mmassoc.capacity, result, {"delay_ms": 6}, PAIR)
    top, bottom = (np.array([one[name].scale.mean for one in singles]) for name in PAIR.split(","))
    assert [drop.scale for drop in result["snr"].by_drop] == bottom.tolist()
    assert result["snr"].scale.ci95 == t_interval(bottom)
    assert result.limit == pytest.approx(fmean(one.limit for one in singles))
    assert result.ratio("max-weight", "snr").mean == pytest.approx(top.mean() / bottom.mean())

    # A policy that carries twice as much in every drop does so beyond doubt.
    snr = result["snr"]
    doubled = [replace(drop, scale=2 * drop.scale) for drop in snr.by_drop]
    twice = replace(snr, name="twice", scale=snr.scale.affine(2), by_drop=doubled)
    assert replace(result, policies=[twice, snr]).ratio("twice", "snr").ci95 == (2, 2)


def test_a_drop_in_which_no_load_meets_the_target_counts_as_nothing():
    one_spot = {"map": [[112.0]]}
    level = 1000 * 1.25 * lone_time(link_blockage=0)  # a blocked link takes 1.55 times as long
    is_too_slow = [1000 * lone_time(drop_seed=at, **one_spot) > level for at in range(1, 7)]
    assert any(is_too_slow)
    options = {"settings": one_spot | {"seconds": 10}, "drops": 6, **QUICK}
    result = mmassoc.capacity(CELL, {"delay_ms": level}, "snr", **options)
    scales = [drop.scale for drop in result["snr"].by_drop]
    assert [scale == 0 for scale in scales] == is_too_slow
    assert (result["snr"].outcome, result["snr"].scale.mean) == ("found", fmean(scales))
    assert f"no load meets the target in {scales.count(0)} of the 6" in str(result)
    never = mmassoc.capacity(CELL, {"delay_ms": 0.01}, "snr", drops=2, **QUICK)["snr"]
    assert (never.outcome, never.scale.mean) == ("no load", None)


def test_a_sweep_has_a_tournament_over_the_same_drops_at_each_point():
    options = {"drops": 2, "bound": True, **QUICK}
    result = mmassoc.sweep(TOWN, {"mixed:weight": [0.1, 1]}, "mixed,snr", **options)
    expected = mmassoc.tournament(TOWN, {"mixed": "mixed:weight=1", "snr": "snr"}, **options)
    last = result.points[1].result
    assert (last.by_drop, last["snr"]) == (expected.by_drop, expected["snr"])
    assert last["mixed"].samples == expected["mixed"].samples


def test_tuning_is_judged_on_drops_that_the_search_never_saw(played):
    result = RUNS["tune"](drops=3, **QUICK)
    *searched, _, _, _ = played
    assert set(searched) == {result.search_drop_seed + at for at in range(3)}
    assert played[-3:] == [1, 2, 3]
    assert min(searched) > 10_000
    again = mmassoc.tournament(TOWN, result.policy, drops=3, **QUICK)
    assert again.policies[0].samples == result.validation["tuned"].samples
    assert str(result).startswith("On 3 drops that the search never saw")


@pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")
def test_a_log_is_replayed_in_each_drop(folder, undrawn):
    rows = "".join(f"{0.004 * at},100000,{at % 3 + 1}\n" for at in range(200))
    (folder / "log.csv").write_text(f"time,bytes,zone\n{rows}")
    town = {"layout": TOWN["layout"], "arrivals": {"trace": "log.csv"}}
    town["users"] = {"positions": [[10, 10], [60, 0], [0, 400]]}
    result = mmassoc.tournament(town, "snr", drops=5, output="out", **QUICK)
    assert len({drop.offered_load for drop in result.by_drop}) > 1  # the far spot comes and goes
    assert mmassoc.load_result("out") == result
    assert mmassoc.capacity(town, {"delay_ms": 5}, "snr", drops=2, **QUICK)["snr"].scale.ci95
    tuned = mmassoc.tune(town, "mixed", None, "snr", candidates=8, drops=2, **QUICK)
    assert tuned.validation.scenario.slots < 0.6 * result.scenario.slots


@every_verb
def test_an_interrupted_run_plays_only_what_is_missing(play, folder, played, undrawn):
    whole, everything = play(drops=3, **QUICK), played.copy()

    def interrupt(share):
        if len(list(folder.glob("out/drops/*"))) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        play(drops=3, output="out", progress=interrupt, **QUICK)
    played.clear()
    assert play(drops=3, output="out", **QUICK) == whole
    assert played == everything[2:]
    assert mmassoc.load_result("out") == whole


def test_a_folder_takes_more_drops_and_mends_a_damaged_one(folder, played, undrawn):
    play = RUNS["tournament"]
    play(drops=3, output="out", **QUICK)
    first, second, third = sorted(folder.glob("out/drops/*"))
    first.write_text(first.read_text()[:99])
    third.write_text(second.read_text())
    played.clear()
    with pytest.warns(MmassocWarning, match="is damaged, or another experiment's"):
        more = play(drops=4, output="out", **QUICK)
    assert played == [1, 3, 4]
    assert more == play(drops=4, **QUICK)
    with pytest.raises(InputError, match="other drops"):
        play(output="out", **QUICK)
    play(output="out", overwrite=True, **QUICK)
    assert not (folder / "out/drops").exists()


def test_saved_drops_are_refused_if_a_policy_has_changed(folder, undrawn):
    class Mine(mmassoc.IndexPolicy):
        sign = 1

        def scores(self, network, station, queue):
            return self.sign * queue

    mmassoc.tournament(TOWN, Mine, drops=2, output="out", **QUICK)
    mmassoc.tournament(TOWN, Mine, drops=3, output="out", **QUICK)
    Mine.sign = 0
    with pytest.raises(InputError, match="other policy code"):
        mmassoc.tournament(TOWN, Mine, drops=4, output="out", **QUICK)
    assert len(list(folder.glob("out/drops/*"))) == 3


def test_results_are_the_same_in_other_processes():
    """One pool serves all the verbs, since processes are slow to start."""
    with Workers(2) as workers:
        pool = workers._process_pool()
        for play in RUNS.values():
            assert play(drops=2, executor=pool, replications=2) == play(drops=2, **QUICK)

        class Picky(mmassoc.Policy):
            def prepare(self, network):
                warnings.warn(f"{len(network.reach)} spots", MmassocWarning, stacklevel=1)

            def choose(self, queues, size, airtimes):
                return int(np.argmin(airtimes))

        with pytest.warns(MmassocWarning, match=r"in drop 1 \(and likewise in 2 more.*12 spots"):
            mmassoc.tournament(TOWN, Picky, drops=3, replications=1, executor=pool)


def test_a_policy_that_cannot_travel_is_set_up_here():
    class Guarded(mmassoc.IndexPolicy):
        lock = threading.Lock()

        def scores(self, network, station, queue):
            return queue

    def play(**options):
        return mmassoc.tournament(TOWN, Guarded, drops=2, replications=2, **options)

    with ThreadPoolExecutor(2) as threads:
        assert play(jobs=2) == play(jobs=1) == play(executor=threads)


def test_warnings_that_differ_only_in_figures_are_given_once():
    gathered = DropWarnings(5)
    gathered.add(2, ["under 'a1', 1,200 users wait", "under 'a2', 7 users wait"])
    gathered.add(4, ["under 'a1', 35 users wait"])
    with pytest.warns(MmassocWarning) as caught:
        gathered.issue()
    assert [str(warning.message) for warning in caught] == [
        "in drop 2 (and likewise in 1 more of the 5): under 'a1', 1,200 users wait",
        "in drop 2: under 'a2', 7 users wait",
    ]


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ("fig2a", {}, "fig2a is no deployment.*Leave out --drops"),
        (CELL, {"settings": {"link_blockage": 0}}, "would be the same.*set radio.link_blockage"),
        (load_scenario(TOWN), {}, "finished links. Give the scenario's name, file or dict"),
        (mmassoc.describe(TOWN).to_dict()["scenario"], {}, "finished links"),
        (TOWN, {"precision": 0.01}, "Raise --drops instead"),
        (TOWN, {"drops": 0}, "drops must be a whole number from 1 to 10,000"),
        (TOWN, {"drops": math.pi}, "drops must be a whole number"),
    ],
)
def test_what_cannot_be_drawn_again_is_refused(scenario, options, message, folder):
    options = {"drops": 2, "output": "out"} | options
    for verb, arguments in [(mmassoc.tournament, []), (mmassoc.sweep, [{"buffer": [999]}])]:
        with pytest.raises(InputError, match=message):
            verb(scenario, *arguments, **options)
    assert not (folder / "out").exists()


def test_drops_and_a_varied_drop_seed_exclude_each_other():
    with pytest.raises(InputError, match=r"--drops varies radio\.drop_seed itself"):
        mmassoc.sweep(TOWN, {"drop_seed": "1:3"}, drops=2)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda saved: saved["by_drop"].pop(), "by_drop has 1 values where 2 belong"),
        (lambda saved: saved["by_drop"][0].update(capacity=0), "drop 1 is damaged"),
        (lambda saved: saved["policies"][0].update(unstable_drops=[9]), "an unknown drop"),
    ],
)
def test_a_damaged_result_is_named(damage, message, folder):
    saved = RUNS["tournament"](drops=2, **QUICK).to_dict()
    damage(saved)
    (folder / "saved.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match=message):
        mmassoc.load_result("saved.json")
