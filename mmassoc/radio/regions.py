"""Where on Earth a point is, roughly, so that a swapped or unsigned coordinate is plain to see.

Regions are boxes of latitude and longitude, and the first that holds the point names it. They are
wide enough to hold their coasts, so a point in no box is far out at sea or on a small island.
"""

ANTARCTICA = "Antarctica or the Southern Ocean"
_AT_SEA = "the open {}, or a small island in it"

# South, north, west, east.
_Box = tuple[float, float, float, float]
_REGIONS: list[tuple[str, list[_Box]]] = [
    (ANTARCTICA, [(-90, -60, -180, 180)]),
    ("Iceland or the Faroes", [(63, 67, -25, -13), (61, 63, -8, -6)]),
    ("the British Isles", [(49.8, 61, -11, 1.5), (51.2, 53.5, 1.5, 2)]),
    ("northern Europe", [(54.6, 65, 4, 30), (65, 72, 11, 32)]),
    ("Svalbard", [(77.8, 79, 11.5, 16.5)]),  # a wider box would hold India, if that were swapped
    ("western or central Europe", [(45, 54.6, -5.5, 23), (43.6, 45, -2, 7)]),
    ("southern Europe", [(36.9, 45, -10, 9), (36, 37, -7, -1), (37.5, 45, 9, 26.5)]),
    ("the Mediterranean", [(34.5, 37.5, 11.5, 34.7)]),
    ("eastern Europe", [(43, 70, 23, 50), (52, 70, 50, 60)]),
    ("the Arabian Peninsula", [(16, 30, 39, 56), (12.5, 16, 42.6, 50), (15, 16, 50, 52.5)]),
    ("the Arabian Peninsula", [(17.5, 25, 56, 60), (24, 29.4, 35.5, 39)]),
    ("western Asia", [(29.4, 43, 34.2, 50), (37.5, 43, 26.5, 34.2), (25, 38, 50, 61)]),
    ("northern Africa", [(18, 37.5, -18.5, 39)]),
    ("western Africa", [(4.2, 18, -18, 14), (14.5, 17.5, -25.5, -22.5)]),
    ("central Africa", [(-6, 18, 8.5, 29), (-13, -6, 12, 29), (-0.1, 1.8, 6.3, 7.6)]),
    ("eastern Africa", [(-13, 18, 29, 42), (-1, 18, 42, 44), (1.5, 12.5, 44, 47.5)]),
    ("eastern Africa", [(4.5, 12.5, 47.5, 51.5)]),
    ("southern Africa", [(-27, -13, 11.5, 41), (-35, -27, 15, 33)]),
    ("Madagascar or its neighbours", [(-26, -11, 43, 51), (-22, -19.5, 55, 58), (-5, -4, 55, 56)]),
    ("central Asia", [(35.5, 52, 50, 87)]),
    ("southern Asia", [(23, 35.5, 61, 92.5), (20, 23, 68.5, 92.5), (15, 20, 72, 87)]),
    ("southern Asia", [(5.5, 15, 73.5, 82.5), (-1, 7.5, 72.5, 74)]),
    (
        "Siberia or the Russian Far East",
        [(50, 78, 60, 164), (59, 72, 164, 180), (64, 70, -180, -170)],
    ),
    ("south-eastern Asia", [(5, 22, 92, 110), (-6, 6, 95, 131), (-11, -6, 105, 131)]),
    ("south-eastern Asia", [(5, 21, 114, 127), (22, 26, 92.5, 98)]),
    ("eastern Asia", [(21, 50, 87, 123), (24, 50, 123, 132), (30, 50, 132, 146.5)]),
    ("Australia", [(-36, -10.5, 112.5, 154), (-44, -36, 139, 151)]),
    ("New Zealand", [(-47.5, -34, 166, 179)]),
    ("Melanesia", [(-11, 0, 131, 163), (-23, -13, 163, 171), (-20, -15.5, 176.5, 180)]),
    ("Hawaii", [(18.5, 22.5, -160.5, -154.5)]),
    ("Alaska", [(54, 72, -169, -141), (51, 55, -180, -160)]),
    ("Greenland", [(59.5, 84, -56, -40), (64, 84, -40, -18), (74, 84, -73, -56)]),
    ("North America", [(52, 83, -141, -55), (43, 52, -131, -52), (32, 43, -125, -69.5)]),
    ("North America", [(24, 32, -118, -79.8)]),
    ("Mexico or Central America", [(18, 24, -111, -86.5), (13, 18, -103, -82), (7, 13, -89, -77)]),
    ("the Caribbean", [(17, 27.5, -86.5, -64), (11.8, 19, -71, -59), (10, 11.8, -62, -60)]),
    ("South America", [(-19, 12.5, -82, -50), (-19, 4.5, -50, -34.5), (-25, -19, -72, -39)]),
    ("South America", [(-35, -25, -73, -47.5), (-42, -35, -75, -56), (-56, -42, -76, -57)]),
]


def region(latitude: float, longitude: float) -> str:
    """Such as "western Africa", or an ocean."""
    longitude = (longitude + 180) % 360 - 180
    for name, boxes in _REGIONS:
        for south, north, west, east in boxes:
            if south <= latitude <= north and west <= longitude <= east:
                return name
    if latitude > 66:
        return _AT_SEA.format("Arctic Ocean")
    if (-70 if latitude < 8 else -98 if latitude > 17 else -84) <= longitude < 20:
        return _AT_SEA.format("Atlantic Ocean")
    is_indian = 20 <= longitude < (100 if latitude > -10 else 147)
    return _AT_SEA.format("Indian Ocean" if is_indian else "Pacific Ocean")


def is_inhabited(latitude: float, longitude: float) -> bool:
    """Whether the point is on or near land where people live."""
    name = region(latitude, longitude)
    return abs(latitude) <= 90 and name != ANTARCTICA and name in dict(_REGIONS)
