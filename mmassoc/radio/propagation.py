"""Path loss and the chance of a line of sight, after 3GPP TR 38.901 (tables 7.4.1-1 and 7.4.2-1).

The constants are those of ns-3's implementation of that report. In the formulas, d is the distance
between the antennas in metres, r its part along the ground, and f the frequency in GHz.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.model.arrays import Floats

USER_HEIGHT_M = 1.5
_CLUTTER_HEIGHT_M = 1.0  # the breakpoint counts both antennas' heights from here
_LIGHT_M_PER_NS = 0.3
_FAR_SLOPE = 40
_ROOFTOP_M = 13  # a user above this may see over the houses


def length(first: Floats, second: Floats) -> Floats:
    """Of a vector. It is several times as quick as `np.hypot`, and metres never overflow."""
    return np.asarray(np.sqrt(first * first + second * second))


class Loss(NamedTuple):
    """A loss of intercept + distance log10(d) + frequency log10(f) dB, and its spread in dB."""

    intercept: float
    distance: float
    frequency: float
    shadowing_db: float

    def at(self, distance_m: Floats, frequency_ghz: float) -> Floats:
        fixed = self.intercept + self.frequency * np.log10(frequency_ghz)
        return np.asarray(fixed + self.distance * np.log10(distance_m))


@dataclass(frozen=True)
class Propagation:
    """One of the report's environments. Methods broadcast their array arguments.

    Attributes:
        clear: The loss with a line of sight.
        obstructed: The loss without one.
        height_m: The usual height of a station's antenna.
        cell_radius_m: Half the usual distance between stations.
        nearest_m: The least distance at which the formulas hold. Nearer users count as this far.
        range_m: The greatest such distance. There is no link beyond it.
        height_gain_db: By how much each metre that a user stands higher lowers `obstructed`.
    """

    clear: Loss
    obstructed: Loss
    height_m: float
    cell_radius_m: float
    nearest_m: float
    range_m: float
    height_gain_db: float

    def loss_db(
        self,
        ground_m: ArrayLike,
        height_m: ArrayLike,
        frequency_ghz: float,
        user_m: ArrayLike = USER_HEIGHT_M,
    ) -> tuple[Floats, Floats]:
        """The loss in dB with a line of sight, and without. Neither falls with distance.

        `height_m` is the height of the station's antenna, and `user_m` that of the user's.
        """
        ground, height, user = (np.asarray(x, np.float64) for x in (ground_m, height_m, user_m))
        distance = self._distance(ground, height - user)
        clear = self.clear.at(distance, frequency_ghz)
        clear = clear + self._far_loss(distance, height, user, frequency_ghz)
        obstructed = self.obstructed.at(distance, frequency_ghz)
        return clear, np.maximum(clear, obstructed - self.height_gain_db * (user - USER_HEIGHT_M))

    def sight_chance(self, ground_m: Floats, user_m: ArrayLike = USER_HEIGHT_M) -> Floats:
        """The chance of a line of sight. It never falls as the user stands higher."""
        raise NotImplementedError

    def _distance(self, ground_m: Floats, rise_m: Floats) -> Floats:
        raise NotImplementedError

    def _far_loss(self, distance_m: Floats, height_m: Floats, user_m: Floats, ghz: float) -> Floats:
        """What a line of sight loses beyond `clear`."""
        return np.zeros(())


@dataclass(frozen=True)
class Outdoor(Propagation):
    """Streets, where the reflection from the ground steepens the loss past a breakpoint.

    Attributes:
        sight_m: Up to this ground distance there is always a line of sight.
        sight_decay_m: How quickly it is lost beyond that.
        is_above_roofs: Whether the stations are, so that users on high floors see more of them.
    """

    sight_m: float
    sight_decay_m: float
    is_above_roofs: bool

    def sight_chance(self, ground_m: Floats, user_m: ArrayLike = USER_HEIGHT_M) -> Floats:
        near = self.sight_m / np.maximum(ground_m, self.sight_m)
        chance = near + (1 - near) * np.exp(-ground_m / self.sight_decay_m)
        above = np.maximum(np.subtract(user_m, _ROOFTOP_M), 0)
        if self.is_above_roofs and above.any():
            view = 1.25 * (ground_m / 100) ** 3 * np.exp(-ground_m / 150)
            chance = np.minimum(chance * (1 + (above / 10) ** 1.5 * view), 1)
        return np.asarray(chance)

    def _distance(self, ground_m: Floats, rise_m: Floats) -> Floats:
        return length(np.maximum(ground_m, self.nearest_m), rise_m)

    def _far_loss(self, distance_m: Floats, height_m: Floats, user_m: Floats, ghz: float) -> Floats:
        """The report's second formula, rearranged as what it adds to the first."""
        heights = (height_m - _CLUTTER_HEIGHT_M) * (user_m - _CLUTTER_HEIGHT_M)
        bend = length(4 * heights * ghz / _LIGHT_M_PER_NS, height_m - user_m)
        steeper = _FAR_SLOPE - self.clear.distance
        return np.asarray(steeper * np.log10(np.maximum(distance_m / bend, 1)))


@dataclass(frozen=True)
class Indoor(Propagation):
    """An open office.

    Attributes:
        sight: Pieces (start in metres, chance there, decay in metres) of the line-of-sight curve.
    """

    sight: tuple[tuple[float, float, float], ...]

    def sight_chance(self, ground_m: Floats, user_m: ArrayLike = USER_HEIGHT_M) -> Floats:
        chance = np.ones_like(ground_m)
        for start, first, decay in self.sight:
            chance = np.where(ground_m > start, first * np.exp((start - ground_m) / decay), chance)
        return chance

    def _distance(self, ground_m: Floats, rise_m: Floats) -> Floats:
        return np.asarray(np.maximum(np.hypot(ground_m, rise_m), self.nearest_m))


MODELS: dict[str, Propagation] = {
    "umi": Outdoor(
        clear=Loss(32.4, 21, 20, shadowing_db=4),
        obstructed=Loss(22.4, 35.3, 21.3, shadowing_db=7.82),
        height_m=10,
        cell_radius_m=100,
        nearest_m=10,
        range_m=5000,
        height_gain_db=0.3,
        sight_m=18,
        sight_decay_m=36,
        is_above_roofs=False,
    ),
    "uma": Outdoor(
        clear=Loss(28, 22, 20, shadowing_db=4),
        obstructed=Loss(13.54, 39.08, 20, shadowing_db=6),
        height_m=25,
        cell_radius_m=250,
        nearest_m=10,
        range_m=5000,
        height_gain_db=0.6,
        sight_m=18,
        sight_decay_m=63,
        is_above_roofs=True,
    ),
    "inh": Indoor(
        clear=Loss(32.4, 17.3, 20, shadowing_db=3),
        obstructed=Loss(17.3, 38.3, 24.9, shadowing_db=8.03),
        height_m=3,
        cell_radius_m=10,
        nearest_m=1,
        range_m=150,
        height_gain_db=0,
        sight=((5, 1, 70.8), (49, 0.54, 211.7)),
    ),
}
