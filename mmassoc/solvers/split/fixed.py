"""The best fixed split of the users, when each station is an M/G/1 queue.

A station that serves mu deliveries in a slot, at load rho, has the mean backlog
sum(users x airtime^2) / (2 mu (1 - rho)) (Pollaczek and Khinchine). If a delivery of backlog costs
kappa in a slot, in holding or in other users' delay, the backlog y has the relative value

    V(y) = kappa y^2 / (2 mu (1 - rho)).

Choosing by these values is one step of policy improvement on the split. They also start the search
for prices.
"""

import numpy as np

from mmassoc.model.arrays import Floats
from mmassoc.solvers.assumptions import stations_share_users
from mmassoc.solvers.objective import delay_weight
from mmassoc.solvers.split.demand import Demand

_FULL = 0.998  # beyond this load the backlog grows along a tangent, so that any split has a cost
_STEPS = 120
_CLOSE_ENOUGH = 2e-3


class FixedSplit:
    """The cost of one split, and its derivatives.

    Attributes:
        shares: By [link, class], of the zone's users.
        cost: Per slot.
        margins: By [link, class], what one more user adds to the cost.
        admitted: By station, its users in a slot.
        curvatures: By station, V(y) / y^2.
        backlogs: By station, the mean backlog while there is one.
    """

    def __init__(self, demand: Demand, shares: Floats) -> None:
        network, at, airtimes = demand.network, demand.reach.stations, demand.airtimes
        service = network.minislots * network.rates
        waits = delay_weight(network) / network.rates  # the delay that a delivery ahead is charged
        own_cost = (0.5 if network.delay == "packet" else 1) * waits + demand.holding_costs / 2

        users = shares * demand.users[demand.reach.zone_of_link]
        work = demand.by_station(users * airtimes)
        residual = demand.by_station(users * airtimes * airtimes) / (2 * service)
        self.admitted = demand.by_station(users)
        kappa = demand.holding_costs + waits * self.admitted
        load = np.minimum(work / service, _FULL)
        # 1 / (1 - load), continued along its tangent past _FULL.
        congestion = 1 / (1 - load) + (work / service - load) / (1 - load) ** 2

        self.shares = shares
        self.cost = float(own_cost @ work + kappa @ (residual * congestion))
        self.curvatures: Floats = kappa * congestion / (2 * service)
        self.backlogs: Floats = residual * congestion * service / np.maximum(work, 1e-300)
        slopes = own_cost + kappa * residual / (service * (1 - load) ** 2)
        self.margins: Floats = (waits * residual * congestion)[at, None] + airtimes * (
            slopes[at, None] + self.curvatures[at, None] * airtimes
        )


def least_cost_split(demand: Demand) -> FixedSplit:
    """By mirror descent: shares move to the links of least marginal cost, in adaptive steps."""
    zones = demand.reach.zone_of_link

    def shifted(shares: Floats, costs: Floats, step: float) -> FixedSplit:
        weights = shares * (demand.by_zone(np.minimum, costs)[zones] / costs) ** step + 1e-9
        return FixedSplit(demand, weights / demand.by_zone(np.add, weights)[zones])

    # The split that carries most is a start at which no station is overloaded.
    network, step = demand.network, 0.5
    carrying = (
        network.rates[demand.reach.stations]
        if stations_share_users(network)
        else network.split.shares
    )
    times = demand.airtimes / network.rates[demand.reach.stations, None]
    fastest = shifted(np.ones(times.shape), times, 3).shares
    carrying = carrying / demand.by_zone(np.add, carrying)[zones]
    split = FixedSplit(
        demand, carrying[:, None] + (1 - demand.load) / 4 * (fastest - carrying[:, None])
    )
    for _ in range(_STEPS):
        excess = split.margins - demand.by_zone(np.minimum, split.margins)[zones]
        if (demand.users[zones] * split.shares * excess).sum() < _CLOSE_ENOUGH * split.cost:
            break
        trial = shifted(split.shares, split.margins, step)
        split, step = (trial, 1.25 * step) if trial.cost < split.cost else (split, step / 2)
    return split
