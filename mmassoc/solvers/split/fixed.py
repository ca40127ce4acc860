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
        waits = (network.objective == "delay") / network.rates  # mini-slots for each delivery
        own = (0.5 if network.delay == "packet" else 1) * waits + demand.holding_costs / 2

        users = shares * demand.users[demand.reach.zone_of_link]
        work = demand.by_station(users * airtimes)
        residual = demand.by_station(users * airtimes * airtimes) / (2 * service)
        self.admitted = demand.by_station(users)
        kappa = demand.holding_costs + waits * self.admitted
        load = np.minimum(work / service, _FULL)
        stretch = 1 / (1 - load) + (work / service - load) / (1 - load) ** 2

        self.shares = shares
        self.cost = float(own @ work + kappa @ (residual * stretch))
        self.curvatures: Floats = kappa * stretch / (2 * service)
        self.backlogs: Floats = residual * stretch * service / np.maximum(work, 1e-300)
        slopes = own + kappa * residual / (service * (1 - load) ** 2)
        self.margins: Floats = (waits * residual * stretch)[at, None] + airtimes * (
            slopes[at, None] + self.curvatures[at, None] * airtimes
        )


def least_cost_split(demand: Demand) -> FixedSplit:
    """By mirror descent: users drift to the links where they add least, at a pace that adapts."""
    zones = demand.reach.zone_of_link

    def shifted(shares: Floats, costs: Floats, pace: float) -> FixedSplit:
        liking = shares * (demand.by_zone(np.minimum, costs)[zones] / costs) ** pace + 1e-9
        return FixedSplit(demand, liking / demand.by_zone(np.add, liking)[zones])

    # The split that carries most is a start at which no station is overloaded.
    network, pace = demand.network, 0.5
    carrying = network.split.shares if network.has_links else network.rates[demand.reach.stations]
    times = demand.airtimes / network.rates[demand.reach.stations, None]
    quick = shifted(np.ones(times.shape), times, 3).shares
    carrying = carrying / demand.by_zone(np.add, carrying)[zones]
    split = FixedSplit(
        demand, carrying[:, None] + (1 - demand.load) / 4 * (quick - carrying[:, None])
    )
    for _ in range(_STEPS):
        excess = split.margins - demand.by_zone(np.minimum, split.margins)[zones]
        if (demand.users[zones] * split.shares * excess).sum() < _CLOSE_ENOUGH * split.cost:
            break
        trial = shifted(split.shares, split.margins, pace)
        split, pace = (trial, 1.25 * pace) if trial.cost < split.cost else (split, pace / 2)
    return split
