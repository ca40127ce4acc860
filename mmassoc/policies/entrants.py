"""Turns what a user asks for, such as "whittle,mixed:weight=0.3", into labelled policy objects."""

import contextlib
import inspect
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from mmassoc.errors import InputError, located, suggestion
from mmassoc.model import Network
from mmassoc.policies.base import Policy
from mmassoc.policies.builtin import LINK_LINEUP, PLAIN_LINEUP
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.hooks import PROJECT
from mmassoc.policies.registry import Offer, PluginFiles, Registry, policy_name
from mmassoc.policies.tuned import SUFFIX, TunedFile, TunedOn

PolicyRequest = str | Policy | type[Policy]
PolicyRequests = PolicyRequest | Iterable[PolicyRequest] | Mapping[str, PolicyRequest] | None

_LABEL_KEY = "label"


@dataclass(frozen=True)
class Entrant:
    """A policy as it enters a tournament."""

    label: str
    policy: Policy
    origin: str
    source: str | None = None
    on_links: bool | None = None  # of a default entrant: the only kind of network that it plays on
    request: str = ""  # the text that a label of the user's choosing stands for, or else the label
    arguments: Mapping[str, object] | None = None  # to its constructor; None if it came ready-made
    is_varied: bool = False  # it differs between the points of a sweep
    tuned_on: TunedOn | None = None  # of a policy from a file that `tune` wrote

    @property
    def is_fixed(self) -> bool:
        """Whether its request and the release settle how it plays. Text might name a file."""
        return (
            type(self.policy).__module__.startswith(f"{PROJECT}.")
            and self.tuned_on is None
            and self.arguments is not None
            and all(isinstance(value, int | float) for value in self.arguments.values())
        )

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
    elif isinstance(requests, Mapping) and not _lists_names(requests, registry):
        entrants = [
            _labelled(_from_request(request, registry), label)
            for label, request in requests.items()
        ]
    else:
        entrants = [_from_request(request, registry) for request in _listed(requests)]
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


def policy_text(name: str, arguments: Mapping[str, object]) -> str:
    """The request for a policy with these arguments."""
    texts = {
        key: f"[{','.join(map(str, value))}]" if isinstance(value, list) else parameter_text(value)
        for key, value in arguments.items()
    }
    return ":".join([name, *(f"{key}={text}" for key, text in texts.items())])


def parsed_parameter(key: str, text: str, defaults: Mapping[str, object]) -> object:
    """The value that `key=text` gives a constructor with these defaults."""
    if key not in defaults:
        raise InputError(f"there is no parameter {key!r}. {suggestion(key, defaults)}")
    return _parameter_value(key, text, defaults[key])


def constructed(policy_class: type[Policy], arguments: Mapping[str, object]) -> Policy:
    """A new policy. A ValueError counts as bad input if the user gave any arguments."""
    for key, default in parameter_defaults(policy_class).items():
        if default is inspect.Parameter.empty and key not in arguments:
            name = policy_name(policy_class)
            raise InputError(f"{key} has no default; set it as {name}:{key}=VALUE")
    try:
        return policy_class(**arguments)
    except ValueError as error:
        if not arguments:
            raise
        raise InputError(str(error)) from None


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
            parts = re.split(r",(?![^][=]*])", _with_colons(request))  # but not inside [1,2]
            listed += [part.strip() for part in parts if part.strip()]
        else:
            listed.append(request)
    return listed


def _lists_names(requests: Mapping[str, object], registry: Registry) -> bool:
    """A dict from policies' names to other things, such as colours, enters its keys."""
    names = {offer.name for offer in registry.offers}

    def is_policy(thing: object) -> bool:
        if isinstance(thing, str):
            return thing.partition(":")[0].rpartition("/")[2] in names
        return issubclass(thing if isinstance(thing, type) else type(thing), Policy)

    return all(map(is_policy, requests)) and not any(map(is_policy, requests.values()))


def _from_request(request: PolicyRequest, registry: Registry) -> Entrant:
    if isinstance(request, str):
        return _from_text(_with_colons(request), registry)
    return _from_object(request)


def _with_colons(request: str) -> str:
    """A comma before `key=` goes on with the parameters of the same policy."""
    return re.sub(r",(?=\s*\w+\s*=)", ":", request)


def _from_text(request: str, registry: Registry) -> Entrant:
    name, *settings = (part.strip() for part in request.split(":"))
    saved = TunedFile.read(name) if name.endswith(SUFFIX) else None
    with located(name) if saved else contextlib.nullcontext():
        offer = registry.find(saved.policy if saved else name)
    defaults = parameter_defaults(offer.policy_class)
    arguments: dict[str, object] = dict(saved.parameters) if saved else {}
    label, shown, given = None, [name], set()
    with blamed_on(name):
        for key in arguments.keys() - defaults.keys():
            raise InputError(f"{offer.name} has no parameter {key!r}. {suggestion(key, defaults)}")
        for setting in settings:
            key, _, text = (part.strip() for part in setting.partition("="))
            if (key in defaults or key == _LABEL_KEY) and (not text or key in given):
                raise InputError(f"{key} needs exactly one value, as in {name}:{key}=VALUE")
            given.add(key)
            if key == _LABEL_KEY and key not in defaults:
                label = text
            else:
                arguments[key] = parsed_parameter(key, text, defaults)
                shown.append(setting)
    entrant = _construct(offer, ":".join(shown), arguments)
    if saved:
        origin = f"{policy_text(saved.policy, saved.parameters)} from {entrant.origin}"
        entrant = replace(entrant, origin=origin, tuned_on=saved.tuned_on)
    return _labelled(entrant, label) if label else entrant


def _labelled(entrant: Entrant, label: object) -> Entrant:
    if not isinstance(label, str) or not label.strip():
        raise InputError(f"the label of {entrant.request!r} must be some text, not {label!r}")
    if label == entrant.request:
        return entrant
    return replace(entrant, label=label, origin=f"{entrant.request} from {entrant.origin}")


def _parameter_value(key: str, text: str, default: object) -> object:
    """The default's type says how to read the text."""
    if isinstance(default, str):
        return text
    if text.startswith("[") and not isinstance(default, bool):
        items = text[1:-1].split(",") if text[1:-1].strip() else []
        if not text.endswith("]"):
            raise InputError(f"{key} must be a list of numbers such as [1,0,-2], not {text!r}")
        return [_parameter_value(f"each of {key}", item.strip(), 0) for item in items]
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
        policy = constructed(offer.policy_class, arguments)
    origin = f"{offer.origin} {offer.version or ''}".strip()
    return Entrant(label, policy, origin, offer.source, request=label, arguments=arguments)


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
    label = ":".join([str(policy_name(request)), *changed])
    return Entrant(label, request, origin, source, request=label)


def _with_distinct_labels(entrants: list[Entrant]) -> list[Entrant]:
    labels = [entrant.label for entrant in entrants]
    for entrant in entrants:
        if entrant.label != entrant.request and labels.count(entrant.label) > 1:
            raise InputError(f"the label {entrant.label!r} is given to more than one policy")
    distinct: dict[str, Entrant] = {}
    for entrant in entrants:
        label, copy = entrant.label, 1
        while label in distinct:
            copy += 1
            label = f"{entrant.label}#{copy}"
        distinct[label] = replace(entrant, label=label)
    return list(distinct.values())
