import re

import pytest

import mmassoc
from mmassoc import Arrivals, InputError, MmassocWarning, Network, Station, load_scenario, machine
from mmassoc.inputs.bundled import bundled_paths
from mmassoc.results.scenarios import scenario_document
from tests.networks import QUICK

TOML = """minislots = 4
[arrivals]
probability = 0.5
size_weights = [3, 0, 1]
[[stations]]
name = "Süd"
rate = 0.5
[[stations]]
rate = 1
cost = 2
"""


def load(folder, text=TOML, encoding="utf-8", **settings):
    (folder / "own.toml").write_bytes(text.encode(encoding))
    return load_scenario(folder / "own.toml", settings)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_and_its_defaults(folder, encoding, line_end):
    stations = [Station(0.5, 1, "Süd"), Station(1, 2, "bs2")]
    network = Network(
        stations, Arrivals(0.5, size_weights=[3, 0, 1]), 4, buffer=200, overflow="block"
    )
    expected = mmassoc.Scenario(
        network, slots=20_000, warmup=10_000, delay="completion", name="own"
    )
    assert load(folder, TOML.replace("\n", line_end), encoding) == expected
    assert (network.offered_load, network.capacity) == (0.75, 6)


@pytest.mark.filterwarnings("ignore:.*outside coverage")
@pytest.mark.parametrize("name", bundled_paths())
def test_bundled_scenarios_survive_a_round_trip(name):
    assert load_scenario(scenario_document(load_scenario(name))) == load_scenario(name)


def test_data_rates_are_scaled_by_the_largest(folder):
    text = TOML.replace("rate = 0.5", "data_rate = 400").replace("rate = 1\n", "data_rate = 800\n")

    def rates(**settings):
        return [station.rate for station in load(folder, text, **settings).network.stations]

    assert rates(zeta=200) == [0.4, 0.8]
    with pytest.warns(MmassocWarning, match="every station's rate is relative to it"):
        assert rates(zeta=0, **{"stations.2.data_rate": 1600}) == [0.25, 1]
    assert rates() == [400 / 808, 800 / 808]
    assert rates(zeta=200, stations=1) == [0.4]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("minislots", "minislot", "unknown key 'minislot'. Did you mean 'minislots'?"),
        ("cost", "costs", "station 2: unknown key 'costs'. Did you mean 'cost'?"),
        ("cost = 2", "buffer = 2", "'buffer' belongs at the top of the file"),
        (
            "minislots = 4\n[arrivals]",
            "[arrivals]\nminislots = 4",
            "'minislots' belongs at the top",
        ),
        ('"Süd"', '"C:\\Users"', "In a path, write / for"),
        ("minislots = 4", "", "minislots is missing"),
        ("minislots = 4", "minislots = 4.5", "minislots must be a whole number, not 4.5"),
        ("minislots = 4", "minislots = true", "minislots must be a whole number, not True"),
        ("minislots = 4", "minislots = ", "not valid TOML: Invalid value (at line 1"),
        ("rate = 0.5", "rate = 300", "station 1: rate is a chance, at most 1, not 300"),
        ("rate = 0.5", "rate = 0", "station 1: rate must be a number above 0"),
        ("rate = 0.5", "", "station 1: it needs exactly one of rate, data_rate and fading"),
        ("rate = 0.5", "data_rate = 9", "some stations have rate and others data_rate"),
        ("rate = 0.5", "fading = [{probability = 0.5, rate = 1}]", "add up to 1, not 0.5"),
        ("rate = 0.5", "fading = [{probability = 1, rate = 0}]", "a mean rate of zero"),
        ("rate = 0.5", "fading = [{chance = 1, rate = 1}]", "unknown key 'chance'"),
        ("cost = 2", "blockage = 1", "station 2: blockage must be below 1"),
        ("cost = 2", 'name = "Süd"', "station 2: name 'Süd' is taken"),
        ('"Süd"', '" "', "station 1: name must be text that is not empty"),
        ("[3, 0, 1]", "[0, 0]", "size_weights needs at least one weight above 0"),
        ("[3, 0, 1]", "[3, -1]", "size_weights (size 2) must be a number at least 0"),
        ("[3, 0, 1]", "[]", "the length of size_weights must be"),
        ("[3, 0, 1]", "[1]\nmax_size = 3", "either max_size or size_weights"),
        ("[3, 0, 1]", "[1]\ntrace = 'a.csv'", "trace stands alone"),
        ("minislots = 4", "minislots = 4\noverflow = 'blok'", "Did you mean 'block'?"),
        ("minislots = 4", "minislots = 4\nslots = 5\nwarmup = 5", "warmup (less than slots)"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cause(folder, old, new, message):
    with pytest.raises(InputError, match=rf"own\.toml: .*{re.escape(message)}"):
        load(folder, TOML.replace(old, new, 1))


@pytest.mark.parametrize("value", ["nan", "inf", "-1", '""', "1e300", ""])
@pytest.mark.parametrize(
    "key",
    [
        "minislots",
        "buffer",
        "slots",
        "warmup",
        "probability",
        "max_size",
        "rate",
        "cost",
        "channels",
        "blockage",
        "stations",
    ],
)
def test_nonsense_is_refused_by_key_name(run, key, value):
    assert key in run(f"tournament --set '{key}={value}'", 2).stderr


def test_settings_reach_every_level():
    keys = {"stations": 3, "cost": 7, "stations.bs2.rate": 0.1, "stations.3.channels": 2}
    network = load_scenario(
        "fig2a", keys | {"size_weights": [0, 1], "arrivals.probability": 1}
    ).network
    assert [(s.rate, s.cost) for s in network.stations] == [(0.78, 7), (0.1, 7), (1.12, 7)]
    assert network.offered_load == 2
    with pytest.raises(InputError, match="no station 'bs9'"):
        load_scenario("fig2a", {"stations.bs9.rate": 1})
    with pytest.raises(InputError, match="Did you mean 'probability'"):
        load_scenario("fig2a", {"probabilty": 1})
    with pytest.raises(InputError, match="settings must be a dict"):
        mmassoc.tournament(settings=["buffer=3"])


def test_few_slots_shorten_the_warm_up_and_say_so():
    with pytest.warns(MmassocWarning, match="shortened from 10,000 to 2,500"):
        assert load_scenario("fig2a", {"slots": 5000}).warmup == 2500


@pytest.mark.parametrize(
    "keys",
    [
        {"stations": [{"rate": 0.5}] * 1000},
        {"minislots": 1000},
        {"max_size": 10_000, "probability": 0.01},
        {"buffer": 100_000},
        {"stations": 1, "rate": 1, "probability": 0.1},
    ],
    ids=lambda keys: next(iter(keys)),
)
@pytest.mark.slow
def test_what_users_bring_is_within_the_limits(keys):
    result = mmassoc.tournament(policies="whittle,load", settings=keys, **QUICK | {"slots": 3000})
    assert all(policy.metrics["cost"].mean > 0 for policy in result.policies)


def test_tables_that_would_not_fit_are_refused_before_any_is_made(monkeypatch):
    monkeypatch.setattr(machine, "memory_budget", lambda: 2**30)
    monkeypatch.delattr("mmassoc.experiments.steps.roster.rule_for")
    keys = {"stations": [{"rate": 0.5}] * 1000, "buffer": 100_000}
    with pytest.raises(
        InputError, match=r"1,000 stations and a buffer of 100,000 would need 4\.5 GiB"
    ):
        mmassoc.tournament(settings=keys)
