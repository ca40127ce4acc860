"""A policy's figures by station and by zone, as the fields of `PolicyResult`.

Each figure of a station is a ratio of two sums, such as its users' delays over their number. So
every user counts alike, and a replication in which the station had none does no harm. The interval
is the ratio estimator's: a t interval for numerator - ratio * denominator, over independent units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mmassoc.engine.tally import HORIZON, START, StationUsers, Tally
from mmassoc.model import Network, Scenario
from mmassoc.model.arrays import Floats
from mmassoc.results.statistics import t_quantile
from mmassoc.results.tournament import STATION_FIGURES

_MOST_FREEDOM = 120  # more would narrow an interval by under 1%, and each quantile takes time
_TALLIES_AT_ONCE = 64


class StationRatios:
    """Running sums over units, which are replications or drops. None of them is kept."""

    def __init__(self, stations: int) -> None:
        shape = len(STATION_FIGURES), stations
        self._units = 0
        self._measured = np.zeros(shape)  # the units whose denominator is above 0
        self._sums = np.zeros((2, *shape))
        self._products = np.zeros((2, 2, *shape))

    @classmethod
    def over(cls, scenario: Scenario, tallies: Sequence[Tally]) -> Self:
        ratios = cls(len(scenario.network.stations))
        for first in range(0, len(tallies), _TALLIES_AT_ONCE):
            ratios.add(_terms(scenario, tallies[first : first + _TALLIES_AT_ONCE]))
        return ratios

    def add(self, terms: Floats) -> None:
        """`terms` is by [unit, numerator or denominator, figure, station]."""
        self._units += len(terms)
        self._measured += (terms[:, 1] > 0).sum(axis=0)
        self._sums = np.concatenate([[self._sums], terms]).sum(axis=0)  # strictly in order
        self._products += (terms[:, :, None] * terms[:, None]).sum(axis=0)

    def mean_terms(self) -> Floats:
        """All the units so far as one, as a drop's replications are."""
        return self._sums / self._units

    def fields(self) -> dict[str, Any]:
        (squares, crossed), (_, weight_squares) = self._products
        freedom = np.clip(self._measured - 1, 0, _MOST_FREEDOM).astype(int)
        quantiles = np.full(_MOST_FREEDOM + 1, np.nan)
        for count in set(freedom.ravel().tolist()) - {0}:
            quantiles[count] = t_quantile(count, 0.95)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = self._sums[0] / self._sums[1]
            residuals = np.maximum(squares - 2 * ratios * crossed + ratios**2 * weight_squares, 0)
            errors = np.sqrt(residuals * self._measured / (self._measured - 1)) / self._sums[1]
        means = dict(zip(STATION_FIGURES, map(_listed, ratios), strict=True))
        widths = dict(zip(STATION_FIGURES, map(_listed, quantiles[freedom] * errors), strict=True))
        return {f"station_{name}": values for name, values in means.items()} | {
            "station_half_widths": widths if self._units > 1 else {}
        }


def _terms(scenario: Scenario, tallies: Sequence[Tally]) -> Floats:
    users = StationUsers(*np.array([tally.by_station for tally in tallies]).swapaxes(0, 1))
    totals = np.array([tally.stations for tally in tallies])
    available, idle, lost, growth = (totals[:, :, HORIZON] - totals[:, :, START]).swapaxes(0, 1)
    if not scenario.network.has_links:  # a delivery is a packet, and may not be counted as lost
        lost = users.blocked_packets
    ones = np.ones_like(available)
    slots = ones * [[tally.measured_slots] for tally in tallies]  # fewer if a queue ran away
    ratios = {
        "utilisation": (np.array([tally.utilisation() for tally in tallies]), ones),
        "load": (np.maximum(available - idle + growth + lost, 0), available),
        "users": (users.admitted_users, slots / (scenario.slots - scenario.warmup)),
        "traffic": (users.admitted_packets, slots),
        "delay": (users.delay_sum, users.finished_users),
        "blocked": (users.blocked_packets, users.admitted_packets + users.blocked_packets),
    }
    return np.array([ratios[name] for name in STATION_FIGURES]).transpose(2, 1, 0, 3)


@dataclass(frozen=True)
class ZoneFigures:
    """From the replications that the plan maps, of which there are none without links."""

    zone_station: list[int | None] | None = None
    zone_users: list[int] | None = None
    zone_delay: list[float | None] | None = None
    zone_throughput: list[float | None] | None = None

    @classmethod
    def over(cls, network: Network, tallies: Sequence[Tally]) -> Self:
        by_link = [tally.users_by_link for tally in tallies if tally.users_by_link is not None]
        if not by_link:
            return cls()
        sent = np.sum(by_link, axis=0)
        usual = network.reach.best(sent)
        stations = zip(network.reach.stations[usual].tolist(), sent[usual].tolist(), strict=True)
        by_zone = [tally.by_zone for tally in tallies if tally.by_zone is not None]
        users, delays, throughputs = np.sum(by_zone, axis=0).T
        with np.errstate(invalid="ignore"):
            return cls(
                [station if count else None for station, count in stations],
                users.astype(int).tolist(),
                _listed(delays / users),
                _listed(throughputs / users),
            )


def _listed(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
