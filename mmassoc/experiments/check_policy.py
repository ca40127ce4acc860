"""The contract that every policy must meet, checked on a few small networks."""

import sys
from collections.abc import Sequence

import numpy as np

from mmassoc.engine.selection import plan_for
from mmassoc.engine.tally import Tally
from mmassoc.errors import InputError, PolicyError
from mmassoc.execution.batches import Batch
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.roster import prepared
from mmassoc.model import Arrivals, Network, Scenario, Station, Zone
from mmassoc.policies.base import LinkPolicy, extras_wanted, is_compiled
from mmassoc.policies.entrants import Entrant, PolicyRequest, enter
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.registry import PluginFiles
from mmassoc.results.contract import Check, ContractResult

VALID = "valid choices"
REPRODUCIBLE = "reproducible from the seed"
FRESH = "no state carried between replications"

_FADING = Station(fading=[(0.7, 0.9), (0.3, 0.2)], channels=2, blockage=0.2)
_NETWORKS = [
    Network([Station(0.9, 3), Station(0.6, 2), Station(0.4, 1)], Arrivals(0.6, 4), 2, buffer=12),
    Network([Station(1.0)], Arrivals(0.3, 3), 1, buffer=6),
    Network([Station(0.5), Station(0.5)], Arrivals(0.5, 5), 3, buffer=2),
    Network(
        [Station(0.8), Station(0.5)],
        Arrivals(0.5, 6),
        2,
        buffer=12,
        service="shared",
        report_slots=3,
    ),
    Network([_FADING, Station(0.7)], Arrivals(0.7, 4), 2, buffer=10),
    Network(
        [Station(0.9), Station(0.6), Station(0.7)],
        Arrivals(users_per_slot=0.8, max_size=4),
        2,
        buffer=20,
        zones=[
            Zone({"bs1": 2, "bs2": 0.5}, weight=3),
            Zone({"bs2": 1.5, "bs3": 1}),
            Zone({"bs3": 3}),
        ],
    ),
]


def check_policy(policy: PolicyRequest, *, plugins: PluginFiles = ()) -> ContractResult:
    """Check that a policy chooses valid stations, follows the seed, and starts each run afresh."""
    entrant, *others = enter([policy], plugins)
    if others:
        raise InputError("check one policy at a time")
    broken, cause = _first_fault(entrant)
    checks, passed = [], True
    for rule in (VALID, REPRODUCIBLE, FRESH):
        if rule == broken:
            checks.append(Check(rule, False, cause))
            passed = False
        else:  # a rule cannot be judged until those before it hold
            checks.append(Check(rule, True if passed else None, ""))
    return ContractResult(entrant.label, checks)


def _first_fault(entrant: Entrant) -> tuple[str | None, str]:
    # Separate pools, so that neither run can see what the other left in a class or a module.
    with Workers(1) as first, Workers(1) as second:
        for network in _accepted_networks(entrant):
            try:
                [alone] = _outcomes(entrant, network, first, [0])
                again, *later = _outcomes(entrant, network, second, [0, 1, 0, 2, 0])
            except PolicyError as error:
                return VALID, f"with {_described(network)}, {error}"
            if alone != again:
                return REPRODUCIBLE, (
                    "two runs with the same seed differ. Draw only from the rng that start() "
                    "receives; scores() must not be random at all."
                )
            if any(outcome != again for outcome in later[1::2]):
                return FRESH, (
                    "a replication changes when others are played before it. Keep state on self, "
                    "not in the class or the module."
                )
    return None, ""


def _described(network: Network) -> str:
    stations = f"{len(network.stations)} station(s)"
    stations += " on links" if network.has_links else ""
    stations += ", shared time, late reports" if network.report_slots else ""
    return f"{stations} and a buffer of {network.buffer}"


def _accepted_networks(entrant: Entrant) -> list[Network]:
    """A policy may decline some networks, but not all. Only one that looks at links meets any."""
    policy, accepted, refusals = entrant.policy, [], []
    knows_links = isinstance(policy, LinkPolicy) or (
        not is_compiled(policy) and extras_wanted(policy) & {"airtimes", "zone"}
    )
    for network in _NETWORKS:
        if network.has_links and not knows_links:
            continue
        try:
            with blamed_on(entrant.label):
                policy.check(network)
            accepted.append(network)
        except InputError as refusal:
            refusals.append(refusal)
    if not accepted:
        raise InputError(f"every test network was declined; {refusals[0]}")
    return accepted


def _outcomes(
    entrant: Entrant, network: Network, workers: Workers, replications: Sequence[int]
) -> list[str]:
    """What happened in each replication, played in turn by one worker, in comparable form."""
    plan = plan_for(Scenario(network, slots=1000, warmup=0))
    batch = Batch(plan, 0, prepared(entrant, network).lineup, replications)
    [tallies] = workers.play_batches([batch], None)
    outcomes = [tally for [tally] in tallies]
    if outcomes[0].out_of_reach:
        raise PolicyError(
            f"policy {entrant.label!r} chose a station that was out of the user's reach, where "
            "airtimes is infinite"
        )
    return [_as_text(tally) for tally in outcomes]


def _as_text(tally: Tally) -> str:
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        return repr(tally)
