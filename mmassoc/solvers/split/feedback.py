"""How much a station's reported number of users should add to its price.

A user who joins n others at a shared station of load rho adds (n + 1) / (1 - rho) airtimes to
everybody's delay, if later users keep to the fixed split. On average that is the station's price,
so one step of policy improvement makes the price rise by the share 1 - rho for each user present.

A report that is kept for T slots sends away all those who come in that time. If a rise of 1 in the
logarithm of the price moves H users in a slot, one reported user then moves share x H x T of them.
Over 1, the stations would swing between empty and crowded. So the share is held well below that:

    1 / share = 1 / (1 - rho) + damping x H x T.
"""

import numpy as np

from mmassoc.model import Network
from mmassoc.model.arrays import Floats
from mmassoc.model.softmin import softmin_shares
from mmassoc.solvers.split.prices import PricedSplit

_DAMPING = 4  # the least delay is flat from 2.5 to 6, on every network that was tried
_SPREAD = 0.15  # of the logarithm of a price from moment to moment, across which H is taken
_HIGHEST_LOAD = 0.9  # beyond it the split's queues are far longer than those under feedback


def price_lines(network: Network, split: PricedSplit, trust: float) -> tuple[Floats, Floats]:
    """By station, base and slope, such that base + slope x users is its price on average."""
    reach, loads = network.reach, np.minimum(split.loads, _HIGHEST_LOAD)
    shares = softmin_shares(reach, np.log(split.prices), -np.log(network.link_rates), _SPREAD)
    users = network.arrivals.mean_users * reach.shares[reach.zone_of_link]
    moved = np.bincount(reach.stations, users * shares * (1 - shares) / _SPREAD, len(loads))
    rise = trust / (1 / (1 - loads) + _DAMPING * moved * network.report_slots)
    base = split.prices / (1 + rise * loads / (1 - loads))
    return base, base * rise
