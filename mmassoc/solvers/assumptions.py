"""What each solver assumes of a network, and the sentence with which it declines any other.

A solver makes every assumption in `ASSUMPTIONS` unless its scope waives it. So a feature that is
new to the model needs one entry there, and is then declined by all that have not been taught it.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from mmassoc.errors import InputError
from mmassoc.model import Network


class Assumption(NamedTuple):
    """`refusal` says why a solver declines. It may use the fields {solver} and {network}."""

    holds: Callable[[Network], bool]
    refusal: str

    def require(self, network: Network, solver: str) -> None:
        if not self.holds(network):
            raise InputError(self.refusal.format(solver=solver, network=network))


NO_FLOWS = Assumption(
    lambda network: not network.has_flows,
    "{solver} assumes that stations serve one file after another, never interfere and are seen "
    'live. It does not hold with service = "shared", isolation_db or report_ms',
)
NO_LINKS = Assumption(
    lambda network: not network.has_links, "{solver} is for networks without links"
)
ONE_USER_A_SLOT = Assumption(
    lambda network: not network.arrivals.is_poisson,
    "{solver} is for at most one user in a slot (arrivals.probability), not for Poisson users "
    "(users_per_slot, mbps, or a trace on links)",
)
STABLE = Assumption(
    lambda network: network.offered_load < network.capacity,
    "the network is overloaded ({network.offered_load:.4g} packets per slot against a capacity of "
    "{network.capacity:.4g}), so it has no lower bound and no optimum",
)
ASSUMPTIONS = [NO_FLOWS, NO_LINKS, ONE_USER_A_SLOT, STABLE]
"""A solver that declines gives the first of these that fails."""


class Scope(NamedTuple):
    """The networks that a solver accepts."""

    solver: str
    waives: Collection[Assumption] = ()

    def require(self, network: Network) -> None:
        """Raise an InputError unless the network meets every assumption that is not waived."""
        for assumption in ASSUMPTIONS:
            if assumption not in self.waives:
                assumption.require(network, self.solver)


# These two make policies, and promise no figure. On flows they plan for `Network.without_flows`.
WHITTLE_INDEX = Scope("the Whittle index", waives=[NO_FLOWS, NO_LINKS, ONE_USER_A_SLOT, STABLE])
# On links `lagrangian` plays by default, so it must take any load there. Elsewhere it needs STABLE.
LAGRANGIAN = Scope("lagrangian", waives=[NO_FLOWS, NO_LINKS, ONE_USER_A_SLOT, STABLE])
PRICES = Scope("the search for prices", waives=[NO_FLOWS, NO_LINKS, ONE_USER_A_SLOT, STABLE])
LOWER_BOUND = Scope("the lower bound", waives=[NO_LINKS, ONE_USER_A_SLOT])
TIGHT_BOUND = Scope("the tight bound")
# The optimum needs ONE_USER_A_SLOT too, unless no user has a choice of station.
OPTIMUM = Scope("the exact optimum", waives=[NO_LINKS, ONE_USER_A_SLOT])


def airtime_is_size(network: Network) -> bool:
    """Whether a delivery is one packet at every station, whatever the user's zone."""
    return NO_LINKS.holds(network)


def stations_share_users(network: Network) -> bool:
    """Whether every station is as good a link as any other, for every user."""
    return NO_LINKS.holds(network)


def is_papers_model(network: Network) -> bool:
    """Whether a slot's arrivals are at most one file, which is as long at every station."""
    return NO_LINKS.holds(network) and ONE_USER_A_SLOT.holds(network)
