import math
import re

import numpy as np
import pytest

import mmassoc
from mmassoc import InputError, MmassocWarning, load_scenario
from mmassoc.model import Units

NOISE_DBM = -174 + 10 * math.log10(400e6) + 10
CALM = {"los": "always", "shadowing": False, "link_blockage": 0}
PAIR = {
    "stations": [{"name": "west", "x": 0, "y": 0}, {"name": "east", "x": 200, "y": 0}],
    "users": {"count": 50},
    "arrivals": {"mbps": 100},
}
MAPPED = {"radio": {"link_blockage": 0}, "arrivals": {"mbps": 100}}
BERLIN = "name,latitude,longitude\na,52.52,13.40\nb,52.521,13.402\nc,52.522,13.401\n"


def link_of(sinr_db):
    return 0.6 * 400e6 * math.log2(1 + 10 ** (sinr_db / 10)) * 0.000125 / 12_000


def strengths(scenario):
    """SINR by (x of the spot, station)."""
    zones = scenario.network.zones
    spots = scenario.site_map.spots[zones.zone_of_link, 0]
    return dict(zip(zip(spots, zones.stations, strict=True), zones.sinr_db, strict=True))


def test_the_defaults_and_one_link_by_hand():
    keys = {"stations": [{"x": 0, "y": 0}], "users": {"positions": [[300, 400]]}, "radio": CALM}
    scenario = load_scenario(keys | {"arrivals": {"mbps": 96}})
    network = scenario.network
    sinr = 50 - (32.4 + 21 * math.log10(math.hypot(500, 8.5)) + 20 * math.log10(28)) - NOISE_DBM
    assert network.zones.sinr_db.tolist() == pytest.approx([sinr])
    assert network.zones.links.tolist() == pytest.approx([link_of(sinr)])
    assert (scenario.slots, scenario.warmup, network.buffer) == (160_000, 16_000, 8000)
    assert (network.minislots, network.objective, network.stations[0].rate) == (1, "delay", 0.9)
    assert scenario.units == Units(0.000125, 1500)
    assert (network.arrivals.mean_size, network.offered_load) == (334, pytest.approx(1))


def test_minislots_cut_the_slot_and_leave_the_data_rate():
    whole, cut = (load_scenario(PAIR, {"minislots": n}).network for n in (1, 4))
    np.testing.assert_allclose(4 * cut.zones.links, whole.zones.links)
    assert cut.buffer == 4 * whole.buffer


def test_one_cell_has_the_delay_of_pollaczek_and_khinchine():
    grounds, weights = np.array([50, 400, 900]), np.array([3, 2, 1]) / 6
    keys = {
        "stations": [{"x": 0, "y": 0}],
        "radio": CALM,
        "users": {"positions": [[0, ground] for ground in grounds], "weights": weights},
        "arrivals": {"mbps": 400, "file_mb": 0.6},
        "seconds": 200,
    }
    sinr = 50 - 32.4 - 21 * np.log10(np.hypot(grounds, 8.5)) - 20 * np.log10(28) - NOISE_DBM
    blocks = np.ceil([400 / link_of(min(value, 30)) for value in sinr])
    # Each block is sent until it arrives, so a file's slots are negative binomial.
    mean, square = weights @ blocks / 0.9, weights @ (blocks**2 + 0.1 * blocks) / 0.81
    users = 400 / (8 * 0.6) * 0.000125
    slots = mean + users * square / (2 * (1 - users * mean))
    result = mmassoc.tournament(keys, "snr", replications=16, jobs=1)
    assert result["snr"].metrics["delay_ms"].mean == pytest.approx(0.125 * slots, rel=0.01)


@pytest.mark.parametrize(("name", "load"), [("city", 0.7), ("office", 0.65)])
def test_the_bundled_deployments_overload_the_strongest_link(name, load):
    network = load_scenario(name).network
    assert network.offered_load / network.capacity == pytest.approx(load, abs=0.02)
    zones, best = network.zones, network.best_links
    busiest = np.bincount(zones.stations[best], zones.shares * network.mean_airtimes[best]).max()
    assert 0.4 < 0.9 / busiest / network.split.users_per_slot < 0.55


def test_a_change_at_one_site_leaves_every_other_link_alone():
    keys = {"layout": {"rings": 1}, "radio": {"candidates": 7, "gain_db": 60}} | PAIR
    del keys["stations"]
    before = strengths(load_scenario(keys))
    changes = {"stations.bs2.power_dbm": 36, "stations.3.gain_db": 61, "stations.4.bias_db": 9}
    after = strengths(load_scenario(keys, changes | {"mbps": 5, "stations": 6}))
    assert len(before) == 350
    expected = {(x, i): sinr + {1: 6, 2: 1}.get(i, 0) for (x, i), sinr in before.items() if i < 6}
    assert after == pytest.approx(expected, abs=1e-4)
    assert not before.keys() & strengths(load_scenario(keys, {"drop_seed": 2})).keys()


def test_a_drop_is_remembered_until_something_behind_it_changes(folder):
    keys = PAIR | {"users": {"positions": "users.csv"}}
    (folder / "users.csv").write_text("x,y\n10,10\n")
    zones = load_scenario(keys).network.zones
    assert load_scenario(keys, {"scale": 2, "bias_db": 1, "seconds": 1}).network.zones is zones
    (folder / "users.csv").write_text("x,y\n10,90\n")
    assert load_scenario(keys).network.zones != zones


def test_spots_without_a_link_are_reported_once_and_bring_no_traffic(run, folder):
    (folder / "users.csv").write_text("x,y,weight\n10,10,1\n9000,0,1\n190,0,2\n")
    with pytest.warns(MmassocWarning, match=r"1 of 3 spots, with 25\.0% of the users") as caught:
        scenario = load_scenario(PAIR, {"positions": "users.csv"})
    assert len(caught) == 1
    assert scenario.network.zones.weights.tolist() == [1, 2]
    assert (scenario.site_map.coverage, scenario.site_map.uncovered.tolist()) == (0.75, [[9000, 0]])
    sweep = "sweep city --set positions=users.csv --vary mbps=1,2 --slots 50 --policies snr"
    assert run(sweep).stderr.count("outside coverage") == 1


def test_degrees_become_metres(folder):
    (folder / "sites.csv").write_text(BERLIN)
    hotspot = {"latitude": 52.522, "longitude": 13.401, "radius_m": 0, "share": 1}
    site_map = load_scenario(PAIR, {"stations": "sites.csv", "hotspots": [hotspot]}).site_map
    # At this latitude a thousandth of a degree is 111.3 m to the north and 67.9 m to the east.
    np.testing.assert_allclose(site_map.sites[1] - site_map.sites[0], [135.8, 111.3], atol=0.1)
    np.testing.assert_allclose(site_map.spots - site_map.sites[2], 0, atol=1e-6)


def test_a_site_list_with_rates_is_a_deployment_only_when_the_scenario_says_so(folder):
    (folder / "sites.csv").write_text("name,rate,x,y\na,0.5,0,0\nb,0.7,100,0\n")
    plain = load_scenario("fig2a", {"stations": "sites.csv"})
    assert (plain.network.has_links, plain.units, plain.network.objective) == (False, None, "cost")
    deployed = load_scenario({"stations": "sites.csv", "arrivals": {"mbps": 5}}).network
    assert (deployed.has_links, deployed.rates.tolist()) == (True, [0.5, 0.7])


def test_listed_stations_change_those_of_a_layout():
    keys = PAIR | {"layout": {"sites": 3}, "stations": [{"name": "bs2", "bias_db": 4, "x": 7}]}
    scenario = load_scenario(keys, {"los": "always"})
    assert [station.bias_db for station in scenario.network.stations] == [0, 4, 0]
    assert scenario.site_map.sites[:, 0].tolist() == [0, 7, 100]


LOSSES = np.array([[100, np.nan], [120, 110], [np.nan, 130], [125, 150]])
GRID = LOSSES.T.reshape(2, 2, 2)


@pytest.mark.parametrize(
    "settings",
    [
        {"map": "map.csv"},
        {"map": LOSSES},
        {"map": np.nan_to_num(LOSSES, nan=np.inf).tolist()},
        {"map": np.ma.masked_equal(np.nan_to_num(LOSSES), 0)},
        {"map": LOSSES.T, "stations": [{}, {}]},
        {"map": GRID.astype(np.float32)},
        {"map": {"bs2": LOSSES[:, 1], "bs1": LOSSES[:, 0]}, "stations": [{}, {}]},
        {"path_gain": np.nan_to_num(10 ** (-GRID / 10))},
    ],
)
def test_coverage_maps_in_every_form(folder, settings):
    (folder / "map.csv").write_text("bs1,bs2\n100,\n120,110\n,130\n125,150\n")
    zones = load_scenario(MAPPED, settings).network.zones
    sinr = [50 - loss - NOISE_DBM for loss in (100, 120, 110, 130, 125)]
    assert (zones.starts.tolist(), zones.stations.tolist()) == ([0, 1, 3, 4, 5], [0, 0, 1, 1, 0])
    assert zones.links.tolist() == pytest.approx([link_of(value) for value in sinr])


def test_a_grid_takes_its_cells_centres_and_weights():
    centres = np.array([[[0, 0, 1.5], [10, 0, 1.5]], [[0, 10, 1.5], [10, 10, 1.5]]])
    users = {"positions": centres, "weights": np.array([[1, 2], [3, 4]])}
    scenario = load_scenario(PAIR | {"radio": {"map": GRID, "link_blockage": 0}, "users": users})
    assert scenario.site_map.spots.tolist() == [[0, 0], [10, 0], [0, 10], [10, 10]]
    assert scenario.network.zones.weights.tolist() == [1, 2, 3, 4]
    assert scenario.site_map.drop_seed is None


def test_formula_keys_beside_a_map_are_named():
    with pytest.warns(MmassocWarning, match="so shadowing has no effect"):
        load_scenario(PAIR | {"radio": {"map": LOSSES[:2], "shadowing": True}, "users": {}})


def test_a_log_on_a_deployment(folder):
    (folder / "log.csv").write_text("time,bytes,zone\n0,3000,3\n0,1500,2\n0.5,1,1\n1,9000,3\n")
    scenario = load_scenario(PAIR, {"trace": "log.csv"})
    assert (scenario.slots, scenario.warmup, scenario.trace.zones) == (8001, 800, None)
    assert scenario.network.arrivals.users_per_slot == 4 / 8001
    positions = [[10, 0], [9000, 0], [190, 0]]
    with pytest.warns(MmassocWarning) as caught:
        scenario = load_scenario(PAIR, {"trace": "log.csv", "positions": positions})
    assert "1 of the trace's 4 users" in str(caught[-1].message)
    assert (scenario.trace.zones.tolist(), scenario.trace.sizes.tolist()) == ([1, 0, 1], [2, 1, 6])
    assert scenario.network.zones.weights.tolist() == [1, 2]


def hotspot(**keys):
    return {"hotspots": [{"x": 0, "y": 0, "radius_m": 5, "share": 0.6} | keys] * 2}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"frequency_ghz": 28_000}, "frequency_ghz is in GHz, and 28000 looks like MHz. Write 28"),
        ({"frequency_ghz": 2.8e10}, "looks like Hz. Write 28"),
        ({"bandwidth_mhz": 4e8}, "bandwidth_mhz is in MHz, and 4e+08 looks like Hz. Write 400"),
        ({"link_blockage": 6}, "looks like per cent. Write 0.06"),
        ({"stations.east.power_dbm": 1000}, "station 2: power_dbm is in dBm, and 1000 is over"),
        ({"stations.east.height_m": -3}, "station 2: height_m must be a number at least 1.5"),
        ({"model": "umix"}, "[radio]: model cannot be 'umix'. Did you mean 'umi'?"),
        ({"shadowing": "maybe"}, "shadowing must be true or false"),
        ({"power_dbm": -50, "gain_db": -20}, "nobody is in coverage: the nearest user is"),
        ({"positions": [[7000, 0]]}, "6,800 m from a site, and the model 'umi' reaches 5,000 m"),
        ({"map": [[200, 190]]}, "nobody is in coverage: the map's best link has a SINR of -62 dB"),
        ({"map": [[np.nan, np.nan]]}, "the coverage map has no path"),
        ({"map": [[90, -80]]}, "east is -80, but a coverage map holds path loss in positive dB"),
        ({"map": [[1e-9, 0]]}, "This looks like a linear gain"),
        ({"map": [[90, 0]]}, "Where there is no path, leave the cell empty"),
        ({"map": [[90, 80, 70]]}, "3 stations at 1 spots, but the scenario has 2 stations"),
        ({"map": [[90, 80], [70]]}, "map must be an array of numbers"),
        ({"map": {"west": [90], "eats": [80]}}, "no column 'east'. Did you mean 'eats'?"),
        ({"path_gain": [[90], [80]]}, "path_gain is a ratio of powers from 0 to 1, not 90"),
        ({"map": [[90, 80]], "los": "never"}, "so radio.los has no effect"),
        ({"map": [[90, 80]], "count": 5}, "a coverage map; remove count"),
        ({"map": [[90, 80]], "positions": [[0, 0]] * 2}, "2 positions for the 1 spots"),
        ({"radio": {"map": [[90, 80]], "model": "uma"}}, "give either model or map, not both"),
        ({"positions": [[0, 0]], "weights": [-1]}, "position 1: weight must be a number at least"),
        ({"positions": [[0, 0]], "weights": [0]}, "at least one spot needs a weight above 0"),
        ({"positions": [[0, np.nan]]}, "position 1: x 0, y nan is no place on Earth"),
        ({"weight_column": "people"}, "names no file to find a column in; remove weight_column"),
        (hotspot(), "the shares of the hotspots add up to 1.2"),
        (hotspot(share=0.1) | {"count": 2}, "too few spots for 2 hotspots"),
        (hotspot(radius=5), "hot spot 1: unknown key 'radius'. Did you mean 'radius_m'?"),
        (
            {"stations": [{"x": 0}]},
            "station 1: every position needs x and y, but this one has only",
        ),
        ({"stations": [{"x": 0, "y": 0}, {}]}, "station 2: every position needs x and y"),
        ({"stations": [{"rate": 0.5}]}, "count is for a deployment, whose stations need positions"),
        ({"data_rate": 100}, "station 1: data_rate has no meaning in a deployment"),
        ({"zones": [{"links": {"west": 1}}]}, "a deployment makes its own zones; remove zones"),
        ({"layout": {"sites": 7, "rings": 1}}, "[layout]: give either sites or rings, not both"),
        ({"layout": {}, "stations": [{"name": "x"}]}, "[layout] makes the stations"),
        ({"mbps": 8e9}, "Its unit is Mbit/s, not bit/s"),
        ({"file_mb": 500_000}, "Its unit is 1e6 bytes"),
        ({"packet_bytes": 10**10, "max_size": 1}, "Check bandwidth_mhz, slot_seconds, minislots"),
        ({"arrivals": {"mbps": 1, "drop_seed": 2}}, "the key 'drop_seed' belongs under [radio]"),
    ],
)
def test_messages_name_the_cause(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_scenario(PAIR, settings)


@pytest.mark.parametrize(
    ("sites", "users", "message"),
    [
        ("latitude,longitude\n144.9,-37.8", "", "row 2: .* longitude seem to be swapped"),
        ("latitude,longitude\n5812000,320500", "", "no place on Earth.* for metres, use x and y"),
        ("x,y\n144.96,-37.81\n144.97,-37.82", "", "If they are degrees, call them longitude"),
        (BERLIN + "d,13.4,52.52", "", "row 5: .* km from the rest.* seem to be swapped"),
        (BERLIN + "d,-52.52,13.4", "", "row 5: .* the sign of latitude seems to be wrong"),
        (BERLIN + "d,0,0", "", "row 5: .* Zeros often stand for a missing position"),
        (BERLIN + "d,40.7,-74", "", "row 5: .* is 6,4.. km from the rest"),
        ("x,y\n0,0\n90,0\n5e6,4e5", "", "row 4: .* is 5,016 km from the rest"),
        (BERLIN, "latitude,longitude\n13.4,52.52", "users.csv, row 2: .* the sites.* swapped"),
        (BERLIN, "x,y\n1,2", "has x and y, but the sites have latitude and longitude"),
    ],
)
def test_slips_in_coordinates_are_named(folder, sites, users, message):
    (folder / "sites.csv").write_text(sites)
    (folder / "users.csv").write_text(users)
    with pytest.raises(InputError, match=message):
        load_scenario(
            PAIR, {"stations": "sites.csv"} | ({"positions": "users.csv"} if users else {})
        )
