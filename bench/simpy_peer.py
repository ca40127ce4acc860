"""The model in SimPy: a process for each station, and an event for each packet."""

import math
import random

import numpy as np
import simpy


class Model:
    """Time is in mini-slots. Slot n's packets leave at times n L + 1 .. n L + L."""

    def __init__(self, network, scores, slots, warmup):
        self.network, self.scores, self.slots, self.warmup = network, scores.tolist(), slots, warmup
        self.random = random.Random(1)
        self.env = simpy.Environment()
        self.queues = [0] * len(network.stations)
        self.lines = [simpy.Store(self.env) for _ in network.stations]
        self.cost = self.offered = self.blocked = 0
        self.delays, self.throughputs = [], []

    def station(self, number, rate):
        log_failure = math.log(1 - rate)
        while True:
            size, joined, measured = yield self.lines[number].get()
            for _ in range(size):
                wait = 1 + int(math.log(1 - self.random.random()) / log_failure)
                yield self.env.timeout(wait)
                self.queues[number] -= 1
            if measured:
                delay = round(self.env.now - joined)
                self.delays.append(delay)
                self.throughputs.append(size / delay)

    def slot_clock(self):
        network, law = self.network, self.network.arrivals
        for slot in range(self.slots):
            measured = slot >= self.warmup
            if measured:
                self.cost += sum(
                    s.cost * x for s, x in zip(network.stations, self.queues, strict=True)
                )
            size = 0
            if self.random.random() < law.probability:
                size = self.random.randint(1, law.max_size)
                scores = [row[x] for row, x in zip(self.scores, self.queues, strict=True)]
                lowest = min(scores)
                choice = self.random.choice([i for i, s in enumerate(scores) if s == lowest])
            yield self.env.timeout(network.minislots)
            yield self.env.timeout(0)  # after the departures of the slot's last mini-slot
            self.offered += size * measured
            if size and self.queues[choice] + size > network.buffer:
                self.blocked += size * measured
            elif size:
                self.queues[choice] += size
                self.lines[choice].put((size, self.env.now, measured))


def play(network, scores, slots, warmup):
    model = Model(network, scores, slots, warmup)
    for number, station in enumerate(network.stations):
        model.env.process(model.station(number, station.rate))
    model.env.run(model.env.process(model.slot_clock()))
    throughputs = np.array(model.throughputs)
    return {
        "cost": model.cost / (slots - warmup),
        "blocked": model.blocked / model.offered,
        "delay": np.mean(model.delays),
        "throughput": throughputs.mean(),
        "fairness": throughputs.mean() ** 2 / np.mean(throughputs**2),
        **{f"delay_p{p}": np.percentile(model.delays, p) for p in (50, 95, 99)},
        **{f"throughput_p{p}": np.percentile(throughputs, p) for p in (5, 50)},
    }
