"""What unstable means: a station is offered more work than it can serve, and the run shows it.

The evidence is a station's net input: the work that it was offered, less the service available to
it. Over the available service that is its load less 1, whatever the queue held at the start, so no
warm-up biases it. It is taken over the second half of the measured slots, and averaged over the
replications.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from mmassoc.engine.tally import HORIZON, MIDWAY, START, Tally
from mmassoc.model import Network, Scenario
from mmassoc.model.arrays import Floats
from mmassoc.results.statistics import Estimate, estimate, half_widths

Mask = NDArray[np.bool_]

_MOST_IDLE = 0.01  # share of its service, for a station that counts as always busy
_LEAST_FILES = 10  # in a queue that has run away; the paper's buffers hold fewer
_LEAST_PACE = 0.5  # of the mean growth since slot 0; a queue that slows more is levelling off
_STRICTNESS = 25  # makes a false alarm 25 times rarer than under a 95% interval: 0.1%
_FULL = 0.8  # share of the buffer
_COMPARABLE = 10  # neither of two amounts is more than this many times the other


def is_unstable(scenario: Scenario, tallies: Sequence[Tally]) -> bool:
    """Whether some queue is clearly running away, or did so until it filled a long buffer."""
    if any(tally.ran_away for tally in tallies):
        return True
    return bool(StationWork(scenario, tallies).unsettled().any())


def overloaded_stations(scenario: Scenario, tallies: Sequence[Tally]) -> list[int]:
    """Under an unstable policy, the stations that make it so, and any other that is overloaded."""
    work = StationWork(scenario, tallies)
    culprits = work.growing() if work.ran_away else work.unsettled()
    return np.flatnonzero(culprits | work.is_clearly_overloaded(START)).tolist()


class StationWork:
    """The stations' totals in several replications, by [reading, replication, station]."""

    def __init__(self, scenario: Scenario, tallies: Sequence[Tally]) -> None:
        self.scenario = scenario
        totals = np.array([tally.stations for tally in tallies])
        self.available, self.idle, self.lost, self.backlog = totals.transpose(1, 2, 0, 3)
        self.blocked_packets = np.mean([tally.blocked_packets for tally in tallies])
        self.least_backlog = _LEAST_FILES * scenario.network.typical_airtime
        self.ran_away = any(tally.ran_away for tally in tallies)
        # A run that was cut short has no second half, so loads are then taken over all of each run.
        self._since = START if self.ran_away else MIDWAY

    def net_input(self, since: int) -> Floats:
        """By [replication, station], from that reading to the horizon."""
        return _change(self.backlog + self.lost - self.idle, since)

    def loads(self) -> Floats:
        """By [replication, station], the work offered over the mean service available."""
        available, net_input = _change(self.available, self._since), self.net_input(self._since)
        mean = np.where(available.mean(axis=0) > 0, available.mean(axis=0), np.inf)
        if self.ran_away:  # the runs' lengths differ, and their spread counts too: the delta method
            net_input = net_input - net_input.mean(axis=0) * (available / mean - 1)
        return np.asarray(1 + net_input / mean)

    def load(self, stations: Mask) -> Estimate:
        """Of these stations together."""
        available = _change(self.available, self._since).mean(axis=0)[stations]
        loads = np.average(self.loads()[:, stations], axis=1, weights=np.maximum(available, 1))
        return estimate(loads.tolist())

    def always_busy(self) -> Mask:
        idle, available = _change(self.idle, MIDWAY), _change(self.available, MIDWAY)
        return np.asarray(idle.mean(axis=0) <= _MOST_IDLE * available.mean(axis=0))

    def unsettled(self) -> Mask:
        return (self.growing() & self.is_clearly_overloaded(MIDWAY)) | self.filled()

    def growing(self) -> Mask:
        """The stations that are always busy, and whose long queue has kept up its growth.

        A policy may keep a cheap station busy with a queue that has levelled off, and a log may
        end in a burst after a quiet time. Neither counts. Where the engine saw a queue run away,
        it is the longest.
        """
        scenario = self.scenario
        excess = (self.backlog[HORIZON] + _change(self.lost, START)).mean(axis=0)
        if self.ran_away:
            return np.asarray(excess == excess.max())
        steady = excess * (scenario.slots - scenario.warmup) / 2 / scenario.slots
        keeps_pace = self.net_input(MIDWAY).mean(axis=0) > _LEAST_PACE * steady
        return np.asarray(self.always_busy() & (excess > self.least_backlog) & keeps_pace)

    def filled(self) -> Mask:
        """The stations whose long buffer filled while it was being measured.

        In the paper's model a full buffer shows as blocking, and is not instability. But one that
        took in a fair part of the overload on its way there leaves figures that have not settled.
        """
        least = max(_FULL * self.scenario.network.buffer, self.least_backlog)
        is_full = self.always_busy() & (self.backlog[HORIZON].mean(axis=0) > least)
        filled = is_full & self.is_clearly_overloaded(START)
        taken_in = _change(self.backlog, START).mean(axis=0)[filled].sum()
        is_fair_part = taken_in / _COMPARABLE < self.blocked_packets < taken_in * _COMPARABLE
        return np.asarray(filled & is_fair_part)

    def is_clearly_overloaded(self, since: int) -> Mask:
        """By station, whether its net input is above zero beyond chance, over all the stations.

        A t interval needs several replications, so the spread that independent arrivals would give
        serves as well where it is narrower.
        """
        net_input = self.net_input(since)
        replications, stations = net_input.shape
        variance = _change(self.available, since).mean(axis=0) * _dispersion(self.scenario.network)
        margin = NormalDist().inv_cdf(1 - 0.025 / stations) * np.sqrt(variance / replications)
        if replications > 1:
            margin = np.minimum(margin, half_widths(net_input, _STRICTNESS * stations))
        return np.asarray(net_input.mean(axis=0) > margin)


def _change(total: Floats, since: int) -> Floats:
    return np.asarray(total[HORIZON] - total[since])


def _dispersion(network: Network) -> float:
    """The variance of the net input per delivery at a load of 1: Poisson users', and service's."""
    law = network.arrivals
    mean_square = law.size_probabilities @ np.arange(1.0, len(law.size_probabilities) + 1) ** 2
    return float(network.typical_airtime * mean_square / law.mean_size**2 + 1)
