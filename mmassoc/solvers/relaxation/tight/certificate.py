"""What any prices, signal and values prove about the unbounded queues.

Let floor(z) be the prices that a slot in state z pays out, plus each station's least T V - V in
that state. A lossless policy costs at least the long-run mean of floor(z). The argument is in
docs/background/bounds.md.
"""

import numpy as np

from mmassoc.model.arrays import Floats
from mmassoc.solvers.relaxation.tight.lattice import Lattice, Table
from mmassoc.solvers.relaxation.tight.signal import Signal


def certified_bound(lattice: Lattice, signal: Signal, prices: Floats, values: Table) -> float:
    """A bound on the stage costs per slot, in the lattice's unit, however poor the arguments are.

    The values go on in a straight line, whose slope is the same in every state. Once a slot's
    service cannot reach back to the bend, T V - V only grows, so a finite check is enough.
    """
    if lattice.grain != 1 or lattice.dtype != np.float64:
        raise ValueError("only the exact lattice proves anything")
    values = lattice.continued(values[:, : lattice.queues], lattice.checked)
    everywhere = np.full(prices.shape, lattice.checked)
    gains = lattice.sweep(signal, prices, values, everywhere) - values
    floors = prices[:, 1:] @ lattice.chances[1:] + gains.min(axis=1) @ lattice.counts

    largest = np.abs(values).max() + lattice.sizes[-1] * lattice.slopes.max()
    largest += np.abs(gains).max() + np.abs(prices).max() + lattice.admission.max()
    terms = lattice.most_served + len(lattice.sizes) + signal.states + lattice.kinds
    rounding = 8 * terms * np.finfo(float).eps * lattice.counts.sum() * largest
    return float(_least_mean(signal.matrix, floors) - rounding)


def _least_mean(matrix: Floats, floors: Floats) -> float:
    """At most the long-run mean of `floors` along the chain, wherever it starts.

    For any h, that is the least of floors + P h - h. Poisson's equation gives the best h.
    """
    system = np.column_stack([np.eye(len(matrix)) - matrix, np.ones(len(matrix))])
    relative = np.linalg.lstsq(system, floors, rcond=1e-10)[0][:-1]
    rounding = 8 * len(matrix) * np.finfo(float).eps * np.abs(relative).max()
    return float((floors + matrix @ relative - relative).min() - rounding)
