"""One table gives one result, whatever its format or size."""

import bz2
import gzip
import lzma
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta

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
from mmassoc.inputs.columns import LogKeys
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
        pa.array(MOMENTS, pa.timestamp("ns")),
        pa.array(MOMENTS, pa.timestamp("ms", "Asia/Tokyo")),
        pa.array(SPANS),
        pa.array(map(str, MOMENTS)).dictionary_encode(),
    ],
)
def test_parquet(folder, times):
    pyarrow.parquet.write_table(pa.table({"ts": times, "size": [800, None, 900]}), "log.parquet")
    assert read(folder / "log.parquet") == EXPECTED


ODD_LINES = [
    *["", " ", ",,", "# remark", '# "', "#7,8,9", "time,bytes,note", "3,0,x", "3,,x", ",5,x"],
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
