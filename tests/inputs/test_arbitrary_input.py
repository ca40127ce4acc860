"""Whatever the bytes, a reader gives a result or an InputError, and nothing else."""

import contextlib
import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmassoc
from mmassoc.inputs.bundled import bundled_text
from mmassoc.report.page import page

pytestmark = pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")

FRAGMENTS = [
    b"",
    b"\xff\xfe",
    b"\0",
    b'"',
    b",",
    b";",
    b"\n",
    b"-",
    b"nan",
    b"e999",
    b"9" * 5000,
    b"[",
    b"%",
]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


@st.composite
def damaged(draw, sample):
    content = sample.encode()
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        patch = draw(st.sampled_from(FRAGMENTS) | st.binary(max_size=3))
        content = content[:start] + patch + content[start + draw(st.integers(0, 3)) :]
    return content


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("arbitrary") / "input"


def settings_for(key, path):
    timed = {"slot_seconds": 0.5, "packet_bytes": 100} if key == "timed" else {}
    return {"stations" if key == "stations" else "trace": path, **timed}


@settings(max_examples=300)
@given(content=st.binary() | damaged(bundled_text("hall")))
def test_scenario_files(scratch, content):
    scratch.write_bytes(content)
    with contextlib.suppress(mmassoc.InputError):
        assert mmassoc.load_scenario(scratch).network.capacity > 0


@pytest.mark.parametrize(
    ("key", "sample"),
    [
        ("stations", "name;data_rate;cost\na;1.200,5;3\nb;900;2"),
        ("trace", "slot,size\n1,2\n30,4"),
        ("timed", "time,bytes\n0.5,200\n3.25,4000"),
        ("timed", "time,bytes\n2026-01-01T00:00:01Z,200\n2026-01-01T00:00:09Z,4000"),
    ],
)
@settings(max_examples=100)
@given(data=st.data())
def test_csv_files(scratch, key, sample, data):
    scratch.write_bytes(data.draw(st.binary() | damaged(sample)))
    with contextlib.suppress(mmassoc.InputError):
        assert mmassoc.load_scenario("fig2b", settings_for(key, scratch)).network.offered_load > 0


@pytest.fixture(scope="module")
def saved():
    keys = {"stations": 2, "buffer": 3, "slots": 4, "warmup": 1, "max_size": 2}
    options = {"policies": "load,snr", "settings": keys, "replications": 2}
    results = [
        mmassoc.tournament(bound=True, **options),
        mmassoc.sweep("fig2a", {"minislots": [1, 2]}, **options),
        mmassoc.index(settings=keys),
        mmassoc.bound(settings=keys),
    ]
    return [result.to_dict() for result in results]


@settings(max_examples=250)
@given(data=st.data())
def test_result_files(scratch, saved, data):
    document = part = copy.deepcopy(data.draw(st.sampled_from(saved)))
    while True:
        key = data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
        if not (part[key] and isinstance(part[key], dict | list) and data.draw(st.integers(0, 5))):
            break
        part = part[key]
    intact = json.dumps(document)
    part[key] = data.draw(VALUES)
    scratch.write_bytes(
        data.draw(st.just(json.dumps(document).encode()) | damaged(intact) | st.binary())
    )
    try:
        result = mmassoc.load_result(scratch)
    except mmassoc.InputError:
        return
    assert result.rows()
    assert str(result)
    assert page(result, [])
