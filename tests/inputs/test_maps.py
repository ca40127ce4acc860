"""Coverage maps as ray tracers and planning tools write them, and the users who stand on them."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmassoc
from mmassoc import InputError, load_scenario
from mmassoc.inputs.maps.wide import read_coverage
from mmassoc.inputs.tables import rows
from tests.inputs.test_deployments import MAPPED, NOISE_DBM
from tests.inputs.test_places import saved
from tests.inputs.test_sectors import loaded

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning"),
]

NAN = np.nan
THREE = [[95, 110], [101, NAN], [120, 99]]  # by (spot, station)
GRID_DB = np.array([[[90, 100, 110], [95, 105, 115]], [[120, 112, 92], [NAN, 118, 97]]])
GAINS = np.nan_to_num(10 ** (-GRID_DB / 10))
CENTRES = np.array([[[x, y, 1.5] for x in (0, 10, 20)] for y in (0, 10)])
GRIDDED = {"path_gain": GAINS, "positions": CENTRES}


def losses(scenario):
    """By (zone, station), from the links."""
    zones = scenario.network.zones
    found = np.full((len(zones), len(scenario.network.stations)), NAN)
    found[zones.zone_of_link, zones.stations] = 50 - NOISE_DBM - zones.sinr_db
    return found.round(3)


def names(scenario):
    return [station.name for station in scenario.network.stations]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("height", [2, 2, 2]),
        ("Elevation", [95, 97, 96]),
        ("Distance (m)", [47.2, 51.5, 90]),
        ("<Distance(m)>", [47.2, 51.5, 90]),
        ("dist_north", [47.2, 51.5, 90]),
        ("rxHeight", [60, 60, 60]),
        ("mast (ft)", [60, 70, 80]),
        ("OBJECTID", [101, 102, 103]),
        ("best_server", [101, 102, 101]),
        ("path_loss", [95, 101, 99]),
        ("lat", [48.2, 48.2, 48.3]),
        ("n", [0, 1, 2]),
        ("floor", [3, 3, 4]),
        ("sight", [0, 1, 0]),
        ("carrier", [28_000] * 3),
        ("strength", [-80, -90, -70]),
        ("households", [100, 200, 50]),
        ("district", ["Old", "New", "Old"]),
    ],
)
def test_another_column_is_no_station(heading, cells):
    frame = pd.DataFrame(THREE, columns=["north", "south"]).assign(x=[0, 9, 18], y=0)
    frame.insert(0, heading, cells)
    frame.to_csv("map.csv", index=False)
    result = mmassoc.describe(MAPPED, settings={"map": "map.csv"})
    assert result.tables[0].unused == ([] if heading == "district" else [heading])
    for scenario, said in (result.scenario, str(result.warnings)), loaded(MAPPED, {"map": frame}):
        assert (names(scenario), heading in said) == (["north", "south"], True)
        np.testing.assert_equal(losses(scenario), THREE)


@pytest.mark.parametrize(
    "text",
    [
        "b0,b1,b2 / 90,100,110",
        "Power Station,Time Square,users,i,roof,floor / 90,100,110,70,80,75",
        "a,b,silent,far / 90,999,,999 / 999,999,,999 / 999,80,,999",
        "north,tx2 / 90,30",
        "hall_l,hall_m,Best Western / 90,80,70",
        "s1,s2 / 90,35",
        "macro_3.5_GHz,Main St (28 GHz),Pole 10 m,off / 90,100,80,1e6",
        "a,b / 10,20",
        "a,b / 90,1000 / 80,1000",
        "cell,loss_hill / 90,100",
        "ns,ew,location / 90,100,110",
    ],
)
def test_columns_of_path_loss_stay_stations_by_any_name(text):
    assert read_coverage(saved(text), None, None).station_names == text.split(" / ")[0].split(",")


def test_a_doubtful_station_is_pointed_out_and_a_listed_one_is_trusted():
    saved("tx1,tx2,height,other / 90,100,80,70")
    assert "'other' is taken as a station" in loaded(MAPPED, {"map": "places.csv"})[1]
    assert read_coverage(Path("places.csv"), ["height"], None).loss_db.tolist() == [[80]]


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        ("a,b,c / 95.1,110.4,100 / 99.5,101.2,120 / 120.3,90.8,50", "c"),
        ("a,b,c / 95,110,120.4 / 99,101,120.6 / 120,90,121.1", "c"),
        ("tx1,hill,park / 90,100,110", "hill"),
        ("north,south,ground / 90,100,110", "ground"),
        ("north,south,east / 95,110,100 / 99,101,120 / 120,90,80", None),
    ],
)
def test_a_station_unlike_the_others_is_pointed_out(text, doubted):
    path = saved(text)
    for source in path, pd.read_csv(path):
        said = loaded(MAPPED, {"map": source})[1]
        assert re.findall(r"'(\w+)' is taken as a station", said) == [doubted] * bool(doubted)


@pytest.mark.parametrize(
    ("text", "stations"),
    [
        ("pl_a,d_a,b_loss_db,b_d / 90,50,100,200", ["pl_a", "b_loss_db"]),
        ("a_db,b_db,path_loss_db / 90,100,90", ["a_db", "b_db"]),
        ("source,path_loss / 101,90", ["path_loss"]),
        ("x,y,site,sector,loss / 0,0,a,1,95 / 5,0,a,2,99 / 9,0,b,1,90", ["a-1", "a-2", "b-1"]),
        ("tx,tx_lat,tx_lon,rx_lat,rx_lon,loss / a,48.2,16.3,48.201,16.3,95", ["a"]),
    ],
)
def test_headings_say_whose_loss_a_column_holds(text, stations):
    assert read_coverage(saved(text), None, None).station_names == stations


def test_a_large_map_of_many_stations_keeps_each_cell_in_its_place(monkeypatch):
    monkeypatch.setattr(rows, "_BULK_BYTES", 0)
    cells = np.arange(80, 200).reshape(4, 30) + 0.5
    text = pd.DataFrame(cells).add_prefix("s").to_csv(index=False)
    np.testing.assert_equal(read_coverage(saved(text), None, None).loss_db, cells)
    with pytest.raises(InputError, match="row 3: s5 must be a finite number, not 'far'"):
        read_coverage(saved(text.replace("115.5", "far")), None, None)


LINKS = [(0, "a", 95), (0, "b", 110), (9, "a", 101), (18, "b", 99), (18, "a", 120)]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("x,y,cell,path_loss", "{x},0,{name},{loss}"),
        ("Tx;rx_x;rx_y;rx_z;PathLoss (dB);distance", "{name};{x};0;1,5;{loss},0;77"),
        ("site_id,cell_id,lat,lon,pl_db,rsrp", "7,{name},48.2,16.300{x},{loss},-80"),
        ("ue_id,bs,path_gain_db", "u{x},{name},-{loss}"),
        ("x,y,tx_name,path_gain", "{x},0,{name},{gain}"),
    ],
)
def test_a_long_map_is_pivoted(header, row):
    lines = [row.format(x=x, name=name, loss=db, gain=10 ** (-db / 10)) for x, name, db in LINKS]
    path = saved(" / ".join([header, *lines]))
    scenario = load_scenario(MAPPED, {"map": path})
    assert names(scenario) == ["a", "b"]
    np.testing.assert_equal(losses(scenario), THREE)
    listed = read_coverage(path, ["B", "c"], None).loss_db
    np.testing.assert_allclose(listed, [[110, NAN], [NAN, NAN], [99, NAN]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,cell,rsrp / 0,0,1,-80 / 0,0,2,-90", "but no column path_loss"),
        ("x,y,pci,loss / 0,0,1,80 / 0,0,1,90", "row 3: the station '1' has a row for this spot"),
        ("x,y,pci,loss / 0,0,1,80 / 0,0,,90", "row 3: station is empty"),
        ("cell,loss / 1,80 / 2,90", "but not its spot"),
        ("x,y,Zelle,Wert / 0,0,a,80 / 0,0,b,90 / 5,0,a,85", "3 rows are at only 2 positions"),
        ("x,y,k,v / 0,0,101,80 / 0,0,102,90 / 5,0,101,81 / 5,0,102,91", "a row for each spot and"),
        ("x,y,id,loss / 0,0,7,80 / 0,0,8,90 / 5,0,7,81 / 5,0,8,91", "a row for each spot and"),
        ("x,y,height / 0,0,2", "needs a header that names a station"),
        ("a,b / 90,0 / 80,100", "row 2: b is 0, .* leave the cell empty"),
        ("# <X(m)> <Y(m)> <Z(m)> <Distance(m)> <Power(dBm)> <Phase(deg)> / 1", r"holds Power\(dBm"),
        ("# <X(m)> <Y(m)> <Z(m)> <Distance(m)> <PathLoss(dB)> / 1 2 3", "row 2: it must have 6"),
    ],
)
def test_a_map_that_would_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        load_scenario(MAPPED, {"map": saved(text)})


@pytest.mark.parametrize(("heading", "sign"), [("PathLoss(dB)", 1), ("Path Gain (dB)", -1)])
def test_wireless_insite_has_a_file_for_each_transmitter(heading, sign):
    for number, column in zip((2, 10), np.nan_to_num(THREE, nan=250).T, strict=True):
        Path(f"town.pl.t{number}_01.r002.p2m").write_text(
            f"# <Receiver Set: Rx: 2 grid>\n# <X(m)> <Y(m)> <Z(m)> <Distance(m)> <{heading}>\n"
            + "".join(f"{n + 1} {5 * n} 25 1.5 47.2 {sign * db}\n" for n, db in enumerate(column))
        )
    scenario = load_scenario(MAPPED, {"map": "town.*.p2m"})
    assert names(scenario) == ["t2_01", "t10_01"]
    assert scenario.site_map.spots.tolist() == [[0, 25], [5, 25], [10, 25]]
    np.testing.assert_equal(losses(scenario), THREE)
    turned = {"map": "town.*.p2m", "stations": [{"name": "t10_01"}, {"name": "t2_01"}]}
    np.testing.assert_equal(losses(load_scenario(MAPPED, turned)), np.fliplr(THREE))
    in_order = load_scenario(MAPPED, turned | {"stations": [{}, {}]})
    np.testing.assert_equal(losses(in_order), THREE)


@pytest.mark.parametrize(
    ("named", "stations", "eastings"),
    [
        ({}, [{"name": "b"}, {"name": "a"}], [0, 20]),
        ({"tx_names": ["a", "b"]}, [{"name": "b"}, {"name": "a"}], [20, 0]),
        ({}, [{"x": 1, "y": 0}, {"x": 19, "y": 0}], [1, 19]),
    ],
)
def test_listed_stations_stand_at_the_maps_sites_unless_placed(named, stations, eastings):
    np.savez("map.npz", **GRIDDED, **named, tx_positions=[[0, 0], [20, 0]])
    scenario = load_scenario(MAPPED, {"map": "map.npz", "stations": stations})
    assert scenario.site_map.sites[:, 0].tolist() == eastings


@pytest.mark.parametrize("key", ["map", "path_gain"])
def test_sionnas_arrays_with_a_mask(key):
    outdoor = np.array([[True, False, True], [True, True, False]])
    sites = [[0, 0, 10], [20, 0, 10]]
    arrays = {"path_gain": GAINS, "cell_centers": CENTRES, "tx_positions": sites, "sinr": GAINS}
    np.savez_compressed("map.npz", **arrays, outdoor=outdoor, scene=np.array([{}]))
    result = mmassoc.describe(MAPPED, settings={key: "map.npz"})
    site_map = result.scenario.site_map
    np.testing.assert_equal(losses(result.scenario), GRID_DB[:, outdoor].T)
    assert site_map.spots.tolist() == CENTRES[outdoor][:, :2].tolist()
    assert (site_map.spot_numbers.tolist(), site_map.sites[1, 0]) == ([1, 3, 4, 5], 20)
    assert (result.tables[0].unused, result.notes) == (["sinr", "scene"], [])
    np.save("map.npy", GAINS if key == "path_gain" else GRID_DB)
    result = mmassoc.describe(MAPPED, settings={key: "map.npy"})
    np.testing.assert_equal(losses(result.scenario), GRID_DB.reshape(2, 6).T)
    assert "inside buildings" in str(result)


def test_saved_arrays_may_name_their_stations_and_hold_decibels():
    np.savez("map.npz", path_gain_db=-GRID_DB, tx_names=["north", "south"])
    assert names(load_scenario(MAPPED, {"map": "map.npz"})) == ["north", "south"]
    turned = {"map": "map.npz", "stations": [{"name": "south"}, {"name": "north"}]}
    np.testing.assert_equal(losses(load_scenario(MAPPED, turned)), GRID_DB[::-1].reshape(2, 6).T)


def test_saved_arrays_are_checked_before_they_are_loaded():
    np.savez("objects.npz", path_gain=np.array([{}]))
    np.savez("others.npz", a=GAINS, b=GAINS)
    np.savez("turned.npz", path_gain=GAINS, outdoor=np.ones((3, 2)))
    for name, shape in [("huge.npz", (10**6, 10**6)), ("short.npz", (2, 3))]:
        header = io.BytesIO()
        fields = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(header, fields)
        with zipfile.ZipFile(name, "w") as archive:
            archive.writestr("path_gain.npy", header.getvalue())
    for name, message in {
        "objects": "must hold real numbers",
        "others": "no array called path_gain or path_loss, only 'a', 'b'",
        "turned": "seems to be transposed",
        "huge": "would need",
        "short": "damaged or cut short",
    }.items():
        with pytest.raises(InputError, match=message):
            load_scenario(MAPPED, {"map": f"{name}.npz"})


def test_a_stray_gain_over_one_is_clipped_and_named():
    gains = GAINS.copy()
    gains[1, 1, 2] = 37
    scenario, said = loaded(MAPPED, {"path_gain": gains})
    assert "(cell [1, 2]), station bs2: a path gain of 37" in said
    assert losses(scenario)[5].tolist() == [115, 0]
    with pytest.raises(InputError, match="For a loss in dB, use map"):
        load_scenario(MAPPED, {"path_gain": GRID_DB})


@pytest.mark.parametrize(
    "turned", [{"positions": CENTRES.transpose(1, 0, 2)}, {"weights": np.ones((3, 2))}]
)
def test_a_transposed_grid_is_refused(turned):
    with pytest.raises(InputError, match=re.escape("(3, 2), but the spots are a grid of shape")):
        load_scenario(MAPPED, GRIDDED | turned)


def test_a_transposed_square_is_shown_by_its_sites():
    centres = np.stack(np.meshgrid(*[np.arange(5) * 10] * 2), axis=-1)
    grid = 80 + np.linalg.norm(centres - (40, 0), axis=-1)
    keys = MAPPED | {"stations": [{"x": 40, "y": 0}], "users": {"positions": centres}}
    assert "transposed" in loaded(keys, {"map": grid.T[None]})[1]
    assert not loaded(keys, {"map": grid[None]})[1]


def test_users_take_the_loss_of_their_cells():
    np.savez("map.npz", path_gain=GAINS, cell_centers=CENTRES)
    path = saved("id,x,y,weight / far,90,0,1 / u1,19,8,2 / u2,1,-3,3 / u3,18,9,4")
    scenario = load_scenario(MAPPED, {"map": "map.npz", "positions": path})
    np.testing.assert_equal(losses(scenario), [[115, 97], [90, 120], [115, 97]])
    assert scenario.network.zones.weights.tolist() == [2, 3, 4]
    assert (scenario.site_map.spot_ids, scenario.site_map.coverage) == (
        ["u1", "u2", "u3", "far"],
        0.9,
    )
    with pytest.raises(InputError, match="no user is on the coverage map"):
        load_scenario(MAPPED, {"map": "map.npz", "positions": [[500, 0]]})


def test_a_hot_spot_on_a_map_has_its_share_and_its_spread():
    centres = np.stack(np.meshgrid(*[np.arange(-60, 61, 3)] * 2), axis=-1)
    keys = {"map": np.full((1, 41, 41), 90), "positions": centres}
    hotspot = {"x": 9, "y": -6, "radius_m": 10, "share": 0.4}
    scenario = load_scenario(MAPPED, keys | {"hotspots": [hotspot]})
    extra = scenario.network.zones.shares - 0.6 / 41**2
    offsets = scenario.site_map.spots - (9, -6)
    assert (extra.min(), extra.sum()) == pytest.approx((0, 0.4), abs=1e-9)
    assert extra @ offsets**2 / 0.4 == pytest.approx([100, 100], rel=1e-3)


def test_a_hot_spot_keeps_out_of_masked_cells_and_needs_a_place_on_the_map():
    hotspot = {"x": 1, "y": 0, "radius_m": 0, "share": 1}
    keys = GRIDDED | {"weights": [0, 1, 1, 1, 1, 1], "hotspots": [hotspot]}
    assert load_scenario(MAPPED, keys).network.zones.shares.tolist() == [0, 1, 0, 0, 0, 0]
    with pytest.raises(InputError, match="hot spot 1 lies off the coverage map"):
        load_scenario(MAPPED, keys | {"hotspots.x": 500})
    with pytest.raises(InputError, match="has no positions; remove hotspots"):
        load_scenario(MAPPED, {"path_gain": GAINS, "hotspots": [hotspot]})


def test_hot_spots_beside_a_map_outlast_other_settings():
    users = {"hotspots": [{"x": 0, "y": 0, "radius_m": 0, "share": 1}]}
    scenario = load_scenario(MAPPED | {"radio": {"map": GRID_DB}, "users": users}, GRIDDED)
    assert scenario.network.zones.shares[0] == 1


def test_within_cuts_a_maps_stations_and_cells():
    keys = {"stations": saved("x,y / 0,0 / 20,0"), "within": {"x": 20, "y": 0, "radius_m": 11}}
    frame = pd.DataFrame({"bs2": GRID_DB[1].ravel(), "x": [0, 10, 20] * 2, "y": [0] * 3 + [10] * 3})
    for source in GRIDDED, {"map": frame}:
        scenario = load_scenario(MAPPED, keys | source)
        assert (names(scenario), losses(scenario).tolist()) == (["bs2"], [[112], [92], [97]])
