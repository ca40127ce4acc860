"""How much work to spend on the tight bound, and which networks would take too much."""

import math

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import Network
from mmassoc.solvers.assumptions import TIGHT_BOUND
from mmassoc.solvers.objective import StageCost

MOST_STATES = 256
_COARSE_SIZES = 20
_MOST_COST_RATIO = 1e9  # beyond it, single precision loses the cheap stations
# Work is counted in rough nanoseconds of one core, but from sizes alone, so that results repeat.
_USUAL_WORK = 20e9
_MOST_WORK = 120e9  # for a signal of _FEWEST_STATES
_FEWEST_STATES = 8


class Budget:
    """Raises an InputError, at once, unless the tight bound applies and is within reach.

    Attributes:
        grain: Packets in a step of the coarse lattice.
        first_queues: The length that the coarse lattice starts with.
        rounds: For each size of the signal; a few times the queues' relaxation time.
    """

    def __init__(self, network: Network) -> None:
        TIGHT_BOUND.require(network)
        kinds = {StageCost.of(network, station) for station in network.stations}
        if max(kind.cost for kind in kinds) > _MOST_COST_RATIO * min(kind.cost for kind in kinds):
            raise InputError(f"the tight bound needs costs within a factor of {_MOST_COST_RATIO:g}")

        packets = network.arrivals.packet_probabilities
        files, sizes = network.arrivals.size_probabilities, np.arange(len(packets))
        largest = int(np.flatnonzero(files)[-1]) + 1
        self.grain = math.ceil(largest / _COARSE_SIZES)
        self._kinds, self._largest, self._sizes = len(kinds), largest, np.count_nonzero(files)
        self._most_served = max(len(kind.service) for kind in kinds)

        # The backlog of a pooled queue has a mean of variance / (2 drift), and a relaxation time
        # of about variance / drift^2 slots. A station's is the time to serve a large file.
        drift = network.capacity - network.offered_load
        variance = packets @ (sizes - network.offered_load) ** 2 + network.capacity / 2
        large_file = 1.5 * (files @ sizes[1:] ** 2) / network.arrivals.mean_size
        relaxation = 2 * variance / drift**2 + large_file * len(network.stations) / network.capacity
        self.rounds = 80 + math.ceil(4 * relaxation)
        self.first_queues = math.ceil((1.5 * largest + 4 * variance / drift) / self.grain) + 4
        if self._work_from(1, _FEWEST_STATES, self.first_queues) > _MOST_WORK:
            raise InputError(
                "the network is too large for the tight bound; it needs fewer different stations, "
                "smaller files, more service in a slot or a lighter load"
            )
        self._done = self._expected = 0.0
        self.next_states(1, self.first_queues, 0)

    def next_states(self, states: int, queues: int, spent: float) -> int:
        """How large a signal to try next; `states` itself when it is time to finish."""
        most = states
        while most < MOST_STATES:
            larger = self._grown(most)
            allowed = _USUAL_WORK if most >= _FEWEST_STATES else 2 * _MOST_WORK
            if spent + self._work_from(states, larger, queues) > allowed:
                break
            most = larger
        self._expected = spent + self._work_from(states, most, queues)
        return min(self._grown(states), most)

    def work(self, states: int, queues: int, grain: int) -> float:
        """Of one round."""
        sizes = min(2 * self._sizes, self._sizes if grain == 1 else self._largest / grain + 1)
        most_served, cells = self._most_served / grain + 1, queues * self._kinds
        admitting = cells / 4 + 4 * queues  # with few stations, each admits at longer queues
        deciding = sizes * (
            600 + admitting + 0.3 * self._kinds * most_served * min(most_served, queues)
        )
        serving = (cells + self._kinds * self._largest / grain) * (
            60 + 0.6 * most_served + states / 12
        )
        steering = sizes * states * (5 + cells / 200) if grain == self.grain else 0
        return 1e6 + states * (deciding + serving + steering)

    def share_done(self, spent: float) -> float:
        """It never falls, although the work expected is revised as the queues grow."""
        self._done = max(self._done, min(spent / self._expected, 1))
        return self._done

    def _grown(self, states: int) -> int:
        return min(states + math.ceil(states / 2), MOST_STATES)

    def _work_from(self, states: int, final: int, queues: int) -> float:
        """To grow the signal to `final` states, refine the prices and certify them."""
        coarse = self.work(final, queues, self.grain) / 3
        while states < min(final, MOST_STATES):
            states = self._grown(states)
            coarse += self.work(states, queues, self.grain)
        return self.rounds * (coarse + 2 / 3 * self.work(final, queues * self.grain, 1))
