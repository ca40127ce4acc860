"""A deployment from above: how good each spot's links are, and whom a policy makes it join."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats, Integers
from mmassoc.report.charts.canvas import Chart, panels
from mmassoc.report.charts.links import link_chart, link_rates
from mmassoc.report.charts.sites import draw_stations, label_stations
from mmassoc.report.charts.style import PANEL_INCHES, literal
from mmassoc.report.sheets.marks import label
from mmassoc.results.tournament import PolicyResult, TournamentResult

MAX_POLICY_MAPS = 12
SECTION = "Maps: who joins which station"

_MOST_SPOKES = 600  # lines from spots to their stations
_MOST_DOTS = 10_000  # more spots than this are merged, in the cells of a grid
_CELLS_ACROSS = 110
_RATE_COLOURS = colormaps["viridis"]
_BUSY_COLOURS = colormaps["Greys"]
# Paul Tol's light scheme, which leaves the strong colours to the sites.
_CELL_COLOURS = ["#77AADD", "#EE8866", "#44BB99", "#EEDD88", "#FFAABB", "#99DDFF", "#AAAA00"]
_NO_COLOUR = "#E2E2E2"


def scenario_chart(scenario: Scenario) -> Chart | None:
    """The map; or the links, where there are no positions; or None, where all links are alike."""
    site_map = scenario.site_map
    if site_map is None or site_map.spots is None:
        return link_chart(scenario) if scenario.network.has_links else None
    figure, axes = _ground(scenario)
    rates, unit = link_rates(scenario)
    best = rates[scenario.network.best_links]
    scale = ScalarMappable(Normalize(0, best.max()), _RATE_COLOURS)
    dots, dot_of = _merged(site_map.spots)
    means = np.bincount(dot_of, best) / np.bincount(dot_of)
    size = _dot_size(scenario)
    _dots(axes, dots, scale.to_rgba(means), size)
    _colour_bar(figure, axes, scale, f"best link rate ({unit})")
    caption = "Each dot is a spot that users come from, coloured by the rate of its best link."
    if len(dots) < len(best):
        caption = "Each dot stands for the spots around it, coloured by their mean best link rate."
    if site_map.uncovered is not None and len(site_map.uncovered):
        lost, _ = _merged(site_map.uncovered)
        cross: dict[str, Any] = {"color": "#D55E00", "ms": 0.6 * size, "mew": size / 9}
        axes.plot(*lost.T, "x", rasterized=len(lost) > 500, zorder=1, **cross)
        caption += " Red crosses have no link."
    if site_map.sites is not None:
        caption += f" {draw_stations(axes, scenario)}"
        label_stations(axes, scenario, [station.name for station in scenario.network.stations])
    return Chart("map", caption, figure, main=True)


def policy_charts(result: TournamentResult) -> Iterator[Chart]:
    """A map for each policy. A station has the same colour in all."""
    site_map = result.scenario.site_map
    if site_map is None or site_map.spots is None:
        return
    spots, sites = site_map.spots, site_map.sites
    colours = _station_colours(_centres(result.scenario, spots) if sites is None else sites)
    dots, dot_of = _merged(spots)
    for rank, policy in enumerate(result.policies[:MAX_POLICY_MAPS], start=1):
        if policy.zone_station is None:
            continue
        figure, axes = _ground(result.scenario)
        axes.set_title(literal(label(result, policy.name)))
        joined = np.array([-1 if station is None else station for station in policy.zone_station])
        used = np.flatnonzero(joined >= 0)
        votes = np.zeros((len(dots), len(_CELL_COLOURS) + 1))
        np.add.at(votes, (dot_of[used], colours[joined[used]]), 1)
        votes[:, -1] = 0.5  # no colour wins only where nobody voted
        palette = to_rgba_array([*_CELL_COLOURS, _NO_COLOUR])
        _dots(axes, dots, palette[votes.argmax(axis=1)], _dot_size(result.scenario))
        caption = f"{policy.name}: nearby spots of one colour mostly join the same station."
        if (votes.max(axis=1) < 1).any():
            caption += " From pale grey ones nobody was admitted."
        if sites is not None:
            if len(dots) == len(spots) and not site_map.wraps_around:
                shown = used[:: 1 + len(used) // _MOST_SPOKES]
                _spokes(axes, spots[shown], sites[joined[shown]], colours[joined[shown]])
            caption += f" {_busy_stations(figure, axes, result.scenario, policy)}"
        yield Chart(f"map-{rank}", caption, figure, section=SECTION)


def _ground(scenario: Scenario) -> tuple[Figure, Axes]:
    """Equal scales, on a figure as tall as the area needs."""
    site_map = scenario.site_map
    assert site_map is not None
    layers = [site_map.sites, site_map.spots, site_map.uncovered]
    width, depth = np.ptp(np.vstack([layer for layer in layers if layer is not None]), axis=0) + 1
    figure, [axes] = panels(
        1, height=float(np.clip(0.75 * depth / width, 0.35, 0.7)) * PANEL_INCHES[0] + 0.5
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.04)
    axes.grid(False)
    in_km = max(width, depth) > 5000
    for axis, direction in [(axes.xaxis, "east"), (axes.yaxis, "north")]:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda metres, _: f"{metres / (1000 if in_km else 1):z.10g}")
        axis.set_label_text(f"{direction} ({'km' if in_km else 'm'})")
    return figure, axes


def _merged(places: Floats) -> tuple[Floats, Integers]:
    """The dots to draw, and the dot of each place. Too many places would only make a speckle."""
    if len(places) <= _MOST_DOTS:
        return places, np.arange(len(places))
    corner, step = places.min(axis=0), (np.ptp(places, axis=0).max() or 1) / _CELLS_ACROSS
    column, row = ((places - corner) // step).astype(int).T
    cells, dot_of = np.unique(column * (_CELLS_ACROSS + 1) + row, return_inverse=True)
    return corner + step * (np.column_stack(np.divmod(cells, _CELLS_ACROSS + 1)) + 0.5), dot_of


def _dot_size(scenario: Scenario) -> float:
    """The least is that at which the dots of the grid touch."""
    return float(np.clip(140 / np.sqrt(len(scenario.network.reach)), 3.2, 6))


def _dots(axes: Axes, dots: Floats, colours: Any, size: float) -> None:
    axes.scatter(dots[:, 0], dots[:, 1], size**2, colours, linewidths=0, rasterized=len(dots) > 500)


def _spokes(axes: Axes, spots: Floats, ends: Floats, groups: Integers) -> None:
    for group, colour in enumerate(_CELL_COLOURS):
        own = groups == group
        path = np.stack([spots[own], ends[own], np.full_like(spots[own], np.nan)], axis=1)
        axes.plot(*path.reshape(-1, 2).T, color=colour, lw=0.4, alpha=0.7, zorder=1)


def _busy_stations(figure: Figure, axes: Axes, scenario: Scenario, policy: PolicyResult) -> str:
    """Returns the words that explain the marks."""
    if (busy := policy.station_utilisation) is None:
        return draw_stations(axes, scenario)
    scale = ScalarMappable(Normalize(0, 1), _BUSY_COLOURS)
    _colour_bar(figure, axes, scale, "share of time busy", PercentFormatter(1))
    shares = zip(busy, scenario.network.enabled, strict=True)
    label_stations(axes, scenario, [f"{share:.0%}" if is_on else "off" for share, is_on in shares])
    marks = draw_stations(axes, scenario, scale.to_rgba(np.array(busy)))
    return f"{marks} The darker a station, the busier."


def _colour_bar(
    figure: Figure, axes: Axes, scale: ScalarMappable, text: str, ticks: Any = None
) -> None:
    figure.colorbar(scale, ax=axes, label=text, format=ticks, aspect=30, pad=0.02)


def _centres(scenario: Scenario, spots: Floats) -> Floats:
    """Where each station seems to be, from the spots in its reach."""
    reach, count = scenario.network.reach, len(scenario.network.stations)
    weights = np.maximum(np.bincount(reach.stations, reach.links, count), 1e-300)
    sums = [
        np.bincount(reach.stations, reach.links * x, count) for x in spots[reach.zone_of_link].T
    ]
    return np.column_stack(sums) / weights[:, None]


def _station_colours(sites: Floats) -> Integers:
    """Each station takes the colour whose nearest holder is farthest, so that neighbours differ."""
    east, north = sites.T.copy()
    nearest = np.full((len(_CELL_COLOURS), len(sites)), np.inf)
    colours = np.zeros(len(sites), dtype=np.int64)
    for at in range(len(sites)):
        colours[at] = nearest[:, at].argmax()
        later = nearest[colours[at], at:]
        np.minimum(later, (east[at:] - east[at]) ** 2 + (north[at:] - north[at]) ** 2, out=later)
    return colours
