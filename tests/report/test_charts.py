"""What the charts draw, read back from their artists. test_output.py renders them."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.text import Text

import mmassoc
from mmassoc.inputs.scenario import load_scenario
from mmassoc.policies.defaults import DEFAULT_LINEUPS
from mmassoc.policies.registry import policy_name
from mmassoc.report.charts import charts_of, maps
from mmassoc.report.charts.style import literals, policy_styles
from mmassoc.report.charts.sweep import differences, sweep_metric
from mmassoc.report.charts.tournament import distribution, ranking
from mmassoc.results.sweep import SweepPoint, SweepResult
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


def test_a_policys_map_shows_who_joins_whom_and_how_busy():
    joined = [zone % 3 for zone in range(59)] + [None]
    own = policy("a", 1, on=TOWN, zone_station=joined, station_utilisation=[0.1, 0.5, 0.9])
    [chart] = maps.policy_charts(tournament(own, on=TOWN))
    spots, sites = chart.figure.axes[0].collections
    np.testing.assert_array_equal(spots.get_offsets(), TOWN.site_map.spots)
    colours = list(map(tuple, spots.get_facecolors()))
    assert len(set(colours)) == len(set(zip(colours, joined, strict=True))) == 4
    np.testing.assert_array_equal(sites.get_offsets(), TOWN.site_map.sites)
    assert {"10%", "50%", "90%"} <= texts(chart.figure)


def test_the_map_colours_spots_by_their_best_link_and_marks_the_sites():
    axes, bar = maps.scenario_chart(TOWN).figure.axes
    network = TOWN.network
    # A packet of 1,500 bytes in each slot of 0.125 ms is 96 Mbit/s.
    mbps = 96 * np.maximum.reduceat(network.link_rates, network.reach.starts[:-1])
    assert bar.get_ylim() == pytest.approx((0, mbps.max()))
    expected = colormaps["viridis"](mbps / mbps.max())
    np.testing.assert_allclose(axes.collections[0].get_facecolors(), expected, atol=0.02)
    np.testing.assert_array_equal(axes.collections[1].get_offsets(), TOWN.site_map.sites)


def test_sectors_point_their_way_and_one_that_is_off_says_so():
    keys = {"layout": {"sites": 1, "sectors": 3}, "users": {"count": 20}, "arrivals": {"mbps": 9}}
    mast = load_scenario(keys, {"stations.bs1-2.enabled": False, "los": "always"})
    own = policy("a", 1, on=mast, zone_station=[0] * 20, station_utilisation=[0.1, 0, 0.9])
    [chart] = maps.policy_charts(tournament(own, on=mast))
    wedges = chart.figure.axes[0].collections[1].get_paths()
    bearings = [np.degrees(np.arctan2(*wedge.vertices.mean(axis=0))) % 360 for wedge in wedges]
    assert bearings == pytest.approx([60, 180, 300])
    assert {"10%", "off", "90%"} <= texts(chart.figure)


def test_many_spots_merge_into_a_bounded_number_of_dots():
    chart = maps.scenario_chart(deployment(spots=30_000))
    assert 1000 < len(chart.figure.axes[0].collections[0].get_offsets()) < 13_000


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
