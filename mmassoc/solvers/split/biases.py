"""Cell biases that follow from the stations' prices.

Near the edge of a cell, the logarithm of a link's rate is close to a straight line in its SINR in
dB. Joining the least price / rate is then joining the greatest SINR plus a bias, which falls by the
line's dB for each rise of 1 in the logarithm of the price.
"""

import numpy as np

from mmassoc.model import Network
from mmassoc.model.arrays import Floats
from mmassoc.model.softmin import softmin_shares
from mmassoc.solvers.split.loads import LoadModel
from mmassoc.solvers.split.prices import alpha_optimal_split, priced_splits

_LINES_DB = (6, 12, 24)  # edges at a SINR of about 3, 12 and 25 dB
_EDGE_WIDTH = 0.2  # in the logarithm of a link's cost


def biases_from_prices(network: Network) -> Floats:
    """By station, in dB around a median of 0. The network must be a deployment."""
    model, reach = LoadModel(network), network.reach
    assert reach.sinr_db is not None
    log_rates = np.log(network.link_rates)
    log_prices = np.log(alpha_optimal_split(network, 2).prices)
    shares = softmin_shares(reach, log_prices, -log_rates, _EDGE_WIDTH)
    at_edge = model.users * shares * (1 - shares + 1e-3) + 1e-300
    weights = model.by_station(at_edge)
    is_reached = weights > 0

    tried = []
    for line_db in _LINES_DB:
        # Stations differ in bandwidth and interference, so each has an intercept of its own.
        offsets = model.by_station(at_edge * (log_rates - reach.sinr_db / line_db))
        offsets[is_reached] /= weights[is_reached]
        split, _ = priced_splits(model, reach.sinr_db / line_db + offsets[reach.stations], 2)
        tried.append((split.cost, line_db * (offsets - np.log(split.prices))))
    biases = min(tried, key=lambda one: one[0])[1]
    return np.where(is_reached, biases - np.median(biases[is_reached]), 0)
