"""Sectors, tiers and stations that are switched off, from a scenario's keys and from site lists."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import mmassoc
from mmassoc import InputError, MmassocWarning, load_scenario
from mmassoc.catching import caught_warnings
from mmassoc.results.scenarios import scenario_document

TRAFFIC = {"users": {"count": 200}, "arrivals": {"mbps": 300}, "seconds": 1}
GRID = TRAFFIC | {"layout": {"sites": 7, "spacing_m": 100}}
LISTED = TRAFFIC | {"stations": "sites.csv"}
SECTORS = [
    {"name": "A-1", "x": 0, "y": 0, "azimuth_deg": 30, "tilt_deg": 6, "frequency_ghz": 3.55},
    {"name": "A-2", "x": 0, "y": 0, "azimuth_deg": 150, "tilt_deg": 9, "frequency_ghz": 3.55},
    {"name": "B-1", "x": 90, "y": 0, "frequency_ghz": 28, "bandwidth_mhz": 200, "enabled": False},
]
MACRO = {"antenna_rows": 8, "bandwidth_mhz": 100, "model": "uma"}


def strengths(scenario):
    """SINR by (x of the spot, station)."""
    zones = scenario.network.zones
    spots = scenario.site_map.spots[zones.zone_of_link, 0]
    return dict(zip(zip(spots, zones.stations, strict=True), zones.sinr_db, strict=True))


def loaded(keys, settings=None):
    """The scenario, and its warnings as one text."""
    with caught_warnings(MmassocWarning) as said:
        return load_scenario(keys, settings), "\n".join(said)


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,azimuth_deg,tilt_deg,antenna_rows,frequency_ghz,bandwidth_mhz,model,enabled\n"
        "A-1,0,0,30,6,8,3.55,100,uma,true\nA-2,0,0,150,9,8,3.55,100,uma,\nB-1,90,0,,,,28,200,,false",
        "Site ID;Sector;x;y;Azimuth (°);E-Tilt;Mechanical downtilt;Rows;DL Frequency (MHz);"
        "BW [kHz];Propagation model;Status\n"
        "A;1;0;0;30;6;;8;3550;100000;UMa;On air\nA;2;0;0;150;7;2;8;3550;100000;UMa;Active\n"
        "B;1;90;0;omni;;;;28000;200000;;Planned",
        "Site,Cell name,x,y,Bearing,Tilt,e_tilt,Array rows,FREQUENCY,BANDWIDTH,Environment,Active\n"
        "A,A-1,0,0,30°,6,1,8,3550000000,1e8,uma,1\nA,A-2,0,0,-210°,9,1,8,3550000000,1e8,uma,Y\n"
        "B,B-1,90,0,ND,-,,,28000000000,2e8,n/a,0",
    ],
)
def test_a_site_list_of_sectors_is_read_as_its_keys_would_be(folder, text):
    (folder / "sites.csv").write_text(text, encoding="utf-8")
    listed, _ = loaded(LISTED)
    keyed, _ = loaded(TRAFFIC | {"stations": [SECTORS[0] | MACRO, SECTORS[1] | MACRO, SECTORS[2]]})
    assert listed.site_map.station_ids in (None, ["A", "A", "B"])
    assert replace(listed, site_map=replace(listed.site_map, station_ids=None)) == keyed
    assert "3 stations on 2 sites (1 switched off)" in str(mmassoc.describe(listed))


def test_without_azimuths_other_columns_count_only_when_they_are_named(folder):
    (folder / "sites.csv").write_text("x,y\n0,0\n90,0\n")
    plain = load_scenario(LISTED)
    (folder / "sites.csv").write_text(
        "x,y,Freq,Tilt,tilt,enabled\n0,0,3500,a,b,no\n90,0,28000,,,\n"
    )
    same, said = loaded(LISTED)
    assert same == plain
    assert 'To read it as frequency_ghz, set frequency_column = "Freq"' in said
    named, _ = loaded(LISTED, {"frequency_column": "Freq", "enabled_column": "enabled"})
    assert named.site_map.frequencies_ghz == [3.5, 28]
    assert named.network.enabled.tolist() == [False, True]


def test_a_model_column_may_be_the_make_of_the_equipment(folder):
    (folder / "sites.csv").write_text("x,y,azimuth,Model\n0,0,0,AIR 6449\n0,0,180,AIR 3239\n")
    assert "'Model' is ignored" in loaded(LISTED)[1]
    (folder / "sites.csv").write_text("x,y,azimuth,Model\n0,0,0,uma\n0,0,180,umo\n")
    with pytest.raises(InputError, match="row 3: model cannot be 'umo'"):
        load_scenario(LISTED)


def test_more_rows_for_a_mast_add_no_coverage():
    masts = [{"x": 0, "y": 0}, {"x": 2000, "y": 0}]
    one, _ = loaded(TRAFFIC | {"stations": masts})
    three, said = loaded(TRAFFIC | {"stations": [mast for mast in masts for _ in range(3)]})
    assert three.site_map.coverage == one.site_map.coverage < 0.9
    assert "6 all-round stations" in said


def test_a_masts_stations_share_blockage_on_a_map():
    stations = [{"x": 0, "y": 0, "azimuth_deg": azimuth} for azimuth in (0, 180)]
    radio = {"map": np.full((300, 3), 100), "link_blockage": 0.5}
    keys = {"stations": [*stations, {"x": 50, "y": 0}], "radio": radio, "arrivals": {"mbps": 1}}
    first, second, third = load_scenario(keys).network.zones.sinr_db.reshape(-1, 3).T
    assert first.tolist() == second.tolist() != third.tolist()
    assert set(first) == set(third)


def test_a_layout_of_sectors_and_its_groups():
    scenario = load_scenario(GRID, {"sectors": 3, "stations.bs2.bias_db": 3})
    names = [station.name for station in scenario.network.stations if station.bias_db]
    assert names == ["bs2-1", "bs2-2", "bs2-3"]
    assert scenario.site_map.azimuths_deg == [60, 180, 300] * 7
    assert "21 sectors on 7 sites" in str(mmassoc.describe(scenario))


def test_each_tier_has_its_own_loss_noise_and_rate():
    macro = {"model": "uma", "frequency_ghz": 3.5, "bandwidth_mhz": 20, "gain_db": -20}
    small, large = {"x": 0, "y": 0}, {"x": 150, "y": 0}
    calm = {"shadowing": False, "los": "never", "link_blockage": 0, "isolation_db": 0}
    keys = TRAFFIC | {"users": {"positions": [[40, 30]]}}
    both = load_scenario(keys | {"stations": [small, large | macro], "radio": calm}).network
    alone = [
        load_scenario(keys | {"stations": [station], "radio": calm | radio}).network.zones.links[0]
        for station, radio in [(small, {}), (large, macro)]
    ]
    assert both.zones.links.tolist() == alone
    assert both.interfered_capacity == both.capacity


def test_a_spot_hears_only_the_carriers_that_it_can_join():
    radio = {"map": [[100, 145, 110], [145, 100, 145]], "gain_db": 0, "isolation_db": 0}
    keys = {"stations": [{}, {"frequency_ghz": 3.5}, {}], "radio": radio, "arrivals": {"mbps": 1}}
    heard = load_scenario(keys).network.interference
    assert (heard.starts.tolist(), heard.stations.tolist()) == ([0, 2, 3], [0, 2, 1])


def test_two_tiers_are_an_association_problem():
    result = mmassoc.tournament("two-tier", "snr,fair-share", replications=3, jobs=1)
    assert result["snr"].metrics["delay"].mean > 2 * result["fair-share"].metrics["delay"].mean


def test_a_switched_off_station_leaves_every_other_link():
    keys = GRID | {"radio": {"candidates": 7, "isolation_db": 10}}
    on, off = (load_scenario(keys, {"stations.bs3.enabled": flag}) for flag in (True, False))
    assert strengths(off) == {pair: db for pair, db in strengths(on).items() if pair[1] != 2}
    assert 2 in on.network.interference.stations
    assert 2 not in off.network.interference.stations
    assert load_scenario(json.loads(json.dumps(scenario_document(off)))) == off


def test_switching_off_a_station_that_nobody_joins_changes_no_users_delay():
    keys = GRID | {"stations": [{"name": "bs3", "bias_db": -100}]}
    points = mmassoc.sweep(keys, {"stations.bs3.enabled": [True, False]}, "snr", replications=2)
    on, off = (point.result["snr"] for point in points.points)
    assert off.samples["delay"] == on.samples["delay"]
    assert off.metrics["utilisation"].mean == pytest.approx(on.metrics["utilisation"].mean * 7 / 6)


@pytest.mark.parametrize(
    "key", ["stations.1.enabled", "azimuth_deg", "stations.1.frequency_ghz", "indoor", "sectors"]
)
def test_a_loaded_deployment_refuses_what_its_links_came_from(key):
    with pytest.raises(InputError, match="holds its finished links"):
        load_scenario(load_scenario(GRID), {key: 1})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"azimuth_deg": 400}, "station bs1: azimuth_deg must be a number at least -360"),
        ({"tilt_deg": 102}, "looks like an angle from the zenith. Write 12"),
        ({"stations.2.antenna_rows": 0}, "antenna_rows must be a whole number from 1 to 256"),
        ({"stations.2.frequency_ghz": 3500}, "bs2: frequency_ghz is in GHz, and 3500 looks like"),
        ({"stations.2.model": "umx"}, "bs2: model cannot be 'umx'"),
        ({"enabled": "maybe"}, "enabled must be true or false"),
        ({"enabled": False}, "switch at least one on"),
        ({"indoor": 80}, "[users]: indoor is in parts of 1, and 80 looks like per cent. Write 0.8"),
        ({"indoor": 0.5, "model": "inh"}, "are in the room with their users"),
        ({"sites": 10, "wrap_around": True}, "needs full rings, so 7 or 19 sites and not 10"),
        ({"sites": 5000, "sectors": 3}, "sites, with 3 sectors each, must be a whole number"),
        ({"min_distance_m": 100}, "min_distance_m leaves next to no room"),
        ({"map": [[90] * 7], "indoor": 0.5}, "so users.indoor has no effect"),
        ({"map": [[90] * 7], "stations.1.tilt_deg": 5}, "so stations.1.tilt_deg has no effect"),
        ({"stations": [{"x": 0, "y": 0, "frequency_ghz": 1 + n} for n in range(40)]}, "most is 32"),
    ],
)
def test_messages_name_the_cause(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_scenario(GRID, settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"stations.1.enabled": False}, "is for a deployment"), ({"sectors": 3}, "has none")],
)
def test_a_plain_network_refuses_these_keys(settings, message):
    with pytest.raises(InputError, match=message):
        load_scenario("fig2a", settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"antenna_rows": 4}, "no station has an azimuth_deg"),
        ({"sectors": 3, "tilt_deg": 6}, "set antenna_rows"),
        ({"isolation_db": 0, "stations.1.bandwidth_mhz": 100}, "overstates its interference"),
    ],
)
def test_settings_that_do_less_than_they_seem_to(settings, message):
    assert message in loaded(GRID, settings)[1]


@pytest.mark.parametrize("heading", ["bearing", "watts", "power"])
def test_a_column_of_words_is_left_out_with_those_that_depend_on_it(folder, heading):
    (folder / "sites.csv").write_text("name,x,y\nA,0,0\nB,90,0")
    bare, _ = loaded(LISTED)
    (folder / "sites.csv").write_text(f"name,x,y,{heading},tilt\nA,0,0,high,4\nB,90,0,,9")
    wordy, said = loaded(LISTED)
    assert wordy == bare
    assert f"{heading!r} is ignored, as it has no numbers" in said
