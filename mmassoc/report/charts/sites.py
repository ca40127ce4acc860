"""The stations on a map: a triangle for an all-round one, and a wedge for a sector."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.path import Path

from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.report.charts.basemap import Basemap, Look
from mmassoc.report.charts.labels import draw_labels
from mmassoc.report.charts.style import literal, literals

_TRIANGLE = Path([(0, 0.6), (-0.55, -0.4), (0.55, -0.4), (0, 0.6)], closed=True)
_WEDGE_DEG = 65  # a sector's beamwidth
_SMALLEST = 0.6  # of the usual size, for the highest of several frequencies
_LONGEST_ON_MAP, _LONGEST_LISTED, _MOST_IN_ONE_COLUMN = 14, 80, 12
_OFF_COLOUR = "#00A060"
OVERLOAD_RING: Look = {
    "marker": "o",
    "ls": "",
    "mfc": "none",
    "mec": "#FF00C8",
    "mew": 1.4,
}


def draw_stations(
    basemap: Basemap,
    scenario: Scenario,
    figures: Mapping[int, str],
    faces: Sequence[str] = (),
    ringed: Sequence[int] = (),
) -> str:
    """Draws them, by default in white, and returns the words that explain the marks.

    The stations in `figures` are labelled with their names, each followed by its figure if any.
    """
    site_map, enabled = scenario.site_map, scenario.network.enabled
    assert site_map is not None
    assert site_map.sites is not None
    size = float(np.clip(28 / (site_map.site_count or 1) ** 0.3, 1.7, 11))
    edge = max(size / 14, 0.3)
    if not len(faces):  # an outline would be all that showed of a small mark
        faces, edge = (["white"], edge) if size > 3 else (["black"], 0)
    colours = np.where(enabled[:, None], to_rgba_array(list(faces)), to_rgba(_OFF_COLOUR))
    azimuths, sizes = _azimuths(scenario), size * _scales(scenario)
    order = np.argsort(-sizes, kind="stable")  # so that a small mark lies on a large one
    east, north = site_map.sites[order].T
    marks = basemap.axes.scatter(
        east, north, sizes[order] ** 2, colours[order], edgecolors="black", lw=edge, zorder=3
    )
    marks.set_paths([_shape(azimuths[station]) for station in order])

    # The middle of a wedge is in front of its mast.
    ahead = [(0, 0) if bearing is None else _heading(bearing) for bearing in azimuths]
    centres = basemap.in_points(site_map.sites) + 0.6 * sizes[:, None] * np.array(ahead)
    if len(ringed):
        east, north = (centres[list(ringed)] / basemap.points).T
        ring = Line2D(east, north, ms=1.3 * size + 3, zorder=4, **OVERLOAD_RING)
        basemap.axes.add_artist(ring).set_transform(basemap.axes.transAxes)
    draw_labels(basemap, centres, 0.65 * size + 1, _labels(basemap, scenario, figures))

    shapes = ["Triangles are sites."]
    if site_map.azimuths_deg:
        shapes = ["Wedges are sectors, and open the way that they face."]
        shapes += ["Triangles are all-round stations."] if None in azimuths else []
    shapes += ["The smaller the mark, the higher its frequency."] if np.ptp(sizes) else []
    return " ".join(shapes if enabled.all() else [*shapes, "Green ones are switched off."])


def _labels(basemap: Basemap, scenario: Scenario, figures: Mapping[int, str]) -> dict[int, str]:
    """Long names would hide the map, so they are listed below it, and it shows their numbers."""
    names = [scenario.network.stations[at].name for at in figures]
    is_one_column = len(names) <= _MOST_IN_ONE_COLUMN
    shown = [literal(name, _LONGEST_LISTED) for name in names] if is_one_column else literals(names)
    texts = [": ".join(filter(None, pair)) for pair in zip(shown, figures.values(), strict=True)]
    if max(map(len, names), default=0) <= _LONGEST_ON_MAP:
        return dict(zip(figures, texts, strict=True))
    lines = [f"{number}. {text}" for number, text in enumerate(texts, start=1)]
    half = (len(lines) + 1) // 2
    basemap.add_list([lines] if is_one_column else [lines[:half], lines[half:]])
    return {at: str(number) for number, at in enumerate(figures, start=1)}


def _azimuths(scenario: Scenario) -> Sequence[float | None]:
    given = scenario.site_map.azimuths_deg if scenario.site_map else None
    return given or [None] * len(scenario.network.stations)


def _scales(scenario: Scenario) -> Floats:
    given = scenario.site_map.frequencies_ghz if scenario.site_map else None
    frequencies, ranks = np.unique(
        given or [0] * len(scenario.network.stations), return_inverse=True
    )
    return np.linspace(1, _SMALLEST, len(frequencies))[ranks]


def _shape(azimuth_deg: float | None) -> Path:
    if azimuth_deg is None:
        return _TRIANGLE
    arc = azimuth_deg + np.linspace(-_WEDGE_DEG / 2, _WEDGE_DEG / 2, 7)
    return Path([(0, 0), *map(_heading, arc), (0, 0)], closed=True)


def _heading(bearing_deg: float) -> tuple[float, float]:
    """A unit step, east and north."""
    return np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))
