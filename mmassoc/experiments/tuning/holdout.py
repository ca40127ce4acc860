"""Keeps the data that judges a tuned policy away from the search."""

from dataclasses import replace

import numpy as np

from mmassoc.errors import InputError
from mmassoc.experiments.steps.drops import Drops
from mmassoc.model import Network, Scenario, Trace, Zones

_FEWEST_USERS = 40
_LEAST_SHARE = 0.25  # of the measured users, in either part
_SEARCH_DROPS_FROM = 1_000_000  # so far on that no later run with more drops reaches them


def split(scenario: Scenario) -> tuple[Scenario, Scenario, int | None]:
    """A scenario to search on, one to judge on, and the slot of the log at which the second starts.

    A log is cut at half its time, or at its middle user if that would be lopsided. The warm-up
    is the log's own, so all of the second part is measured. A law stays whole, since other seeds
    give it fresh data.
    """
    trace = scenario.trace
    if trace is None:
        return scenario, scenario, None
    measured = trace.slots[(trace.slots >= scenario.warmup) & (trace.slots < scenario.slots)]
    cut = scenario.slots // 2
    if len(measured) and not _LEAST_SHARE <= np.mean(measured < cut) <= 1 - _LEAST_SHARE:
        cut = int(measured[len(measured) // 2])
    if len(measured) < _FEWEST_USERS or measured[0] >= cut:
        raise InputError(
            f"the log is too short to tune on one part and judge on another: it needs "
            f"{_FEWEST_USERS} users after the warm-up, spread over time, and has {len(measured):,}"
        )
    early = _part(scenario, trace, 0, cut)
    late = _part(scenario, trace, cut, scenario.slots)
    return replace(early, warmup=scenario.warmup), late, cut


def split_drops(drops: Drops) -> tuple[Drops, Drops]:
    """Drops to search on, and the scenario's own to judge on. Each is `split` as well."""
    searched = replace(drops.shifted(_SEARCH_DROPS_FROM), part=lambda whole: split(whole)[0])
    return searched, replace(drops, part=lambda whole: split(whole)[1])


def search_seed(seed: int) -> int:
    """Follows from the seed of the validation, and is never that seed."""
    drawn = int(np.random.SeedSequence(seed).generate_state(1)[0])
    return drawn ^ 1 if drawn == seed else drawn


def _part(scenario: Scenario, trace: Trace, start: int, end: int) -> Scenario:
    """Whatever was fitted to the whole log is fitted again, to this part alone."""
    kept = slice(*trace.slots.searchsorted([start, end]))
    zones = None if trace.zones is None else trace.zones[kept]
    part = Trace(trace.slots[kept] - start, trace.sizes[kept], zones)
    arrivals = part.fit(poisson=scenario.network.arrivals.is_poisson)
    network = _with_zones_refitted(replace(scenario.network, arrivals=arrivals), trace, part)
    return replace(scenario, network=network, trace=part, slots=part.horizon, warmup=0)


def _with_zones_refitted(network: Network, whole: Trace, part: Trace) -> Network:
    """Weights that are the whole log's counts become the part's. Others are the user's own."""
    zones = network.zones
    if not isinstance(zones, Zones) or whole.zones is None or part.zones is None:
        return network
    counts = np.bincount(whole.zones, minlength=len(zones))
    if not np.allclose(zones.shares, counts / counts.sum()):
        return network
    weights = np.bincount(part.zones, minlength=len(zones))
    return replace(network, zones=zones.with_weights(weights))
