"""Users indoors: their floors, and the walls between them and the street.

This is 3GPP TR 38.901's outdoor-to-indoor model (clause 7.4.3), as ns-3 and Sionna implement it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mmassoc.model.arrays import Flags, Floats
from mmassoc.radio import draws
from mmassoc.radio.propagation import USER_HEIGHT_M

INDOOR_SHADOWING_DB = 7
GREATEST_DEPTH_M = 25

_FEWEST_FLOORS, _MOST_FLOORS, _FLOOR_M = 4, 8, 3
_DEPTH_DB_PER_M = 0.5
_OBLIQUE_DB = 5  # for a wave that does not meet the wall head on


class Wall(NamedTuple):
    """Concrete with windows, whose glass loses `glass_db` plus `glass_db_per_ghz`."""

    glass_share: float
    glass_db: float
    glass_db_per_ghz: float
    deviation_db: float

    def mean_loss_db(self, frequency_ghz: float) -> float:
        glass = 10 ** (-(self.glass_db + self.glass_db_per_ghz * frequency_ghz) / 10)
        concrete = 10 ** (-(5 + 4 * frequency_ghz) / 10)
        passed = self.glass_share * glass + (1 - self.glass_share) * concrete
        return float(_OBLIQUE_DB - 10 * np.log10(passed))


LOW_LOSS, HIGH_LOSS = Wall(0.3, 2, 0.2, deviation_db=4.4), Wall(0.7, 23, 0.3, deviation_db=6.5)


@dataclass(frozen=True, eq=False)
class Buildings:
    """Arrays by spot.

    Attributes:
        is_indoor: Whether the spot is in a building.
        is_high_loss: Whether that would have the walls of `HIGH_LOSS`.
        heights_m: Of the user's antenna.
        depths_m: How far the user is behind the wall; 0 outdoors.
        wall_deviates: The wall's loss above its mean, in standard deviations.
    """

    is_indoor: Flags
    is_high_loss: Flags
    heights_m: Floats
    depths_m: Floats
    wall_deviates: Floats

    @classmethod
    def drawn(cls, count: int, indoor: float, high_loss: float, seed: int) -> Self:
        """`indoor` is the chance of being indoors, and `high_loss` then that of such walls."""
        from scipy.special import ndtri

        def uniforms(purpose: draws.Purpose) -> tuple[Floats, Floats]:
            return draws.uniforms(draws.keys(seed, purpose, count))

        inside, kind = uniforms(draws.Purpose.BUILDING)
        size, level = uniforms(draws.Purpose.FLOOR)
        floors = _FEWEST_FLOORS + np.floor(size * (_MOST_FLOORS - _FEWEST_FLOORS + 1))
        depths = GREATEST_DEPTH_M * np.minimum(*uniforms(draws.Purpose.DEPTH))
        is_indoor = inside < indoor
        return cls(
            is_indoor,
            is_high_loss=kind < high_loss,
            heights_m=USER_HEIGHT_M + np.where(is_indoor, _FLOOR_M * np.floor(level * floors), 0),
            depths_m=np.where(is_indoor, depths, 0),
            wall_deviates=ndtri(uniforms(draws.Purpose.WALL)[0]),
        )

    def penetration_db(self, frequency_ghz: float) -> Floats:
        """By spot, what the wall and the rooms behind it take from every link."""
        high, low = (
            wall.mean_loss_db(frequency_ghz) + wall.deviation_db * self.wall_deviates
            for wall in (HIGH_LOSS, LOW_LOSS)
        )
        walls = np.where(self.is_high_loss, high, low)
        return np.where(self.is_indoor, walls + _DEPTH_DB_PER_M * self.depths_m, 0)
