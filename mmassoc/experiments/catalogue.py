"""What there is to play, and to play on."""

import inspect
import tomllib

from mmassoc.catching import caught_warnings
from mmassoc.errors import MmassocWarning
from mmassoc.inputs.bundled import bundled_description, bundled_paths, bundled_text
from mmassoc.inputs.scenario import load_scenario
from mmassoc.model import Network
from mmassoc.policies.base import IndexPolicy, LinkPolicy, Policy
from mmassoc.policies.parameters import parameter_defaults, parameter_text
from mmassoc.policies.registry import PluginFiles, Registry
from mmassoc.results.listing import Listing


def list_policies(*, plugins: PluginFiles = ()) -> Listing:
    """The built-in and installed policies, and those in the plugin files."""
    entries = [
        {
            "name": offer.name,
            "type": _kind(offer.policy_class),
            "parameters": " ".join(
                key if default is inspect.Parameter.empty else f"{key}={parameter_text(default)}"
                for key, default in parameter_defaults(offer.policy_class).items()
            ),
            "origin": offer.origin,
            "description": offer.description,
        }
        for offer in Registry(plugins).offers
    ]
    return Listing("policies", entries)


def _kind(policy_class: type[Policy]) -> str:
    if issubclass(policy_class, IndexPolicy):
        return "index"
    return "link" if issubclass(policy_class, LinkPolicy) else "callback"


def list_scenarios() -> Listing:
    """The bundled scenarios. `load` is the offered load as a share of the capacity."""
    with caught_warnings(MmassocWarning):  # they are for whoever plays that scenario
        networks = {name: _network(name) for name in bundled_paths()}
    entries = [
        {
            "name": name,
            "stations": len(network.stations),
            "load": network.offered_load / network.capacity,
            "description": bundled_description(name),
        }
        for name, network in networks.items()
    ]
    return Listing("scenarios", entries)


def _network(name: str) -> Network:
    """Without its interference, which is slow to compute and leaves `capacity` as it is."""
    keys = tomllib.loads(bundled_text(name))
    keys.get("radio", {}).pop("isolation_db", None)
    return load_scenario(keys).network
