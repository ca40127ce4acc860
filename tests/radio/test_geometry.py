import math

import numpy as np
import pyproj
import pytest
from scipy.spatial import KDTree

from mmassoc.radio.geography import central, projected, unprojected
from mmassoc.radio.layout import Hexagons, Hotspot, Rectangle, scatter_spots


@pytest.mark.parametrize("origin", [(-37.8, 144.96), (0, 0), (69.6, 18.9), (-16.8, 179.999)])
@pytest.mark.parametrize(("metres", "error"), [(5e3, 1e-3), (5e4, 0.02), (1e6, 50)])
def test_the_projection_is_pyprojs(origin, metres, error):
    turns = np.linspace(0, 2 * np.pi, 17)
    points = metres * np.column_stack([np.sin(turns), np.cos(turns)])
    peer = pyproj.Proj(proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84")
    longitude, latitude = peer(*points.T, inverse=True)
    found = projected(np.column_stack([latitude, longitude]), np.array(origin))
    assert np.hypot(*(found - points).T).max() < error
    back = unprojected(found, np.array(origin))
    np.testing.assert_allclose(back, np.column_stack([latitude, longitude]), rtol=0, atol=1e-10)


def test_the_far_side_of_the_earth_stays_far():
    assert np.hypot(*projected(np.array([[-48, -170]]), np.array([48, 10]))[0]) > 18e6


def test_the_centre_is_found_across_the_date_line_and_despite_a_stray():
    rows = np.array([[0, 0], [-17, 179.98], [-17, 179.99], [-17, -179.99], [-17, -179.98]])
    assert central(rows).tolist() == [-17, 179.99]


def test_hexagonal_rings():
    sites = Hexagons(19, 200).positions
    radii = [0] + [200] * 6 + [400, 200 * math.sqrt(3)] * 6
    np.testing.assert_allclose(np.hypot(*sites.T), radii)
    np.testing.assert_allclose(KDTree(sites).query(sites, k=[2])[0], 200)
    assert np.array_equal(Hexagons(10, 200).positions, sites[:10])


def test_spots_fill_the_hexagons_evenly():
    spots, _ = scatter_spots(Hexagons(7, 200), 35_000, [], seed=1)
    metres, cells = KDTree(Hexagons(19, 200).positions).query(spots)
    np.testing.assert_allclose(np.bincount(cells), [5000] * 7, rtol=0.05)
    assert np.mean(metres < 100) == pytest.approx(math.pi / (2 * math.sqrt(3)), abs=0.006)
    assert np.abs(spots.mean(axis=0)).max() < 3


def test_hot_spots_have_exactly_their_share_and_their_spread():
    hotspots = [Hotspot(5000, 0, 50, 0.3), Hotspot(0, 5000, 0, 1e-6), Hotspot(9e4, 0, 1, 0)]
    spots, weights = scatter_spots(Rectangle(-10, -20, 30, 40), 10_001, hotspots, seed=1)
    first, second = (spots > 1000).T
    shares = [weights[group].sum() / weights.sum() for group in (first, second)]
    assert shares == pytest.approx([0.3, 1e-6])
    np.testing.assert_allclose(spots[first].mean(axis=0), [5000, 0], atol=4)
    np.testing.assert_allclose(spots[first].std(axis=0), 50, rtol=0.05)
    rest = spots[~first & ~second]
    np.testing.assert_allclose([*rest.min(axis=0), *rest.max(axis=0)], [-10, -20, 30, 40], atol=0.1)


def test_the_area_of_a_site_list():
    sites = np.array([[0, 0], [0, 0], [60, 0], [60, 80]])
    assert Rectangle.around(sites, 100) == (-30, -30, 90, 110)
    assert Rectangle.around(sites[:2], 100) == (-100, -100, 100, 100)
