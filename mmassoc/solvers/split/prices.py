"""A price for each station, at which users who take their cheapest link make the best fixed split.

The alpha-optimal split (Kim, de Veciana, Yang and Venkatachalam, IEEE/ACM Transactions on
Networking 20(1), 2012) has the least

    cost = the sum over the stations of (1 - load)^(1 - alpha) / (alpha - 1).

For alpha = 2 that is the mean number of users at stations that share their time, and so the mean
delay. The cost's derivative by the load that a station is given is its price,

    price = (1 - load)^-alpha + J' price,

with J as in loads.py, and a user joins the least price / rate. The search lets users choose in just
that way, at first with some noise, and moves the prices until they fit the loads that they cause.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mmassoc.model import Network
from mmassoc.model.arrays import Floats
from mmassoc.model.softmin import softmin_shares
from mmassoc.progress import report_progress
from mmassoc.solvers.split.loads import LoadModel

_FULL = 0.97  # past this load a price grows as a power of it, so that any traffic has prices

# The noise in a user's choice, in the logarithm of a link's cost, for each round of the search.
_NOISES = np.append(np.geomspace(0.3, 0.004, 160), np.full(40, 0.004))
_FIRST_TRIED = 100  # the round from which on the prices are also tried without noise
_TRIED_EVERY = 5
_STEP, _MOMENTUM, _LARGEST_MOVE = 0.5, 0.7, 0.3
_LUMPY = 1.1  # whole zones cost this many times what shared ones would
_DEAREST = 200  # the logarithm of a price, which has to stay finite


class PricedSplit(NamedTuple):
    """Prices by station, the shares by link that go with them, and the loads and cost of those."""

    prices: Floats
    shares: Floats
    loads: Floats
    cost: float
    splits_zones: bool  # the prices alone do not give these shares


@lru_cache(maxsize=4)
def alpha_optimal_split(network: Network, alpha: float) -> PricedSplit:
    """Each zone joins its cheapest link whole, unless zones are too large to balance the loads."""
    whole, shared = priced_splits(LoadModel(network), np.log(network.link_rates), alpha)
    return shared if whole.cost > _LUMPY * shared.cost else whole


def priced_splits(
    model: LoadModel, merits: Floats, alpha: float
) -> tuple[PricedSplit, PricedSplit]:
    """The best split that was found with each zone at one station, and one that may share zones.

    A user takes the link with the least log(price) - merit. The merits are by link, and as a rule
    the logarithms of the rates.
    """
    log_prices, loads, move = np.zeros((3, model.stations))
    log_costs = -merits
    whole: PricedSplit | None = None
    for done, noise in enumerate(_NOISES):
        shares = softmin_shares(model.reach, log_prices, log_costs, noise)
        work = model.work(loads)
        loads = model.by_station(shares * work)
        own_prices, steepness = _own_prices(loads, alpha)
        prices = np.exp(log_prices)
        wanted = own_prices + model.externality(shares, loads, prices)
        if done >= _FIRST_TRIED and done % _TRIED_EVERY == 0:
            tried = _evaluated(
                model, prices, softmin_shares(model.reach, log_prices, log_costs, 0), loads, alpha
            )
            if whole is None or tried.cost < whole.cost:
                whole = tried
            report_progress(done / len(_NOISES), "solving for the stations' prices")

        # A higher price sheds load, which lowers the wanted price: Newton's step for each station.
        # A rise at all competing stations together sheds nothing, so that part is taken whole.
        stiffness = 1 + steepness * model.by_station(shares * (1 - shares) * work) / noise
        gaps = np.minimum(np.log(wanted), _DEAREST) - log_prices
        competes = 1 - 1 / stiffness
        common = competes @ gaps / max(competes.sum(), 1)
        step = (gaps - common) / stiffness
        move = np.clip(_MOMENTUM * move + _STEP * step, -_LARGEST_MOVE, _LARGEST_MOVE)
        log_prices = log_prices + move + _STEP * common
    assert whole is not None
    return whole, _evaluated(model, prices, shares, loads, alpha)._replace(splits_zones=True)


def _own_prices(loads: Floats, alpha: float) -> tuple[Floats, Floats]:
    """(1 - load)^-alpha, and the derivative of its logarithm."""
    held, beyond = np.minimum(loads, _FULL), np.maximum(loads / _FULL, 1)
    logarithms = alpha * (_FULL / (1 - _FULL) * np.log(beyond) - np.log1p(-held))
    return np.exp(np.minimum(logarithms, _DEAREST)), alpha / (1 - held) / beyond


def _evaluated(
    model: LoadModel, prices: Floats, shares: Floats, guess: Floats, alpha: float
) -> PricedSplit:
    loads = model.loads(shares, guess)
    spare = np.log1p(-np.minimum(loads, _FULL))
    costs = -spare if alpha == 1 else np.expm1((1 - alpha) * spare) / (alpha - 1)
    # The integral of the price from _FULL on.
    overload = np.maximum(loads * _own_prices(loads, alpha)[0] - _FULL * (1 - _FULL) ** -alpha, 0)
    total = np.sum(costs + overload / (1 + alpha * _FULL / (1 - _FULL)))
    return PricedSplit(prices, shares, loads, float(total), splits_zones=False)
