"""Turns what a user asks for, such as "whittle,mixed:weight=0.3", into labelled policy objects."""

import contextlib
import inspect
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from mmassoc.errors import InputError, suggestion
from mmassoc.model import Network
from mmassoc.policies.base import Policy
from mmassoc.policies.builtin import LINK_LINEUP, PLAIN_LINEUP
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.hooks import PROJECT
from mmassoc.policies.registry import Offer, PluginFiles, Registry, policy_name

PolicyRequest = str | Policy | type[Policy]
PolicyRequests = PolicyRequest | Iterable[PolicyRequest] | None


@dataclass(frozen=True)
class Entrant:
    """A policy as it enters a tournament."""

    label: str
    policy: Policy
    origin: str
    source: str | None = None
    on_links: bool | None = None  # of a default entrant: the only kind of network that it plays on

    def plays_on(self, network: Network) -> bool:
        return self.on_links in (None, network.has_links)


def load_policy(request: str, *, plugins: PluginFiles = ()) -> Policy:
    """A new policy object for a name such as "whittle" or "mixed:weight=0.3"."""
    return _from_text(request, Registry(plugins)).policy


def enter(requests: PolicyRequests, plugins: PluginFiles = ()) -> list[Entrant]:
    """Without requests, both default line-ups and whatever the plugin files offer."""
    registry = Registry(plugins)
    if requests is None:
        entrants = [
            _by_default(offer, registry)
            for offer in registry.offers
            if offer.policy_class in (*PLAIN_LINEUP, *LINK_LINEUP) or offer.source is not None
        ]
    else:
        entrants = [
            _from_text(request, registry) if isinstance(request, str) else _from_object(request)
            for request in _listed(requests)
        ]
    if not entrants:
        raise InputError("policies is empty; name at least one, as in whittle,load")
    return _with_distinct_labels(entrants)


def parameter_defaults(policy_class: type[Policy]) -> dict[str, object]:
    """The constructor's keywords."""
    return {
        name: parameter.default
        for name, parameter in inspect.signature(policy_class).parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def parameter_text(value: object) -> str:
    """A value as it would be typed after `key=`."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def _by_default(offer: Offer, registry: Registry) -> Entrant:
    on_plain, on_links = offer.policy_class in PLAIN_LINEUP, offer.policy_class in LINK_LINEUP
    entrant = _construct(offer, registry.request_for(offer), {})
    return replace(entrant, on_links=None if on_plain == on_links else on_links)


def _listed(requests: PolicyRequest | Iterable[PolicyRequest]) -> list[PolicyRequest]:
    if isinstance(requests, str) or not isinstance(requests, Iterable):
        requests = [requests]
    listed: list[PolicyRequest] = []
    for request in requests:
        if isinstance(request, str):
            # A comma before `key=` goes on with the parameters of the same policy.
            joined = re.sub(r",(?=\s*\w+\s*=)", ":", request)
            listed += [part.strip() for part in joined.split(",") if part.strip()]
        else:
            listed.append(request)
    return listed


def _from_text(request: str, registry: Registry) -> Entrant:
    name, *settings = (part.strip() for part in request.split(":"))
    offer = registry.find(name)
    defaults = parameter_defaults(offer.policy_class)
    arguments = {}
    with blamed_on(name):
        for setting in settings:
            key, equals, text = (part.strip() for part in setting.partition("="))
            if key not in defaults:
                raise InputError(f"there is no parameter {key!r}. {suggestion(key, defaults)}")
            if not equals or not text or key in arguments:
                raise InputError(f"{key} needs exactly one value, as in {name}:{key}=VALUE")
            arguments[key] = _parameter_value(key, text, defaults[key])
    return _construct(offer, ":".join([name, *settings]), arguments)


def _parameter_value(key: str, text: str, default: object) -> object:
    """The default's type says how to read the text."""
    if isinstance(default, str):
        return text
    value: object = {"true": True, "false": False, "none": None}.get(text.lower(), text)
    for number in (float, int):
        with contextlib.suppress(ValueError):
            value = number(text)
    if isinstance(default, bool):
        if value not in (True, False):
            raise InputError(f"{key} must be true or false, not {text!r}")
        return bool(value)
    not_finite = isinstance(value, float) and not math.isfinite(value)
    if not_finite or (isinstance(default, int | float) and isinstance(value, str | bool)):
        raise InputError(f"{key} must be a finite number, not {text!r}")
    return value


def _construct(offer: Offer, label: str, arguments: dict[str, object]) -> Entrant:
    with blamed_on(label):
        for key, default in parameter_defaults(offer.policy_class).items():
            if default is inspect.Parameter.empty and key not in arguments:
                raise InputError(f"{key} has no default; set it as {offer.name}:{key}=VALUE")
        try:
            policy = offer.policy_class(**arguments)
        except ValueError as error:
            if not arguments:
                raise
            raise InputError(str(error)) from None
    return Entrant(label, policy, f"{offer.origin} {offer.version or ''}".strip(), offer.source)


def _from_object(request: Policy | type[Policy]) -> Entrant:
    policy_class = request if isinstance(request, type) else type(request)
    if not issubclass(policy_class, Policy):
        raise InputError(f"{request!r} is neither a policy's name, nor a Policy or an IndexPolicy")
    origin, source = f"{policy_class.__module__}.{policy_class.__qualname__}", None
    with contextlib.suppress(OSError, TypeError):  # a notebook may keep no source
        source = None if origin.startswith(f"{PROJECT}.") else inspect.getsource(policy_class)
    if isinstance(request, type):
        return _construct(Offer(request, origin, source=source), policy_name(request), {})
    changed = [
        f"{key}={parameter_text(value)}"
        for key, default in parameter_defaults(policy_class).items()
        if isinstance(value := getattr(request, key, None), int | float | str)
        and key != "name"
        and str(value) != str(default)
    ]
    return Entrant(":".join([str(policy_name(request)), *changed]), request, origin, source)


def _with_distinct_labels(entrants: list[Entrant]) -> list[Entrant]:
    distinct: dict[str, Entrant] = {}
    for entrant in entrants:
        label, copy = entrant.label, 1
        while label in distinct:
            copy += 1
            label = f"{entrant.label}#{copy}"
        distinct[label] = replace(entrant, label=label)
    return list(distinct.values())
