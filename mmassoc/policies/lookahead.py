"""The policy that the tight bound suggests. Its solver is imported late, with most of SciPy."""

from typing import TYPE_CHECKING

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import Network
from mmassoc.model.arrays import Integers
from mmassoc.policies.base import Policy

if TYPE_CHECKING:
    from mmassoc.solvers.relaxation.tight.joint import JointValues


class Lookahead(Policy):
    """Join where this file adds least to all queues' future cost, by the tight bound's values."""

    reads_size = True
    _solved: "tuple[Network, JointValues | None] | None" = None

    def check(self, network: Network) -> None:
        from mmassoc.solvers.relaxation.tight.budget import Budget

        Budget(network)

    def prepare(self, network: Network) -> None:
        from mmassoc.solvers.relaxation.tight.bound import solve
        from mmassoc.solvers.relaxation.tight.joint import JointValues

        if self._solved is None or self._solved[0] != network:
            chooses = network.offered_load > 0 and len(network.stations) > 1
            self._solved = network, JointValues(network, solve(network).search) if chooses else None

    def start(self, network: Network, rng: np.random.Generator) -> None:
        self.prepare(network)

    def choose(self, queues: Integers, size: int) -> int:
        if self._solved is None:
            raise InputError("call start(network, rng) before choose(queues, size)")
        values = self._solved[1]
        return 0 if values is None else int(values.scores(np.asarray(queues), size).argmin())
