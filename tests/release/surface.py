"""Describes the installed mmassoc as plain data: its names, flags, JSON keys and seeded results.

`python -m tests.release.surface > tests/release/VERSION.json` records a release. A record is never
edited afterwards.
"""

import dataclasses
import inspect
import json
import warnings

import numpy as np
import typer.main

import mmassoc
import mmassoc.gym
from mmassoc.cli import app

QUICK = {"replications": 2, "slots": 3000, "warmup": 300, "seed": 11, "jobs": 1}
SMALL = {"stations": 2, "max_size": 4, "minislots": 2}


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


def parameters(function):
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else shown]
        for name, parameter in inspect.signature(function).parameters.items()
        for shown in [repr(parameter.default)]
    ]


def api():
    """The members of each public class, and the parameters of all that can be called."""
    public = {name: getattr(mmassoc, name) for name in mmassoc.__all__}
    public["gym.AssociationEnv"] = mmassoc.gym.AssociationEnv
    names, signatures = set(public), {}
    for name, value in public.items():
        if inspect.isclass(value):
            members = {key: getattr(value, key) for key in dir(value) if key[0] != "_"}
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            names |= {f"{name}.{key}" for key in [*members, *(field.name for field in fields)]}
            members["__init__"] = value.__init__
            signatures |= {
                f"{name}.{key}": parameters(member)
                for key, member in members.items()
                if inspect.isfunction(member) and member.__module__.startswith("mmassoc")
            }
        elif inspect.isfunction(value):
            signatures[name] = parameters(value)
    return sorted(names), signatures


def flags():
    return sorted(
        f"{name} {flag}"
        for name, command in typer.main.get_command(app).commands.items()
        for parameter in command.params
        for flag in [*parameter.opts, *parameter.secondary_opts]
    )


def key_paths(value, path):
    if isinstance(value, dict):
        inner = (key_paths(item, f"{path}.{key}") for key, item in value.items())
    else:
        inner = (key_paths(item, path) for item in value) if isinstance(value, list) else ()
    return {path}.union(*inner)


def keys():
    results = {
        "tournament": mmassoc.tournament(settings=SMALL, bound=True, **QUICK),
        "sweep": mmassoc.sweep("hall", {"buffer": [90, 99]}, "load,snr", **QUICK),
        "index": mmassoc.index(settings=SMALL),
        "bound": mmassoc.bound(settings=SMALL),
        "check-policy": mmassoc.check_policy("load"),
        "policies": mmassoc.list_policies(),
        "scenarios": mmassoc.list_scenarios(),
    }
    return sorted(
        path
        for name, result in results.items()
        for path in key_paths({"json": result.to_dict(), "csv": result.rows()}, name)
    )


def seeded():
    """Each replication's metrics, and where the users went, for the policies in rank order."""
    users = np.arange(4000)
    trace = mmassoc.Trace(users * users % 3001, 1 + users * 7 % 9)
    stations = [mmassoc.Station(0.9, 3), mmassoc.Station(0.7, 2), mmassoc.Station(0.5)]
    logged = mmassoc.Network(stations, trace.fit(), 4, buffer=30)
    rates = 0.3 + np.arange(21) % 5 / 10
    wide = mmassoc.Network([*map(mmassoc.Station, rates)], mmassoc.Arrivals(0.9, 30), 2, buffer=40)
    by_packet = {"delay": "packet", "overflow": "truncate"}
    results = {
        "plain": mmassoc.tournament("fig2a", **QUICK),
        "by packet": mmassoc.tournament("fig3b", settings=by_packet, **QUICK),
        "wide": mmassoc.tournament(mmassoc.Scenario(wide), **QUICK),
        "fading": mmassoc.tournament("hall", **QUICK),
        "trace": mmassoc.tournament(
            mmassoc.Scenario(logged, slots=3000, warmup=0, trace=trace), **QUICK
        ),
        "plugins": mmassoc.tournament("fig2b", [Sticky, FinishFirst], **QUICK),
        "solved": mmassoc.tournament("fig2a", "lagrangian,optimal", settings=SMALL, **QUICK),
        "lagrangian": mmassoc.tournament("fig2b", "lagrangian", **QUICK),
    }
    return {
        case: {
            policy.name: policy.samples
            | {"station_share": policy.station_share, "running_cost": policy.running_cost[::25]}
            for policy in result
        }
        for case, result in results.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", mmassoc.MmassocWarning)
    record = dict(zip(["names", "signatures"], api(), strict=True))
    record |= {"flags": flags(), "keys": keys(), "seeded": seeded()}
    print("{" + ",\n".join(f'"{key}": {json.dumps(part)}' for key, part in record.items()) + "}")
