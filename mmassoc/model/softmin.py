"""How zones spread over their links when stations have prices.

A link costs its station's log price plus a log cost of its own.
"""

import numpy as np

from mmassoc.model import _shares
from mmassoc.model.arrays import Floats
from mmassoc.model.zones import Zones

_NEGLIGIBLE = 50  # times the noise; any dearer link keeps this tiny weight, and does not underflow


def excess_costs(zones: Zones, log_prices: Floats, log_costs: Floats) -> Floats:
    """By link, how much more it costs than its zone's cheapest."""
    out = np.empty(len(log_costs))
    _shares.exponents(zones.starts, zones.stations, log_prices, log_costs, 1, np.inf, out)
    return -out


def softmin_shares(
    zones: Zones, log_prices: Floats, log_costs: Floats, noise: float, out: Floats | None = None
) -> Floats:
    """By link, its share of its zone. Without noise, the links that tie share it equally."""
    if noise:
        out = np.empty(len(log_costs)) if out is None else out
        _shares.exponents(
            zones.starts, zones.stations, log_prices, log_costs, noise, _NEGLIGIBLE, out
        )
        weights = np.exp(out, out=out)
    else:
        weights = np.where(excess_costs(zones, log_prices, log_costs) == 0, 1.0, 0)
    _shares.divide_by_zone(zones.starts, np.add.reduceat(weights, zones.starts[:-1]), weights)
    return weights
