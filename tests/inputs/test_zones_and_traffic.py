import math
import re

import numpy as np
import pytest

from mmassoc import Arrivals, InputError, MmassocWarning, Network, Station, load_scenario
from mmassoc.inputs.toml import parse_toml, parse_value
from mmassoc.model import Units, Zone

ZONED = parse_toml("""
minislots = 4
[arrivals]
users_per_slot = 1.3
size_weights = [2, 0, 1]
[[stations]]
name = "north"
rate = 0.9
[[stations]]
name = "st. south"
rate = 0.6
[[zones]]
name = "plaza"
weight = 3
links = { north = 2.0, "st. south" = 0.5 }
[[zones]]
links = { north = 1 }
""")
UNITS = {"slot_seconds": 0.001, "packet_bytes": 1000}


def test_zones_and_poisson_users():
    scenario = load_scenario(ZONED)
    assert scenario.network == Network(
        [Station(0.9, name="north"), Station(0.6, name="st. south")],
        Arrivals(users_per_slot=1.3, size_weights=[2, 0, 1]),
        4,
        zones=[Zone({"north": 2, "st. south": 0.5}, 3, "plaza"), Zone({"north": 1})],
    )
    assert (scenario.units, scenario.slots, scenario.warmup) == (None, 20_000, 10_000)


@pytest.mark.parametrize("loaded", [False, True])
def test_settings_reach_zones(loaded):
    source = load_scenario(ZONED) if loaded else ZONED
    keys = {"zones.weight": 5, "zones.2.weight": 7, "zones.plaza.links.st. south": 4}
    zones = load_scenario(source, keys).network.zones
    assert (zones.weights.tolist(), zones.links.tolist()) == ([5, 7], [2, 4, 1])
    assert load_scenario(source, {"stations": 1}).network.zones.links.tolist() == [2, 1]
    assert load_scenario(source).network.zones.links.tolist() == [2, 0.5, 1]


@pytest.mark.parametrize(
    ("settings", "users", "weights"),
    [
        ({"scale": 2}, 2.6, {1: 2, 3: 1}),
        ({"probability": 0.25, "scale": 2, "max_size": 2}, 0.5, {1: 1, 2: 1}),
        ({"sizes": [5, 2]}, 1.3, {2: 1, 5: 1}),
        ({"size_weights": [1, 3], "sizes": [5, 2]}, 1.3, {2: 3, 5: 1}),
        (UNITS | {"mbps": 80}, 6, {1: 2, 3: 1}),
        (UNITS | {"mbps": 56, "file_mb": 0.007}, 1, {7: 1}),
        (
            UNITS | {"mbps": 80, "file_mb": [0.01, 0.05], "file_weights": [3, 1]},
            0.5,
            {10: 3, 50: 1},
        ),
    ],
)
def test_traffic_keys_replace_each_other(settings, users, weights):
    law = load_scenario(ZONED, settings).network.arrivals
    assert law.mean_users == pytest.approx(users)
    assert {size: w for size, w in enumerate(law.size_weights, start=1) if w} == weights


def test_lognormal_files_keep_their_mean_and_median():
    law = load_scenario(ZONED, UNITS | {"file_mb": 2, "file_sigma": 1}).network.arrivals
    assert law.mean_size == pytest.approx(2000.5, abs=0.2)
    median = np.searchsorted(np.cumsum(law.size_probabilities), 0.5)
    assert median == pytest.approx(2000 / math.sqrt(math.e), rel=0.03)


def test_files_smaller_than_a_packet_are_pointed_out():
    with pytest.warns(MmassocWarning, match="10 times as large as file_mb"):
        load_scenario(ZONED, UNITS | {"file_mb": 0.0001})


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"seconds": 0.3}, (2400, 240)),
        ({"slots": 500}, (500, 50)),
        ({"slots": 10**6}, (10**6, 10**5)),
        ({"seconds": 1, "warmup_seconds": 0.5}, (8000, 4000)),
        ({"warmup": 7}, (160_000, 7)),
    ],
)
def test_slots_and_seconds_replace_each_other(loaded, settings, expected):
    scenario = load_scenario(load_scenario("office") if loaded else "office", settings)
    assert (scenario.slots, scenario.warmup) == expected


def test_a_log_names_zones_and_sets_their_weights(folder):
    (folder / "log.csv").write_text("time,bytes,zone\n0,1,yard\n0,2500,plaza\n0.099,1,yard\n")
    keys = UNITS | {"trace": "log.csv", "zones.2.name": "yard"}
    scenario = load_scenario(ZONED, keys)
    assert scenario.trace.zones.tolist() == [1, 0, 1]
    assert scenario.network.zones.weights.tolist() == [1, 2]
    assert scenario.network.arrivals == Arrivals(users_per_slot=0.03, size_weights=[2, 0, 1])
    assert scenario.units == Units(0.001, 1000)
    for squeezed in (
        load_scenario(ZONED, keys | {"scale": 2}),
        load_scenario(scenario, {"scale": 2}),
    ):
        assert (squeezed.trace.slots.tolist(), squeezed.slots) == ([0, 0, 49], 50)
    with pytest.raises(InputError, match=r"seconds is 1, but the trace ends after 0\.1$"):
        load_scenario(ZONED, keys | {"seconds": 1})
    with pytest.raises(InputError, match="a loaded trace is already in slots"):
        load_scenario(scenario, {"slot_seconds": 1})


def test_a_plain_network_ignores_a_logs_zones(folder):
    (folder / "log.csv").write_text("slot,size,zone\n0,1,yard\n0,2,plaza\n9,1,yard\n")
    scenario = load_scenario("fig2a", {"trace": "log.csv"})
    assert (scenario.trace.zones, scenario.network.arrivals.probability) == (None, 0.2)
    apart = load_scenario("fig2a", {"trace": "log.csv", "poisson": True})
    assert apart.network.arrivals.users_per_slot == 0.3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"zones.plaza.links.nort": 1}, "zone 'plaza': there is no station 'nort'. Did you mean"),
        ({"zones.plaz.weight": 1}, "there is no zone 'plaz'. Did you mean 'plaza'?"),
        ({"zones.1.wieght": 1}, "Did you mean 'zones.weight'?"),
        ({"zones": [{"weight": 1}]}, "zone 1: links is missing"),
        ({"zones": {"links": {"north": 1}}}, "with two brackets on each side"),
        ({"zones.2.links": {"st. south": 1}, "stations": 1}, "zone 2 has no station in reach"),
        ({"hotspots.1.share": 1}, "this scenario lists no hot spots"),
        ({"drop_seed": 2}, "drop_seed is for a deployment, whose stations need positions"),
        ({"bias_db": 2}, "bias_db is added to a link's SINR, which only a deployment has"),
        ({"seconds": 2}, "seconds needs physical units"),
        ({"mbps": 2}, "mbps needs physical units"),
        ({"file_mb": 2}, "file_mb needs physical units"),
        ({"slot_seconds": 2}, "it needs both slot_seconds and packet_bytes"),
        ({"time_column": "ts"}, "there is no trace to describe; remove time_column"),
        ({"name_column": "id"}, "no site list to find a column in; remove name_column"),
        ({"probability": 0.6, "scale": 2}, "a scale of 2 takes the probability 0.6 above 1"),
        ({"sizes": [1, 2], "size_weights": [1]}, "size_weights has 1 weights for 2 sizes"),
        ({"arrivals": {"probability": 1, "mbps": 1}}, "give either probability or mbps, not both"),
        (
            {"arrivals": {"probability": 1, "max_size": 1, "file_mb": 1}},
            "either max_size or file_mb",
        ),
        (UNITS | {"seconds": 1e-5}, "less than one slot"),
        (UNITS | {"seconds": 1, "warmup_seconds": 1}, "leaves nothing of the run"),
        ({"objective": "dealy"}, "Did you mean 'delay'?"),
    ],
)
def test_messages_name_the_cause(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_scenario(ZONED, settings)


def test_words_in_any_case_and_numbers_in_quotation_marks():
    keys = {"overflow": "TRUNCATE", "minislots": "20", "objective": " Delay", "rate": "0.25"}
    network = load_scenario(ZONED, keys).network
    assert (network.overflow, network.minislots, network.objective) == ("truncate", 20, "delay")
    assert network.rates.tolist() == [0.25, 0.25]
    loud, quiet = {"model": "UMa", "shadowing": "False"}, {"model": "uma", "shadowing": False}
    assert load_scenario("office", loud) == load_scenario("office", quiet)


@pytest.mark.parametrize(
    ("line", "name"),
    [("a =\xa01", "no-break space"), ("a = \u201cb\u201d", "left double quotation")],
)
def test_characters_that_only_look_right_are_named(line, name):
    with pytest.raises(InputError, match=f"line 2.*There is a {name}"):
        parse_toml(f"b = 1\n{line}")


@pytest.mark.parametrize("part", ["a", '"a"', " 'a.b' ", '"\\"#"'])
@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "[[{}]]", "a = {{ {} = 1 }}"])
def test_an_oversized_key_is_refused_before_it_is_parsed(monkeypatch, part, form):
    monkeypatch.delattr("tomllib.loads")
    line = form.format(".".join([part] * 2000))
    with pytest.raises(InputError, match="the key on line 4 has more than 32 dotted parts"):
        parse_toml(f'# it\'s\nname = """\n"a"""\n{line}')
    assert parse_value(f"1\n{line}") == f"1\n{line}"


def test_dots_are_harmless_outside_keys_and_long_keys_do_not_flood_a_message():
    dotted = "a." * 20_000 + "a"
    assert parse_toml(f"# {dotted}\nname = '{dotted}'") == {"name": dotted}
    for source, settings in [(ZONED, {dotted: 1}), (ZONED | {dotted: 1}, {})]:
        with pytest.raises(InputError, match=r"^.{50,500}$"):
            load_scenario(source, settings)
