"""The stations on a map: a triangle for an all-round one, and a wedge for a sector."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.path import Path

from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.report.charts.style import BACKING, literal

_MOST_LABELLED = 24
_TRIANGLE = Path([(0, 0.5), (-0.5, -0.5), (0.5, -0.5), (0, 0.5)], closed=True)
_WEDGE_DEG = 65  # a sector's beamwidth
_SMALLEST = 0.6  # of the usual size, for the highest of several frequencies
_OFF_COLOUR = "#CC0066"


def draw_stations(axes: Axes, scenario: Scenario, faces: Any = None) -> str:
    """Draws them, by default in white, and returns the words that explain the marks."""
    site_map, enabled = scenario.site_map, scenario.network.enabled
    assert site_map is not None
    assert site_map.sites is not None
    size = float(np.clip(25 / (site_map.site_count or 1) ** 0.3, 1.7, 10))
    edge = max(size / 14, 0.3)
    if faces is None:  # an outline would be all that showed of a small mark
        faces, edge = ("white", edge) if size > 4.5 else ("black", 0)
    colours = np.where(enabled[:, None], to_rgba_array(faces), to_rgba(_OFF_COLOUR))
    azimuths, scales = _azimuths(scenario), _scales(scenario)
    order = np.argsort(-scales, kind="stable")  # so that a small mark lies on a large one
    east, north = site_map.sites[order].T
    areas = (size * scales[order]) ** 2
    marks = axes.scatter(east, north, areas, colours[order], edgecolors="black", lw=edge, zorder=3)
    marks.set_paths([_shape(azimuths[station]) for station in order])

    shapes = ["Triangles are sites."]
    if site_map.azimuths_deg:
        shapes = ["Wedges are sectors, and open the way that they face."]
        shapes += ["Triangles are all-round stations."] if None in azimuths else []
    shapes += ["The smaller the mark, the higher its frequency."] if np.ptp(scales) else []
    return " ".join(shapes if enabled.all() else [*shapes, "Magenta ones are switched off."])


def label_stations(axes: Axes, scenario: Scenario, texts: Sequence[str]) -> None:
    """Unless they are too many. A sector's text stands in front of it."""
    assert scenario.site_map is not None
    assert scenario.site_map.sites is not None
    if len(texts) > _MOST_LABELLED:
        return
    for (x, y), azimuth, text in zip(
        scenario.site_map.sites, _azimuths(scenario), texts, strict=True
    ):
        bearing = np.radians(azimuth or 0)
        offset = (0, 11) if azimuth is None else (26 * np.sin(bearing), 19 * np.cos(bearing))
        place: dict[str, Any] = {"xytext": offset, "textcoords": "offset points"}
        note = axes.annotate(
            literal(text), (x, y), fontsize=7, bbox=BACKING, ha="center", va="center", **place
        )
        note.set_in_layout(False)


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
    arc = np.radians(azimuth_deg + np.linspace(-_WEDGE_DEG / 2, _WEDGE_DEG / 2, 7))
    return Path([(0, 0), *zip(np.sin(arc), np.cos(arc), strict=True), (0, 0)], closed=True)
