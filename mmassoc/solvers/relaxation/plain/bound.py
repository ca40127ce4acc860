"""The Lagrangian lower bound, with a price for each file size.

Ask only that each size be admitted exactly once on average, and pay price_j per admitted file.
The stations then decouple, and for any prices

    cost of any lossless policy >= sum_j p_j price_j + sum_i gain_i(prices).

The search for good prices works on smoothed gains. The bound does not rely on it: each gain in the
final sum is certified by `PricedStation.certified_gain`. See docs/background/bounds.md.
"""

from functools import lru_cache

import numpy as np

from mmassoc.errors import warn
from mmassoc.machine import planned_memory
from mmassoc.model import Network
from mmassoc.model.arrays import Floats
from mmassoc.solvers.assumptions import STABLE, is_papers_model
from mmassoc.solvers.objective import StageCost, in_objective_units
from mmassoc.solvers.relaxation.plain.dual import PlainDual
from mmassoc.solvers.service import Transition
from mmassoc.solvers.threads import one_blas_thread

_TEMPERATURES = 0.05 / 4.0 ** np.arange(8)  # as shares of the prices
_CLOSE_ENOUGH = 1e-3  # to the best bound that any prices give
_LARGEST_TABULATED = 1000  # packets in a file; the work grows with the square


def fits_tables(network: Network) -> bool:
    """Whether stations are solved for every queue and size, rather than on `zoned`'s grid."""
    return is_papers_model(network) and network.arrivals.max_size <= _LARGEST_TABULATED


def plain_bound(network: Network) -> float:
    """For a stable network with users, in the objective's units."""
    dual, prices = PlainDual(network, planned_memory()), first_prices(network)
    best = 0.0
    for temperature in _TEMPERATURES:
        prices = dual.best_prices(prices, temperature)
        # The smoothed policies meet the relaxed constraint, so their cost caps the dual.
        ceiling = in_objective_units(network, dual.stage_cost(prices))
        best = max(best, in_objective_units(network, dual.certified_bound(prices)))
        if ceiling <= (1 + _CLOSE_ENOUGH) * best:
            break
    if ceiling > 1.01 * best:
        warn(f"the lower bound {best:.6g} holds, but better prices might raise it to {ceiling:.6g}")
    return best


@lru_cache(maxsize=2)
def smoothed_margins(network: Network, temperature: float, memory: int) -> dict[StageCost, Floats]:
    """Each kind of station's margins by [queue, size - 1], at the smoothed dual's best prices."""
    STABLE.require(network, "the relaxation")
    with one_blas_thread():
        dual, prices = PlainDual(network, memory), first_prices(network)
        if network.offered_load > 0:
            for cooler in (*_TEMPERATURES[temperature < _TEMPERATURES], temperature):
                prices = dual.best_prices(prices, cooler)
        return {kind: at.margins(network.buffer + 1) for kind, at in dual.stations.items()}


def margins_memory(network: Network) -> int:
    """Bytes for every station's margins up to the buffer, and for the table that plays them."""
    queues, sizes = network.buffer + 1, network.arrivals.max_size
    kinds = {StageCost.of(network, station) for station in network.stations}
    most_served = max(len(kind.service) for kind in kinds)
    tables = 8 * len(kinds) + 12 * len(network.stations) + 16
    return tables * queues * sizes + Transition.memory(most_served, queues, sizes)


def first_prices(network: Network) -> Floats:
    """The cost of a file alone at the station where it is least, marked up for the load."""
    sizes = np.arange(1, network.arrivals.max_size + 1)
    alone = np.full(len(sizes), np.inf)
    for station in network.stations:
        stage = StageCost.of(network, station)
        slots = 1 + sizes / (2 * network.minislots * station.rate)
        alone = np.minimum(alone, stage.cost * sizes * slots + stage.joining(0, sizes))
    return np.asarray(alone / (1 - network.offered_load / network.capacity))
