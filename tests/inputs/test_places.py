"""Site lists, user positions and coverage maps."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmassoc import InputError, MmassocWarning
from mmassoc.inputs.columns import SiteKeys, SpotKeys
from mmassoc.inputs.maps.wide import read_coverage
from mmassoc.inputs.places.sites import read_sites
from mmassoc.inputs.places.spots import read_spots

X_AND_Y = [{"name": "x", "rate": 0.6}, {"name": "y", "rate": 0.3}]


@pytest.fixture(autouse=True)
def _in_folder(folder):
    pass


def saved(text, folder=Path()):
    path = folder / "places.csv"
    path.write_bytes(text.replace(" / ", "\n").encode(errors="surrogateescape"))
    return path


def sites(text, deployed=False, **keys):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        entries = read_sites(saved(text), SiteKeys(**keys), None, deployed=deployed)
    return list(entries.values()), "\n".join(str(note.message) for note in said)


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("name,rate / x,0.6 / #z,0.9 / y,0.3", {}, "row 3: this row is commented out"),
        ("name,rate / // z,0.9 / x,0.6 / # a remark / y,0.3", {}, "row 2: this row is commented"),
        ("name,rate,cost,channels / x,0.6,, / y,0.3,,", {}, ""),
        ("name,rate,note / x,0.6,wall / y,0.3", {}, ""),
        ("name,rate,height / x,0.6,10 / y,0.3", {}, "row 3: it has 2 cells"),
        ("name\trate\tnote / x\t0.6 / y\t0.3", {}, ""),
        ("# name,rate,note / x,0.6,rate / y,0.3,", {}, ""),
        ("``` / name,rate / -,- / x,0.6 / y,0.3 / ```", {}, ""),
        ("name,rate / ,% / x,60 / y,30", {}, ""),
        ("name,rate / x,\uff10\uff0e\uff16 / y,0.3", {}, ""),
        ("| name | rate | / |---|---| / | x | 0.6 | / | y | 0.3 |", {}, ""),
        ("name,rate,lat,lon,power_dbm / x,0.6,?,?,? / y,0.3,,,", {}, ""),
        ("Site ID,rate / x,0.6 / y,0.3", {"name_column": "site id"}, ""),
        ("x,0.6 / y,0.3", {"name_column": 1, "rate_column": 2}, ""),
        ("name,rate,note / x,0.6,Süd / y,0.3,\udcb0", {}, "UTF-8 but for one stray byte"),
    ],
)
def test_two_stations_in_every_layout(text, keys, said):
    entries, notes = sites(text, **keys)
    assert entries == X_AND_Y
    assert said in notes if said else not notes


@pytest.mark.parametrize(
    ("text", "column", "values"),
    [
        ("name,rate / #1,0.5 / #2,0.5", "name", ["#1", "#2"]),
        ('name,rate / #1,0.5 / "#b",0.5 / c,0.4', "name", ["#1", "#b", "c"]),
        ("name,rate / Süd,0.5 / 20\udcb0,0.5", "name", ["Süd", "20°"]),
        ("Site ID,Data rate (Gbps) / a,1.2 / b,800 Mbps", "data_rate", [1.2, 0.8]),
        ("Site ID,Data rate (Gbps) / a,1.2 / b,800 Mbps", "name", ["a", "b"]),
        ("rate / 1.2 Gbps / 100 MB/s / 500kbit/s", "data_rate", [1200, 800, 0.5]),
        ("rate,Blockage (%) / 0.5,25", "blockage", [0.25]),
        ("Site ID,rate / a,0.5", "name", [None]),  # as the first release read it
        (
            "name,data_rate / ap1,600 / ap2,300 / ap3,200 / ap4,100",
            "data_rate",
            [600, 300, 200, 100],
        ),
        ("id;lat;lon / a;-37.815;144.974", "latitude", [-37.815]),
        ("id,lat,lon / a,37.8°S,144.9 E", "latitude", [-37.8]),
        ("x (km),y (km),Height (ft) / 1.5,0,100 / 0,0,", "x", [1500, 0]),
        ("x (km),y (km),Height (ft) / 1.5,0,100 / 0,0,", "height_m", [30.48, None]),
        ("SITE_ID,LATITUDE,LONGITUDE,NAME / 7,0,0,Hall / 8,0,1,Yard", "name", ["Hall", "Yard"]),
        ("SITE_ID,LATITUDE,LONGITUDE,NAME / 7,0,0,Hall / 8,0,1,Hall", "name", ["7", "8"]),
    ],
)
def test_a_column_is_understood(text, column, values):
    assert [entry.get(column) for entry in sites(text)[0]] == pytest.approx(values)


def test_a_deployed_list_has_positions_beside_its_rates():
    assert sites("rate,x,y,ELEVATION,Tx power (dBm) / 0.5,1,2,30,27", deployed=True)[0] == [
        {"rate": 0.5, "x": 1, "y": 2, "power_dbm": 27}
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name,rate,note / x,0.6,"wall / y,0.3', "row 2: a quotation mark is not closed"),
        ("name,data_rate / Total,30 / a,10 / b,20", "row 2: 'Total' looks like a summary"),
        ("name,data_rate / a,10 / b,20 / Gesamt,30 / c,50", "row 4: 'Gesamt' looks like"),
        ("name,data_rate / a,10 / Mean,15 / b,20", "row 3: 'Mean' looks like"),
        ("name,data_rate / a,120 / Jumla,455 / b,85 / c,250", "row 3: its rate, 455, is the sum"),
        ("name,data_rate,cost / Jumla,6,9 / a,1,2 / b,2,3 / c,3,4", "row 2: its rate, 6, is the"),
        ("name,data_rate / ap1,1 / ap2,2 / Jumla,7 / ap3,4", "row 4: its rate, 7, is the sum"),
        ("name,data_rate / All sites,30 / north,10 / south,20", "row 2: its rate, 30, is the"),
        ("name,data_rate / a,10 / b,20 / ,30", "row 4: its rate, 30, is the sum"),
        ("name,data_rate / a,1 Gbps / b,800", "row 3: data_rate '800' has no unit"),
        ("name,speed,capacity / a,1,2", "'speed' or 'capacity'. Set data_rate_column"),
        ("name,x,y / a,-1,2 / b,-3,1 / Total,-4,3", "row 4: its x is the sum"),
        ("name,rate / a,- / b,0.5", "row 2: rate must be a finite number"),
        ("name,rate / a,(tbd) / b,0.5", "row 2: rate must be a finite number"),
        ("x,y,Power (hp) / 0,0,2", "is in 'hp'"),
        ("name,rate,cost / a,0.5,1 / b,0.5,", "row 3: cost is empty"),
    ],
)
def test_what_would_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        sites(text)


def test_a_sum_that_may_be_chance_is_kept():
    text = "name,data_rate / north,1200 / south,800 / east,400"
    entries, notes = sites(text)
    assert len(entries) == 3
    assert "row 2: its rate, 1200, is the sum" in notes
    assert sites(text.replace("north", "Total"), check_totals=False)[1] == ""


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1),
    st.sampled_from(["", ".3f", ".18e"]),
)
def test_numbers_are_read_as_python_reads_them(tmp_path_factory, numbers, spec):
    cells = [format(number % 1e100 if spec == ".3f" else number, spec) for number in numbers]
    path = saved("x,y" + "".join(f" / {cell},0" for cell in cells), tmp_path_factory.getbasetemp())
    assert read_spots(path, SpotKeys(), None).x.tolist() == list(map(float, cells))


def test_spots():
    with pytest.warns(MmassocWarning, match="'lat' as latitude"):
        spots = read_spots(saved("lon,lat,weight / 1,2,3 /  / 4,5,6"), SpotKeys(), None)
    assert (spots.latitude.tolist(), spots.weight.tolist(), spots.x) == ([2, 5], [3, 6], None)
    assert spots.place(1) == "places.csv, row 4"


@pytest.mark.parametrize(
    "text",
    [
        "x,y,north,east / 0,0,90.5, / 1,0,, / 2,0,100,110",
        "A map / id;north (dB);east (dB) / 1;90,5;NaN / 2;-;inf / 3;100;110",
        "north,east / 90.5, / , / 100,110",
    ],
)
@pytest.mark.parametrize("names", [None, ["north", "east"]])
def test_coverage_maps(text, names):
    coverage = read_coverage(saved(text), names, None)
    assert coverage.station_names == ["north", "east"]
    np.testing.assert_equal(coverage.loss_db, [[90.5, np.nan], [np.nan, np.nan], [100, 110]])


def test_a_map_follows_the_stations_order_and_names_a_bad_cell():
    assert read_coverage(saved("101,102 / 80,90"), ["102", "101"], None).loss_db.tolist() == [
        [90, 80]
    ]
    with pytest.raises(InputError, match="no column for the station 'c'"):
        read_coverage(saved("a,b / 80,90"), ["a", "c"], None)
    with pytest.raises(InputError, match="row 3: b must be a finite number, not 'far'"):
        read_coverage(saved("a,b / 80,90 / 70,far"), None, None)
