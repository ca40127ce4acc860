"""What tournaments, sweeps, bounds and indices say."""

import re
from dataclasses import replace

import numpy as np
import pytest

import mmassoc
from mmassoc.model import Trace
from mmassoc.report.blocks import TextTable, estimates
from mmassoc.report.latex import latex_text
from mmassoc.report.sheets import presentation_of, sheet
from mmassoc.report.sheets.measures import amounts
from mmassoc.results.bound import BoundResult
from mmassoc.results.statistics import Estimate, around
from mmassoc.results.tuning import TuningResult
from tests.report.made import PLAIN, deployment, policy, sweep, tournament, words

TOWN = deployment()


def verdict(result):
    return presentation_of(result).verdict(result)


def table(result, title):
    """The rows of the one table whose title starts so, by their first cell."""
    [table] = [b for b in sheet(result) if isinstance(b, TextTable) and b.title.startswith(title)]
    rows = ([" ".join(cell.split()) for cell in row] for row in table.rows)
    return {row[0]: dict(zip(table.header, row, strict=True)) for row in rows}


@pytest.mark.parametrize(
    ("result", "sentence"),
    [
        (
            tournament(policy("a", 100, 2), policy("b", 80, 2)),
            "b ranks first by holding cost, with 80 ± 2 per slot: 20% less than the next, a.",
        ),
        (
            tournament(policy("a", 0.5, 0.02), policy("b", 0.4, 0.02), rank_by="fairness"),
            "a ranks first by fairness, with 0.50 ± 0.02: 25% more than the next, b.",
        ),
        (
            tournament(policy("a", 20, 5), policy("b", 40, 12)),
            "with 20 ± 5 per slot: 50% less than the next, b.",
        ),
        (
            tournament(policy("a", 100, 2), policy("b", 101, 9)),
            "with 100 ± 2 per slot, but shows no clear difference from b.",
        ),
        (
            tournament(policy("a", 100, 2, blocked=0.14), policy("b", 80, 2, blocked=0.5)),
            "with 100 ± 2 per slot. It turns away 14% of the packets.",
        ),
        (
            tournament(policy("a", 100, 2), policy("b", 80, 2, unstable=True), lower_bound=80),
            "per slot. Its cost is 25% above the lower bound. b is unstable at this load.",
        ),
        (
            tournament(policy("a", 100, 2, unstable=True)),
            "No policy that played keeps up with this load: a is unstable.",
        ),
    ],
)
def test_the_verdict_claims_what_the_figures_show(result, sentence):
    assert verdict(result).endswith(sentence)


def test_a_deployment_speaks_in_its_units():
    # A slot lasts 0.125 ms, so a bound of 32 mini-slots is 4 ms.
    result = tournament(policy("a", 5, 0.2, on=TOWN, note="warm start"), on=TOWN, lower_bound=32)
    assert table(result, "Ranking")["1"]["mean delay (ms)"] == "5.0 ± 0.2"
    for part in [
        "3 sites, 60 spots in coverage (100% of the users)",
        "Load 1,500 of capacity",
        "Lower bound 4 ms",
        "throughput in Mbit/s",
        "--drops 10",
        "a: warm start",
    ]:
        assert part in words(result)
    assert "drop" not in words(tournament(policy("a", 5)))


def test_an_unstable_policy_has_no_interval_anywhere():
    result = tournament(policy("a", 10, 2), policy("runaway", 987, 3, unstable=True))
    for shown in [result, sweep("x", {1: result, 2: result})]:
        presentation = presentation_of(shown)
        folded = [block for blocks in presentation.details(shown).values() for block in blocks]
        text = latex_text([*sheet(shown), *presentation.body(shown), *folded])
        assert not re.search(r"9[78]7", text)  # neither its mean nor its distance from a
        assert "is unstable" in text
    assert table(result, "Ranking")["2"]["cost per slot"] == "unstable, ~990"


def test_the_tables_follow_the_ranked_metric():
    result = tournament(policy("a", 10, 2), policy("b", 30, 4), rank_by="throughput_p5")
    assert table(result, "Ranking by 5th-percentile throughput")["1"]["policy"] == "b"
    assert table(result, "Head to head")["b"]["throughput_p5 A - B"] == "20 ± 2"
    assert "Positive means" in presentation_of(result).details(result)["Head to head"][1]


@pytest.mark.parametrize(("asked", "outcome"), [(0.05, "±5% reached"), (0.01, "±1% NOT reached")])
def test_the_precision_that_was_reached_is_stated(asked, outcome):
    result = tournament(policy("a", 100, 2), policy("b", 200, 7), precision=asked)
    assert f"{outcome}: the widest interval is ±3.5% of its mean" in words(result)


@pytest.mark.parametrize(("busy_share", "is_bursty"), [(1, False), (0.2, True)])
def test_only_a_bursty_log_points_to_tune(busy_share, is_bursty):
    slots = np.arange(20_000)
    comes = (slots % 2000 < 2000 * busy_share) & (np.random.default_rng(1).random(20_000) < 0.5)
    trace = Trace(slots[comes], np.ones(comes.sum(), dtype=int))
    network = replace(PLAIN.network, arrivals=trace.fit())
    log = replace(PLAIN, network=network, trace=trace, slots=trace.horizon)
    assert ("mmassoc tune" in words(tournament(policy("a", 1, on=log), on=log))) == is_bursty


def test_a_sweep_shows_delay_gaps_and_blocking_that_all_share():
    light = tournament(policy("a", 110, 2), policy("b", 120, 2), lower_bound=100)
    heavy = tournament(policy("a", 900, 9, blocked=0.14), policy("b", 800, 9, blocked=0.14))
    result = sweep("probability", {0.1: light, 0.9: heavy})
    assert table(result, "Mean delay")["0.1"]["b"] == "120 ± 2"
    assert table(result, "Gap")["0.1"]["a"] == "10.00% ± 2.00"
    assert table(result, "Blocked")["0.9"]["a"] == "14.00% ± 0.00"
    assert verdict(result) == (
        "a ranks first by holding cost at 1 of 2 points and b at 1. "
        "Even the first turns away up to 14% of the packets."
    )


def test_a_lone_policy_has_no_winners():
    result = sweep("buffer", {size: tournament(policy("a", 100, 2)) for size in (10, 20)})
    assert "Winners" not in str(result)
    assert list(table(result, "Loads")["10"]) == ["buffer", "load/capacity"]


def test_a_sweep_of_scenarios_keeps_their_units_and_line_ups_apart():
    result = sweep(
        "scenario",
        {
            "fig2a": tournament(policy("a", 100, 2), policy("b", 200, 2)),
            "town": tournament(policy("b", 8, 2, on=TOWN), policy("c", 6, 2, on=TOWN), on=TOWN),
        },
    )
    assert table(result, "Mean delay (ms)") == {
        "town": {"scenario": "town", "c": "6 ± 2", "b": "8 ± 2"}
    }
    assert list(table(result, "Holding cost")) == ["fig2a"]
    winners = table(result, "Winners")["town"]
    assert [winners[key] for key in ("ranked by", "first", "lead")] == [
        "delay_ms",
        "c",
        "25% better than b",
    ]


def test_a_sweep_of_a_parameter_names_its_best_value():
    costs = {0: 30, 0.5: 20, 1: 40}
    points = {x: tournament(policy("mixed", y, 2), policy("load", 10, 2)) for x, y in costs.items()}
    assert "mixed does best at mixed:weight=0.5, with 20 ± 2" in verdict(
        sweep("mixed:weight", points)
    )


def test_the_tight_bound_stands_beside_the_ordinary_one_in_ms():
    rows = table(BoundResult(TOWN, 48, None, None, [], tight=True, ordinary_bound=40), "Policies")
    assert rows["ordinary lower bound"]["mean delay (ms)"] == "5"
    assert rows["tight lower bound"]["mean delay (ms)"] == "6"


def test_the_index_on_links_gives_its_rule_and_airtimes():
    zones = [{"links": {"bs1": 0.5}}, {"links": {"bs2": 0.25}}]
    arrivals = {"users_per_slot": 0.1, "max_size": 1}
    keys = {"minislots": 2, "stations": [{"rate": 1}] * 2, "zones": zones, "arrivals": arrivals}
    result = mmassoc.index(keys)
    assert result.rule in words(result)
    assert table(result, "Whittle")["mean_airtime"] == {
        "queue": "mean_airtime",
        "bs1": "2",
        "bs2": "4",
    }


def test_tuning_ranks_as_a_tournament_does_and_names_the_better_of_each_pair():
    played = tournament(policy("tuned", 20, 1), policy("snr", 40, 1), policy("priced", 10, 1))
    text = words(TuningResult("snr:bias_db=1", "snr", {}, {}, "snr", played, 9, 1, None))
    assert re.search(r"1 priced 10\b.* 2 tuned 20\b.* 3 snr 40\b", text)
    assert re.search(r"priced \+100.00% ± \S+ priced is cheaper", text)
    assert re.search(r"snr -50.00% ± \S+ tuned is cheaper", text)


def test_a_clear_difference_is_not_rounded_into_doubt():
    assert estimates([around(-1.3, 0.9), around(-11, 19), around(0, 3)])[0] == "-1.3 ±  0.9"


def test_an_interval_that_is_given_by_its_ends_widens_no_other_cell():
    assert amounts([around(16, 1), Estimate(127, (0, 3599)), around(15, 1)])[0] == "16.0 ± 1.0"


def test_a_description_gives_the_load_at_both_ends_of_the_capacity():
    town = deployment(service="shared", radio={"isolation_db": 0})
    load, network = town.offered_load, town.network
    ends = f"{load / network.capacity:.0%} to {load / network.interfered_capacity:.0%}"
    assert verdict(mmassoc.describe(town)).endswith(f"loaded to {ends} of capacity.")
