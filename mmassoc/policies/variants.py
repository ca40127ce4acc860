"""Entrants whose parameters a sweep varies, by keys such as "mixed:weight"."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import cloudpickle

from mmassoc.errors import InputError, suggestion
from mmassoc.policies.entrants import Entrant, enter
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.parameters import (
    constructed,
    parameter_defaults,
    parameter_text,
    parsed_parameter,
)
from mmassoc.policies.registry import PluginFiles, policy_name


def joined_by_varied(
    lineup: list[Entrant], keys: Iterable[str], plugins: PluginFiles
) -> list[Entrant]:
    """The default line-up, with each varied policy playing on every network."""
    for key in keys:
        name = key.rpartition(":")[0]
        labels = _labels_meant(name, lineup)
        lineup = [replace(one, is_default=False) if one.label in labels else one for one in lineup]
        if not labels:
            lineup += enter(name, plugins)
    return lineup


def varied(entrants: list[Entrant], parameters: Mapping[str, object]) -> list[Entrant]:
    """The same entrants under the same labels, with those parameters set."""
    changes: dict[str, dict[str, object]] = {entrant.label: {} for entrant in entrants}
    for key, value in parameters.items():
        name, _, parameter = key.rpartition(":")
        if not (labels := _labels_meant(name, entrants)):
            raise InputError(
                f"{name!r} is varied, but is not among the policies. {suggestion(name, changes)}"
            )
        for label in labels:
            if parameter in changes[label]:
                raise InputError(f"{label}:{parameter} is varied twice")
            changes[label][parameter] = value
    return [_rebuilt(one, changes[one.label]) if changes[one.label] else one for one in entrants]


def _labels_meant(name: str, entrants: list[Entrant]) -> list[str]:
    """The entrant with that label, or else all who play the policy of that name."""
    return [one.label for one in entrants if one.label == name] or [
        one.label for one in entrants if name in (one.parsed_request.name, policy_name(one.policy))
    ]


def _rebuilt(entrant: Entrant, changes: Mapping[str, object]) -> Entrant:
    policy_class = type(entrant.policy)
    defaults = parameter_defaults(policy_class)
    with blamed_on(entrant.label):
        arguments = dict(arguments_of(entrant))
        for key, value in changes.items():
            if entrant.parsed_request.sets(key):
                raise InputError(f"{key} is both set and varied")
            # A list has no form as text. All else is read as if it had been typed after `key=`.
            is_list = isinstance(value, list) and key in defaults
            arguments[key] = (
                value if is_list else parsed_parameter(key, parameter_text(value), defaults)
            )
        policy = constructed(policy_class, arguments)
    return replace(entrant, policy=policy, arguments=arguments, is_varied=True)


def arguments_of(entrant: Entrant) -> Mapping[str, object]:
    """Those read from a ready-made object are trusted only if they make that very object again."""
    if entrant.arguments is not None:
        return entrant.arguments
    policy = entrant.policy
    arguments = {
        key: getattr(policy, key)
        for key in parameter_defaults(type(policy))
        if hasattr(policy, key)
    }
    try:
        if cloudpickle.dumps(vars(type(policy)(**arguments))) == cloudpickle.dumps(vars(policy)):
            return arguments
    except Exception:
        pass
    raise InputError(
        "this object holds more than its constructor's keywords tell, so it cannot be made again "
        "with other values. Enter its class or its name instead"
    )
