"""Positions as users give them, checked for the usual slips and put on one plane in metres."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.schema import PlaceSection
from mmassoc.model import SiteMap
from mmassoc.model.arrays import Floats
from mmassoc.radio import geography

MAX_DISTANCE_M = 1_000_000
_MAX_METRES = 1e9
_METRES, _DEGREES = ("x", "y"), ("latitude", "longitude")
POSITION_KEYS = (*_METRES, *_DEGREES)
HOW_TO_PLACE = (
    "such as columns latitude and longitude, x and y, or WKT. Name them by latitude_column and "
    "longitude_column"
)
HOW_TO_CUT = (
    "To keep one town of a long list, set within = { latitude = ..., longitude = ..., "
    "radius_m = ... }"
)


@dataclass(frozen=True, eq=False)
class Positions:
    """Rows of (x, y) or of (latitude, longitude). `place(row)` names one in a message."""

    rows: Floats
    in_degrees: bool
    place: Callable[[int], str]

    def __post_init__(self) -> None:
        first, second = np.abs(self.rows).T
        limits = (90, 360) if self.in_degrees else (_MAX_METRES, _MAX_METRES)
        for row in np.flatnonzero(~((first <= limits[0]) & (second <= limits[1])))[:1]:
            hint = ""
            if self.in_degrees and second[row] <= 90 and first[row] <= 180:
                hint = ". Latitude and longitude seem to be swapped"
            elif self.in_degrees:
                hint = (
                    ". Latitude runs from -90 to 90 degrees; for metres, use x and y. Degrees and "
                    "minutes that run together need their hemisphere, as in 481229N"
                )
            raise InputError(f"{self.place(row)}: {self.shown(row)} is no place on Earth{hint}")

    @classmethod
    def of_sections(cls, sections: Mapping[str, PlaceSection]) -> Self | None:
        """None if no section has a position. Otherwise each needs one, and of the same kind."""
        given = {place: section.given(*POSITION_KEYS) for place, section in sections.items()}
        first = next((keys for keys in given.values() if keys), None)
        if first is None:
            return None
        wanted = _METRES if first.keys() & set(_METRES) else _DEGREES
        for place, keys in given.items():
            if tuple(keys) != wanted:
                has = f"only {' and '.join(keys)}" if 0 < len(keys) < 2 else " and ".join(keys)
                raise InputError(
                    f"{place}: every position needs {' and '.join(wanted)}, but this one has "
                    f"{has or 'neither'}"
                )
        rows = np.array([list(keys.values()) for keys in given.values()])
        return cls(rows, wanted == _DEGREES, list(given).__getitem__)

    @classmethod
    def of_columns(cls, columns: Mapping[str, Floats], place: Callable[[int], str]) -> Self | None:
        for keys in (_METRES, _DEGREES):
            if all(key in columns for key in keys):
                return cls(np.column_stack([columns[key] for key in keys]), keys == _DEGREES, place)
        return None

    @property
    def keys(self) -> tuple[str, str]:
        return _DEGREES if self.in_degrees else _METRES

    def shown(self, row: int) -> str:
        return f"{self.keys[0]} {self.rows[row, 0]:.10g}, {self.keys[1]} {self.rows[row, 1]:.10g}"


def in_degrees(site_map: SiteMap, metres: Floats) -> Floats | None:
    """Rows of the map's metres as (latitude, longitude); None unless it was given in those."""
    origin = (site_map.recipe or {}).get("origin")
    centre = [origin.get(key) if isinstance(origin, Mapping) else None for key in _DEGREES]
    if not all(isinstance(value, int | float) and abs(value) <= 360 for value in centre):
        return None  # a saved recipe may hold anything
    # To a tenth of a millimetre, which gives back the digits that the user wrote.
    return np.round(geography.unprojected(metres, np.array(centre, dtype=float)), 9) + 0.0


def has_fine_digits(metres: Floats) -> bool:
    """Whether they are given to under a millimetre, as they would be if they were degrees."""
    return bool((metres.round(3) != metres).any())


class Plane:
    """The map around some positions, usually the sites', on which all others are placed."""

    def __init__(self, anchors: Positions, called: str = "the sites") -> None:
        self._anchors, self._called, rows = anchors, called, anchors.rows
        if anchors.in_degrees:
            self.centre = geography.central(rows)
            return
        self.centre = rows[np.hypot(*(rows - np.median(rows, axis=0)).T).argmin()]
        sizes = np.abs(rows)
        is_far_out = sizes.min() > 1 or (sizes.max() > 1 and has_fine_digits(rows))
        if 0 < np.ptp(rows, axis=0).max() < 1 and is_far_out and sizes.max() <= 180:
            raise InputError(
                f"{anchors.place(0)}: x and y are metres, but all positions lie within 1 m of "
                f"{anchors.shown(0)}. If they are degrees, call them longitude and latitude"
            )

    @property
    def origin(self) -> dict[str, float] | None:
        """Where on Earth (0, 0) is, if that is known."""
        if not self._anchors.in_degrees:
            return None
        return dict(zip(_DEGREES, self.centre.tolist(), strict=True))

    def metres(self, positions: Positions) -> Floats:
        """Rows of metres east and north."""
        if positions.in_degrees != self._anchors.in_degrees:
            raise InputError(
                f"{positions.place(0)}: the position has {' and '.join(positions.keys)}, but "
                f"{self._called} have {' and '.join(self._anchors.keys)}. Give all in one way"
            )
        offsets = self._offsets(positions.rows)
        distances = np.hypot(*offsets.T)
        for row in np.flatnonzero(distances > MAX_DISTANCE_M)[:1]:
            others = "the rest" if positions is self._anchors else self._called
            raise InputError(
                f"{positions.place(row)}: {positions.shown(row)} is {distances[row] / 1e3:,.0f} km "
                f"from {others}. {self._likely_slip(positions.rows[row])}. {HOW_TO_CUT}"
            )
        return offsets if positions.in_degrees else positions.rows

    def _offsets(self, rows: Floats) -> Floats:
        if self._anchors.in_degrees:
            return geography.projected(rows, self.centre)
        return rows - self.centre

    def _likely_slip(self, row: Floats) -> str:
        if not row.any():
            return "Zeros often stand for a missing position"
        first, second = self._anchors.keys
        mended = {
            f"{first} and {second} seem to be swapped": row[::-1],
            f"the sign of {first} seems to be wrong": row * (-1, 1),
            f"the sign of {second} seems to be wrong": row * (1, -1),
        }
        for slip, position in mended.items():
            if np.hypot(*self._offsets(position[None])[0]) <= MAX_DISTANCE_M:
                return f"Here or there, {slip}"
        return f"A scenario reaches at most {MAX_DISTANCE_M / 1e3:,.0f} km from its centre"
