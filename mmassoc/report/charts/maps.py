"""A deployment from above: how good each spot's links are, and what a policy makes of them."""

from collections.abc import Iterator

import numpy as np

from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.model.physical import delay_unit
from mmassoc.report.blocks import amount
from mmassoc.report.charts.basemap import Basemap
from mmassoc.report.charts.canvas import Chart
from mmassoc.report.charts.links import link_chart, link_rates
from mmassoc.report.charts.scales import Scale, busy_scale, parameter_scale, service_scale
from mmassoc.report.charts.sites import OVERLOAD_RING, draw_stations
from mmassoc.report.charts.style import literal
from mmassoc.report.sheets.marks import label
from mmassoc.results.places import busiest_stations
from mmassoc.results.tournament import PolicyResult, TournamentResult

MAX_POLICY_MAPS = 12

_MOST_NAMED = 24  # stations that all have their names on a map
_MOST_FIGURED = 12  # that all have their names and figures
_BUSIEST, _MOST_OVERLOADED = 5, 10  # that have them where there are more


def scenario_chart(scenario: Scenario) -> Chart | None:
    """The map; or the links, where there are no positions; or None, where all links are alike."""
    site_map, network = scenario.site_map, scenario.network
    if site_map is None or site_map.spots is None:
        return link_chart(scenario) if network.has_links else None
    basemap, (rates, unit) = Basemap(site_map), link_rates(scenario)
    best = rates[network.best_links]
    scale = service_scale(f"best link ({unit})", best, higher_is_better=True)
    basemap.draw_spots(best, np.ones(len(best)), scale)
    caption = "Each dot is a spot that users come from, coloured by the rate of its best link."
    if basemap.merges_spots:
        caption = "Each dot stands for the spots around it, coloured by their mean best link rate."
    caption += _uncovered(basemap, scenario)
    if site_map.sites is not None:
        named = range(len(network.stations)) if len(network.stations) <= _MOST_NAMED else []
        caption += f" {draw_stations(basemap, scenario, dict.fromkeys(named, ''))}"
    return Chart("map", caption, basemap.figure, main=True, pins=_pins(basemap, scenario))


def policy_charts(result: TournamentResult) -> Iterator[Chart]:
    """A map of the service under each policy, all on one scale."""
    scenario, site_map = result.scenario, result.scenario.site_map
    policies = [p for p in result.policies[:MAX_POLICY_MAPS] if p.zone_station is not None]
    if site_map is None or site_map.spots is None or not policies:
        return
    service, scale, meaning = _service(scenario, policies)
    for rank, (policy, values) in enumerate(zip(policies, service, strict=True), start=1):
        basemap = Basemap(site_map)
        basemap.set_title(literal(label(result, policy.name)))
        weights = np.array(policy.zone_users or np.ones(len(values)), dtype=float)
        has_blanks = basemap.draw_spots(values, weights, scale)
        caption = f"Under {policy.name}, {meaning}, on the same scale for every policy."
        caption += " Each dot stands for the spots around it." if basemap.merges_spots else ""
        caption += " At grey dots no user was measured." if has_blanks else ""
        caption += _uncovered(basemap, scenario)
        if site_map.sites is not None:
            caption += f" {_busy_stations(basemap, result, policy)}"
        pins = _pins(basemap, scenario)
        yield Chart(f"map-{rank}", caption, basemap.figure, pins=pins, policy=policy.name)


def parameter_chart(scenario: Scenario, parameter: str, values: Floats) -> Chart | None:
    """The stations, coloured by a parameter that each has a value of. None without positions."""
    site_map = scenario.site_map
    if site_map is None or site_map.spots is None or site_map.sites is None:
        return None
    basemap, scale = Basemap(site_map), parameter_scale(literal(parameter), values)
    basemap.draw_plain_spots()
    basemap.add_key(scale, "s", at_top=True)
    caption = f"The tuned {parameter} of each station."
    order = np.argsort(-values, kind="stable").tolist()
    if len(order) > _MOST_NAMED:
        order = order[:_BUSIEST] + order[-_BUSIEST:]
        caption += " The highest and the lowest are labelled."
    labels = {at: amount(values[at], 2) for at in order}
    caption += f" {draw_stations(basemap, scenario, labels, scale.colours_of(values).tolist())}"
    return Chart("map-tuned", caption, basemap.figure, main=True, pins=_pins(basemap, scenario))


def _service(scenario: Scenario, policies: list[PolicyResult]) -> tuple[Floats, Scale, str]:
    """By [policy, spot], with their scale and what they mean. NaN where nobody was served."""
    if any(policy.zone_delay is None for policy in policies):  # an older release saved them
        rates, unit = link_rates(scenario)
        used = np.array([_at_usual_link(scenario, policy, rates) for policy in policies])
        scale = service_scale(f"link used ({unit})", used, higher_is_better=True)
        return used, scale, "the rate of the link that each spot mostly uses"
    factor, unit = delay_unit(scenario)
    delays = factor * np.array([policy.zone_delay for policy in policies], dtype=float)
    # An unstable policy's delays have no bound, and would leave the others a single colour.
    settled = delays[[not policy.unstable for policy in policies]]
    title = f"mean delay ({unit})"
    scale = (
        service_scale(title, settled)
        if len(settled)
        else service_scale(title, delays, are_poor=True)
    )
    return delays, scale, "the mean delay of the users at each spot"


def _at_usual_link(scenario: Scenario, policy: PolicyResult, by_link: Floats) -> Floats:
    reach = scenario.network.reach
    is_usual = reach.stations == np.array(policy.zone_station, dtype=float)[reach.zone_of_link]
    by_zone = np.full(len(reach), np.nan)
    by_zone[reach.zone_of_link[is_usual]] = by_link[is_usual]
    return by_zone


def _busy_stations(basemap: Basemap, result: TournamentResult, policy: PolicyResult) -> str:
    """Returns the words that explain the marks."""
    scenario, overloaded = result.scenario, policy.overloaded_stations
    if (busy := policy.station_utilisation) is None:
        return draw_stations(basemap, scenario, {})
    count = int(np.clip(len(overloaded), _BUSIEST, _MOST_OVERLOADED))
    busiest = busiest_stations(result, policy, len(busy) if len(busy) <= _MOST_FIGURED else count)
    labels = {at: f"{busy[at]:.0%}" for at in busiest}
    ring = {"overloaded": OVERLOAD_RING | {"ms": 8}} if overloaded else {}
    scale = busy_scale(max(max(each.station_utilisation or [0]) for each in result))
    basemap.add_key(scale, "^", at_top=False, extra=ring)
    marks = draw_stations(basemap, scenario, labels, scale.colours_of(busy).tolist(), overloaded)
    named = "" if len(busy) <= _MOST_FIGURED else ", and the busiest are labelled"
    return f"{marks} Darker ones are busier{named}."


def _uncovered(basemap: Basemap, scenario: Scenario) -> str:
    """Returns the words that explain the marks."""
    places = scenario.site_map.uncovered if scenario.site_map else None
    if places is None or not len(places):
        return ""
    basemap.draw_crosses(places)
    return " Crosses have no link."


def _pins(basemap: Basemap, scenario: Scenario) -> list[list[float]]:
    sites = scenario.site_map.sites if scenario.site_map else None
    return [] if sites is None else basemap.in_picture(sites)
