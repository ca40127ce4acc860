"""Entrants made ready for one scenario, and grouped as the engine plays them."""

from collections.abc import Sequence
from dataclasses import dataclass

from mmassoc.engine.selection import plan_for
from mmassoc.engine.tally import Tally
from mmassoc.execution.batches import CallbackLineup, Lineup, RuleLineup
from mmassoc.execution.transport import copied, master_copy
from mmassoc.execution.workers import Workers
from mmassoc.machine import require_memory
from mmassoc.model import Network, Scenario
from mmassoc.policies.base import Policy, callback_reads_size, is_compiled, is_tabulated, rule_for
from mmassoc.policies.entrants import Entrant
from mmassoc.policies.faults import blamed_on
from mmassoc.progress import Progress, part_of


@dataclass(frozen=True)
class PreparedEntrant:
    """An entrant that is ready to play on one network, in a lineup of its own."""

    entrant: Entrant
    lineup: Lineup
    reads_size: bool
    note: str


class Roster:
    """Does the entrants' slow set-up once, and then plays any replications."""

    def __init__(
        self, entrants: Sequence[Entrant], scenario: Scenario, records: bool = False
    ) -> None:
        self.scenario, self.plan = scenario, plan_for(scenario, records=records)
        self.members: list[PreparedEntrant] = []
        rules, compiled = RuleLineup([]), []
        callbacks: list[tuple[Lineup, list[str]]] = []
        for entrant in entrants:
            self.members.append(member := prepared(entrant, scenario.network))
            if isinstance(member.lineup, RuleLineup):
                rules.rules.extend(member.lineup.rules)
                compiled.append(entrant.label)
                _require_table_memory(sum(rule.nbytes for rule in rules.rules), scenario.network)
            else:
                callbacks.append((member.lineup, [entrant.label]))
        self._lineups = [(rules, compiled), *callbacks] if compiled else callbacks

    def play(
        self, workers: Workers, seed: int, replications: range, progress: Progress | None = None
    ) -> dict[str, list[Tally]]:
        """Each entrant's tallies, by its label."""
        by_label = {}
        for done, (lineup, labels) in enumerate(self._lineups):
            own_part = part_of(progress, done, len(self._lineups))
            tallies = workers.play(self.plan, seed, lineup, replications, own_part)
            for position, label in enumerate(labels):
                by_label[label] = [replication[position] for replication in tallies]
        return by_label


def check_entrants(entrants: Sequence[Entrant], network: Network) -> None:
    """Refuses tables that would not fit, and lets each policy decline the network."""
    tables = sum(  # a policy that reads the file size has one for each size
        network.arrivals.max_size if entrant.policy.reads_size else 1
        for entrant in entrants
        if is_compiled(entrant.policy) and is_tabulated(entrant.policy, network)
    )
    _require_table_memory(8 * tables * len(network.stations) * (network.buffer + 1), network)
    for entrant in entrants:
        with blamed_on(entrant.label):
            if entrant.tuned_on:
                entrant.tuned_on.check(network)
            entrant.policy.check(network)


def prepared_copy(entrant: Entrant, network: Network) -> Policy:
    """The entrant's policy after its set-up. The caller's object stays as it was."""
    # Only a callback is copied again, for each replication.
    policy = copied(entrant.policy) if is_compiled(entrant.policy) else master_copy(entrant.policy)
    policy.prepare(network)
    return policy


def note_of(policy: Policy) -> str:
    """What a prepared policy says of its set-up."""
    note = getattr(policy, "note", "")
    return note if isinstance(note, str) else ""


def prepared(entrant: Entrant, network: Network) -> PreparedEntrant:
    lineup: Lineup
    with blamed_on(entrant.label):
        policy = prepared_copy(entrant, network)
        if is_compiled(policy):
            rule = rule_for(policy, network)
            lineup, reads_size = RuleLineup([rule]), rule.reads_size
        else:
            lineup, reads_size = CallbackLineup(entrant.label, policy), callback_reads_size(policy)
        return PreparedEntrant(entrant, lineup, reads_size, note_of(policy))


def _require_table_memory(size: int, network: Network) -> None:
    require_memory(
        size,
        f"the policies' score tables for {len(network.stations):,} stations and a buffer of "
        f"{network.buffer:,}",
    )
