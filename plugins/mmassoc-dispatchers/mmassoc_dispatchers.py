"""Three callback policies, and a template for any that keeps state or draws at random."""

import numpy as np
from numpy.typing import NDArray

import mmassoc


class RoundRobin(mmassoc.Policy):
    """Take the stations in turn."""

    name = "round-robin"

    def start(self, network: mmassoc.Network, rng: np.random.Generator) -> None:
        self.turn = -1

    def choose(self, queues: NDArray[np.int64], size: int) -> int:
        self.turn = (self.turn + 1) % len(queues)
        return self.turn


class PowerOfD(mmassoc.Policy):
    """Join the shortest of d queues sampled at random."""

    name = "power-of-d"

    def __init__(self, d: int = 2) -> None:
        if d < 1 or d != int(d):
            raise ValueError(f"d must be a whole number of at least 1, not {d}")
        self.d = int(d)

    def start(self, network: mmassoc.Network, rng: np.random.Generator) -> None:
        self.rng = rng
        self.stations = list(range(len(network.stations)))

    def choose(self, queues: NDArray[np.int64], size: int) -> int:
        # The first d steps of a shuffle: distinct stations in random order, so ties are fair.
        stations = self.stations
        for i in range(min(self.d, len(stations))):
            other = i + int(self.rng.random() * (len(stations) - i))
            stations[i], stations[other] = stations[other], stations[i]
        return min(stations[: self.d], key=queues.item)


class JoinIdleQueue(mmassoc.Policy):
    """Join a random idle station, or any station if none is idle."""

    name = "join-idle"

    def start(self, network: mmassoc.Network, rng: np.random.Generator) -> None:
        self.rng = rng

    def choose(self, queues: NDArray[np.int64], size: int) -> int:
        idle = [station for station, queue in enumerate(queues.tolist()) if queue == 0]
        candidates = idle or range(len(queues))
        return candidates[int(self.rng.random() * len(candidates))]


@mmassoc.hookimpl
def mmassoc_policies() -> list[type[mmassoc.Policy]]:
    return [RoundRobin, PowerOfD, JoinIdleQueue]
