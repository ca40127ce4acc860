"""Turns what a user asks for, such as "whittle,mixed:weight=0.3", into labelled policy objects."""

import contextlib
import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from mmassoc.errors import InputError, located, suggestion
from mmassoc.model import Network
from mmassoc.policies.base import Policy
from mmassoc.policies.defaults import DEFAULT_LINEUPS, default_lineup
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.parameters import constructed, parameter_defaults, parsed_parameter
from mmassoc.policies.registry import Offer, PluginFiles, Registry, is_built_in, policy_name
from mmassoc.policies.requests import ParsedRequest, Setting, parse_list, parse_one, with_colons
from mmassoc.policies.tuned import SUFFIX, TunedFile, TunedOn

PolicyRequest = str | Policy | type[Policy]
PolicyRequests = PolicyRequest | Iterable[PolicyRequest] | Mapping[str, PolicyRequest] | None

_LABEL_KEY = "label"


@dataclass(frozen=True)
class Entrant:
    """A policy as it enters a tournament.

    Attributes:
        label: What results call it: the text of its request, unless the user chose another.
        policy: The object, which is copied before it is prepared or played.
        origin: The package, file or class that its code comes from.
        parsed_request: What was asked for, without any label.
        source: Its code, where no package holds it.
        arguments: Those to its constructor; None if it came ready-made.
        is_default: It plays only on the networks whose default line-up has it.
        is_varied: It differs between the points of a sweep.
        tuned_on: The network of a policy from a file that `tune` wrote.
    """

    label: str
    policy: Policy
    origin: str
    parsed_request: ParsedRequest
    source: str | None = None
    arguments: Mapping[str, object] | None = None
    is_default: bool = False
    is_varied: bool = False
    tuned_on: TunedOn | None = None

    @property
    def request(self) -> str:
        return self.parsed_request.text

    @property
    def is_fixed(self) -> bool:
        """Whether its request and the release settle how it plays.

        Only numbers do so as arguments, since text might name a file.
        """
        return (
            is_built_in(type(self.policy))
            and self.tuned_on is None
            and self.arguments is not None
            and all(isinstance(value, int | float) for value in self.arguments.values())
        )

    def plays_on(self, network: Network) -> bool:
        return not self.is_default or type(self.policy) in default_lineup(network).policies


def load_policy(request: str, *, plugins: PluginFiles = ()) -> Policy:
    """A new policy object for a name such as "whittle" or "mixed:weight=0.3"."""
    return _from_parsed(parse_one(request), Registry(plugins)).policy


def enter(requests: PolicyRequests, plugins: PluginFiles = ()) -> list[Entrant]:
    """Without requests, every default line-up and whatever the plugin files offer."""
    registry = Registry(plugins)
    if requests is None:
        entrants = _defaults(registry)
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


def entrant_for(given: Policy | type[Policy]) -> Entrant:
    """The entrant for a class or a ready-made object, which needs no plugin to offer it."""
    policy_class = given if isinstance(given, type) else type(given)
    if not issubclass(policy_class, Policy):
        raise InputError(f"{given!r} is neither a policy's name, nor a Policy or an IndexPolicy")
    origin, source = f"{policy_class.__module__}.{policy_class.__qualname__}", None
    with contextlib.suppress(OSError, TypeError):  # a notebook may keep no source
        source = None if is_built_in(policy_class) else inspect.getsource(policy_class)
    name = str(policy_name(given))
    if isinstance(given, type):
        return _from_offer(Offer(given, origin, source=source), ParsedRequest(name), {})
    changed = {
        key: value
        for key, default in parameter_defaults(policy_class).items()
        if isinstance(value := getattr(given, key, None), int | float | str)
        and key != "name"
        and str(value) != str(default)
    }
    request = ParsedRequest.of(name, changed)
    return Entrant(request.text, given, origin, request, source)


def _defaults(registry: Registry) -> list[Entrant]:
    entrants = []
    for offer in registry.offers:
        is_default = any(offer.policy_class in lineup.policies for lineup in DEFAULT_LINEUPS)
        is_from_file = offer.source is not None
        if is_default or is_from_file:
            entrant = _from_offer(offer, ParsedRequest(registry.request_for(offer)), {})
            entrants.append(replace(entrant, is_default=is_default))
    return entrants


def _listed(
    requests: PolicyRequest | Iterable[PolicyRequest],
) -> list[PolicyRequest | ParsedRequest]:
    """One element for each policy, since a text may name several."""
    if isinstance(requests, str) or not isinstance(requests, Iterable):
        requests = [requests]
    listed: list[PolicyRequest | ParsedRequest] = []
    for request in requests:
        listed += parse_list(request) if isinstance(request, str) else [request]
    return listed


def _lists_names(requests: Mapping[str, object], registry: Registry) -> bool:
    """A dict from policies' names to other things, such as colours, enters its keys."""
    names = {offer.name for offer in registry.offers}

    def is_policy(thing: object) -> bool:
        if isinstance(thing, str):
            return parse_one(thing).name_without_origin in names
        return issubclass(thing if isinstance(thing, type) else type(thing), Policy)

    return all(map(is_policy, requests)) and not any(map(is_policy, requests.values()))


def _from_request(request: PolicyRequest | ParsedRequest, registry: Registry) -> Entrant:
    if isinstance(request, str):
        request = parse_one(with_colons(request))
    if isinstance(request, ParsedRequest):
        return _from_parsed(request, registry)
    return entrant_for(request)


def _from_parsed(request: ParsedRequest, registry: Registry) -> Entrant:
    if not request.name.endswith(SUFFIX):
        entrant, label = _with_settings(registry.find(request.name), request, {})
    else:
        saved = TunedFile.read(request.name)
        with located(request.name):
            offer = registry.find(saved.policy)
        entrant, label = _with_settings(offer, request, saved.parameters)
        origin = f"{ParsedRequest.of(saved.policy, saved.parameters).text} from {entrant.origin}"
        entrant = replace(entrant, origin=origin, tuned_on=saved.tuned_on)
    return _labelled(entrant, label) if label else entrant


def _with_settings(
    offer: Offer, request: ParsedRequest, saved_arguments: Mapping[str, object]
) -> tuple[Entrant, str | None]:
    """The entrant, and any label that the request gives it. Settings override saved arguments."""
    defaults = parameter_defaults(offer.policy_class)
    arguments, label = dict(saved_arguments), None
    settings: list[Setting] = []
    seen = set()
    with blamed_on(request.name):
        if unknown := [key for key in arguments if key not in defaults]:
            hint = suggestion(unknown[0], defaults)
            raise InputError(f"{offer.name} has no parameter {unknown[0]!r}. {hint}")
        for setting in request.settings:
            key = setting.key
            if (key in defaults or key == _LABEL_KEY) and (not setting.value or key in seen):
                raise InputError(f"{key} needs exactly one value, as in {request.name}:{key}=VALUE")
            seen.add(key)
            if key == _LABEL_KEY and key not in defaults:
                label = setting.value
            else:
                arguments[key] = parsed_parameter(key, setting.value, defaults)
                settings.append(setting)
    return _from_offer(offer, replace(request, settings=tuple(settings)), arguments), label


def _labelled(entrant: Entrant, label: object) -> Entrant:
    if not isinstance(label, str) or not label.strip():
        raise InputError(f"the label of {entrant.request!r} must be some text, not {label!r}")
    if label == entrant.request:
        return entrant
    return replace(entrant, label=label, origin=f"{entrant.request} from {entrant.origin}")


def _from_offer(offer: Offer, request: ParsedRequest, arguments: dict[str, object]) -> Entrant:
    with blamed_on(request.text):
        policy = constructed(offer.policy_class, arguments)
    origin = f"{offer.origin} {offer.version or ''}".strip()
    return Entrant(request.text, policy, origin, request, offer.source, arguments)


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
