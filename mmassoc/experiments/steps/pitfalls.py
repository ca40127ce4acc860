"""Warnings about a scenario that can be played, but would not measure what its author meant."""

import numpy as np

from mmassoc.errors import warn
from mmassoc.model import Network, Scenario
from mmassoc.model.physical import traffic_unit
from mmassoc.model.zones import ROUNDING

_NOTABLE_SHARE = 0.01
_FEW_DELIVERIES = 5


def warn_of_pitfalls(scenario: Scenario) -> None:
    load, capacity, trace = scenario.offered_load, scenario.network.capacity, scenario.trace
    if load >= capacity:
        factor, unit = traffic_unit(scenario)
        warn(
            f"the offered load ({factor * load:.4g} {unit}) reaches the total capacity "
            f"({factor * capacity:.4g}); only the buffers keep the queues finite"
        )
    counts = [scenario.warmup, scenario.slots]
    early, total = trace.slots.searchsorted(counts) if trace else counts
    if early > 0.9 * total:
        unit = "users" if trace else "slots"
        warn(f"the warm-up leaves only {total - early:,} of {total:,} {unit} to measure")
    if trace and trace.slots[0] > max(scenario.warmup, scenario.slots // 10):
        warn(
            f"the trace is empty until slot {trace.slots[0]:,}; set warmup to leave those slots out"
        )
    _warn_of_oversized_files(scenario)
    if scenario.network.has_flows:
        _warn_of_brief_files(scenario.network)


def _warn_of_brief_files(network: Network) -> None:
    """A flow is sent at its station's mean rate, which a few deliveries do not average to."""
    deliveries = network.arrivals.mean_size * (
        network.reach.shares @ (1 / network.reach.links[network.best_links])
    )
    if deliveries < _FEW_DELIVERIES and network.arrivals.mean_users:
        warn(
            f"a file lasts only {deliveries:.2g} deliveries on average. Flows leave out the chance "
            "in each delivery and the rounding to whole ones, so delays may be too low"
        )


def _warn_of_oversized_files(scenario: Scenario) -> None:
    """Files that no empty station could hold make a network look idle, cheap and broken."""
    network, reach = scenario.network, scenario.network.reach
    law = scenario.trace.fit(poisson=True) if scenario.trace else network.arrivals
    packets = law.size_probabilities * np.arange(1, law.max_size + 1)
    beyond = np.append(np.cumsum(packets[::-1])[::-1], 0)  # [j]: in files of more than j packets
    widest = np.maximum.reduceat(reach.links, reach.starts[:-1])
    fitting = np.minimum(network.buffer * widest * (1 + ROUNDING), law.max_size).astype(int)
    share = reach.shares @ beyond[fitting] / beyond[0]
    if share < _NOTABLE_SHARE or law.mean_users == 0:
        return
    largest = int(np.flatnonzero(packets)[-1]) + 1
    needed = int(np.ceil(largest / widest[reach.shares > 0].min() * (1 - ROUNDING)))
    fate = "cut short" if network.overflow == "truncate" else "turned away"
    warn(
        f"{share:.0%} of the traffic is in files too large for an empty buffer of "
        f"{network.buffer:,}, and is {fate} under every policy. The largest file has {largest:,} "
        f"packets: set buffer to at least {needed:,}, or better a few times that"
        + (", or raise packet_bytes" if scenario.units and not network.has_links else "")
    )
