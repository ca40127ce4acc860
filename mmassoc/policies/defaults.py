"""The built-in policies that each kind of network gets when the user names none."""

from dataclasses import dataclass

from mmassoc.model import Network
from mmassoc.policies.base import Policy
from mmassoc.policies.fair_share import FairShare
from mmassoc.policies.max_weight import MaxWeight
from mmassoc.policies.paper import PAPER_POLICIES, Load, Mixed, Snr, Throughput, Whittle
from mmassoc.policies.priced import AlphaOptimal, Priced
from mmassoc.policies.solved import Lagrangian


@dataclass(frozen=True)
class DefaultLineup:
    """The defaults of one kind of network.

    Attributes:
        policies: Those that play. They enter in the order of the registry.
        load_balancer: A quick rule that spreads the load. It shows `tune` how much blocking
            cannot be avoided.
    """

    policies: tuple[type[Policy], ...]
    load_balancer: type[Policy]


_PLAIN = DefaultLineup(PAPER_POLICIES, load_balancer=Load)
# `load` and `random` would ignore how good a link is.
_ON_LINKS = DefaultLineup(
    (Lagrangian, MaxWeight, Whittle, Snr, Throughput, Mixed), load_balancer=MaxWeight
)
_ON_FLOWS = DefaultLineup(
    (Priced, AlphaOptimal, FairShare, MaxWeight, Whittle, Snr), load_balancer=FairShare
)
DEFAULT_LINEUPS = (_PLAIN, _ON_LINKS, _ON_FLOWS)


def default_lineup(network: Network) -> DefaultLineup:
    if network.has_flows:
        return _ON_FLOWS
    return _ON_LINKS if network.has_links else _PLAIN
