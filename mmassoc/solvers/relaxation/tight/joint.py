"""What the tight bound's values say about the true queues, which makes a policy.

Each state z of the signal gives an estimate of the future cost of all the queues together, which is
its potential plus the stations' V(x, z). Every one of them is about a lower bound, and is closest
at the backlogs that z stands for. So their greatest is the best estimate, and unlike a sum over the
stations it knows that a full station matters more when the others are full too.
"""

from typing import Self

import numpy as np

from mmassoc.machine import require_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.solvers.objective import StageCost, delay_weight
from mmassoc.solvers.relaxation.tight.search import Search
from mmassoc.solvers.service import Transition

_OVERFLOW_MARKUP = 20  # the values know no buffer, so a file that would not fit counts many times


class JointValues:
    """Read-only, so that the copies of a policy share it."""

    def __init__(self, network: Network, search: Search) -> None:
        lattice, problem = search.lattice, search.lattice.problem
        queues, largest = lattice.queues, int(lattice.sizes[-1])
        rows = lattice.kinds * (queues + (lattice.most_served + 2) * largest)
        admission = lattice.kinds * queues * largest
        require_memory(
            16 * (rows * search.signal.states + admission), "the values that the policy looks up"
        )
        kinds = [problem.kinds.index(StageCost.of(network, each)) for each in network.stations]
        self._kinds, self._last_queue, self._largest = np.array(kinds), queues - 1, largest

        # Past the lattice, each further packet is held while all those before it drain.
        costs = np.array([kind.cost for kind in problem.kinds]) / problem.unit
        steps = np.arange(1, largest + 1)[:, None]
        slopes = search.values[:, -1:] - search.values[:, -2:-1]
        onwards = search.values[:, -1:] + steps * (slopes + steps * costs / (2 * lattice.speeds))
        values = np.concatenate([search.values, onwards], axis=1)

        transitions = [Transition(kind.service, queues, largest) for kind in problem.kinds]
        tables = [
            transition.matrix @ values[..., kind].T for kind, transition in enumerate(transitions)
        ]
        starts = np.cumsum([0, *map(len, tables)])[:-1]
        self._table = np.concatenate(tables, dtype=np.float32)  # by [row, state]
        self._rows = np.array([transition.offsets for transition in transitions]) + starts[:, None]
        self._potentials = search.potentials.astype(np.float32)
        self._admission = np.array([kind.admission(queues, largest) for kind in problem.kinds])
        self._admission /= problem.unit
        waiting = delay_weight(network) * network.minislots / problem.unit
        self._crowding = ((costs * steps + waiting) / lattice.speeds)[:, kinds]

        self._buffer = network.buffer
        self._fewer_than = np.ones((lattice.kinds, max(len(k.service) for k in problem.kinds) + 1))
        for chances, kind in zip(self._fewer_than, problem.kinds, strict=True):
            chances[: len(kind.service)] = kind.service.cumsum() - kind.service

    def scores(self, queues: Integers, size: int) -> Floats:
        """By station, what the file would add to the future cost there, in the search's unit."""
        within, size = np.minimum(queues, self._last_queue), min(size, self._largest)
        rows = self._rows[self._kinds, within]
        refusing = self._table.take(rows, axis=0)
        together = refusing.sum(axis=0) + self._potentials
        admitting = self._table.take(rows + size, axis=0) - refusing + together
        margins: Floats = self._admission[self._kinds, within, size - 1] - together.max()
        margins += admitting.max(axis=1) + (queues - within) * self._crowding[size - 1]
        if queues.max() + size > self._buffer:
            margins += _OVERFLOW_MARKUP * np.abs(margins) * self._overflows(queues, size)
        return margins

    def _overflows(self, queues: Integers, size: int) -> Floats:
        """By station, the chance that the slot's service leaves too little room for the file."""
        needed = np.clip(queues + size - self._buffer, 0, self._fewer_than.shape[1] - 1)
        return np.asarray(self._fewer_than[self._kinds, needed])

    def __deepcopy__(self, memo: object) -> Self:
        return self
