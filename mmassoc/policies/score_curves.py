"""A flexible family of scores, which `tune` fits when it is given no policy."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import Network, Station, limits
from mmassoc.model.arrays import Floats, Integers
from mmassoc.policies.base import LinkPolicy
from mmassoc.policies.curves import Curves, Links
from mmassoc.policies.search_space import Parameter, Pilot


class ScoreCurves(LinkPolicy):
    """Join the least max-weight score, bent by a curve that `tune` fits for each station.

    The score is log(cost * (queue + offset) / rate^2) plus the curve, and on links plus
    `airtime_power` * log(airtime). The curve has one of `heights` at each queue length in `knots`,
    is straight between them against log(queue + offset), and level beyond them. `heights` lists one
    station after another. `offset` is in deliveries, and by default half a file.
    """

    def __init__(
        self,
        offset: float | None = None,
        airtime_power: float = 1.0,
        knots: Sequence[float] | None = None,
        heights: Sequence[float] | None = None,
    ) -> None:
        self.offset = None if offset is None else limits.real_number("offset", offset, 1e-9, 1e9)
        self.airtime_power = limits.real_number("airtime_power", airtime_power, -100, 100)
        self.knots = _numbers("knots", [0] if knots is None else knots, 0)
        self.heights = None if heights is None else _numbers("heights", heights, -1e9)
        if any(first >= second for first, second in pairwise(self.knots)):
            raise InputError(f"knots must rise, as in [0,20,200], not {self.knots}")

    def check(self, network: Network) -> None:
        stations, knots = len(network.stations), len(self.knots)
        if self.heights is not None and len(self.heights) != stations * knots:
            raise InputError(
                f"heights has {len(self.heights):,} values, but {stations:,} stations need "
                f"{stations * knots:,}, one for each station and knot"
            )

    def offset_on(self, network: Network) -> float:
        return network.typical_airtime / 2 if self.offset is None else self.offset

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        offset, count = self.offset_on(network), len(self.knots)
        first = links.position * count
        heights = self.heights[first : first + count] if self.heights else [0] * count
        knots = np.log(np.add(self.knots, offset))
        levels = np.add(heights, np.log(station.cost) - 2 * np.log(station.rate))

        def by_queue(queue: Integers) -> Floats:
            logs = np.log(queue + offset)
            return np.asarray(logs + np.interp(logs, knots, levels))

        def by_airtime(airtime: Integers) -> Floats:
            return np.asarray(self.airtime_power * np.log(airtime))

        return Curves(queue=by_queue, airtime=by_airtime if network.has_links else None)

    def search_space(self, network: Network) -> list[Parameter]:
        stations, airtime = len(network.stations), network.typical_airtime
        offset = Parameter(
            "offset", airtime / 100, 100 * airtime, self.offset_on(network), step=0.06
        )
        power = Parameter("airtime_power", 0.1, 10, self.airtime_power, step=0.06)
        heights = Parameter(
            "heights",
            low=-5,
            high=5,
            start=self.heights or [0.0] * (stations * len(self.knots)),
            step=min(0.04, 0.25 / stations),  # a move at many stations at once has to be small
            find_start=partial(_level_curves, network),
            companions=("knots",),
        )
        return [offset, power, heights] if network.has_links else [offset, heights]


def _level_curves(network: Network, pilot: Pilot) -> dict[str, object]:
    """Heights of zero, with knots at an empty queue, a usual one and a long one."""
    usual = min(max(pilot.mean_queue(), network.typical_airtime), network.buffer / 2)
    knots = sorted({0, math.ceil(usual), min(math.ceil(8 * usual), network.buffer)})
    return {"knots": knots, "heights": [0.0] * (len(knots) * len(network.stations))}


def _numbers(key: str, values: Sequence[float], lowest: float) -> list[float]:
    if isinstance(values, str) or np.ndim(values) != 1 or not len(values):
        raise InputError(f"{key} must be a list of numbers, not {values!r}")
    return [limits.real_number(f"each of {key}", value, lowest, 1e9) for value in values]
