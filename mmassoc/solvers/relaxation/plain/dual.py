"""The dual function with a price for each file size, and Newton's method for its maximum."""

import copy
import math
from collections import Counter
from typing import Any

import numpy as np
from scipy.optimize import minimize

from mmassoc.model import Network
from mmassoc.model.arrays import Floats
from mmassoc.solvers.objective import StageCost
from mmassoc.solvers.relaxation.plain.station import PricedStation

_COLD = 1e-7  # a temperature at which the smoothing no longer shows
_MOST_KNOTS = 16
_MOST_WORK = 1e9  # multiplications in one pass over the stations; a few minutes in all


class PlainDual:
    """Stations of one stage cost are solved once. Temperatures are shares of the prices.

    It raises a TooLargeError rather than take more than `memory` bytes.
    """

    def __init__(self, network: Network, memory: int) -> None:
        kinds = [StageCost.of(network, station) for station in network.stations]
        self.counts = Counter(kinds)
        examples = dict(zip(kinds, network.stations, strict=True))
        self.stations = {
            kind: PricedStation(
                station, network, _MOST_WORK / len(examples), memory / len(examples)
            )
            for kind, station in examples.items()
        }
        self.chances = network.arrivals.packet_probabilities[1:]
        self.shapes = _price_shapes(self.chances)

    def unassigned(self) -> Floats:
        """The chance that a slot brings a file of each size, less the stations' admissions."""
        taken = sum(self.counts[kind] * at.admitted_shares() for kind, at in self.stations.items())
        return self.chances * (1 - taken)

    def stage_cost(self, prices: Floats) -> float:
        """Of the current solution, with what is left unassigned charged at its price."""
        held = sum(self.counts[kind] * at.stage_cost() for kind, at in self.stations.items())
        return float(held + self.unassigned() @ prices)

    def certified_bound(self, prices: Floats) -> float:
        terms = list(self.chances * prices)
        for kind, smoothed in self.stations.items():
            station = copy.copy(smoothed)
            station.solve(prices, _COLD * prices)
            terms.append(self.counts[kind] * station.certified_gain(prices))
        return math.fsum(terms)

    def best_prices(self, start: Floats, temperature: float) -> Floats:
        """Maximise the smoothed dual: the stations then take each size once between them."""
        temperatures, scale = temperature * start, self.chances @ start
        solved_at = None

        def prices_at(point: Floats) -> Floats:
            nonlocal solved_at
            prices: Floats = start * np.exp(self.shapes @ point)
            if solved_at is None or not np.array_equal(point, solved_at):
                for station in self.stations.values():
                    station.solve(prices, temperatures)
                solved_at = point.copy()
            return prices

        def loss(point: Floats) -> tuple[float, Floats]:
            prices = prices_at(point)
            gains = sum(self.counts[kind] * at.gain for kind, at in self.stations.items())
            dual, slope = self.chances @ prices + gains, (self.unassigned() * prices) @ self.shapes
            return float(-dual / scale), -slope / scale

        def hessian(point: Floats) -> Floats:
            """Without the term from the exponential, which vanishes at the maximum."""
            directions = prices_at(point)[:, None] * self.shapes
            parts = [
                self.counts[kind] * station.curvature(directions, temperatures)
                for kind, station in self.stations.items()
            ]
            curvature = np.sum(parts, axis=0) / scale
            # A size that no station is near indifference about has none, and SciPy divides by it.
            return np.asarray(curvature + (1e-10 * curvature.trace() + 1e-12) * np.eye(len(point)))

        knots = self.shapes.shape[1]
        options: Any = {
            # With one station the dual has no maximum, only a limit: the exact cost.
            "gtol": 5e-5 if self.counts.total() > 1 else 1e-7,
            "maxiter": 60,
            "initial_trust_radius": min(2 * temperature, 0.1) * math.sqrt(knots),
            "max_trust_radius": 0.25 * math.sqrt(knots),
        }
        best = minimize(
            loss, np.zeros(knots), jac=True, hess=hessian, method="trust-exact", options=options
        )
        return prices_at(best.x)


def _price_shapes(chances: Floats) -> Floats:
    """Columns that interpolate between knots, so that many sizes need few unknowns."""
    sizes, knots = np.arange(1, len(chances) + 1), np.flatnonzero(chances) + 1
    if len(knots) > _MOST_KNOTS:
        # Denser among small sizes, where the price bends most.
        knots = knots[
            np.unique(((len(knots) - 1) * np.linspace(0, 1, _MOST_KNOTS) ** 1.5).astype(int))
        ]
    return np.column_stack([np.interp(sizes, knots, unit) for unit in np.eye(len(knots))])
