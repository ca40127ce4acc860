"""Describes the installed mmassoc as plain data: its names, flags, JSON keys and seeded results.

`python -m tests.release.surface > tests/release/VERSION.json` records a release. A record is never
edited afterwards.
"""

import dataclasses
import inspect
import json
import warnings

import typer.main

import mmassoc
import mmassoc.gym
from mmassoc.cli import app
from tests.release.seeded import ANSWERS, QUICK, SMALL, TOURNAMENTS, TOWN, figures


def parameters(function):
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else shown]
        for name, parameter in inspect.signature(function).parameters.items()
        for shown in [repr(parameter.default)]
    ]


def api():
    """The members of each public class, and the parameters of all that can be called."""
    public = {name: getattr(mmassoc, name) for name in mmassoc.__all__}
    public |= {f"gym.{name}": getattr(mmassoc.gym, name) for name in mmassoc.gym.__all__}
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
        "deployment": mmassoc.tournament(TOWN, "snr,max-weight", bound=True, **QUICK),
        "index on links": mmassoc.index(TOWN, settings={"buffer": 50}),
        "describe": mmassoc.describe(TOWN),
        "capacity": mmassoc.capacity(TOWN, {"delay_ms": 10}, "snr", **QUICK),
        "tune": mmassoc.tune(TOWN, "mixed", policies="snr", candidates=8, **QUICK),
    }
    return sorted(
        path
        for name, result in results.items()
        for path in key_paths({"json": result.to_dict(), "csv": result.rows()}, name)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mmassoc.MmassocWarning)
    record = dict(zip(["names", "signatures"], api(), strict=True))
    record |= {
        "flags": flags(),
        "keys": keys(),
        "seeded": {case: figures(play()) for case, play in TOURNAMENTS.items()},
        "answers": {case: answer() for case, answer in ANSWERS.items()},
    }
    print("{" + ",\n".join(f'"{key}": {json.dumps(part)}' for key, part in record.items()) + "}")
