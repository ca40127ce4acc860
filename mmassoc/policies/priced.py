"""Policies that a real controller can run: a line or a single price for each station."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from mmassoc.model import Network, Station, limits
from mmassoc.model.arrays import Floats
from mmassoc.policies.base import LinkPolicy
from mmassoc.policies.curves import Curves, Links
from mmassoc.policies.search_space import Parameter
from mmassoc.solvers.assumptions import PRICES
from mmassoc.solvers.split.feedback import price_lines
from mmassoc.solvers.split.prices import PricedSplit, alpha_optimal_split

_DIGITS = 6  # so that an exported table is short, and is exactly what played
_SPLIT_AT_RANDOM = (
    "splits each zone over its stations at random, since the zones are too large for prices alone "
    "to balance the loads"
)


class _Solved(NamedTuple):
    network: Network
    split: PricedSplit
    base: Floats
    slope: Floats


class PriceLines(LinkPolicy):
    """Joins the least (base + slope * users) / rate. Subclasses say how to find the two numbers."""

    alpha = 2.0
    _solved: _Solved | None = None

    @abstractmethod
    def solve(self, network: Network, split: PricedSplit) -> tuple[Floats, Floats]:
        """By station, the base and the slope."""

    def lines(self, network: Network) -> tuple[Floats, Floats]:
        """The same as they play: rounded, and with a least base of 1."""
        solved = self._solved_for(network)
        return solved.base, solved.slope

    def _solved_for(self, network: Network) -> _Solved:
        if self._solved is None or self._solved.network is not network:
            split = alpha_optimal_split(network, self.alpha)
            base, slope = self.solve(network, split)
            unit = base.min()
            self._solved = _Solved(network, split, _rounded(base / unit), _rounded(slope / unit))
        return self._solved

    def check(self, network: Network) -> None:
        PRICES.require(network)

    def prepare(self, network: Network) -> None:
        self.lines(network)

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        base, slope = (numbers[links.position] for numbers in self.lines(network))
        if slope == 0:
            return Curves(link=np.log(base / links.rates))
        return Curves(users=lambda users: np.log(base + slope * users), link=-np.log(links.rates))


class AlphaOptimal(PriceLines):
    """Join the least price / rate: the best fixed split, which needs no reports of load.

    Args:
        alpha: 0 takes the fastest link, 2 gives the least mean delay, and more evens the loads out.
    """

    def __init__(self, alpha: float = 2.0) -> None:
        self.alpha = limits.real_number("alpha", alpha, 0, 20)

    def solve(self, network: Network, split: PricedSplit) -> tuple[Floats, Floats]:
        return split.prices, np.zeros(len(split.prices))

    def prepare(self, network: Network) -> None:
        self.note = _SPLIT_AT_RANDOM if self.random_shares(network) is not None else ""

    def random_shares(self, network: Network) -> Floats | None:
        """By link, where zones are split. A deployment's spots are users, and never are."""
        split = self._solved_for(network).split
        return split.shares if split.splits_zones and network.reach.sinr_db is None else None

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        if (shares := self.random_shares(network)) is None:
            return super().curves(network, station, links)
        return Curves(tie_weight=shares[links.numbers])

    def search_space(self, network: Network) -> list[Parameter]:
        return [Parameter("alpha", 0.5, 6, self.alpha)]


class Priced(PriceLines):
    """Join the least (base + slope * users) / rate, trusting a report as far as its age deserves.

    Args:
        trust: A factor on how much each reported user adds. With 0 this is `alpha-optimal`.
        contrast: The prices are raised to this power. Below 1 the stations count as more alike.
    """

    def __init__(self, trust: float = 1.0, contrast: float = 1.0) -> None:
        self.trust = limits.real_number("trust", trust, 0, 1000)
        self.contrast = limits.real_number("contrast", contrast, 0, 3)

    def solve(self, network: Network, split: PricedSplit) -> tuple[Floats, Floats]:
        base, slope = price_lines(network, split, self.trust)
        factors = split.prices ** (self.contrast - 1)
        return base * factors, slope * factors

    def search_space(self, network: Network) -> list[Parameter]:
        return [Parameter("trust", 0.1, 10, self.trust), Parameter("contrast", 0, 2, self.contrast)]


def _rounded(numbers: Floats) -> Floats:
    return np.array([float(f"{number:.{_DIGITS}g}") for number in numbers])
