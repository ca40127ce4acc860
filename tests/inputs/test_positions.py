"""Positions and antennas as registers and a GIS write them, and the circle that cuts them."""

import gzip
import json
import math
import re
import zipfile
from importlib.resources import files
from pathlib import Path

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmassoc
from mmassoc import InputError, load_scenario
from mmassoc.inputs.columns import SpotKeys
from mmassoc.inputs.places.angles import parse_angle
from mmassoc.inputs.places.spots import read_spots
from mmassoc.inputs.positions import in_degrees
from mmassoc.radio.regions import is_inhabited, region
from tests.inputs.test_places import saved, sites
from tests.inputs.test_sectors import loaded

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning"),
]

LISTED = {"stations": "places.csv", "users": {"count": 60}, "arrivals": {"mbps": 100}}
WGS84 = pyproj.Geod(ellps="WGS84")
# 40° 43' 12" N, 73° 59' 24" W, and 40° 43' 30" N, 73° 59' 6" W.
PAIR = [(40.72, -73.99), (40.725, -73.985)]


def degrees(entries):
    return np.array([(entry["latitude"], entry["longitude"]) for entry in entries])


def feature(longitude, latitude, /, **properties):
    point = {"type": "Point", "coordinates": [longitude, latitude]}
    return {"type": "Feature", "properties": properties, "geometry": point}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features}, indent=1)


def kml(*placemarks):
    body = "".join(f"<Placemark>{placemark}</Placemark>\n" for placemark in placemarks)
    return f'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'


def point(coordinates, more=""):
    return f"<Point>{more}<coordinates>\n {coordinates}\n</coordinates></Point>"


@pytest.mark.parametrize(
    "text",
    [
        "48°12'29.5\"N",
        "48° 12' 29,5'' N",
        "N 48\u00ba 12\u2032 29.5\u2033",
        "48\u02da12\u201929.5\u201dn",
        "48-12-29.5N",
        "48:12:29.5",
        "+48 12 29.5",
        "48N12'29.5\"",
        "48d12m29.5s",
        "48d 12m 29.5s N",
        "48 deg 12 min 29.5 sec North",
        "48.12.29.5",
        "481229.5N",
        "48N1229.5",
        "4812.4916667N",
        "N48°12.4916667'",
        "48.20819444° N",
    ],
)
def test_an_angle_in_its_common_spellings(text):
    assert parse_angle(text, "latitude") == pytest.approx(48.20819444, abs=1e-8)
    if "n" in text.lower():
        south = re.sub("N(?!o)|(?<!i)n", "S", text).replace("North", "South")
        assert parse_angle(south, "latitude") == pytest.approx(-48.20819444, abs=1e-8)


@settings(max_examples=60, derandomize=True)
@given(
    st.integers(0, 180 * 36_000 - 1),
    st.booleans(),
    st.sampled_from(
        ["{s}{d}°{m}'{t}\"", "{d:03}{m:02}{t:04.1f}{h}", "{h}{d} {m} {t}", "{d}{h}{m} {t}"]
    ),
)
def test_any_longitude_is_read_back(tenths, is_west, form):
    d, m, t = tenths // 36_000, tenths // 600 % 60, tenths % 600 / 10
    text = form.format(d=d, m=m, t=t, s="-" * is_west, h="EW"[is_west])
    assert parse_angle(text, "longitude") == pytest.approx((-1) ** is_west * tenths / 36_000)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon / 40°43'12\"N,73°59'24\"W / 40°43'30\"N,73°59'06\"W",
        'lat,lon / "40°43\'12""N","73°59\'24""W" / 40.725,-73.985',
        "Latitude (DMS);Longitude (DMS) / 40 43 12;-73 59 24 / 40 43 30;-73 59 6",
        "lat_dms,long_dms / 404312N,0735924W / 404330N,0735906W",
        "Lat (N),Lon (W) / 40:43:12,73:59:24 / 40:43:30,73:59:06",
        "lat,lon / 40.72 N,-73.99 W / N 40.725,W 73.985",
        "lat,NS,lon,EW / 40.72,N,73.99,W / 40.725,N,73.985,W",
        "LatDeg,LatMin,LatSec,LatDir,LonDeg,LonMin,LonSec,LonDir / 40,43,12,N,73,59,24,W / "
        "40,43,30,N,73,59,6,W",
        "lat_d,lat_m,lat_s,long_d,long_m,long_s / 40,43,12,-73,59,24 / 40,43,30,-73,59,6",
        "Lat (°);Lat (');Lat (\");N/S;Lon (°);Lon (');Lon (\");E/W / 40;43;12,0;n;73;59;24;w / "
        "40;43;30;North;73;59;6;West",
        "latitude,lat_minutes,longitude,lon_minutes / 40,43.2,-73,59.4 / 40.0,43.5,-73.0,59.1",
        "deg_lat,min_lat,sec_lat,deg_lon,min_lon,sec_lon / 40,43,12,-73,59,24 / 40,43,30,-73,59,6",
        "lat,lon,lat_deg,lat_min,lon_deg,lon_min / 40.72,-73.99,40,43,73,59 / "
        "40.725,-73.985,1,1,1,1",
        "lat,lon,lat_min,lon_min / 40.72,-73.99,40,-74 / 40.725,-73.985,40,-74",
        "lat_dd,lat_mm,lat_ss,lon_dd,lon_mm,lon_ss / 40,43,12,-73,-59,-24 / 40,43,30,-73,59,6",
        "GPS;name / 40°43'12\"N 73°59'24\"W;a / N 40.725, W 73.985;b",
        "WKT,name / POINT (-73.99 40.72),a / Point(-73.985 40.725),b",
        "id,the_geom / 1,SRID=4326;POINT Z (-73.99 40.72 9) / 2,MULTIPOINT ((-73.985 40.725))",
        'Location,name / "(40.72, -73.99)",a / "40.725,-73.985",b',
        collection(feature(-73.99, 40.72, latitude=1, x=2, y=3), feature(-73.985, 40.725)),
        "\n".join(json.dumps(feature(east, north)) for north, east in PAIR),
        kml(point("-73.99,40.72,0"), "<LineString/>", point("-73.985, 40.725")),
    ],
)
def test_two_places_in_every_form(text):
    np.testing.assert_allclose(degrees(sites(text)[0]), PAIR, rtol=0, atol=1e-12)
    spots = read_spots(saved(text), SpotKeys(), None)
    np.testing.assert_allclose(spots.positions.rows, PAIR, rtol=0, atol=1e-12)


def test_kml_says_its_own_code_page():
    text = kml(f"<name>Мост</name>{point('37.6,55.7')}").replace("?>", ' encoding="cp1251"?>')
    Path("places.csv").write_bytes(text.encode("cp1251"))
    assert load_scenario(LISTED).network.stations[0].name == "Мост"


@pytest.mark.parametrize(
    "text", ["lat,NS,lon / 40.7,N,73.9", "lat,a,lon,b / 40.7,N,73.9,W", "lat,lon,a,b / 4.1,7,N,W"]
)
def test_a_hemisphere_that_may_be_lost_is_pointed_out(text):
    assert "every longitude is taken as E" in sites(text)[1]


@pytest.mark.parametrize("west", ["-0,7.5", "0,-7.5"])
def test_a_minus_sign_on_zero_degrees_counts(west):
    text = f"lat_deg,lat_min,lon_deg,lon_min / 51,30,{west}"
    assert degrees(sites(text)[0]).tolist() == [[51.5, -0.125]]


def test_a_scenario_may_spell_its_angles_too():
    station = {"latitude": "40°43'12\"N", "longitude": "73 59 24 W"}
    origin = load_scenario(LISTED | {"stations": [station]}).site_map.recipe["origin"]
    assert tuple(origin.values()) == pytest.approx(PAIR[0])


def test_projected_points():
    east, north = pyproj.Transformer.from_crs(4326, 3857).transform(*PAIR[0])
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    for text in (
        collection(feature(east, north), crs=system),
        f"wkt / SRID=3857;POINT({east} {north})",
    ):
        np.testing.assert_allclose(degrees(sites(text)[0]), PAIR[:1], atol=1e-9)
    for text in collection(feature(602_000, 5_340_000)), "wkt / POINT (602000 5340000)":
        entries, notes = sites(text)
        assert (entries, "metres" in notes) == ([{"x": 602_000, "y": 5_340_000}], True)
    assert sites("wkt / POINT (0 0) / POINT (50 10)")[0][1] == {"x": 50, "y": 10}


DATA = (
    '<ExtendedData><Data name="site_id"><value>007</value></Data><SchemaData>'
    '<SimpleData name="Power (W)">1.125</SimpleData></SchemaData></ExtendedData>'
)


@pytest.mark.parametrize("packing", ["plain", "utf-16", "gzip", "kmz"])
@pytest.mark.parametrize(
    "text",
    [
        collection(feature(*PAIR[0][::-1], name="Süd & Co", site_id="007", power_w=1.125, z=25)),
        kml(
            f"<name>Süd &amp; Co</name>{DATA}<description><![CDATA[<!DOCTYPE html>]]></description>"
            + point("-73.99,40.72,25", "<altitudeMode>relativeToGround</altitudeMode>")
        ),
    ],
    ids=["GeoJSON", "KML"],
)
def test_properties_are_columns(text, packing):
    path = Path("places.csv")
    if packing == "kmz":
        with zipfile.ZipFile(path, "w") as archive:
            if is_kml := text.startswith("<"):  # as GDAL writes it
                archive.writestr("doc.kml", kml())
            archive.writestr("layers/sites.kml" if is_kml else "sites.json", text)
    else:
        content = text.encode("utf-16" if packing == "utf-16" else "utf-8")
        path.write_bytes(gzip.compress(content) if packing == "gzip" else content)
    scenario = load_scenario(LISTED)
    site_map = scenario.site_map
    assert (site_map.station_ids, in_degrees(site_map, site_map.sites).tolist()) == (
        ["007"],
        [[40.72, -73.99]],
    )
    own = {"power_dbm": pytest.approx(10 * math.log10(1125)), "height_m": 25}
    assert site_map.recipe["stations"] == {"Süd & Co": own}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon / 16°22'21\"E,48°12'29\"N", "row 2: latitude .* seem to be swapped"),
        ("lat,lon / 48°72'1\",16", "at most 60 minutes"),
        ("lat,lon / -48°12'N,16", "contradicts"),
        ("lat,lon / 48.2,16.3 / 48.2,unknown", "row 3: longitude 'unknown' must be a finite"),
        ("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s / 40,,12,73,59,24", "row 2: latitude '40 \\? 12'"),
        ("lat,Minuten,Sek,lon,Minuten,Sek / 40,43,12,73,59,24", "columns 2 and 5 seem to hold min"),
        ("lat,m,s,ns,lon,m,s,ew / 40,43,12,N,73,59,24,W", "columns 2 and 6 seem to hold"),
        ("lat,lon,m1,m2 / 40,73,43.2,59.4", "columns 3 and 4 seem to hold"),
        ("n,Ort / a,POINT(16.3 48.2) / b,POINT(16.4 48.2)", "needs the heading WKT"),
        ("X,Y / -0.1276,51.5072 / -0.129,51.508", "If they are degrees"),
        ("x,y,power,power_unit / 0,0,20,W / 9,0,20,V", "row 3: power_unit must be dBm"),
        ("lat_d,lat_m,a,lon_d,lon_m,b / 40,43,12,73,59,24", "columns 3 and 6 seem to hold"),
        ("lat,NS,lon,EW / 40.7,N,73.9,W / 40.7,N,73.9,", "row 3: longitude_hemisphere is empty"),
        ("lat,NS,lon,EW / 73.9,W,40.7,N", "row 2: latitude_hemisphere must be N or S, not 'W'"),
        ('wkt / POINT (1.5 2) / "LINESTRING (1 2, 3 4)"', "row 3: wkt must be such as POINT"),
        ("name,location / a,roof", "has no positions"),
        (collection(feature(16, None)), "feature 1: its coordinates must be"),
        (collection(feature(16.1, 48, height="tall")), "feature 1: height_m must be a finite"),
        (
            collection({"type": "Feature", "geometry": None}),
            "has no feature that is a single point",
        ),
        (collection(feature(16, 48))[:-9], "not valid GeoJSON: .* line"),
        ('[{"lat": 1, "lon": 2}]', "JSON, but no GeoJSON"),
        (kml(point("16,37,48,2")), "placemark 1: its coordinates must be"),
        (kml("<name>"), "not valid KML: mismatched tag: line 2"),
        ('<?xml version="1.0"?><!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "no <!DOCTYPE>"),
        ("x,y,power_w / 0,0,0", "row 2: power_dbm must be over 0 W"),
    ],
)
def test_what_cannot_be_placed_is_refused(text, message):
    saved(text)
    with pytest.raises(InputError, match=message):
        load_scenario(LISTED | {"users": None})


@pytest.mark.parametrize(
    "column",
    [
        "tx_power_w / 20 / 0.1",
        "Power (Watts) / 20 / 0.1",
        "TxPowerW / 20 / 0.1",
        "power_mw / 20000 / 100",
        "Transmit power [kW] / 0.02 / 1e-4",
        "power_dBW / 13.0103 / -10",
        "power / 20 W / 20",
        "power,power_unit / 20,W / 20,dBm",
        "Power (W) / 43.0103 dBm / 100mW",
        "Tx power (dBm),tx_power_w / 43.0103,1 / 20,1",
    ],
)
def test_powers_become_dbm(column):
    rows = zip(["x,y", "0,0", "9,0"], column.split(" / "), strict=True)
    entries, _ = sites(" / ".join(map(",".join, rows)))
    assert [entry["power_dbm"] for entry in entries] == pytest.approx([43.0103, 20])


@pytest.mark.parametrize(
    ("text", "heights", "said"),
    [
        ("x,y,Z (ft) / 0,0,100 / 9,0,", [30.48, None], "'Z (ft)' as height_m"),
        ("x,y,z,height / 0,0,5,20", [20], ""),
        ("x,y,z / 0,0,0 / 9,0,0", [None, None], ""),
        ("x,y,z / 0,0,520 / 9,0,531", [None, None], "no heights above the ground"),
        ("x,y,Height AGL (m) / 0,0,25", [None], "set height_column"),
        ("x,y,Leistung (W) / 0,0,25", [None], "set power_column"),
        ("x,y,z / 0,0,roof", [None], "no heights above the ground"),
    ],
)
def test_z_is_a_height_if_it_can_be(text, heights, said):
    entries, notes = sites(text)
    assert [entry.get("height_m") for entry in entries] == pytest.approx(heights)
    assert said in notes


@pytest.mark.parametrize(
    ("text", "names", "ids"),
    [
        ("cell_id,x,y / 101,0,0 / 102,9,0 / ,0,9", ["bs1", "bs2", "bs3"], ["101", "102", ""]),
        (collection(feature(16.3, 48, name="a\ud800")), ["a?"], None),
        (
            "name,x,y,azimuth / a,0,0,0 / b,9,0,0 / a,0,0,120",
            ["a-1", "b-1", "a-2"],
            ["a", "b", "a"],
        ),
        ("name,x,y / a,0,0 / ,9,0", ["a", "bs2"], None),
        ("name,site_id,x,y / a,1,0,0 / b,,9,0", ["a", "b"], ["1", ""]),
        (
            kml(*(f"<name>Untitled</name>{point(f'16.3{n},48')}" for n in "12")),
            ["bs1", "bs2"],
            ["Untitled"] * 2,
        ),
    ],
)
def test_a_gap_in_the_identifiers_loses_no_station(text, names, ids):
    saved(text)
    scenario = load_scenario(LISTED)
    assert [station.name for station in scenario.network.stations] == names
    assert scenario.site_map.station_ids == ids


def test_describe_lists_the_column_of_identifiers():
    saved("name,Site ID,x,y / a,7,0,0 / b,8,9,0")
    assert "Site ID" in str(mmassoc.describe(LISTED))


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("0,0 / 0,0", "row 2: every site is at latitude 0, longitude 0"),
        ("5.6,-0.2 / 5.601,-0.2 / 0,0", "row 4: the site at 0, 0 is 620 km from the rest"),
        ("-73.99,40.72", "in Antarctica .* swapped, they would be in North America"),
        ("77.2,28.6", "swapped, they would be in southern Asia"),
        ("-0.12,51.5", "open Indian Ocean.* swapped, they would be in the British Isles"),
    ],
)
def test_an_unlikely_place_is_pointed_out(rows, said):
    saved(f"latitude,longitude / {rows}")
    assert re.search(said, loaded(LISTED | {"users": {"positions": "places.csv"}})[1])


def test_degrees_under_x_and_y_are_pointed_out():
    saved("X,Y / 16.3725,48.2082 / 14.2858,48.3069")
    assert "If they are degrees" in loaded(LISTED)[1]
    saved("X,Y / 16.5,48 / 14.5,48")
    assert "degrees" not in loaded(LISTED)[1]


def test_describe_says_where_the_sites_are():
    saved("latitude,longitude / -37.81,144.96 / -37.82,144.98")
    result = mmassoc.describe(LISTED)
    assert result.to_dict()["location"] == {
        "east_west_m": pytest.approx(WGS84.inv(144.96, -37.815, 144.98, -37.815)[2], abs=0.5),
        "north_south_m": pytest.approx(WGS84.inv(144.97, -37.81, 144.97, -37.82)[2], abs=0.5),
        "latitude": pytest.approx(-37.815, abs=1e-5),
        "longitude": pytest.approx(144.97, abs=1e-5),
        "region": "Australia",
    }
    assert re.search(r"37.81500° S, 144.97000° E\s+region\s+Australia", str(result))


def test_the_cities_of_the_time_zones_are_on_land_and_the_oceans_are_not():
    table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8")
    pattern = r"([+-]\d\d)(\d\d)\d*([+-]\d{3})(\d\d)\d*\t((?:Africa|America|Asia|Europe)/\S+)"
    cities = {
        name: (float(north) + float(north[0] + a) / 60, float(east) + float(east[0] + b) / 60)
        for north, a, east, b, name in re.findall(pattern, table)
    }
    assert len(cities) > 300
    at_sea = {name for name, place in cities.items() if not is_inhabited(*place)}
    assert at_sea <= {"America/Noronha"}
    for place, ocean in [
        ((30, -40), "Atl"),
        ((-20, 80), "Ind"),
        ((0, 200), "Pac"),
        ((88, 0), "Arc"),
    ]:
        assert f"open {ocean}" in region(*place)


def ring(metres):
    """Rows at these distances from the first of the pair."""
    places = [WGS84.fwd(*PAIR[0][::-1], 70 * n, length)[1::-1] for n, length in enumerate(metres)]
    return [f"{north:.7f},{east:.7f}" for north, east in places]


TOWN = {"latitude": 40.72, "longitude": -73.99, "radius_m": 300}


def test_within_takes_a_town_out_of_a_national_export(run):
    far = [f"{n % 500},{30 + n / 1e3},-100,unknown" for n in range(10_001)]
    near = [f"{n},{row},10" for n, row in enumerate(ring([0, 301, 299, 120]))]
    saved(" / ".join(["cell,lat,lon,height", *far, "9,,,", "9,999,0,", *near]))
    Path("users.csv").write_text(
        "\n".join(["lat,lon,id", *map("{},u{}".format, ring([900, 5, 50]), "123")])
    )
    Path("s.toml").write_text('stations = "places.csv"\n[arrivals]\nmbps = 100')
    circle = "within={latitude=40.72,longitude=-73.99,radius_m=9}"
    keys = f"--set {circle} --set within.radius_m=300 --set positions=users.csv"
    said = run(f"describe s.toml {keys} --format json")
    Path("out.json").write_text(said.stdout)
    scenario = mmassoc.load_result("out.json").scenario
    site_map = scenario.site_map
    assert [station.name for station in scenario.network.stations] == ["0", "2", "3"]
    assert (site_map.spot_ids, site_map.spot_numbers.tolist()) == (["u2", "u3"], [2, 3])
    assert site_map.recipe["within"] == TOWN
    for metres, rows in [
        (site_map.sites, ring([0, 301, 299, 120])),
        (site_map.spots, ring([900, 5, 50])),
    ]:
        assert {f"{a:.7f},{b:.7f}" for a, b in in_degrees(site_map, metres)} < set(rows)
    with pytest.raises(InputError, match=r"within\.radius_m cannot be changed here"):
        load_scenario(scenario, {"within.radius_m": 100})


def test_scattered_spots_stay_within_and_a_wide_circle_changes_nothing():
    keys = LISTED | {"stations": [{"x": 500, "y": 0}, {"x": 0, "y": 0}, {"x": 80, "y": 0}]}
    scenario = load_scenario(keys, {"within": {"x": 40, "y": 0, "radius_m": 45}})
    assert [station.name for station in scenario.network.stations] == ["bs2", "bs3"]
    assert 40 < np.hypot(*(scenario.site_map.spots - (40, 0)).T).max() <= 45
    wide = load_scenario(keys, {"within": {"x": 0, "y": 0, "radius_m": 9000}})
    assert wide.network == load_scenario(keys).network


def test_a_log_counts_the_rows_that_within_left_out():
    Path("log.csv").write_text("time,bytes,zone\n0,1,1\n1,1,3\n2,1,2\n")
    keys = {"stations": [{"x": 0, "y": 0}], "users": {"positions": [[900, 0], [10, 0], [20, 0]]}}
    keys |= {"arrivals": {"trace": "log.csv"}, "within": {"x": 0, "y": 0, "radius_m": 50}}
    assert load_scenario(keys).trace.zones.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("within", "message"),
    [
        (None, "row 4: .* km from the rest.* set within = "),
        (TOWN | {"latitude": 40.8}, "keeps no site of places.csv: the nearest is 8.3 km from"),
        (TOWN | {"latitude": -73.99, "longitude": 40.72}, "seem to be swapped"),
        ({"x": 0, "y": 0, "radius_m": 5}, "within has x and y, but the sites .* have latitude"),
        ({"radius_m": 5}, "within needs latitude and longitude"),
        (TOWN | {"radius_m": 0}, "within: radius_m must be a number at least 1"),
        (TOWN | {"radius": 5}, "Did you mean 'radius_m'"),
    ],
)
def test_a_circle_that_is_missing_or_wrong_is_named(within, message):
    saved("lat,lon / 40.72,-73.99 / 40.725,-73.985 / 34,-117")
    with pytest.raises(InputError, match=message):
        load_scenario(LISTED | {"within": within})
