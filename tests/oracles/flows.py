"""Flows replayed in the plainest way: after every event, every rate is worked out from scratch."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from mmassoc.engine._arrivals import ArrivalDraws
from mmassoc.engine.selection import plan_for


@dataclass
class File:
    slot: int
    zone: int
    station: int
    packets: int
    link: float  # the packets in a delivery that policies see
    left: float  # packets
    size: int  # as it was offered
    area: float = 0  # under `left`
    delay: float = math.nan


def bits_per_hertz(sinr, table):
    if table is None:
        return 0.6 * math.log2(1 + min(sinr, 1000))
    reached = [rate for step_db, rate in table if sinr >= 10 ** (step_db / 10)]
    return reached[-1] if reached else table[0][1] * sinr / 10 ** (table[0][0] / 10)


def users_of(scenario, seed, replication):
    """The engine's own arrivals, which tests of their own hold to the law."""
    draws = ArrivalDraws(plan_for(scenario), seed, replication)
    for first_slot in count(0, 256):
        yield from draws.next_block(first_slot)
        yield first_slot + 255, 0, 0  # nobody, so that time passes even after a trace has ended


class Replay:
    """`packets_at(file, busy)` is what a delivery carries while that set of stations is busy."""

    def __init__(self, scenario, packets_at=None):
        self.scenario, self.network = scenario, scenario.network
        self.packets_at = packets_at or (lambda file, busy: file.link)
        self.queues = [[] for _ in self.network.stations]
        self.now, self.cost, self.busy_time = 0.0, 0.0, np.zeros(len(self.queues))
        self.delays, self.throughputs, self.measured = [], [], []

    def metrics(self, seed, replication, choose):
        scenario, network, reach = self.scenario, self.network, self.network.reach
        offered = admitted = reports = 0
        seen = self.state()
        for slot, size, zone in users_of(scenario, seed, replication):
            while network.report_slots and (reports + 1) * network.report_slots <= slot + 1 + 1e-9:
                reports += 1
                self.run_to(reports * network.report_slots)
                seen = self.state()
            self.run_to(slot + 1)
            if slot >= scenario.slots and not self.has_measured_users():
                break
            if size == 0:
                continue
            queues, users = seen if network.report_slots else self.state()
            station = choose(queues, size, zone=zone, users=users)
            links = slice(*reach.starts[zone : zone + 2])
            link = dict(zip(reach.stations[links], reach.links[links], strict=True))[station]
            room = (network.buffer + 1e-7 - self.backlog(station)) * link
            packets = size if size <= room else int(room) if network.overflow == "truncate" else 0
            file = File(slot, zone, station, packets, link, packets, size)
            if packets:
                self.queues[station].append(file)
            if self.is_measured(slot):
                self.measured.append(vars(file))
                offered, admitted = offered + size, admitted + packets
        measured = scenario.slots - scenario.warmup
        throughputs = np.array(self.throughputs)
        return {
            "cost": self.cost / network.minislots / measured,
            "blocked": 1 - admitted / offered,
            "delay": np.mean(self.delays),
            "throughput": throughputs.mean(),
            "fairness": throughputs.mean() ** 2 / np.mean(throughputs**2),
            "utilisation": self.busy_time.mean() / network.minislots / measured,
        }

    def is_measured(self, slot):
        return self.scenario.warmup <= slot < self.scenario.slots

    def has_measured_users(self):
        return any(self.is_measured(file.slot) for queue in self.queues for file in queue)

    def backlog(self, station):
        return sum(file.left / file.link for file in self.queues[station])

    def state(self):
        backlogs = [math.ceil(self.backlog(i) - 1e-7) for i in range(len(self.queues))]
        return np.array(backlogs), np.array([len(queue) for queue in self.queues])

    def speeds(self):
        """Each file that is being sent, with its packets per mini-slot."""
        busy = {station for station, queue in enumerate(self.queues) if queue}
        for station, queue in zip(self.network.stations, self.queues, strict=True):
            sending = queue if self.network.service == "shared" else queue[:1]
            for file in sending:
                yield file, station.rate * self.packets_at(file, busy) / len(sending)

    def run_to(self, slot):
        minislots = self.network.minislots
        start, horizon = self.scenario.warmup * minislots, self.scenario.slots * minislots
        while self.now < slot * minislots:
            speeds = list(self.speeds())
            ends = [slot * minislots, *(edge for edge in (start, horizon) if edge > self.now)]
            step = min([end - self.now for end in ends] + [f.left / speed for f, speed in speeds])
            is_counted = start <= self.now < horizon
            sent = {id(file): speed * step for file, speed in speeds}
            for number, queue in enumerate(self.queues):
                self.busy_time[number] += step * (is_counted and bool(queue))
                for file in queue:
                    area = (file.left - sent.get(id(file), 0) / 2) * step
                    file.area, file.left = file.area + area, file.left - sent.get(id(file), 0)
                    self.cost += is_counted * self.network.stations[number].cost * area / file.link
            self.now = self.now + step if step < min(ends) - self.now else min(ends)
            for file, speed in speeds:
                if file.left <= 1e-9 * speed:
                    self.finish(file)

    def finish(self, file):
        self.queues[file.station] = [
            other for other in self.queues[file.station] if other is not file
        ]
        if self.is_measured(file.slot):
            whole = self.now - (file.slot + 1) * self.network.minislots
            file.delay = file.area / file.packets if self.scenario.delay == "packet" else whole
            self.delays.append(file.delay)
            self.throughputs.append(file.packets / self.delays[-1])


def mapped_radio(keys):
    """`packets_at` from the keys of a deployment with a coverage map, and from nothing else."""
    radio, arrivals = keys["radio"], keys["arrivals"]
    noise_dbm = -174 + 10 * math.log10(1e6 * radio["bandwidth_mhz"]) + radio["noise_figure_db"]
    received = 10 ** (
        (radio["power_dbm"] + radio["gain_db"] - np.array(radio["map"]) - noise_dbm) / 10
    )
    leak = 10 ** (-radio["isolation_db"] / 10)
    seconds = arrivals["slot_seconds"] / keys.get("minislots", 1)

    def packets_at(file, busy):
        heard = sum(leak * received[file.zone, other] for other in busy if other != file.station)
        sinr = received[file.zone, file.station] / (1 + heard)
        bits = (
            bits_per_hertz(sinr, radio.get("rate_table")) * 1e6 * radio["bandwidth_mhz"] * seconds
        )
        return bits / (8 * arrivals["packet_bytes"])

    return packets_at
