"""One table gives one result, whatever its format or size."""

import bz2
import gzip
import lzma
import re
import subprocess
import sys
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmassoc
from mmassoc import InputError, Trace
from mmassoc.inputs import trace
from mmassoc.inputs.columns import LogKeys, SiteKeys
from mmassoc.inputs.places.sites import read_sites
from mmassoc.inputs.tables import files, reader, rows
from mmassoc.inputs.tables.table import recorded_readings

pytestmark = pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")

TEXT = b"time,bytes\n0,800\n1.234,0\n4.5,900\n"
EXPECTED = Trace([0, 4500], [8, 9])
SPANS = [timedelta(seconds=seconds) for seconds in (0, 1.234, 4.5)]
MOMENTS = [datetime(2026, 5, 1, 12) + span for span in SPANS]


def read(path, **keys):
    return trace.read_trace(path, LogKeys(**keys), 0.001, 100)


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_compressed_files(folder, codec):
    path, content = folder / "log", codec.compress(TEXT.decode().encode("utf-16"))
    path.write_bytes(content)
    assert read(path) == EXPECTED
    path.write_bytes(content[:-9])
    with pytest.raises(InputError, match="damaged or cut short"):
        read(path)


@pytest.mark.parametrize("name", ["log.gz", "log.zip"])
def test_a_file_that_expands_too_far(folder, monkeypatch, name):
    monkeypatch.setattr(files, "FREE_EXPANSION", 10**6)
    content = TEXT + b"0,1\n" * 10**6
    (folder / "log.gz").write_bytes(gzip.compress(content))
    with zipfile.ZipFile("log.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", content)
    with pytest.raises(InputError, match="expands past the limit"):
        read(folder / name)


@pytest.mark.parametrize("times", [[0, 1.234, 4.5], MOMENTS, SPANS, [m.time() for m in MOMENTS]])
def test_workbooks(folder, times):
    book = openpyxl.Workbook()
    book.active.append(["About this log"])
    sheet = book.create_sheet("Log")
    for row in [
        ["Title"],
        [],
        ["time", "bytes", "note"],
        *zip(times, [800, None, 900], strict=True),
    ]:
        sheet.append(row)
    book.save("log.xlsx")
    assert read(folder / "log.xlsx") == EXPECTED
    sheet.append([times[0], "many"])
    book.save("log.xlsx")
    with pytest.raises(InputError, match="row 7: bytes must be"):
        read(folder / "log.xlsx", sheet="Log")


@pytest.mark.parametrize(
    "times",
    [
        pa.array([0, 1.234, 4.5]),
        pa.array(map(Decimal, ["0", "1.234", "4.5"])),
        pa.array(MOMENTS, pa.timestamp("ns")),
        pa.array(MOMENTS, pa.timestamp("ms", "Asia/Tokyo")),
        pa.array(SPANS),
        pa.array(map(str, MOMENTS)).dictionary_encode(),
    ],
)
def test_parquet(folder, times):
    pyarrow.parquet.write_table(pa.table({"ts": times, "size": [800, None, 900]}), "log.parquet")
    assert read(folder / "log.parquet") == EXPECTED


def save_workbook(path, rows, *replacements):
    """The `replacements` turn openpyxl's XML into that of other programs."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in replacements:
        assert any(re.search(old, part) for part in parts.values())
        parts = {name: re.sub(old, new, part) for name, part in parts.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return path


NO_VALUE = rb"<v ?/>|<v></v>"
SITES = [["x", "y", "power_dbm", "note"], [0, 0, 30], [200, 0, 33]]


def load_sites(path):
    return read_sites(path, SiteKeys(), None)


@pytest.mark.parametrize(
    ("rows", "cell", "replacements"),
    [
        ([*SITES, [400, 0, "=C3+3"]], "C4", []),
        ([*SITES, ["=A3*2", "=B3", "=C3"]], "A4", []),
        ([*SITES, [400, 0, "=C3+3"]], "C4", [(NO_VALUE, b"<v>0</v>")]),
        ([*SITES, [400, 0, "=C3+3"]], "C4", [(NO_VALUE, b""), (b'r="C4"', b'r="C4" t="str"')]),
        ([["x", "y", '="power"'], [0, 0, 30]], "C1", []),
    ],
)
def test_a_formula_without_a_saved_value_is_refused(folder, rows, cell, replacements):
    with pytest.raises(InputError, match=f"cell {cell}: this formula has no saved value. Recalc"):
        load_sites(save_workbook(folder / "sites.xlsx", rows, *replacements))


@pytest.mark.parametrize(
    ("row", "replacements", "power"),
    [
        ([400, 0, 36, "=C4"], [], 36),
        ([400, 0, "=C3+3"], [(NO_VALUE, b"<v>36</v>")], 36),
        ([400, 0, "=C3-33"], [(NO_VALUE, b"<v>0</v>"), (b'fullCalcOnLoad="1"', b"")], 0),
        ([400, 0, '=""'], [(b'r="C4"', b'r="C4" t="str"')], None),
    ],
)
def test_other_formulas_are_read(folder, row, replacements, power):
    sites = load_sites(save_workbook(folder / "sites.xlsx", [*SITES, row], *replacements))
    assert [site.get("power_dbm") for site in sites.values()] == [30, 33, power]


def test_a_workbook_is_read_no_further_than_the_limit_on_rows(folder):
    rows = b"<row><c><v>1</v></c><c><v>2</v></c></row>" * 12_000 + b"<never read"
    damage = [(b"</sheetData>", rows), (rb"<dimension [^>]*>", b"")]
    with pytest.raises(InputError, match="row 10002: the table has over 10,000 rows"):
        load_sites(save_workbook(folder / "sites.xlsx", [["x", "y"]], *damage))


def test_shared_strings_are_read_as_far_as_the_cells_ask(folder):
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = b'<Override PartName="/xl/strings.xml" ContentType="%s"/></Types>' % kind
    shared = [(rb'<c r="A(\d)" t="n">', rb'<c r="A\1" t="s">'), (b"</Types>", listed)]
    path = save_workbook(folder / "sites.xlsx", [["name", "x", "y"], [1, 0, 0], [0, 9, 0]], *shared)
    with zipfile.ZipFile(path, "a") as archive:
        first = "<si><r><t>no</t></r><r><t>rth</t></r><rPh><t>its sound</t></rPh></si>"
        rest = "<si><t>south</t></si>" * 9000
        archive.writestr("xl/strings.xml", f'<sst xmlns="sheets">{first}{rest}<never read')
    assert [site["name"] for site in load_sites(path).values()] == ["south", "north"]


def test_a_time_zone_applies_to_stored_dates_and_durations(folder):
    spans = [timedelta(seconds=7198), timedelta(seconds=10_802.5)]
    log = {"date": [date(2026, 3, 29)] * 2, "time": spans, "bytes": [800, 900]}
    pyarrow.parquet.write_table(pa.table(log), "log.parquet")
    assert read(folder / "log.parquet", time_zone="Europe/Berlin") == EXPECTED


@pytest.mark.parametrize("marks", [",.", ".,"])
@pytest.mark.parametrize("bulk_bytes", [0, 2**20])
def test_large_and_small_files_drop_thousands_marks(folder, monkeypatch, marks, bulk_bytes):
    monkeypatch.setattr(rows, "_BULK_BYTES", bulk_bytes)
    text = "time;size_kb\n0;1,250\n1.5;2.250\n1,000.25;1,000,000\n"
    (folder / "log.csv").write_text(text.translate(str.maketrans(",.", marks)))
    found = trace.read_trace(folder / "log.csv", LogKeys(), 0.25, 10**4)
    assert found == Trace([0, 6, 4001], [125, 1, 10**5])


def test_a_formatted_cell_in_the_far_corner_is_no_row(folder):
    corner = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    sites = load_sites(save_workbook(folder / "sites.xlsx", SITES, (b"</sheetData>", corner)))
    assert [site["x"] for site in sites.values()] == [0, 200]


@pytest.mark.parametrize(
    "clocks",
    [
        [time(23, 59, 58), time(0, 0, 2, 500_000)],
        [timedelta(seconds=86_398), timedelta(seconds=2.5)],
        ["23:59:58", "00:00:02.5"],
        [datetime(1900, 1, 1, 23, 59, 58), datetime(1900, 1, 1, 0, 0, 2, 500_000)],
        [86_398 / 86_400, 2.5 / 86_400],
    ],
)
def test_dates_and_times_in_separate_cells(folder, clocks):
    log = {"date": [date(2026, 4, 30), date(2026, 5, 1)], "time": clocks, "bytes": [800, 900]}
    rows = [list(log), *zip(*log.values(), strict=True)]
    assert read(save_workbook(folder / "log.xlsx", rows)) == EXPECTED
    pyarrow.parquet.write_table(pa.table(log), "log.parquet")
    assert read(folder / "log.parquet") == EXPECTED


def test_a_stored_number_has_no_thousands_mark(folder):
    pyarrow.parquet.write_table(pa.table({"time": [0], "bytes": [Decimal("1.125")]}), "log.parquet")
    with pytest.raises(InputError, match="bytes must be a whole number"):
        read(folder / "log.parquet")
    rows = [["x", "y"], [1.125, "0,5"], ["1.250", "2,5"]]
    sites = load_sites(save_workbook(folder / "sites.xlsx", rows))
    assert [(site["x"], site["y"]) for site in sites.values()] == [(1.125, 0.5), (1.25, 2.5)]


@given(
    st.lists(st.floats(0, 900), min_size=1), st.sampled_from([0, 1e6, 1.75e9]), st.integers(0, 12)
)
def test_a_stored_float_means_its_shortest_decimal(tmp_path_factory, steps, start, decimals):
    times = sorted(round(start + step, decimals) for step in steps)
    path = tmp_path_factory.getbasetemp() / "log.parquet"
    pyarrow.parquet.write_table(pa.table({"time": times, "bytes": [1] * len(times)}), path)
    exact = [round(Fraction(repr(time)) * 10**9) for time in times]
    found = trace.read_trace(path, LogKeys(time_unit="s"), 1e-9, 1)
    assert found.slots.tolist() == [time - exact[0] for time in exact]


@pytest.mark.parametrize(
    ("spelling", "keys"),
    [
        *(
            (f"{{s}}{rest}", {})
            for rest in ["", ".{ns:09}", ",{ns:09}", ".{ns:09}49", ".{ns:09} s"]
        ),
        ("{s}{ns:09}", {}),
        ("{s}{ns:09}e-9", {}),
        *((f"{{t:%Y-%m-%dT%H:%M:%S}}.{{ns:09}}{zone}", {}) for zone in ["", "Z", "-05:00", " CET"]),
        ('"{t:%Y-%m-%d %H:%M:%S}.{ns:09}"', {}),
        ("{t:%m/%d/%Y %I:%M:%S}.{ns:09} {t:%p}", {}),
        ("[{t:%d/%b/%Y:%H:%M:%S} +0200]", {}),
        ("{t:%Y%m%d%H%M%S}{ns:09}", {}),
        ("{t:%H:%M:%S}:{ns:09}", {}),
        ("{t:%Y-%d-%m %H:%M:%S}.{ns:09}", {"time_format": "%Y-%d-%m %H:%M:%S.%f"}),
    ],
)
@pytest.mark.parametrize("bulk_bytes", [0, 2**20])
def test_large_and_small_files_keep_every_nanosecond(
    folder, monkeypatch, spelling, keys, bulk_bytes
):
    monkeypatch.setattr(rows, "_BULK_BYTES", bulk_bytes)
    steps = [(0, 0), (1, 450_000_001), (3, 999_999_999), (70, 25)]
    start = datetime(2026, 5, 13, 11, 59, 58)
    cells = [
        spelling.format(s=1_750_000_000 + s, t=start + timedelta(0, s), ns=n) for s, n in steps
    ]
    (folder / "log.csv").write_text("time;bytes\n" + "".join(f"{cell};1\n" for cell in cells))
    found = trace.read_trace(folder / "log.csv", LogKeys(**keys), 1e-9, 1)
    assert found.slots.tolist() == [s * 10**9 + ns * ("ns" in spelling) for s, ns in steps]


ODD_LINES = [
    *[
        "",
        " ",
        ",,",
        "# remark",
        "---,---,---",
        '# "',
        "#7,8,9",
        "time,bytes,note",
        "3,0,x",
        "3,,x",
        ",5,x",
    ],
    *["3,100", "3", "3,100,x,y", "3,100,x,", '3,100,"open', 'shut"', '3,100,"a,b"', '3, "100",x'],
    *[" 3 ,\xa0100 ,é", "\uff13,100,x", "3,many,x", '3,100,5" mast'],
]


@settings(max_examples=80)
@given(st.lists(st.sampled_from(ODD_LINES), max_size=3), st.integers(0, 12), st.integers(120, 400))
def test_pyarrow_and_the_csv_module_agree(tmp_path_factory, odd, position, block_bytes):
    lines = [f"{row / 4},{101 * row + 7},some note" for row in range(12)]
    lines[position:position] = odd
    path = tmp_path_factory.getbasetemp() / "log.csv"
    path.write_text("\r\n".join(["time,bytes,note", *lines]), encoding="utf-8")

    def outcome():
        trace._read_trace.cache_clear()
        try:
            with recorded_readings() as readings:
                return read(path), readings
        except InputError as error:
            return str(error)

    by_row = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "_BULK_BYTES", 0)
        patch.setattr(files, "BLOCK_BYTES", block_bytes)
        patch.setattr(reader, "BLOCK_BYTES", block_bytes)
        assert outcome() == by_row


@pytest.mark.parametrize("ending", ["é".encode(), "é".encode("cp1252"), b"\r"])
def test_a_file_may_stop_being_ascii_after_many_blocks(folder, monkeypatch, ending):
    monkeypatch.setattr(files, "BLOCK_BYTES", 7)
    (folder / "log.csv").write_bytes(b"time,bytes,note\n0,800,a\n4.5,900,caf" + ending)
    assert read(folder / "log.csv") == EXPECTED


def test_a_small_file_does_not_import_pyarrow(folder):
    (folder / "log.csv").write_bytes(TEXT.replace(b"1.234", b"1").replace(b"4.5", b"5"))
    code = (
        "import sys, mmassoc;"
        "mmassoc.load_scenario('fig2a', dict(trace='log.csv', slot_seconds=1, packet_bytes=9));"
        "sys.exit('pyarrow' in sys.modules or 'openpyxl' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("kind", ["csv", "parquet", "excel"])
def test_describe_names_the_columns_of_numbers_that_it_left(folder, kind):
    sites = {"site_id": [7, 8], "x": [0, 90], "y": [0, 0], "eirp": [55.5, None], "town": ["a", "b"]}
    log = {"time": [0, 1], "bytes": [10, 20], "port": [80, 443], "client": ["east", "west"]}
    for name, columns in [("sites.xlsx", sites), ("log.xlsx", log)]:  # the name tells nothing
        getattr(pd.DataFrame(columns), f"to_{kind}")(name, index=False)
    result = mmassoc.describe({"stations": "sites.xlsx", "arrivals": {"trace": "log.xlsx"}})
    assert [table["unused"] for table in result.to_dict()["tables"]] == [["eirp"], ["port"]]
    assert "not used: eirp." in str(result)
