"""Policies that come from solving the network, and so take a while to set up.

Their solvers are imported late, because those bring in most of SciPy.
"""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.errors import InputError
from mmassoc.machine import TooLargeError, memory_budget, planned_memory
from mmassoc.model import Network, Station
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.limits import one_of, real_number
from mmassoc.policies.base import IndexPolicy, LinkPolicy, Policy
from mmassoc.policies.curves import Curves, Links
from mmassoc.policies.search_space import Parameter
from mmassoc.solvers.assumptions import (
    LAGRANGIAN,
    NO_LINKS,
    STABLE,
    airtime_is_size,
    is_papers_model,
)

if TYPE_CHECKING:
    from mmassoc.solvers.optimum.search import Optimum
    from mmassoc.solvers.relaxation.zoned.scores import ZonedScores

# The relaxation knows no buffer, so a file that would not fit counts this many times over.
_OVERFLOW_MARKUP = 20


class Lagrangian(IndexPolicy, LinkPolicy):
    """Join where this file adds least to the future cost or delay, by the lower bound's prices.

    Args:
        temperature: The relaxed stations choose with this much noise, as a share of the price. A
            little stands in for the chance that a rival takes the file, and does better than the
            exact dual solution.
        method: "prices", or the much cheaper "split", which improves once on the best fixed split
            of the users. "auto" takes prices unless they would take over a minute or 2 GiB, and
            solves a plain network with files of over 1,000 packets on a coarse grid. "table" keeps
            a score for every queue and size there, which is far slower.
    """

    reads_size = True
    _solved: "tuple[Network, ZonedScores] | None" = None

    def __init__(self, temperature: float = 0.03, method: str = "auto") -> None:
        self.temperature = real_number("temperature", temperature, 1e-4, 1)
        one_of("method", method, ["auto", "prices", "split", "table"])
        self.method = method

    def check(self, network: Network) -> None:
        LAGRANGIAN.require(network)
        if NO_LINKS.holds(network):
            STABLE.require(network, LAGRANGIAN.solver)

    def prepare(self, network: Network) -> None:
        from mmassoc.solvers.relaxation.plain.bound import smoothed_margins

        self.note = ""
        if self.uses_scores(network):
            with suppress(TooLargeError):
                smoothed_margins(network.without_flows, self.temperature, self._most_table_bytes)
                return
        notes = list(self._zoned(network).notes)
        if is_papers_model(network) and self.method != "split":
            notes.append("was set up on a coarse grid, as the files or queues here are very long")
        self.note = "; ".join(notes)

    def uses_scores(self, network: Network) -> bool:
        from mmassoc.solvers.relaxation.plain.bound import fits_tables, margins_memory

        on_grid = self._solved is not None and self._solved[0] == network
        fits = is_papers_model if self.method == "table" else fits_tables
        if on_grid or self.method == "split" or not fits(network):
            return False
        return margins_memory(network) <= self._most_table_bytes

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        from mmassoc.solvers.objective import StageCost
        from mmassoc.solvers.relaxation.plain.bound import smoothed_margins
        from mmassoc.solvers.service import Transition

        stage = StageCost.of(network, station)
        margins = smoothed_margins(network.without_flows, self.temperature, self._most_table_bytes)[
            stage
        ]
        transition = Transition(stage.service, *margins.shape)
        overflows = transition.margins(
            (np.arange(transition.length) > network.buffer).astype(float)
        )
        return np.asarray(margins * (1 + _OVERFLOW_MARKUP * overflows))[queue]

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        from mmassoc.solvers.service import after_service

        scores = self._zoned(network)
        service = station.service.possible_opportunities(network.minislots)

        def total(lengths: Integers) -> Floats:
            too_many = (np.arange(lengths.max() + 1) > network.buffer).astype(np.float64)
            overflows = after_service(service, too_many)
            return scores.total(links.position, lengths) * (
                1 + _OVERFLOW_MARKUP * overflows[lengths]
            )

        def never_fits(lengths: Integers) -> Floats:
            return np.where(lengths > network.buffer, _OVERFLOW_MARKUP * total(lengths), 0)

        too_long = network.arrivals.max_size > network.buffer * links.packets.min()
        return Curves(
            queue=lambda queues: scores.queue(links.position, queues),
            total=total,
            airtime=never_fits if too_long else None,
        )

    def search_space(self, network: Network) -> list[Parameter]:
        return [Parameter("temperature", 0.003, 0.3, self.temperature)]

    @property
    def _most_table_bytes(self) -> int:
        """Bytes beyond which the grid takes the place of the tables."""
        return memory_budget() if self.method == "table" else planned_memory()

    def _zoned(self, network: Network) -> "ZonedScores":
        from mmassoc.solvers.relaxation.zoned.scores import zoned_scores

        if self._solved is None or self._solved[0] is not network:
            method = "prices" if self.method == "table" else self.method
            self._solved = network, zoned_scores(network.without_flows, self.temperature, method)
        return self._solved[1]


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

    def choose(
        self, queues: Integers, size: int, airtimes: ArrayLike | None = None, zone: int = 0
    ) -> int:
        if self._solved is None:
            raise InputError("call start(network, rng) before choose(queues, size)")
        network, optimum = self._solved
        if airtimes is None and not airtime_is_size(network):
            raise InputError("on links, call choose(queues, size, airtimes, zone)")
        needed = [size] * len(queues) if airtimes is None else np.asarray(airtimes).tolist()
        return optimum.best_station(np.asarray(queues).tolist(), needed, zone)
