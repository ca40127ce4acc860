"""What a result holds of its scenario gives that scenario again, or a clear refusal."""

import contextlib
import copy
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmassoc import Arrivals, InputError, Network, Scenario, Station, Trace, load_scenario
from mmassoc.inputs import schema
from mmassoc.inputs.documents import trace_file_name
from mmassoc.inputs.packed import unpacked
from mmassoc.inputs.scenario import build_scenario
from mmassoc.model import Units, Zone, Zones
from mmassoc.results.scenarios import packed, scenario_document, scenario_identity
from mmassoc.results.traces import trace_text
from tests.inputs.test_arbitrary_input import VALUES
from tests.inputs.test_deployments import LOSSES, MAPPED, PAIR
from tests.inputs.test_zones_and_traffic import UNITS, ZONED

pytestmark = pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")

DOCS = Path(__file__).parents[2] / "docs/reference"
SECTIONS = {
    "": schema.ScenarioSection,
    "arrivals.": schema.ArrivalsSection,
    "radio.": schema.RadioSection,
    "users.": schema.UsersSection,
    "layout.": schema.LayoutSection,
    "within.": schema.WithinSection,
    "stations.1.": schema.StationSection,
    "zones.1.": schema.ZoneSection,
    "users.hotspots.1.": schema.HotspotSection,
}
KEYS = [prefix + key for prefix, section in SECTIONS.items() for key in section.model_fields]
CROWDED = PAIR | {
    "users": {"count": 9, "hotspots": [{"x": 0, "y": 9, "radius_m": 5, "share": 0.5}]}
}
SOURCES = [
    ZONED,
    CROWDED,
    {"layout": {"sites": 2}, "users": {"count": 5}, "arrivals": {"mbps": 1}},
    MAPPED | {"radio": {"map": LOSSES.tolist()}},
]


def reopened(scenario, folder=Path()):
    document = json.loads(json.dumps(scenario_document(scenario), allow_nan=False))
    if scenario.trace:
        (folder / trace_file_name(scenario.trace)).write_text(trace_text(scenario.trace))
    return build_scenario(document, folder)


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        (ZONED, {"objective": "delay", "delay": "packet"}),
        (ZONED, UNITS | {"probability": 0.3, "file_mb": 0.1}),
        (ZONED, UNITS | {"trace": "log.csv", "zones.2.name": "1", "zones.1.name": "2"}),
        (PAIR, {"objective": "cost", "bias_db": -3, "file_sigma": 0.5, "scale": 1 / 3}),
        (PAIR, {"positions": [[0, 5], [9e3, 0.1], [7, 7]], "trace": "log.csv", "scale": 3}),
        (MAPPED, {"map": LOSSES}),
        ("fig2b", UNITS | {"trace": "log.csv", "poisson": True}),
    ],
)
def test_a_document_needs_none_of_the_first_files(folder, source, keys):
    (folder / "log.csv").write_text("time,bytes,zone\n0,1,2\n0,2500,1\n0.099,1,1\n")
    scenario = load_scenario(source, keys)
    (folder / "log.csv").unlink()
    assert reopened(scenario, folder) == scenario
    assert load_scenario(scenario, {"name": "other"}) == replace(scenario, name="other")


def test_scenarios_made_in_python_survive_too(folder):
    trace, stations = Trace([0, 0, 5], [1, 2, 3], [0, 1, 1]), [Station(0.5), Station(0.7)]
    few = [Zone({"bs1": 1 / 3}, 9), Zone({"bs1": 1, "bs2": 2}, name="hill")]
    many = Zones(np.arange(3000), np.arange(3001), np.arange(3000) % 2, np.linspace(1, 2, 3000))
    for zones in (few, many):
        network = Network(stations, trace.fit(poisson=True), 2, zones=zones)
        scenario = Scenario(network, slots=6, warmup=0, trace=trace)
        assert reopened(scenario, folder) == scenario


@given(users=st.floats(0, 100), weights=st.lists(st.sampled_from([0, 0, 0, 0.3]), max_size=9))
def test_poisson_users_survive_to_the_last_bit(users, weights):
    law = Arrivals(users_per_slot=users, size_weights=[1, *weights])
    scenario = Scenario(Network([Station(0.5)], law, 1), units=Units(0.0003, 1400))
    assert reopened(scenario) == scenario


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.integers(-9, 70_000)))
def test_packed_columns_are_exact(values):
    column = np.array(values, dtype=np.float64)
    assert unpacked(packed(column)).tobytes() == column.tobytes()


def test_identities():
    assert scenario_identity([load_scenario("fig2a"), load_scenario("hall")]) == "6685edbd759bb74a"
    changes = [{}, {"drop_seed": 2}, {"mbps": 3}, {"bias_db": 1}, {"objective": "cost"}]
    scenarios = [load_scenario(PAIR, keys) for keys in changes]
    assert len({scenario_identity([scenario]) for scenario in scenarios}) == len(changes)
    assert scenario_identity(map(reopened, scenarios)) == scenario_identity(scenarios)


def test_a_document_says_how_its_drop_was_made():
    scenario = load_scenario(CROWDED, {"los": "never", "stations.east.power_dbm": 33})
    recipe = scenario_document(reopened(scenario))["site_map"]["recipe"]
    assert (recipe["radio"]["los"], recipe["radio"]["frequency_ghz"]) == ("never", 28)
    assert (recipe["users"], recipe["stations"]) == (CROWDED["users"], {"east": {"power_dbm": 33}})


@pytest.mark.parametrize(
    "keys",
    [{"mbps": 7}, {"scale": 2}, {"file_mb": 2}, {"stations.east.bias_db": 3}, {"rate": 1}],
    ids=str,
)
def test_a_saved_deployment_changes_as_its_file_would(keys):
    assert load_scenario(reopened(load_scenario(PAIR)), keys) == load_scenario(PAIR, keys)


@pytest.mark.parametrize(
    "key",
    [
        "radio.drop_seed",
        "users.count",
        "layout.sites",
        "stations.east.power_dbm",
        "stations.1.x",
        "stations",
        "minislots",
        "arrivals.packet_bytes",
        "zones.1.weight",
    ],
)
def test_a_saved_deployment_refuses_what_would_change_its_links(key):
    with pytest.raises(InputError, match=f"^{key} cannot be changed here"):
        load_scenario(load_scenario(PAIR), {key: 1})


@settings(max_examples=120)
@given(
    source=st.sampled_from(SOURCES),
    keys=st.dictionaries(
        st.sampled_from(KEYS), st.sampled_from([0, 0.5, 1, 2, 30, 1e300]) | VALUES, max_size=2
    ),
)
def test_any_settings_give_a_scenario_or_a_message(source, keys):
    if any(str(keys.get(key))[:3].isdigit() for key in ("users.count", "layout.sites")):
        return  # valid, but slow
    try:
        scenario = load_scenario(source, keys)
    except InputError:
        return
    assert reopened(scenario) == scenario


@pytest.fixture(scope="module")
def documents():
    return [*SOURCES, scenario_document(load_scenario(CROWDED))]


@settings(max_examples=120)
@given(data=st.data())
def test_any_damage_gives_a_scenario_or_a_message(documents, data):
    document = part = copy.deepcopy(data.draw(st.sampled_from(documents)))
    while True:
        key = data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
        if not (part[key] and isinstance(part[key], dict | list) and data.draw(st.integers(0, 5))):
            break
        part = part[key]
    columns = st.lists(st.floats() | st.integers(0, 3)).map(np.array).map(packed)
    part[key] = data.draw(VALUES | columns)
    with contextlib.suppress(InputError):
        assert load_scenario(document).network.link_rates.min() > 0


def test_the_reference_gives_every_key_in_its_own_section():
    parts = re.split(r"^##+ ", (DOCS / "scenario-files.md").read_text("utf-8"), flags=re.MULTILINE)
    for prefix, section in SECTIONS.items():
        name = re.sub(r"users\.(?=hot)|\.1\.$|\.$", "", prefix) or "top level"
        part = next(part for part in parts if name in part.partition("\n")[0].lower())
        first_cells = " ".join(re.findall(r"^\| (.*?) \|", part, re.MULTILINE))
        assert set(section.model_fields) <= set(re.findall(r"`(\w+)`", first_cells)), name
