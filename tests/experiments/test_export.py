"""Exported tables, used as a controller would use them."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

import mmassoc
from mmassoc.model.physical import throughput_unit

GUIDE = Path(__file__).parents[2] / "docs" / "guides" / "controller.md"
TOWN = {"sites": 7, "count": 200, "mbps": 2000, "seconds": 0.5, "buffer": 1000}
FLAGS = "downtown " + " ".join(f"--set {key}={value}" for key, value in TOWN.items())


def table(name):
    with Path(f"out/tuned-tables/{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def assert_plays_alike(scenario, name, choose):
    """`choose` is given the rates in reach in Mbit/s, and the users, by station name."""
    network, reach = scenario.network, scenario.network.reach
    names = [station.name for station in network.stations]
    mbps = throughput_unit(scenario).factor * network.link_rates

    class Controller(mmassoc.Policy):
        def choose(self, queues, size, zone, users):
            links = range(*reach.starts[zone : zone + 2])
            rates = {names[reach.stations[link]]: mbps[link] for link in links}
            return names.index(choose(rates, dict(zip(names, users, strict=True))))

    result = mmassoc.tournament(scenario, [name, Controller], replications=2, jobs=1)
    assert result["controller"].samples == result[name].samples


@pytest.mark.parametrize("report_ms", [0, 50])
@pytest.mark.parametrize("name", ["priced", "alpha-optimal"])
def test_the_guides_lines_choose_as_the_engine_does(run, name, report_ms):
    run(f"export {FLAGS} --set report_ms={report_ms} --policy {name} --output prices")
    guide = {}
    exec(re.search(r"```python\n(import csv.*?)```", GUIDE.read_text("utf-8"), re.S)[1], guide)
    scenario = mmassoc.load_scenario("downtown", TOWN | {"report_ms": report_ms})
    assert_plays_alike(scenario, name, guide["choose"])


def test_tables_in_deliveries_convert_from_bytes_as_the_guide_says(run):
    run(f"export {FLAGS} --policy max-weight --output out")
    by_queue, by_airtime = table("queue"), table("airtime")
    by_link = {(int(row["zone"]) - 1, row["station"]): float(row["score"]) for row in table("link")}

    def scores_of(rates, queues, size, zone):
        def score(station):
            delivery_bytes = rates[station] * 1e6 / 8 * 125e-6 / 0.9
            airtime = int(np.ceil(1500 * size / delivery_bytes))
            entries = (
                by_queue[queues[station]][station],
                by_airtime[min(airtime, 1000) - 1][station],
            )
            return sum(map(float, entries)) + by_link[zone, station]

        return {station: score(station) for station in rates}

    scenario, rng = mmassoc.load_scenario("downtown", TOWN), np.random.default_rng(1)
    policy, reach = mmassoc.load_policy("max-weight"), scenario.network.reach
    policy.start(scenario.network, rng)
    mbps = throughput_unit(scenario).factor * scenario.network.link_rates
    for zone in range(len(reach)):
        queues, size = rng.integers(200, size=7), int(rng.integers(1, 335))
        links = range(*reach.starts[zone : zone + 2])
        rates = {f"bs{reach.stations[link] + 1}": mbps[link] for link in links}
        scores = scores_of(rates, {f"bs{i + 1}": x for i, x in enumerate(queues)}, size, zone)
        chosen = f"bs{policy.choose(queues, size, zone) + 1}"
        assert scores[chosen] == pytest.approx(min(scores.values()), rel=1e-12)


@pytest.mark.parametrize("name", ["priced", "whittle", "alpha-optimal"])
@pytest.mark.parametrize("scenario", [FLAGS, "fig2a"])
def test_an_export_is_saved_whole(run, scenario, name):
    printed = json.loads(
        run(f"export {scenario} --policy {name} --output out --format json").stdout
    )
    result = mmassoc.load_result("out")
    assert result.to_dict() == printed
    assert {file.stem for file in Path("out/tuned-tables").iterdir()} == set(result.tables)
    assert result.rule in " ".join(run("report out").stdout.split())
    if name != "whittle":
        assert [list(row) for row in printed["stations"]][-1] == ["name", "base", "slope"]
        assert [float(row["base"]) for row in table("stations")] == [
            r["base"] for r in result.rows()
        ]


@pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")
def test_links_name_the_users_own_spots_where_one_is_out_of_coverage():
    sites = [{"x": 0, "y": 0}]
    users = {"positions": [[10, 0], [90_000, 0], [20, 5]]}
    scenario = {"stations": sites, "users": users, "arrivals": {"mbps": 100}}
    headings, *rows = mmassoc.export(scenario, "snr").tables["link"]
    assert headings == ["zone", "station", "score", "spot"]
    assert [(row[0], row[-1]) for row in rows] == [(1, 1), (2, 3)]


def test_tune_and_export_write_the_same_tables(run):
    run(
        "tune fig2a --policy mixed --policies load --candidates 8 --slots 900 --warmup 0 --output t"
    )
    run("export fig2a --policy t/tuned-policy.json --output out")
    tuned, exported = (
        Path(folder, "tuned-tables/queue.csv").read_bytes() for folder in ("t", "out")
    )
    assert exported == tuned


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "needs a policy"),
        ("--policy load,snr", "one policy"),
        ("--policy lookahead", "chooses in Python"),
        ("--policy alpha-optimal:alpha=-1", "alpha must be"),
    ],
)
def test_what_cannot_be_exported_is_refused(run, arguments, cause):
    assert cause in run(f"export {arguments}", code=2).stderr
