"""The tight lower bound: prices that depend on a signal of the backlog, as well as on file size.

No policy can affect a signal that only the arrivals drive. So each file is admitted exactly once on
average in every state z of the signal, the prices may depend on z, and each station solves its own
problem on (queue, z). See docs/background/bounds.md.

From the ordinary prices, the signal is grown on a coarse lattice. The prices are then refined on
the true one. Only the last step, the certificate, has to be right.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mmassoc.machine import memory_budget
from mmassoc.model import Network
from mmassoc.progress import report_progress
from mmassoc.solvers.objective import in_objective_units
from mmassoc.solvers.relaxation.bound import lower_bound
from mmassoc.solvers.relaxation.plain.bound import first_prices
from mmassoc.solvers.relaxation.plain.dual import PlainDual
from mmassoc.solvers.relaxation.tight.budget import Budget
from mmassoc.solvers.relaxation.tight.certificate import certified_bound
from mmassoc.solvers.relaxation.tight.lattice import Lattice, Problem, Table
from mmassoc.solvers.relaxation.tight.search import Search
from mmassoc.solvers.threads import one_blas_thread

# Temperatures, as shares of the prices.
_WARM, _COOL, _COLD = 0.06, 0.012, 0.003
_COOLING = 0.17  # while the signal grows, the temperature is _WARM / states**_COOLING
_STEER_EVERY = 5  # rounds
_BEYOND_THE_END = 1e-4  # the share of slots in which a queue may pass the lattice's end
_SETTLED = 5e-5  # how far below the search's estimate the certificate may stop
_SWEEPS_PER_CHECK = 15


@dataclass(frozen=True, eq=False)
class TightBound:
    """The certified bound in the objective's unit, and the search that led to it."""

    bound: float
    search: Search


def tight_bound(network: Network) -> float:
    """A figure that no lossless policy can beat, and never below the ordinary bound.

    Raises:
        InputError: If the network is not plain, is overloaded, or is too large.
    """
    ordinary = lower_bound(network)
    if network.offered_load == 0 or len(network.stations) == 1:  # it is exact already
        return ordinary
    return max(ordinary, solve(network).bound)


@lru_cache(maxsize=2)
def solve(network: Network) -> TightBound:
    """For a network that has users. The work is fixed by the network, never by a clock."""
    budget = Budget(network)
    with one_blas_thread():
        dual, guess = PlainDual(network, memory_budget()), first_prices(network)
        ordinary = dual.best_prices(guess, _WARM)
        problem = Problem.of(network, ordinary, unit=float(dual.chances @ guess))
        run = _Annealing(budget, Search(Lattice(problem, budget.grain, budget.first_queues)))
        run.grow()
        run.refine()
        bound = run.certify()
    report_progress(1, _Annealing.stage)
    return TightBound(in_objective_units(network, problem.unit * bound), run.search)


class _Annealing:
    """Takes a search through its falling temperatures, and counts the work."""

    stage = "tightening the bound"

    def __init__(self, budget: Budget, search: Search) -> None:
        self.budget, self.search, self.spent = budget, search, 0.0

    @property
    def temperature(self) -> float:
        return float(_WARM / self.search.signal.states**_COOLING)

    def grow(self) -> None:
        """Adds half as many states again, for as long as the budget affords."""
        search, budget = self.search, self.budget
        self._cool(_WARM, _WARM, budget.rounds)  # the values and occupancy catch up with the prices
        while True:
            self._fit_queues()
            states = search.signal.states
            larger = budget.next_states(states, search.lattice.queues, self.spent)
            search.split(self.temperature, larger - states)
            if search.signal.states == states:
                break
            for count in range(budget.rounds):
                # A split state's two halves need different prices before steering can choose.
                steer = count >= budget.rounds // 6 and count % _STEER_EVERY == 0
                search.advance(self.temperature, steer)
                self._count_round()

    def refine(self) -> None:
        """Brings the prices to the true lattice, and nearly takes the smoothing away."""
        coarse = self.search.lattice
        self._cool(self.temperature, _COOL, self.budget.rounds // 3)
        self.search.move_to(Lattice(coarse.problem, 1, coarse.grain * coarse.queues))
        self._cool(_COOL, _COLD, self.budget.rounds // 3)

    def certify(self) -> float:
        """Iterates the exact equations at the final prices, until the values prove enough."""
        search = self.search
        lattice = Lattice(search.lattice.problem, 1, search.lattice.queues, exact=True)
        signal, prices = search.signal, search.prices
        values: Table = search.values.astype(np.float64)
        open_queues, best = np.full(prices.shape, lattice.queues), -math.inf
        for count in range(1, self.budget.rounds + 1):
            values = lattice.sweep(signal, prices, values, open_queues)
            values -= values[:, :1].copy()
            open_queues = np.minimum(open_queues + 2, lattice.queues)
            self._count_round()
            if count % _SWEEPS_PER_CHECK == 0:
                best = max(best, certified_bound(lattice, signal, prices, values))
                if best >= (1 - _SETTLED) * search.estimate:
                    break
        return best

    def _cool(self, start: float, end: float, rounds: int) -> None:
        for temperature in np.geomspace(start, end, rounds):
            self.search.advance(temperature)
            self._count_round()

    def _fit_queues(self) -> None:
        """Ends the lattice where the queues end. Too short a one would only lower the bound."""
        lattice, rare = self.search.lattice, self.search.tail() <= _BEYOND_THE_END
        queues = int(rare.argmax()) + 2 if rare[-1] else lattice.queues * 5 // 4 + 1
        if not 0.9 * lattice.queues <= queues <= lattice.queues:
            self.search.move_to(Lattice(lattice.problem, lattice.grain, queues))

    def _count_round(self) -> None:
        lattice = self.search.lattice
        self.spent += self.budget.work(self.search.signal.states, lattice.queues, lattice.grain)
        report_progress(self.budget.share_done(self.spent), self.stage)
