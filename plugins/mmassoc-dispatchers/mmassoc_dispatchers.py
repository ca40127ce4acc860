"""Three callback policies, and a template for any that keeps state or draws at random.

Each asks for `airtimes`, which is infinite at the stations that the user cannot reach. Airtimes
also tell the size of the file, so each states with `reads_size` that it makes no use of that.
"""

import numpy as np
from numpy.typing import NDArray

import mmassoc

Queues = NDArray[np.int64]
Airtimes = NDArray[np.float64] | None


def in_reach(queues: Queues, airtimes: Airtimes) -> list[int]:
    """The stations that the user can join."""
    if airtimes is None:
        return list(range(len(queues)))
    return np.isfinite(airtimes).nonzero()[0].tolist()


class RoundRobin(mmassoc.Policy):
    """Take the stations in turn, passing over those out of reach."""

    name = "round-robin"
    reads_size = False

    def start(self, network: mmassoc.Network, rng: np.random.Generator) -> None:
        self.turn = -1

    def choose(self, queues: Queues, size: int, airtimes: Airtimes = None) -> int:
        stations = in_reach(queues, airtimes)
        self.turn = next((station for station in stations if station > self.turn), stations[0])
        return self.turn


class PowerOfD(mmassoc.Policy):
    """Join the shortest of d queues sampled at random."""

    name = "power-of-d"
    reads_size = False

    def __init__(self, d: int = 2) -> None:
        if d < 1 or d != int(d):
            raise ValueError(f"d must be a whole number of at least 1, not {d}")
        self.d = int(d)

    def start(self, network: mmassoc.Network, rng: np.random.Generator) -> None:
        self.rng = rng
        self.stations = list(range(len(network.stations)))

    def choose(self, queues: Queues, size: int, airtimes: Airtimes = None) -> int:
        # The first d steps of a shuffle: distinct stations in random order, so ties are fair.
        stations = in_reach(queues, airtimes)
        if len(stations) == len(self.stations):
            stations = self.stations
        for i in range(min(self.d, len(stations))):
            other = i + int(self.rng.random() * (len(stations) - i))
            stations[i], stations[other] = stations[other], stations[i]
        return min(stations[: self.d], key=queues.item)


class JoinIdleQueue(mmassoc.Policy):
    """Join a random idle station, or any station if none is idle."""

    name = "join-idle"
    reads_size = False

    def start(self, network: mmassoc.Network, rng: np.random.Generator) -> None:
        self.rng = rng

    def choose(self, queues: Queues, size: int, airtimes: Airtimes = None) -> int:
        stations = in_reach(queues, airtimes)
        candidates = [station for station in stations if queues.item(station) == 0] or stations
        return candidates[int(self.rng.random() * len(candidates))]


@mmassoc.hookimpl
def mmassoc_policies() -> list[type[mmassoc.Policy]]:
    return [RoundRobin, PowerOfD, JoinIdleQueue]
