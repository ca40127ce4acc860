"""Policies that come from solving the network. Slow to set up, they play only when named.

Their solvers are imported late, because those bring in most of SciPy.
"""

from typing import TYPE_CHECKING

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import Network, Station
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.limits import real_number
from mmassoc.policies.base import IndexPolicy, Policy

if TYPE_CHECKING:
    from mmassoc.solvers.optimum.search import Optimum

# The relaxation knows no buffer, so a file that would not fit counts this many times over.
_OVERFLOW_MARKUP = 20


class Lagrangian(IndexPolicy):
    """Join where this file adds least to the future cost, by the lower bound's prices.

    The relaxed stations choose at `temperature`. A little warmth stands in for the chance that a
    rival takes the file, and does better than the exact dual solution.
    """

    reads_size = True

    def __init__(self, temperature: float = 0.03) -> None:
        self.temperature = real_number("temperature", temperature, 1e-4, 1)

    def check(self, network: Network) -> None:
        from mmassoc.solvers.relaxation.bound import require_stable

        require_stable(network)

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        from mmassoc.solvers.objective import StageCost
        from mmassoc.solvers.relaxation.bound import smoothed_margins
        from mmassoc.solvers.service import Outlook

        margins = smoothed_margins(network, self.temperature)[StageCost.of(network, station)]
        outlook = Outlook(station.service.possible_opportunities(network.minislots), *margins.shape)
        overflows = outlook.margins((np.arange(outlook.length) > network.buffer).astype(float))
        return np.asarray(margins * (1 + _OVERFLOW_MARKUP * overflows))[queue]


class Optimal(Policy):
    """The best lossless policy of a small network, by value iteration."""

    _solved: "tuple[Network, Optimum] | None" = None

    def __init__(self, sizes: bool = True) -> None:
        if not isinstance(sizes, bool):
            raise InputError(f"sizes must be true or false, not {sizes!r}")
        self.sizes = self.reads_size = sizes

    def check(self, network: Network) -> None:
        from mmassoc.solvers.optimum.search import require_small

        require_small(network)

    def prepare(self, network: Network) -> None:
        from mmassoc.solvers.optimum.search import solve_optimum

        if self._solved is None or self._solved[0] != network:
            self._solved = network, solve_optimum(network, sizes=self.sizes)

    def start(self, network: Network, rng: np.random.Generator) -> None:
        self.prepare(network)

    def choose(self, queues: Integers, size: int) -> int:
        if self._solved is None:
            raise InputError("call start(network, rng) before choose(queues, size)")
        return self._solved[1].best_station(np.asarray(queues).tolist(), size)
