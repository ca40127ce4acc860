"""What the charts draw, read back from their artists. test_output.py renders them."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text

import mmassoc
from mmassoc.inputs.scenario import load_scenario
from mmassoc.policies.defaults import DEFAULT_LINEUPS
from mmassoc.policies.registry import policy_name
from mmassoc.report.charts import charts_of, maps
from mmassoc.report.charts.scales import service_scale
from mmassoc.report.charts.style import literals, policy_styles
from mmassoc.report.charts.sweep import differences, sweep_metric
from mmassoc.report.charts.tournament import distribution, ranking, running_cost
from mmassoc.results.sweep import SweepPoint, SweepResult
from mmassoc.results.tuning import TuningResult
from tests.report.made import deployment, policy, sweep, tournament

TOWN = deployment()


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def test_a_policy_keeps_its_colour_whatever_its_rank_and_rivals():
    for name in {policy_name(each) for lineup in DEFAULT_LINEUPS for each in lineup.policies}:
        assert policy_styles([name])[name] == policy_styles(["a", name])[name]
    names = ["b", "load", "a", "whittle", "snr"]
    assert policy_styles(names) == policy_styles(reversed(names))


@pytest.mark.parametrize("count", [3, 10, 40])
def test_no_two_entrants_share_a_colour(count):
    names = ["whittle", "load", *(f"mixed:weight={weight}" for weight in range(count))]
    assert len({style["color"] for style in policy_styles(names).values()}) == len(names)


def test_long_values_that_differ_in_the_middle_get_a_panel_and_a_title_each():
    paths = [
        f"/a/rather/long/way/down/to/{day}/and/then/the/log/itself.csv" for day in ("mon", "tue")
    ]
    result = SweepResult(
        [
            SweepPoint({"trace": path, "buffer": buffer}, tournament(policy("a", buffer + day)))
            for day, path in enumerate(paths)
            for buffer in (10, 20, 30)
        ]
    )
    first, second = sweep_metric(result, "cost").axes
    assert list(first.lines[0].get_ydata()) == [10, 20, 30]
    assert list(second.lines[0].get_ydata()) == [11, 21, 31]
    assert "mon" in first.get_title()
    assert "tue" in second.get_title()
    assert len(set(literals([*paths, paths[0] + "x" * 50, paths[0] + "y" * 50]))) == 4


def test_a_curve_breaks_where_its_policy_is_unstable():
    points = {x: tournament(policy("a", x, 1, unstable=x == 3)) for x in (1, 2, 3)}
    curve, marker = sweep_metric(sweep("scale", points), "cost").axes[0].lines
    np.testing.assert_allclose(curve.get_ydata(), [1, 2, np.nan])
    assert list(marker.get_xdata()) == [3]


def test_an_unstable_policy_has_no_bar():
    figure = ranking(tournament(policy("a", 10, 1), policy("b", 999, 1, unstable=True)))
    assert figure.axes[0].get_xlim()[1] < 20
    assert {"unstable", "b ‡"} <= texts(figure)


def test_differences_are_shares_of_the_reference():
    points = {x: tournament(policy("a", 100 * x), policy("b", 100 * x + 2)) for x in (1, 2)}
    own, rival = differences(sweep("x", points), "a").axes[0].lines
    np.testing.assert_allclose([own.get_ydata(), rival.get_ydata()], [[0, 0], [0.02, 0.01]])


def test_a_varied_policy_gets_a_chart_of_its_own():
    points = {x: tournament(policy("mixed", 900 + x), policy("load", 10)) for x in (1, 2)}
    chart = next(c for c in charts_of(sweep("mixed:weight", points)) if c.name == "parameter")
    [curve] = chart.figure.axes[0].lines
    assert curve.get_xydata().tolist() == [[1, 901], [2, 902]]


def test_scenarios_with_other_units_and_policies_draw_apart():
    town = tournament(policy("b", 8, on=TOWN), policy("c", 6, on=TOWN), on=TOWN)
    result = sweep("scenario", {"fig2a": tournament(policy("a", 1), policy("b", 2)), "town": town})
    charts = {chart.name: chart for chart in charts_of(result)}
    assert [name for name, chart in charts.items() if chart.main] == ["difference"]
    assert texts(charts["delay_ms"].figure) & {"a", "b", "c", "fig2a", "town"} == {"b", "c", "town"}


@pytest.mark.parametrize("quantity", ["delay", "throughput"])
def test_a_distribution_passes_through_the_median_in_physical_units(quantity):
    played = replace(TOWN, slots=4000, warmup=400)
    result = mmassoc.tournament(played, ["snr"], replications=2)
    [line] = distribution(result, quantity).axes[0].lines
    median = result["snr"].metrics[f"{quantity}_p50_{'ms' if quantity == 'delay' else 'mbps'}"]
    assert tuple(line.get_xydata()[49]) == pytest.approx((median.mean, 0.5))


def spot_classes(figure):
    """The words of the key for each dot's colour, by the dot's place."""
    swatches = [artist for artist in figure.artists if artist.get_marker() == "o"]
    beside = {text.get_position()[1]: text.get_text() for text in figure.texts}
    key = {swatch.get_color(): beside[swatch.get_ydata()[0]] for swatch in swatches}
    dots = [line for line in figure.axes[0].lines if line.get_solid_capstyle() == "round"]
    return {tuple(at): key.get(line.get_color()) for line in dots for at in line.get_xydata()[::3]}


def holds(words, value):
    ends = [float(end.replace(",", "")) for end in re.findall(r"[\d.,]+", words)]
    low, high = [0, *ends] if words.startswith("under") else [*ends, np.inf][:2]
    return low <= value < high


def served(name, on=TOWN, delays=None, **fields):
    zones = len(on.network.reach)
    usual = on.network.reach.stations[on.network.best_links].tolist()
    return policy(name, 1, on=on, zone_station=usual, zone_delay=delays or [8] * zones, **fields)


def test_every_policys_map_colours_spots_by_delay_on_one_scale():
    # A mini-slot lasts an eighth of a millisecond.
    delays = {"a": np.linspace(17, 81, 60), "b": np.linspace(41, 900, 60), "c": np.full(60, 8e6)}
    policies = [
        served(name, delays=[None, *own[1:]], unstable=name == "c") for name, own in delays.items()
    ]
    charts = list(maps.policy_charts(tournament(*policies, on=TOWN)))
    assert len({tuple(text.get_text() for text in chart.figure.texts) for chart in charts}) == 1
    for chart in charts:
        found = spot_classes(chart.figure)
        unmeasured, *classes = (found[tuple(spot)] for spot in TOWN.site_map.spots)
        assert unmeasured is None
        assert all(map(holds, classes, delays[chart.policy][1:] / 8))
        assert len(set(classes)) >= (1 if chart.policy == "c" else 3)


def test_the_map_colours_spots_by_their_best_link_and_so_does_an_older_results():
    network = TOWN.network
    # A packet of 1,500 bytes in each slot of 0.125 ms is 96 Mbit/s.
    mbps = 96 * np.maximum.reduceat(network.link_rates, network.reach.starts[:-1])
    [older] = maps.policy_charts(tournament(replace(served("a"), zone_delay=None), on=TOWN))
    for figure in [maps.scenario_chart(TOWN).figure, older.figure]:
        found = spot_classes(figure)
        assert all(map(holds, [found[tuple(spot)] for spot in TOWN.site_map.spots], mbps))
        [sites] = figure.axes[0].collections
        np.testing.assert_array_equal(sites.get_offsets(), TOWN.site_map.sites)


@given(st.lists(st.floats(1e-6, 1e9), min_size=1, max_size=30), st.booleans())
def test_a_scale_has_rising_limits_whatever_the_values(values, higher_is_better):
    scale = service_scale("delay", np.array([*values, np.nan]), higher_is_better)
    assert (np.diff(scale.limits) > 0).all()
    assert len(set(scale.labels)) == len(set(scale.colours)) == 8


@pytest.mark.parametrize("stem", ["site ", "A long name from a national register, number "])
def test_the_busiest_of_a_crowd_of_sites_are_labelled_without_overlaps(stem):
    places = np.random.default_rng(1).uniform(0, 900, (40, 2))
    places[30:] = places[30:] / 40 + 450
    stations = [
        {"name": f"{stem}{at}", "x": x, "y": y} for at, (x, y) in enumerate(places.tolist())
    ]
    crowd = load_scenario({"stations": stations, "users": {"count": 30}, "arrivals": {"mbps": 9}})
    own = served(
        "a",
        crowd,
        station_utilisation=[at / 40 for at in range(40)],
        station_load=[at / 30 for at in range(40)],
        overloaded_stations=list(range(32, 40)),
    )
    [chart] = maps.policy_charts(tournament(own, on=crowd))
    named = re.findall(f"{stem}(\\d+): ", " ".join(texts(chart.figure)))
    assert sorted(map(int, named)) == list(range(32, 40))
    chart.figure.draw_without_rendering()
    [axes] = chart.figure.axes
    boxes = [label.get_bbox_patch().get_window_extent() for label in axes.texts]
    assert len(boxes) == 8
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    # The page finds each site where the picture has it.
    width, height = chart.figure.bbox.size
    pixels = [0, height] + np.multiply(chart.pins, [width, -width]) / 100
    np.testing.assert_allclose(pixels, axes.transData.transform(crowd.site_map.sites), atol=0.1)


def test_sectors_point_their_way_and_darken_with_their_work():
    keys = {"layout": {"sites": 1, "sectors": 3}, "users": {"count": 20}, "arrivals": {"mbps": 9}}
    mast = load_scenario(keys, {"stations.bs1-2.enabled": False, "los": "always"})
    own = served("a", mast, station_utilisation=[0.1, 0, 0.95])
    [chart] = maps.policy_charts(tournament(own, on=mast))
    [wedges] = chart.figure.axes[0].collections
    middles = [wedge.vertices.mean(axis=0) for wedge in wedges.get_paths()]
    assert [np.degrees(np.arctan2(*at)) % 360 for at in middles] == pytest.approx([60, 180, 300])
    assert wedges.get_facecolors()[[0, 2], :3].tolist() == [[1, 1, 1], [0, 0, 0]]
    assert {"bs1-1: 10%", "bs1-3: 95%"} <= texts(chart.figure)
    assert "switched off" in chart.caption


@pytest.mark.parametrize("biases", [[-3.5, 0, 6], [0, 0, 0], [2, 2, 2]])
def test_tuned_biases_are_on_the_map(biases):
    played = tournament(served("tuned"), served("snr"), on=TOWN)
    found, ranges = {"bias_db": biases}, {"bias_db": [-20, 20]}
    figure = TuningResult("", "snr", found, ranges, "snr", played, 9, 1, None).figures()[
        "map-tuned"
    ]
    assert {f"bs{at + 1}: {bias}" for at, bias in enumerate(biases)} <= texts(figure)
    [sites] = figure.axes[0].collections
    assert len(set(map(tuple, sites.get_facecolors()))) == len(set(biases))


def test_many_spots_merge_into_a_bounded_number_of_dots():
    chart = maps.scenario_chart(deployment(spots=30_000))
    assert 1000 < len(spot_classes(chart.figure)) < 13_000


def test_links_without_positions_are_drawn_as_a_table():
    zones = [{"name": "plaza", "links": {"bs1": 2, "bs2": 0.5}}, {"links": {"bs2": 3}}]
    keys = {"stations": [{"rate": 0.5}] * 2, "zones": zones}
    chart = maps.scenario_chart(load_scenario("fig2a", keys))
    [image] = chart.figure.axes[0].images
    assert image.get_array().tolist() == [[1, 0.25], [None, 1.5]]
    assert maps.scenario_chart(load_scenario("fig2a")) is None


def test_an_unstable_policys_blocking_is_drawn():
    points = {x: tournament(policy("a", x, blocked=x / 10, unstable=x == 3)) for x in (1, 2, 3)}
    curve = sweep_metric(sweep("scale", points), "blocked").axes[0].lines[0]
    np.testing.assert_allclose(curve.get_ydata(), [0.1, 0.2, 0.3])
    assert "unstable (30% blocked)" in texts(ranking(replace(points[3], rank_by="blocked")))


def test_a_map_of_unstable_policies_alone_is_red():
    [chart] = maps.policy_charts(
        tournament(served("a", delays=np.linspace(8100, 8800, 60).tolist(), unstable=True), on=TOWN)
    )
    assert set(spot_classes(chart.figure).values()) == {"1,000 or more"}


def test_the_running_cost_ends_where_the_runs_were_cut_short_and_sets_its_own_scale():
    settled, runaway = policy("a", 10), policy("b", 12, unstable=True)
    marks = len(settled.running_cost)
    settled = replace(settled, running_cost_half_width=[900] + [1] * (marks - 1))
    runaway = replace(runaway, running_cost=[11, 12] + [13] * (marks - 2))
    [axes] = running_cost(tournament(settled, runaway)).axes
    first, second = (line.get_ydata() for line in axes.lines)
    assert list(first) == [10] * marks
    assert list(second[np.isfinite(second)]) == [11, 12, 13]
    assert axes.get_ylim() == pytest.approx((9, 13), abs=0.3)
