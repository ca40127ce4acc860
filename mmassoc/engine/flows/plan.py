"""A scenario laid out for the flow engine."""

import math
from collections.abc import Sequence

from mmassoc.engine._arrivals import CHUNK_MULTIPLE
from mmassoc.engine.flows._simulation import FlowSimulation
from mmassoc.engine.flows.links import link_records
from mmassoc.engine.plan import Plan, Pulse
from mmassoc.engine.rule import Rule
from mmassoc.engine.tally import Tally
from mmassoc.model import Scenario
from mmassoc.model.efficiency import HIGHEST_SINR, SHANNON_SHARE, table_steps

# A run ends as unstable once one station holds more users than this, beyond those of a few slots.
# Sharing costs time for each of them at every event, while waiting costs only memory.
MOST_SHARING = 2_000  # at a load of 99% this many come about once in 1e12 users
MOST_SHARING_IN_A_TRACE = 20_000  # whose bursts follow no law
MOST_WAITING = 1_000_000
# It ends sooner if a station with this many has been gaining work beyond chance for long enough.
CROWD = 100
_LEAST_SHARE_PLAYED, _LEAST_REPORTS = 0.1, 20


class FlowPlan(Plan):
    """What the flow engine reads, beside what both engines do.

    Attributes:
        formula: Bit/s/Hz for each nat of Shannon's capacity, and the SINR at which they level off.
        judged_from: The slot from which on a crowded station's growth may end the run.
        links: `links.LINK` records, which point into `interferers`.
        steps: Those of a rate table, which takes the formula's place.
    """

    simulation_type = FlowSimulation
    formula = SHANNON_SHARE / math.log(2), HIGHEST_SINR

    def __init__(self, scenario: Scenario, *, path: str | None = None) -> None:
        # Times count from a chunk's start, so another length would round them differently.
        super().__init__(scenario, CHUNK_MULTIPLE, path)
        network = scenario.network
        self.most_users, self.crowd = _most_users(scenario), CROWD
        self.judged_from = _judged_from(scenario)
        self.links, self.interferers = link_records(network, self.zones)
        table = network.interference and network.interference.rate_table
        self.steps = table_steps(table) if table else None

    def play(
        self, seed: int, replication: int, rules: Sequence[Rule], pulse: Pulse | None = None
    ) -> list[Tally]:
        """One rule after another, since they could share nothing but the arrivals."""
        tallies: list[Tally] = []

        def report(slots: int) -> None:
            if pulse:
                horizon = self.scenario.slots
                pulse((len(tallies) * horizon + min(slots, horizon)) // len(rules))

        for rule in rules:
            tallies += super().play(seed, replication, [rule], report)
        return tallies


def _most_users(scenario: Scenario) -> int:
    network = scenario.network
    in_a_few_slots = 4 * math.ceil(network.arrivals.mean_users)
    if network.service == "shared":
        return in_a_few_slots + (MOST_SHARING_IN_A_TRACE if scenario.trace else MOST_SHARING)
    return in_a_few_slots + MOST_WAITING


def _judged_from(scenario: Scenario) -> int:
    """Never for a trace, whose bursts are no matter of chance, nor where crowds cost no time."""
    if scenario.trace or scenario.network.service != "shared":
        return scenario.slots
    share = _LEAST_SHARE_PLAYED * (scenario.slots - scenario.warmup)
    return scenario.warmup + math.ceil(max(share, _LEAST_REPORTS * scenario.network.report_slots))
