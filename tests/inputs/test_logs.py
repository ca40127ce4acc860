"""Traffic logs: the right users, or a message that names the row and the cause."""

import re
import warnings
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmassoc import InputError, Trace
from mmassoc.inputs.columns import LogKeys
from mmassoc.inputs.trace import read_trace
from mmassoc.results.traces import trace_text

FOUR_SECONDS = [(0, 8), (4000, 9)]


def read(text, slot_seconds=0.001, zones=None, folder=Path(), **keys):
    """The users as (slot, packets of 100 bytes), and what was said about them."""
    path = folder / "log.csv"
    path.write_text(text.replace(" / ", "\n"), encoding="utf-8")
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        trace = read_trace(path, LogKeys(**keys), slot_seconds, 100, None, zones)
    columns = [trace.slots, trace.sizes] + ([] if trace.zones is None else [trace.zones])
    return list(zip(*columns, strict=True)), "\n".join(str(note.message) for note in said)


@pytest.fixture(autouse=True)
def _in_folder(folder):
    pass


@pytest.mark.parametrize(
    ("first", "second", "said"),
    [
        ("1750000000", "1750000004", ""),
        ("1750000000000", "1750000004000", "as ms since 1970"),
        ("1750000000000.5", "1.7500000040005e12", "as ms since 1970"),
        ("1750000000000000", "1750000004000000", "as us since 1970"),
        ("1750000000000000001", "1750000004000000001", "as ns since 1970"),
        ("20260501115958", "20260501120002", "year, month, day"),
        ("20260501115958250", "20260501120002250", "year, month, day"),
        ("20260501115958.25", "20260501120002.25", "year, month, day"),
        ("46143.4999768519", "46143.5000231481", "spreadsheet days"),
        ("46143.25", "46147.25", "are read as seconds"),
        ("500 ms", "4.5 s", ""),
        ("\uff11", "\uff15", ""),
        ("2026/05/01 11:59:58", "2026/5/1 12:00:02", ""),
        ("2026.05.01_11.59.58", "2026.05.01_12.00.02", ""),
        ("20260501T115958Z", "20260501T140002+0200", ""),
        ("30 April 2026 23:59:56", "1 May 2026", ""),
        ("30-APR-2026 11:59:58 PM", "01-MAY-2026 12:00:02 AM", ""),
        ("30/04/2026 23:59:58", "01/05/2026 00:00:02", ""),
        ("04/30/2026 23:59:58", "05/01/2026 00:00:02", ""),
        ("01.02.2026 11:59:58", "01.02.2026 12:00:02", ""),
        ("[01/May/2026:11:59:58 +0000]", "[01/May/2026:07:00:02 -0500]", ""),
        ("Fri, 01 May 2026 11:59:58 GMT", "Fri May  1 12:00:02 UTC 2026", ""),
        ("Oct 25, 2026 02:59:58.000000000 CEST", "Oct 25, 2026 02:00:02.000000000 CET", ""),
        ("May  1 11:59:58", "May  1 12:00:02", ""),
        ("2026年5月1日 11:59:58", "2026年5月1日 12時00分02秒", ""),
        ("2026-W18-5T11:59:58", "2026-05-01T12:00:02", ""),
        ("9:59:58", "10:00:02.000", ""),
        ("23:59:58", "00:00:02", "pass midnight"),
    ],
)
def test_four_seconds_in_every_spelling(first, second, said):
    users, notes = read(f"time;bytes / {first};800 / {second};900")
    assert users == FOUR_SECONDS
    assert said in notes
    assert bool(said) == bool(notes)


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("ts,Length / 0,800 / 4,900", {}, "'ts' as time (s), 'Length' as bytes"),
        ("Time (ms),Bytes [kB] / 0,0.8 / 4000,0.9", {}, "as time (ms)"),
        ("timeUs,size_bits / 0,6400 / 4e6,7200", {}, "as bytes (bits)"),
        ("time,packets / 0,8 / 4,9", {}, "as bytes (packets)"),
        ("slot,bytes / 0,800 / 4000,900", {}, "'bytes' as size (bytes)"),
        ("time,bytes / ms,kB / 0,0.8 / 4000,0.9", {}, ""),
        ("time,bytes / # ms,kB / 0,0.8 / 4000,0.9", {}, ""),
        ("time,Size (kB) / 0.5,0.750 / 4.5,0.875", {}, "as bytes (kB)"),
        (
            "\ttime\tbytes\tSINR\tbad / DL\t0\t800\t2.5\t \t0 / DL\t4\t900\t3\t \t0",
            {},
            "to be spare",
        ),
        ("time,bytes,bad / 0.5,800, ,0 / 4.5,900, ,0", {}, "row 2: it has 4 cells and the header"),
        (
            "day;time;bytes / 30.04.2026 00:00;23:59:58;800 / 01.05.2026 00:00;0:00:02;900",
            {},
            "day",
        ),
        (
            "time;bytes / 30-APR-26 11.59.58.123456789 PM CET;800 / "
            "01-MAY-26 01.00.02.123456789 AM CEST;900",
            {"time_format": "%d-%b-%y %I.%M.%S.%f %p %Z"},
            "",
        ),
        (
            "date,time,bytes / 30/04/26,23:59:58,800 / 01/05/26,00:00:02,900",
            {"time_format": "%d/%m/%y %H:%M:%S"},
            "",
        ),
        ("time,bytes / 0,0.8 kB / 4,7.2 kbit", {}, ""),
        ("date,time,bytes / 2026-04-30,23:59:58,800 / 2026-05-01,00:00:02,900", {}, ""),
        ("time,bytes / 0,800 / 1,0 / 2,- / 3, / 4,900", {}, "row 3: this row and 2 more have no"),
        ('# a "log / time,bytes / # so "far / 0,800 / #1,700 / 4,900 / # end', {}, "row 5: this"),
        ("  time   bytes / 0  800  /    4 900", {}, ""),
        ("Time (s)  Bytes [B] / 0  800 / 4  900", {}, "reading"),
        ("time bytes / 2026-05-01 11:59:58 800 / 2026-05-01 12:00:02 900", {}, ""),
        ("#fields\ttime\tbytes\tpkts / #types\ttime\tcount\tcount / 0\t800\t1 / 4\t900\t2", {}, ""),
        ("#\ttime\tbytes\tpkts / 0\t800\t1 / 4\t900\t2", {}, ""),
        ("#\ttime\tbytes\tnote / 0\t800\ta\t / 4\t900\tb\t", {}, ""),
        ("#\ttime\tbytes / 1\t0\t800 / 2\t4\t900", {}, ""),
        ("#Fields: time bytes pkts / 0 800 1 / 4 900 2", {}, ""),
        ('"time","bytes","note" / "1",0,800, / "2",4,900,', {}, "row names"),
        ("time\tbytes / 1\t0\t800 / 2\t4\t900", {}, "row names"),
        ('"time" "bytes" / "1" 0 800 / "2" 4 900', {}, "row names"),
        ("time,bytes,note / 0,800,first / 4,900", {}, ""),
        ("slot,size / slot,size / 0,8 / 4000,9", {}, ""),
        ("Time, size and more / # time, bytes / 0, 800, / 4, 900,", {}, ""),
        ("time,bytes / 0,800, / 4,900,", {}, ""),
        ('time,bytes,note / 0,800,"a\nb, c" / 4,900,"open', {}, ""),
        (
            "a,c / 800,0 / 900,4000",
            {"time_column": "c", "size_column": 1, "time_unit": "ms"},
            "",
        ),
        ("0,443,800 / 4,80,900", {"time_column": 1, "size_column": 3}, ""),
        ("A log / 0 443 800 / 4 80 900", {"time_column": 1, "size_column": 3}, ""),
        ("time,bytes / 0,8 / 4,9", {"size_unit": "packets"}, ""),
        ("time,bytes / 1750000000000,800 / 1750000000004,900", {"time_unit": "s"}, ""),
        (
            "time,bytes / 01/02/26 23:59:58,800 / 02/02/26 00:00:02,900",
            {"time_format": "%d/%m/%y %H:%M:%S"},
            "",
        ),
        ("time,bytes / 2026 121 58,800 / 2026 121 54,900", {"time_format": "%Y %j %S"}, None),
        (
            "time,bytes / 2026-10-25 02:59:58,800 / 2026-10-25 02:00:02,900",
            {"time_zone": "Europe/Berlin"},
            "",
        ),
        (
            "time,bytes / 2026-03-08 01:59:58,800 / 2026-03-08 03:00:02,900",
            {"time_zone": "America/New_York"},
            "",
        ),
        (
            '"No.","Time","Source","Protocol","Length","Info" / '
            '"1","0.000000","10.0.0.1","TCP","800","a, ""b""" / "2","4.0000","::1","DNS","900",""',
            {},
            "'Length' as bytes",
        ),
        (
            "#separator \\x09 / #path\tconn / #fields\tts\tuid\torig_bytes\tresp_bytes\tpkts / "
            "1750000000.000000\tC1\t5\t800\t1 / 1750000001.000000\tC2\t-\t-\t1 / "
            "1750000004.000000\tC3\t5\t900\t1 / #close\t2026-05-01-12-00-00",
            {"size_column": "resp_bytes"},
            "1 of 3 rows is skipped",
        ),
    ],
)
def test_four_seconds_in_every_layout(text, keys, said):
    users, notes = read(text, **keys)
    assert users == ([(0, 9), (4000, 8)] if said is None else FOUR_SECONDS)
    assert said in notes if said else not notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,host,bytes,pkts / 0,a,700,1 / 2,52000,35", "row 3: it has 3 cells and the header"),
        ("ts,len,port / 0.5,700,80 / 900,80", "row 3: it has 2 cells and the header 3"),
        ("time,bytes,note,host / 0,1,500,,a / 1,700,,b", "row 2: it has 5 cells"),
        ("time;host;bytes / 0;;a;700", "row 2: it has 4 cells"),
        ("time;Size (kB) / 0;1,125", "row 2: bytes '1,125' could be 1125 or a fraction"),
        ("time,bytes / 0,700 / 2", "row 3: it has 1 cell "),
        ("time,bytes / 1,0,700 / 2,1,800", "as R writes them"),
        ('time,bytes,note / 0,1,"a / 1,2 / 2,3,"b"', "row 2: a quotation mark is not closed"),
        ("# time,bytes / 0,700 / # bytes,time / 800,1", "row 3: the header comes again"),
        ("ts,size,length / 0,1,2", "bytes could be 'size' or 'length'. Set size_column"),
        ("time,tokens / 0,1", "Set size_column"),
        ("0,700 / 1,800", "Set time_column and size_column"),
        ("Time (ticks),bytes / 0,1", "is in 'ticks'"),
        ("time,bytes / 0,12 kg", "row 2: bytes must be a finite number, not '12 kg'"),
        ("time,bytes / 0,0 / 1,-", "no row has any bytes"),
        ("time,bytes / 0,1.5", "row 2: bytes must be a whole number"),
        ("time,bytes / 133900000000000000,1", "row 2: time '133900000000000000' is too large"),
        ("time,bytes / 20260501,1 / 20260502,1", "could be seconds or a date"),
        ("date,bytes / 46143.5,1 / 46143.75,1", "could be seconds or a spreadsheet's days"),
        ("time,bytes / 01/02/2026,1 / 02/02/2026,1", "row 2: time '01/02/2026' could start with"),
        ("time,bytes / 01/02/26 10:00,1", "time_format"),
        ("time,bytes / 2026-02-28,1 / 2026-02-29,1", "row 3: time '2026-02-29' is no real date"),
        (
            "time,bytes / 2026-05-01 10:00,1 / 2025-05-01 10:01,1 / 2026-05-01 10:02,1",
            "row 3: this row lies 365 days before row 2",
        ),
        (
            "time,bytes / 2025-05-01,1 / 2026-05-01,1 / 2026-05-02,1 / 2027-06-01,1 / 2026-05-03,1",
            "row 5: this row lies 394 days after row 6",
        ),
        ("time,bytes / 1750000000,1 / 1750000001,1 / 0,1 / 1,1", "was a clock reset"),
        ("time,bytes / 1750000000000,1 / 1750000001000,1 / 0,1", "row 4: this row lies 55.5 years"),
        (
            "time,bytes / 2026-10-25 02:59:58,1 / 2026-10-25 02:00:02,1",
            "row 3: the time steps back by 59.9 minutes",
        ),
        ("time,bytes / 11/01/2026 01:40,1 / 11/01/2026 01:10,1", "daylight saving ends"),
        ("who,time,bytes / a,0,1 / Summe,1,3 / b,1,2", "row 3: its size is the sum"),
    ],
)
def test_what_would_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time,bytes / 50,1 / 90,1 / 0,1 / 60,1", "row 4: the time falls from 90 s to 0 s"),
        ("time,bytes / 0,1 / 1,1 / 9000,1", "row 4: this row lies 2.5 hours after row 3"),
        ("time,bytes,note / 3,1,700, / 7,4,800,", "as R writes them"),
        ("#,time,bytes,pkts / 0,700,1, / 2,800,1,", "If it only marks the header"),
        ("time,port,bytes,ms / 0,443,700,1.5 / 2,52000,35", "row 3: it has 3 cells"),
        ("Start date,time,bytes / 2026-05-01,10:00,1", "If 'Start date' has them, set date_column"),
        ("date,time,bytes / 2026-05-01,0.25,1 / 2026-05-02,0.5,1", "the dates are ignored"),
        ("time,bytes / 02:59:58,1 / 02:00:02,1", "row 3: the time steps back"),
        ("time,bytes / 2026-03-29 01:59,1 / 2026-03-29 03:00,1", "row 3: an hour is skipped"),
    ],
)
def test_what_may_be_right_is_pointed_out(text, said):
    assert said in read(text)[1]


@pytest.mark.parametrize(
    ("text", "users", "said"),
    [
        ("time,bytes,pkts / 0,700,1 / 2,35", [(0, 7), (2000, 1)], "taken to be the last"),
        ("id,time,bytes,port / 1,0.5,700,80 / 2,2,35", [(0, 7), (1500, 1)], "taken to be the last"),
        ("slot,size,note / 1,9,a, / 2,8,b, / 3,7,c,", [(1, 9), (2, 8), (3, 7)], ""),
        ("slot,size,port / 1,9,80, / 2,8,80,", [(1, 9), (2, 8)], "as R writes them"),
        ("# id,time,bytes,port / 1,0,700 / 2,2,35", [(0, 7), (2000, 1)], "only marks the header"),
        ("time,bytes / 40000.25,700 / 40000.75,35", [(0, 7), (500, 1)], "read as seconds"),
        ("a\tb\tslot\tsize / x\t#1\t0\t9 / \t#2\t5\t8", [(0, 9), (5, 8)], ""),
    ],
)
def test_logs_of_the_first_release_are_read_as_it_read_them(text, users, said):
    found, notes = read(text)
    assert found == users
    assert said in notes if said else not notes


@given(st.data(), st.sampled_from(",;\t"), st.integers(1, 3), st.booleans())
def test_ignored_cells_may_be_left_off_any_row(tmp_path_factory, data, delimiter, ignored, has_id):
    pairs = st.tuples(st.integers(0, 999), st.integers(1, 99))
    users = sorted(data.draw(st.lists(pairs, min_size=1, max_size=6)))
    spare = [data.draw(st.sampled_from(["7", "0.5", "late", ""])) for _ in range(ignored)]
    rows = [["id", "slot", "size", *"abc"[:ignored]]]
    for slot, size in users:
        rows.append(["u", str(slot), str(size), *spare[: data.draw(st.integers(0, ignored))]])
    text = " / ".join(delimiter.join(row if has_id else row[1:]) for row in rows)
    assert read(text, folder=tmp_path_factory.getbasetemp())[0] == users


@pytest.mark.parametrize(
    ("text", "keys", "packets", "said"),
    [
        ("time,Size (kB) / 0.5,1.125 / 10.25,2.250", {}, [12, 23], ""),
        ("time,size_kib / 0,1.125 / 1,0.5 / 2,1024.125", {}, [12, 6, 10488], ""),
        ("time,bytes / s,MB / 0,1.125", {}, [11250], ""),
        ("time,bytes / 0,1.125", {"size_unit": "kbit"}, [2], ""),
        ("time;Size (kB) / 0,5;1,125", {}, [12], ""),
        ("time;Size (kB) / 0,5;1.125", {}, [11250], ""),
        ("time\tSize (kB) / 0\t1.125", {}, [12], "row 2: 1.125 is read as a fraction"),
        ("time,bytes / 0,1.125", {}, [12], "row 2: 1.125 is read as 1125"),
    ],
)
def test_a_point_is_decimal_unless_the_file_shows_otherwise(text, keys, packets, said):
    users, notes = read(text, **keys)
    assert [size for _, size in users] == packets
    assert said in notes if said else "is read as" not in notes


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [
        *((local, 4) for local in ["outcome_time", "mgmt_time", "OutcomeTime", "cutcall"]),
        *((utc, 3604) for utc in ["createdutc", "utcstart", "logtimegmt"]),
        *((utc, 3604) for utc in ["time_utc", "UTCTime", "Time (GMT)", "timestamputc"]),
    ],
)
def test_only_the_word_utc_overrules_the_time_zone(heading, seconds):
    text = f"{heading},bytes / 2026-03-29 01:59:58,1 / 2026-03-29 03:00:02,1"
    users, notes = read(text, 1, time_column=1, time_zone="Europe/Berlin")
    assert users[1][0] == seconds
    assert ("time_zone is ignored" in notes) == (seconds > 4)


def test_an_update_is_no_date():
    assert read("updated,bytes / 46143.5,1 / 46144.5,1", 1, time_column=1)[0][1] == (1, 1)


def test_a_real_silence_can_be_allowed():
    text = "time,bytes / 0,1 / 1,1 / 40000000,1"
    assert read(text, max_gap_seconds=4e7) == ([(0, 1), (1000, 1), (4 * 10**10, 1)], "")
    with pytest.raises(InputError, match="set max_gap_seconds = 40000000"):
        read(text, max_gap_seconds=60)


def test_nanoseconds_are_kept():
    text = "time,bytes / 2026-05-01T00:00:00.000000001Z,1 / 2026-05-01T00:00:00.000000999Z,1"
    assert read(text, 1e-9)[0] == [(0, 1), (998, 1)]


@given(
    steps=st.lists(st.integers(0, 10**13), min_size=1, max_size=6),
    start=st.datetimes(datetime(1996, 1, 1), datetime(2098, 1, 1), timezones=st.just(UTC)),
    slot_seconds=st.sampled_from([0.1, 0.000125, 1 / 3, 7.0, 1e-7 / 3]),
    spelling=st.sampled_from(["iso", "s", "ms", "ns"]),
)
def test_slots_agree_with_rational_arithmetic(
    tmp_path_factory, steps, start, slot_seconds, spelling
):
    first = (start - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(seconds=1) * 10**9

    def cell(time):
        moment = datetime.fromtimestamp(time // 10**9, UTC)
        return {
            "iso": f"{moment:%Y-%m-%dT%H:%M:%S}.{time % 10**9:09}Z",
            "s": f"{time // 10**9}.{time % 10**9:09}",
            "ms": f"{time // 10**6}.{time % 10**6:06}",
            "ns": time,
        }[spelling]

    text = "time,bytes" + "".join(f" / {cell(first + step)},1" for step in steps)
    users, _ = read(text, slot_seconds, folder=tmp_path_factory.getbasetemp())
    length = Fraction(str(slot_seconds)) * 10**9
    assert [slot for slot, _ in users] == sorted((step - min(steps)) // length for step in steps)


def test_zones_go_by_name_and_then_by_number():
    text = "time,bytes,zone / 1,1,Plaza / 0,1,1 / 2,1,2"
    assert read(text, 1, ["plaza", None, "1"])[0] == [(0, 1, 2), (1, 1, 0), (2, 1, 1)]
    assert read(text, 1)[0] == [(0, 1), (1, 1), (2, 1)]
    with pytest.raises(InputError, match=r"row 2: zone 'Plaza' is neither .* 1 to 2. Did you mean"):
        read(text, 1, ["plazas", None])


@given(
    st.lists(
        st.tuples(st.integers(0, 10**12 - 1), st.integers(1, 10**5), st.integers(0, 2)), min_size=1
    )
)
def test_a_kept_trace_is_read_back(tmp_path_factory, users):
    trace = Trace(*zip(*users, strict=True))
    kept, _ = read(trace_text(trace), zones=["3", "1", "2"], folder=tmp_path_factory.getbasetemp())
    assert kept == sorted(users, key=lambda user: user[0])
