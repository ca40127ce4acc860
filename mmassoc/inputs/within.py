"""The key `within`: a circle that keeps one town's sites and spots out of a larger list."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from mmassoc.errors import InputError, located
from mmassoc.inputs import schema
from mmassoc.inputs.positions import MAX_DISTANCE_M, Positions
from mmassoc.model import limits
from mmassoc.model.arrays import Flags, Floats
from mmassoc.radio import geography


@dataclass(frozen=True, eq=False)
class Circle:
    centre: Positions
    radius_m: float

    @classmethod
    def of_keys(cls, keys: schema.Keys) -> Self:
        with located("within"):
            section = schema.parse(schema.WithinSection, keys)
            radius = limits.real_number("radius_m", section.radius_m, 1, MAX_DISTANCE_M)
        if (centre := Positions.of_sections({"within": section})) is None:
            raise InputError("within needs latitude and longitude, or x and y")
        return cls(centre, radius)

    @property
    def keys(self) -> dict[str, float]:
        centre = zip(self.centre.keys, self.centre.rows[0].tolist(), strict=True)
        return dict(centre) | {"radius_m": self.radius_m}

    def holds(self, coordinates: Mapping[str, Floats], source: str, noun: str) -> Flags:
        """Which of the places are inside. It is an error if none is."""
        if set(coordinates) != set(self.centre.keys):
            raise InputError(
                f"within has {' and '.join(self.centre.keys)}, but the {noun}s of {source} have "
                f"{' and '.join(coordinates)}. Give its centre in the same way"
            )
        rows = np.column_stack([coordinates[key] for key in self.centre.keys])
        metres = self._distances(rows)
        if not (inside := metres <= self.radius_m).any():
            is_swapped = (self._distances(rows[:, ::-1]) <= self.radius_m).any()
            hint = f". Here or there, {' and '.join(self.centre.keys)} seem to be swapped"
            raise InputError(
                f"within keeps no {noun} of {source}: the nearest is {metres.min() / 1e3:,.1f} km "
                f"from {self.centre.shown(0)}, and radius_m is {self.radius_m:,.10g}"
                + (hint if is_swapped else "")
            )
        return inside

    @np.errstate(all="ignore")
    def _distances(self, rows: Floats) -> Floats:
        """Infinite for a position that is missing, or is no place on Earth."""
        centre = self.centre.rows[0]
        if not self.centre.in_degrees:
            return np.where(np.isnan(rows).any(axis=1), np.inf, np.hypot(*(rows - centre).T))
        is_place = (np.abs(rows) <= (90, 360)).all(axis=1)
        return np.where(is_place, np.hypot(*geography.projected(rows, centre).T), np.inf)
