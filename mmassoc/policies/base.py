"""The classes that a policy derives from."""

import inspect
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.engine.rule import Rule
from mmassoc.errors import InputError, warn
from mmassoc.model import Network, Station
from mmassoc.model.arrays import Integers
from mmassoc.policies.curves import Curves, Links, curves_rule
from mmassoc.policies.tables import score_table


class Policy(ABC):
    """Any Python that picks a station for each arriving user.

    Parameters are constructor keywords with defaults. The first line of the docstring describes
    the policy in listings.

    Example:
        Join the shorter of two queues that are picked at random:

            class TwoChoices(mmassoc.Policy):
                def start(self, network, rng):
                    self.rng = rng

                def choose(self, queues, size):
                    picked = self.rng.integers(len(queues), size=2)
                    return picked[queues[picked].argmin()]
    """

    name: str = ""
    """What `--policies` calls it. Left empty, the class's name in lower case with hyphens."""

    reads_size: bool = False
    """Set it if `choose` uses the file size, which the paper's policies cannot. Results say so.

    Airtimes tell the size, so a `choose` that takes them is marked unless you set this to False.
    """

    def check(self, network: Network) -> None:  # noqa: B027 (optional)
        """Raise mmassoc.InputError to decline a network. Keep it quick: it runs before all work."""

    def prepare(self, network: Network) -> None:  # noqa: B027 (optional)
        """Called once for a network, before the copies are made: the place for slow set-up.

        Text that it leaves in `self.note` is printed and saved with the result.
        """

    def start(self, network: Network, rng: np.random.Generator) -> None:  # noqa: B027 (optional)
        """Called once per replication, on a fresh copy. Take all randomness from `rng`."""

    @abstractmethod
    def choose(self, queues: Integers, size: int) -> int:
        """The station, counted from 0, for a file of `size` packets. `queues` is yours to keep.

        Add a parameter `airtimes` to be told how many deliveries the file needs at each station,
        as floats that are infinite out of reach. Add `zone` to be told the user's zone, from 0,
        and `users` to be told how many users each station has.
        """


class ScoringPolicy(Policy):
    """What the two compiled kinds share: a `choose` that repeats the engine's picks."""

    def start(self, network: Network, rng: np.random.Generator) -> None:
        self._started_on = network
        self._rule_as_started = rule_for(self, network)
        self._rule_without_links: Rule | None = None  # made when it is first needed
        # The engine's stream for ties is this same child.
        self._tie_stream = rng.spawn(1)[0].bit_generator

    def choose(
        self, queues: ArrayLike, size: int, zone: int | None = None, users: ArrayLike | None = None
    ) -> int:
        """The station with the lowest score.

        Without the user's `zone`, links are ignored, with a warning. A policy that counts each
        station's `users` has to be given them.
        """
        if not hasattr(self, "_rule_as_started"):
            raise InputError("call start(network, rng) before choose(queues, size)")
        network = self._started_on
        stations, zones = len(network.stations), len(network.reach)
        queues = _counts("queues", queues, stations)
        if users is None and self._rule_as_started.users:
            raise InputError(
                f"{type(self).__name__} counts each station's users; call "
                "choose(queues, size, zone, users)"
            )
        users = np.zeros_like(queues) if users is None else _counts("users", users, stations)
        if size < 1:
            raise InputError(f"size must be at least 1, not {size}")
        if zone is not None and not 0 <= zone < zones:
            raise InputError(f"zone must be from 0 to {zones - 1}, not {zone}")
        rule = self._rule_as_started
        if zone is None and zones > 1 and network.has_links:
            network = network.without_links
            if self._rule_without_links is None:
                warn(
                    f"{type(self).__name__}.choose() was not told the user's zone, so it ignores "
                    "the links: its choice may be no better than chance, or out of reach. Call "
                    f"choose(queues, size, zone=ZONE), with a zone from 0 to {zones - 1}"
                )
                self._rule_without_links = rule_for(self, network)
            rule = self._rule_without_links
        tie = self._tie_stream.random_raw() >> 32  # the upper half, as in the engine
        return rule.pick(network, queues, users, size, zone or 0, tie)


def _counts(key: str, given: ArrayLike, stations: int) -> Integers:
    counts = np.asarray(given)
    if counts.shape != (stations,) or counts.dtype.kind not in "iu" or counts.min() < 0:
        raise InputError(f"{key} must be {stations} whole numbers of at least 0, not {counts}")
    return counts.astype(np.int64)


class IndexPolicy(ScoringPolicy):
    """Scores each station by its own queue; the lowest score wins, and ties fall at random.

    The scores are tabulated once, and the engine plays the table without calling Python. Where
    users have links of their own, only the stations in reach compete.

    Example:
        Join the station that would empty its queue first:

            class ShortestWait(mmassoc.IndexPolicy):
                def scores(self, network, station, queue):
                    return queue / station.rate
    """

    @abstractmethod
    def scores(self, network: Network, station: Station, queue: Integers) -> ArrayLike:
        """A score for each element of `queue`, which is arange(buffer + 1).

        To depend on the file size too, return shape (buffer + 1, network.arrivals.max_size).
        """


class LinkPolicy(ScoringPolicy):
    """Scores each of a user's links; the lowest score wins, and ties fall at random.

    The curves are tabulated once, and the engine plays them without calling Python. A class may be
    an `IndexPolicy` too; its `scores` then play on networks without links.

    Example:
        Join the station that would finish this file first:

            class Soonest(mmassoc.LinkPolicy):
                def curves(self, network, station, links):
                    return mmassoc.Curves(total=lambda deliveries: deliveries / station.rate)
    """

    @abstractmethod
    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        """The terms that add up to the score of a link to this station."""

    def uses_scores(self, network: Network) -> bool:
        """Whether a class of both kinds plays its `scores` here, and not its `curves`."""
        return not network.has_links


def extras_wanted(policy: Policy) -> set[str]:
    """Which of `airtimes`, `zone` and `users` its `choose` takes, after the queues and the size."""
    try:
        later_parameters = list(inspect.signature(policy.choose).parameters)[2:]
    except (TypeError, ValueError):  # a compiled function may not say
        return set()
    return {"airtimes", "zone", "users"}.intersection(later_parameters)


def callback_reads_size(policy: Policy) -> bool:
    """What its author has stated in `reads_size`, or else whether it takes `airtimes`."""
    owners = [policy, *(parent for parent in type(policy).__mro__ if parent is not Policy)]
    if any("reads_size" in vars(owner) for owner in owners):
        return bool(policy.reads_size)
    return "airtimes" in extras_wanted(policy)


def is_compiled(policy: Policy) -> bool:
    """Whether the engine plays its scores. A `choose` of its own makes it a callback."""
    return isinstance(policy, ScoringPolicy) and type(policy).choose is ScoringPolicy.choose


def is_tabulated(policy: Policy, network: Network) -> bool:
    """Whether the policy plays a table of `scores` on this network."""
    return isinstance(policy, IndexPolicy) and (
        not isinstance(policy, LinkPolicy) or policy.uses_scores(network)
    )


def rule_for(policy: Policy, network: Network) -> Rule:
    """A prepared scoring policy, in the engine's form."""
    if isinstance(policy, IndexPolicy) and is_tabulated(policy, network):
        return Rule.from_table(score_table(policy, network), network)
    assert isinstance(policy, LinkPolicy)
    return curves_rule(policy, network)
