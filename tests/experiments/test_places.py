"""Figures by station and by spot, the files that hold them, and the users' records."""

import csv
import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmassoc
from mmassoc import Arrivals, InputError, MmassocWarning, Network, Scenario, Station, Zone
from mmassoc.report import figures
from mmassoc.results.places import busiest_stations, spot_rows, station_rows
from tests.report.made import words

pytestmark = pytest.mark.usefixtures("folder")

RELEASED = Path(__file__).parents[1] / "formats"
SITES = [
    {"name": "=Hill, east", "latitude": 48.2081, "longitude": 16.3731},
    {"name": "Dock", "latitude": 48.2085, "longitude": 16.3745},
    {"name": "Shut", "latitude": 48.2092, "longitude": 16.3729, "enabled": False},
]
TOWN = {"stations": SITES, "seconds": 0.1, "users": {"count": 12}}
TOWN["arrivals"] = {"mbps": 600, "file_mb": 0.05}
ENGINES = pytest.mark.parametrize("service", ["fifo", "shared"])


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """Drawing takes far longer than all else here."""
    monkeypatch.setattr(figures, "pictures", lambda result: [])


def play(scenario=TOWN, policies="snr,max-weight", **options):
    return mmassoc.tournament(scenario, policies, **{"replications": 3, "jobs": 1} | options)


def apart(users_per_slot, slots=20_000, **keys):
    """Each zone reaches one station, whose load is its share times 20 * users_per_slot."""
    names = ["a", "b", "c", "d"]
    zones = [Zone({name: 1}, weight) for name, weight in zip(names, [1, 2, 3, 4], strict=True)]
    arrivals = Arrivals(size_weights=[0] * 19 + [1], users_per_slot=users_per_slot)
    stations = [Station(1, name=name) for name in names]
    network = Network(stations, arrivals, 1, zones=zones, **{"buffer": 100_000} | keys)
    return Scenario(network, slots=slots, warmup=slots // 10)


LOADS = np.array([0.15, 0.3, 0.45, 0.6])  # of apart(0.075)


@ENGINES
def test_intervals_cover_each_stations_closed_form(service):
    """M/D/1, where waiting is Pollaczek and Khinchine's, and sharing gives 1 / (1 - load)."""
    delay = 20 / (1 - LOADS) if service == "shared" else 20 + 10 * LOADS / (1 - LOADS)
    truth = {"utilisation": LOADS, "load": LOADS, "traffic": LOADS, "users": 18_000 * LOADS / 20}
    truth["delay"] = delay
    scenario, covered, widths = apart(0.075, service=service), [], []
    for seed in range(15):
        rows = pd.DataFrame(station_rows(play(scenario, "snr", replications=8, seed=seed)))
        covered.append([(rows[f"{k}_low"] < v) & (v < rows[f"{k}_high"]) for k, v in truth.items()])
        widths.append(rows.users_high - rows.users_low)
    assert np.mean(covered, axis=(0, 2)).min() > 0.8
    poisson_width = 2 * 2.365 * np.sqrt(truth["users"] / 8)
    assert np.mean(widths, axis=0) == pytest.approx(poisson_width, rel=0.3)


class Stray(mmassoc.Policy):
    def choose(self, queues, size):
        return int(size % 2 + (queues[0] > 3))


@ENGINES
@pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")
@pytest.mark.parametrize("drops", [None, 2])
def test_the_records_give_every_other_figure(service, drops):
    settings = {"service": service, "buffer": 6, "overflow": "truncate"}
    result = play(policies=["snr", Stray], settings=settings, drops=drops, records=True)
    assert result == play(policies=["snr", Stray], settings=settings, drops=drops)
    everyone, runs = result.records().to_pandas(), ["drop"] * bool(drops) + ["replication"]
    stations, spots = (pd.DataFrame(rows(result)) for rows in (station_rows, spot_rows))
    for policy in result:
        users = everyone[everyone.policy == policy.name]
        assert users.blocked.any()
        assert users.delay[users.blocked].isna().all()
        for metric in ("delay", "delay_ms", "throughput", "throughput_mbps"):
            mean = users.groupby(runs)[metric].mean().mean()
            assert mean == pytest.approx(policy.metrics[metric].mean)

        own, at = stations[stations.policy == policy.name], users.groupby("station", observed=False)
        seconds = 0.09 * 3 * (drops or 1)
        mbit = 8e-6 * result.scenario.units.packet_bytes
        for column, expected in {
            "users": at.delay.count() / 3 / (drops or 1),
            "delay_ms": at.delay_ms.mean(),
            "blocked": 1 - at.admitted.sum() / at["size"].sum(),
            "traffic_mbps": at.admitted.sum() * mbit / seconds,
        }.items():
            np.testing.assert_allclose(own[column], expected[own.station], atol=1e-12)

        own = spots[(spots.policy == policy.name) & (spots.users > 0)].set_index("spot")
        mapped = users[users["drop"] == own["drop"].iloc[0]] if drops else users
        for column in ("delay_ms", "throughput_mbps"):
            expected = mapped.groupby("spot")[column].mean().dropna()
            np.testing.assert_allclose(own[column], expected, rtol=1e-6)


def test_workers_change_no_record():
    alone, together = (play(records=True, jobs=jobs).records() for jobs in (1, 2))
    assert alone.equals(together)


@pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")
def test_a_run_that_ends_in_its_warm_up_counts_no_users():
    scenario = replace(apart(3, service="shared"), warmup=10_000)
    result = play(scenario, "snr", output="out")
    assert result["snr"].station_users == [None] * 4
    assert mmassoc.load_result("out") == result


@ENGINES
@pytest.mark.filterwarnings("ignore:the offered load")
def test_the_overloaded_stations_are_named(service):
    result = play(apart(0.22, service=service), "load,snr")  # loads of 0.44, 0.88, 1.32 and 1.76
    assert result["snr"].overloaded_stations == [2, 3]
    assert busiest_stations(result, "snr", 3) == [3, 2, 1]
    assert "snr overloads 2 stations: d; c." in words(result)
    rows = station_rows(result)
    assert [row["delay_low"] is None for row in rows] == [False, False, True, True] * 2


@ENGINES
@pytest.mark.filterwarnings("ignore:the offered load")
def test_a_run_that_is_cut_short_counts_users_as_a_whole_one_would(service):
    policy = play(apart(0.22, service=service), "snr")["snr"]
    assert policy.station_users == pytest.approx(18_000 * 0.22 * np.arange(1, 5) / 10, rel=0.15)


@ENGINES
@pytest.mark.parametrize("overflow", ["block", "truncate"])
@pytest.mark.parametrize("links", [None, {"a": 2, "b": 0.5}])
def test_a_stations_load_includes_what_it_turns_away(service, overflow, links):
    stations = [Station(1, name="a"), Station(1, name="b")]
    keys = {"zones": links and [Zone(links)], "service": service, "overflow": overflow}
    network = Network(stations, Arrivals(0.15, 24), 1, buffer=30, **keys)
    result = play(Scenario(network, slots=1500, warmup=500), "random", records=True)
    users = result.records().to_pandas()
    airtimes = users["size"] / users.station.astype(str).map(links or {"a": 1, "b": 1})
    airtimes = np.ceil(airtimes) if service == "fifo" else airtimes
    offered = airtimes.groupby(users.station, observed=False).sum() / (3 * 1000)
    assert max(result["random"].station_blocked) > 0.1
    assert result["random"].station_load == pytest.approx(offered.tolist(), rel=0.01)


def test_stations_that_block_are_named():
    result = play(apart(0.075, buffer=80), "snr")
    assert not result["snr"].unstable
    assert re.search(r"snr blocks at (2 stations: )?d[.;]", words(result))


def test_the_papers_tournaments_name_no_station():
    result = play(Scenario(Network([Station(0.5)] * 2, Arrivals(0.2, 8), 1, buffer=8)), "load")
    assert result["load"].metrics["blocked"].mean > 0.01
    assert "bs1" not in str(result)


def test_the_files_have_the_users_names_and_degrees():
    result = play(output="out")
    with Path("out/stations.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "snr"]
    assert [row["station"] for row in rows] == ["'=Hill, east", "Dock", "Shut"]
    places = [[site["longitude"], site["latitude"]] for site in SITES]
    assert [[float(row["longitude"]), float(row["latitude"])] for row in rows] == places
    assert [rows[2][key] for key in ("enabled", "users", "delay_ms")] == ["False", "0.0", ""]
    assert len(pd.read_csv("out/spots.csv")) == 2 * 12

    features = json.loads(Path("out/map.geojson").read_bytes())["features"]
    assert [point["properties"]["kind"] for point in features] == ["station"] * 3 + ["spot"] * 12
    assert [point["geometry"]["coordinates"] for point in features[:3]] == places
    assert features[1]["properties"]["snr_delay_ms"] == float(rows[1]["delay_ms"])
    assert mmassoc.load_result("out") == result


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="needs GDAL")
def test_gdal_reads_the_map():
    play(output="out")
    told = subprocess.check_output(["ogrinfo", "-so", "-al", "out/map.geojson"], text=True)
    for line in ["Feature Count: 15", "name: String", "snr_delay_ms: Real", "snr_users: Real"]:
        assert line in told


@pytest.mark.parametrize("is_edited", [False, True])
@pytest.mark.parametrize("name", ["stations.csv", "spots.csv", "map.geojson", "users.parquet"])
def test_a_users_file_is_neither_replaced_nor_removed(name, is_edited):
    Path("out").mkdir()
    if is_edited:
        play(output="out", records=True)
    Path("out", name).write_text("mine")
    with pytest.warns(MmassocWarning, match=f"results are in mmassoc-{name}"):
        result = play(output="out", records=True)
    assert Path(f"out/mmassoc-{name}").exists()
    assert mmassoc.load_result("out").records().equals(result.records())
    mmassoc.describe("fig2a", output="out", overwrite=True)
    mmassoc.describe("fig2a", output="fresh")
    assert {file.name for file in Path("out").iterdir()} == {
        name,
        *(file.name for file in Path("fresh").iterdir()),
    }
    assert Path("out", name).read_text() == "mine"


@pytest.mark.parametrize("saved_format", ["1", "2"])
def test_a_released_result_gets_the_figures_that_it_has(saved_format):
    shutil.copytree(RELEASED / saved_format, "out")
    Path("out/tournament.json").rename("out/result.json")
    result = mmassoc.redraw("out")
    rows = pd.read_csv("out/stations.csv")
    assert len(rows) == len(result.policies) * len(result.scenario.network.stations)
    assert rows.users.isna().all()
    assert rows.utilisation.notna().all() == (saved_format == "2")
    with pytest.raises(InputError, match="records=True"):
        result.records()


def test_records_resume_with_their_drops(monkeypatch):
    whole = play(drops=3, records=True).records()
    play(drops=1, output="out")  # which keeps none, and so is played again
    play(drops=2, output="out", records=True)
    assert play(drops=3, output="out", records=True).records().equals(whole)

    monkeypatch.setattr("mmassoc.experiments.steps.drop_contest.play_into", None)
    assert play(drops=3, output="out", records=True).records().equals(whole)
    play(drops=3, output="out", rank_by="throughput")
    assert mmassoc.load_result("out").records().equals(whole)
    with pytest.warns(MmassocWarning, match="users.parquet was of other drops"):
        play(drops=2, output="out")
    assert not Path("out/users.parquet").exists()


def test_records_that_cannot_fit_are_refused():
    endless = replace(apart(0.075), slots=10**12)
    with pytest.raises(InputError, match=r"the records of [\d,]+ users .* GiB"):
        play(endless, "snr", records=True, output="out")
    assert not Path("out").exists()


def test_the_flag_needs_a_folder_and_fills_it(run):
    command = "tournament --policies load --replications 2 --slots 500 --warmup 0 --records"
    assert "add --output DIR" in run(command, code=2).stderr
    [policy] = json.loads(run(f"{command} --output out --format json").stdout)["policies"]
    delays = pd.read_parquet("out/users.parquet").groupby("replication").delay.mean()
    assert delays.tolist() == pytest.approx(policy["samples"]["delay"])
    stations = pd.read_csv("out/stations.csv").dropna(subset="delay")
    overall = np.average(stations.delay, weights=stations.users)
    assert overall == pytest.approx(pd.read_parquet("out/users.parquet").delay.mean())
