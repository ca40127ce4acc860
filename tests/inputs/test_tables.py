"""Site lists and traces, as people save them."""

import re

import pytest

import mmassoc
from mmassoc import InputError, MmassocWarning, Station, Trace, load_scenario

SITES = "name,rate,cost,channels,blockage\nSüd,0.75,1250.5,2,0.25\nnorth,0.5,3,1,0\n"
EXPECTED = (Station(0.75, 1250.5, "Süd", channels=2, blockage=0.25), Station(0.5, 3, "north"))
TIMED = {"slot_seconds": 0.1, "packet_bytes": 1500}


def stations(folder, text, encoding_="utf-8", **keys):
    (folder / "sites.csv").write_bytes(text.encode(encoding_))
    return load_scenario("fig2a", {"stations": "sites.csv", **keys}).network.stations


def traced(folder, text, **keys):
    (folder / "log.csv").write_text(text, encoding="utf-8")
    return load_scenario("fig2a", {"trace": "log.csv", "warmup": 0, "slots": 1, **keys})


@pytest.mark.parametrize(
    "text",
    [
        SITES,
        SITES.replace("\n", "\r\n"),
        SITES.replace("\n", "\r"),
        SITES.replace(",", "\t"),
        SITES.replace(",", " , "),
        SITES.replace("\n", ",,\n,,,,,,\n\n"),
        SITES.replace(",", ";").replace(".", ","),
        SITES.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
        SITES.replace("1250.5", '"1,250.5"').replace("0.25", "25%"),
        SITES.replace("name,rate", " NAME , Rate "),
        "Sites, by rate; 2026\n\n" + SITES,
        "sep=,\n" + SITES,
        "Rate\n" + SITES,
        'Blockage,notes,cost,channels,rate,name\n.25,"two\nlines",1250.5,2.0,7.5e-1,Süd\n0,,3,1,.5,north',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_every_spelling_gives_the_same_stations(folder, text, encoding):
    assert stations(folder, text, encoding) == EXPECTED


@pytest.mark.parametrize("column", ["Costs", "Cost (EUR)", "holding cost", "Chanels"])
def test_a_column_that_is_nearly_ours_is_pointed_out(folder, column):
    with pytest.warns(MmassocWarning, match="the column .* is ignored"):
        assert stations(folder, f"rate,{column}\n1,5") == (Station(1, name="bs1"),)


def test_code_pages(folder):
    with pytest.warns(MmassocWarning, match="read as Windows-1252"):
        assert stations(folder, SITES, "cp1252") == EXPECTED
    assert stations(folder, "name,rate\nЮж,1", "cp1251", encoding="cp1251")[0].name == "Юж"


@pytest.mark.parametrize(
    ("text", "costs"),
    [
        ("rate;cost\n0,5;1.250\n1;2", [1250, 2]),
        ("rate;cost\n0,5;1,250\n1;2", [1.25, 2]),
        ("rate,cost\n1,1.250\n1,2", [1.25, 2]),
        ('rate,cost\n0.5,"1,250"\n1,2', [1250, 2]),
        ("rate;cost\n1;1 250\n1;1.000.000", [1250, 1e6]),
        ("rate\n0,5\n0,25", [1, 1]),
    ],
)
def test_the_rest_of_the_file_settles_the_decimal_mark(folder, text, costs):
    assert [station.cost for station in stations(folder, text)] == costs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "sites.csv is empty"),
        ("name,colour\na,1", "no row is a header with 'rate' or 'data_rate'"),
        ("Title\nname,rate\n", "row 2: there are no rows below the header"),
        ("rate,data_rate\n1,1", "row 1: the header has 'rate' and 'data_rate'"),
        ("rate,cost,Cost\n1,1,2", "row 1: the header has two columns called cost"),
        ("name,rate\n\na,0,5", "row 3: it has 3 cells and the header 2"),
        ("name,rate,cost\na,0.5,1\nb,0.5", "row 3: cost is empty"),
        ("name,rate\na,fast", "row 2: rate must be a finite number, not 'fast'"),
        ("name,rate\na,NaN", "row 2: rate must be a finite number"),
        ("rate,cost\n1,-2", "row 2: cost must be a number above 0"),
        ("rate;cost\n1;1.250", "row 2: cost '1.250' could be 1250 or a fraction"),
        ("site,data_rate\na,1\nb,2\nTotal,3", "row 4: 'Total' looks like a summary"),
        ("name,rate\na,1\na,1", "row 3: name 'a' is taken"),
        ('rate,name\n1,"a\n1,b\n1,c', "row 2: a quotation mark is not closed"),
        ('rate,notes\n1,"\n1,"\n1,pole', "row 2: a quotation mark is not closed"),
        ("id,name,data_rate\n1,a,1\n,Total (1 site),1", "row 3: 'Total (1 site)' looks like"),
        ("data_rate\tcost\n1,200\t1", "row 2: data_rate '1,200' could be 1200 or a fraction"),
    ],
)
def test_faults_name_the_file_row_and_cause(folder, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        stations(folder, text)
    assert "sites.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("slot,size\n0,1\n3,2\n3,1\n19,4", {}),
        ("Size;Slot\n4;19\n2;3\nSize;Slot\n1;0\n1,0;3", {}),
        ("time,bytes\n0,1\n0.35,1500\n0.3,1501\n1.9,6000", TIMED),
        (
            "time;bytes\n1766000000,1;1\n1766000000,4;1.501\n1766000000,45;7\n1766000002;6.000",
            TIMED,
        ),
        (
            "time,bytes\n2026-03-14T23:59:59.9Z,1\n2026-03-15T01:00:00.2+01:00,3000\n"
            "2026-03-15 00:00:00.25Z,9\n2026-03-15T00:00:01.8Z,4501",
            TIMED,
        ),
    ],
)
def test_every_spelling_gives_the_same_trace(folder, text, keys):
    assert traced(folder, text, **keys).trace == Trace([0, 3, 3, 19], [1, 2, 1, 4])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("slot,size\n1,2\n2,-1", {}, "row 3: size must be a whole number from 0"),
        ("slot,size\n1.5,2", {}, "row 2: slot must be a whole number from 0"),
        ("slot,size\n-1,2", {}, "row 2: slot must be a whole number from 0"),
        ("slot,size\n1,2", {"slots": 9}, "slots is 9, but the trace ends after 2"),
        ("time,bytes\n1,2", {}, "needs both slot_seconds and packet_bytes"),
        ("time,bytes\n2026-01-02T10:00,2\n2026-01-02T10:00Z,2", TIMED, "every time has a time"),
        ("time,bytes\n0,2\n1e15,2", TIMED, "row 3: time is over"),
    ],
)
def test_faults_in_a_trace(folder, text, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        traced(folder, text, **keys)


def test_a_trace_sets_the_horizon_the_warm_up_and_the_fitted_law(folder, monkeypatch):
    (folder / "log.csv").write_text("slot,size\n0,1\n3,2\n3,1\n19,3")
    (folder / "sites.csv").write_text("rate\n1")
    (folder / "own.toml").write_text(
        'minislots = 1\nstations = "sites.csv"\narrivals.trace = "log.csv"'
    )
    monkeypatch.chdir(folder.parent)
    scenario = load_scenario(folder / "own.toml")
    assert (scenario.slots, scenario.warmup) == (20, 2)
    assert scenario.network.arrivals == mmassoc.Arrivals(3 / 20, size_weights=[1, 0, 2])
    # The users of slot 3 leave after 2 and 3 mini-slots, and the last one after 3.
    metrics = mmassoc.tournament(scenario, "whittle", settings={"buffer": 9})["whittle"].metrics
    assert metrics["delay"].mean == pytest.approx(8 / 3)
    assert metrics["cost"].mean == pytest.approx((3 + 2 + 1) / 18)


def test_a_bundled_network_takes_a_trace_and_its_horizon(folder):
    (folder / "log.csv").write_text("slot,size\n0,1\n99,3")
    scenario = load_scenario("fig2a", {"trace": "log.csv"})
    assert (scenario.slots, scenario.warmup) == (100, 10)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,1\n" * 20 + "999,1", "leaves only 1 of 21 users"),
        ("900,1\n999,1", "empty until slot 900"),
    ],
)
def test_a_trace_that_leaves_little_to_measure(folder, rows, message):
    (folder / "log.csv").write_text(f"slot,size\n{rows}")
    with pytest.warns(MmassocWarning, match=message):
        mmassoc.tournament(settings={"trace": "log.csv"}, replications=1)


@pytest.mark.filterwarnings("error")
def test_the_load_is_that_of_the_part_played(folder):
    scenario = traced(folder, "slot,size\n0,4\n9,9000", slots=8, buffer=9000)
    assert mmassoc.tournament(scenario, "load").to_dict()["offered_load"] == 0.5
    with pytest.raises(InputError, match="already in slots"):
        load_scenario(scenario, {"time_unit": "ms"})
