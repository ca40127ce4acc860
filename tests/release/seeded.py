"""The seeded runs that a release's record pins. Cases may be added, but never changed."""

import csv
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import mmassoc
import mmassoc.gym

QUICK = {"replications": 2, "slots": 3000, "warmup": 300, "seed": 11, "jobs": 1}
SMALL = {"stations": 2, "max_size": 4, "minislots": 2}
TOWN = {
    "name": "town",
    "buffer": 2000,
    "layout": {"sites": 4, "spacing_m": 150},
    "users": {"count": 60, "hotspots": [{"x": 20, "y": 0, "radius_m": 30, "share": 0.4}]},
    "arrivals": {"mbps": 2200, "file_mb": [0.1, 0.4]},
}
ZONED = {
    "minislots": 2,
    "buffer": 60,
    "stations": [{"rate": 0.8, "cost": 3}, {"rate": 0.55, "cost": 2}, {"rate": 0.35}],
    "zones": [
        {"weight": 3, "links": {"bs1": 2.0, "bs2": 0.5}},
        {"weight": 2, "links": {"bs1": 0.7, "bs2": 1.5, "bs3": 3}},
        {"links": {"bs3": 1.2}},
    ],
    "arrivals": {"probability": 0.8, "size_weights": [3, 0, 1, 2]},
}
MAPPED = {
    "buffer": 2000,
    "radio": {"map": (95 + np.arange(36).reshape(12, 3) * 17 % 31).tolist()},
    "arrivals": {"mbps": 1500, "file_mb": 0.2, "file_sigma": 0.7},
}
LINK_POLICIES = "lagrangian,max-weight,whittle,snr,throughput,mixed,load,random,score-curves"


class Sticky(mmassoc.Policy):
    def start(self, network, rng):
        self.rng, self.station = rng, 0

    def choose(self, queues, size):
        if queues[self.station] > size:
            self.station = self.rng.integers(len(queues))
        return self.station


class FinishFirst(mmassoc.IndexPolicy):
    def scores(self, network, station, queue):
        return (queue[:, None] + np.arange(1, network.arrivals.max_size + 1)) / station.rate


class LeastWait(mmassoc.LinkPolicy):
    def curves(self, network, station, links):
        return mmassoc.Curves(
            queue=lambda queue: 0.1 * queue,
            total=lambda total: total / station.rate,
            airtime=np.sqrt,
            link=-0.01 * links.rates,
        )


class QuickestLink(mmassoc.Policy):
    def choose(self, queues, size, airtimes, zone):
        return int(np.argmin(queues + airtimes * (1 + zone % 2)))


def played(scenario, policies=None, **settings):
    return partial(mmassoc.tournament, scenario, policies, settings=settings, **QUICK)


def logged(on_links=False):
    users = np.arange(4000)
    zones = users * 5 % 3 if on_links else None
    trace = mmassoc.Trace(users * users % 3001, 1 + users * 7 % 9, zones)
    stations = [mmassoc.Station(0.9, 3), mmassoc.Station(0.7, 2), mmassoc.Station(0.5)]
    links = [mmassoc.Zone(**zone) for zone in ZONED["zones"]] if on_links else None
    network = mmassoc.Network(stations, trace.fit(poisson=on_links), 4, buffer=30, zones=links)
    return mmassoc.Scenario(network, slots=3000, warmup=0, trace=trace)


def wide():
    stations = [*map(mmassoc.Station, 0.3 + np.arange(21) % 5 / 10)]
    return mmassoc.Scenario(mmassoc.Network(stations, mmassoc.Arrivals(0.9, 30), 2, buffer=40))


TOURNAMENTS = {
    "plain": played("fig2a"),
    "by packet": played("fig3b", delay="packet", overflow="truncate"),
    "wide": played(wide()),
    "fading": played("hall"),
    "trace": played(logged()),
    "plugins": played("fig2b", [Sticky, FinishFirst]),
    "solved": played("fig2a", "lagrangian,optimal", **SMALL),
    "lagrangian": played("fig2b", "lagrangian"),
    "poisson": played("fig2a", "whittle,load,mixed,lagrangian", users_per_slot=0.6),
    "links": played(ZONED, LINK_POLICIES),
    "links, cut short": played(ZONED, None, buffer=9, overflow="truncate", delay="packet"),
    "links, poisson": played(ZONED, None, users_per_slot=0.9, objective="delay"),
    "links, trace": played(logged(on_links=True), "max-weight,whittle,snr"),
    "link plugins": played(TOWN, [LeastWait, QuickestLink, FinishFirst]),
    "deployment": played(TOWN, LINK_POLICIES),
    "deployment, biased": played(TOWN, "snr,mixed", **{"stations.bs2.bias_db": 6, "model": "uma"}),
    "coverage map": played(MAPPED),
    "city": played("city"),
    "office": played("office", "max-weight,whittle,snr"),
    "split": played(TOWN, "lagrangian:method=split"),
}


def figures(result):
    """Each replication's metrics, and where the users went, for the policies in rank order."""
    return {
        policy.name: policy.samples
        | {"station_share": policy.station_share, "running_cost": policy.running_cost[::25]}
        for policy in result
    }


def capacities(scenario, targets, policies):
    result = mmassoc.capacity(scenario, targets, policies, **QUICK | {"replications": 6})
    return {
        policy.name: [policy.scale.mean, *policy.scale.ci95, policy.limited_by] for policy in result
    } | {"limit": [result.limit]}


def tuned(scenario, policy):
    """The values found, what they were worth, and the first and last rows of each table."""
    with tempfile.TemporaryDirectory() as folder:
        options = {"policies": "snr", "candidates": 16, "output": folder}
        result = mmassoc.tune(scenario, policy, **options, **QUICK)
        tables = {
            file.stem: list(csv.reader(file.read_text(encoding="utf-8").splitlines()))
            for file in Path(folder).glob("tuned-tables/*.csv")
        }
    found = {name: np.ravel(value).tolist() for name, value in result.parameters.items()}
    return found | {
        "cost": result.validation["tuned"].samples["cost"],
        **{
            f"table {name}": [len(rows), *map(number, np.ravel(rows[:4] + rows[-1:]).tolist())]
            for name, rows in tables.items()
        },
    }


def number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def bounds():
    return {
        "plain": [mmassoc.bound("fig2b", optimum=False).lower_bound],
        "links": [mmassoc.bound(ZONED, optimum=False).lower_bound],
        "deployment": [mmassoc.bound(TOWN, optimum=False).lower_bound],
        "optimum": [mmassoc.bound(settings=SMALL).optimum],
    }


def episode():
    env = mmassoc.gym.AssociationEnv(TOWN, reward="delay")
    observation, info = env.reset(seed=3)
    rewards = []
    for _ in range(50):
        observation, reward, _, _, info = env.step(np.argmax(info["action_mask"]))
        rewards.append(reward)
    return {"observation": observation.tolist(), "rewards": rewards}


# Lists by name. Their numbers come from solvers and logarithms, so the last digits may differ.
ANSWERS = {
    "capacity": partial(capacities, "fig2a", {"cost": 4000}, "whittle,load"),
    "capacity of a deployment": partial(capacities, TOWN, {"delay_ms": 2.6}, "max-weight,mixed"),
    "tuned table": partial(tuned, "fig2b", "mixed"),
    "tuned curves": partial(tuned, TOWN, None),
    "tuned biases": partial(tuned, TOWN, "snr"),
    "bounds": bounds,
    "episode": episode,
}
