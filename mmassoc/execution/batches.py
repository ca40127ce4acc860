"""The unit of work that goes to a thread, a process or a cluster: some replications to play."""

from collections.abc import Sequence
from dataclasses import dataclass

from mmassoc.engine._simulation import BadChoiceError
from mmassoc.engine.plan import Plan, Pulse, policy_rng
from mmassoc.engine.rule import Rule
from mmassoc.engine.tally import Tally
from mmassoc.execution.transport import copied, pack, unpack
from mmassoc.policies.base import Policy, extras_wanted
from mmassoc.policies.faults import ContractError, blamed_on


@dataclass(frozen=True)
class RuleLineup:
    """Scoring policies, played together by the compiled lookup."""

    rules: list[Rule]

    def play(self, plan: Plan, seed: int, replication: int, pulse: Pulse) -> list[Tally]:
        return plan.play(seed, replication, self.rules, pulse)


class CallbackLineup:
    """One Python policy, asked about each user."""

    _unpacked: Policy | None = None

    def __init__(self, label: str, policy: Policy) -> None:
        self.label = label
        self.policy: Policy | bytes = policy

    def __getstate__(self) -> dict[str, object]:
        """Any executor can carry bytes, and a fault in unpacking them is the policy's own."""
        return {"label": self.label, "policy": self.packed()}

    def packed(self) -> bytes:
        if isinstance(self.policy, bytes):
            return self.policy
        with blamed_on(self.label):
            return pack(self.policy)

    def fresh_copy(self) -> Policy:
        if not isinstance(self.policy, bytes):
            return copied(self.policy)
        if self._unpacked is None:
            self._unpacked = unpack(self.policy)
        try:
            return copied(self._unpacked)
        except ContractError:  # what has made one journey may not survive a second
            return unpack(self.policy)

    def play(self, plan: Plan, seed: int, replication: int, pulse: Pulse) -> list[Tally]:
        simulation = plan.begin(seed, replication)
        with blamed_on(self.label):
            policy = self.fresh_copy()
            policy.start(plan.scenario.network, policy_rng(seed, replication))
            extras = extras_wanted(policy)
            try:
                while simulation.ask(policy.choose, extras):
                    pulse(simulation.slot)
            except BadChoiceError as error:
                raise ContractError(
                    f"choose() returned {error.args[0]!r} in slot {simulation.slot - 1}; it must "
                    f"return a station's number, an integer from 0 to {len(plan.costs) - 1}"
                ) from None
        return [Tally.of(simulation.sums(0))]


Lineup = RuleLineup | CallbackLineup


@dataclass(frozen=True)
class Batch:
    """Each replication's draws depend on the seed and its number alone, wherever it runs."""

    plan: Plan
    seed: int
    lineup: Lineup
    replications: Sequence[int]

    @property
    def slots(self) -> int:
        return len(self.replications) * self.plan.scenario.slots

    def play(self, pulse: Pulse | None = None) -> list[list[Tally]]:
        """Tallies by [replication][policy]. `pulse` hears the slots played in the whole batch."""
        tallies: list[list[Tally]] = []

        def report(slots: int) -> None:
            if pulse:
                horizon = self.plan.scenario.slots  # flows are played on past it
                pulse(len(tallies) * horizon + min(slots, horizon))

        for replication in self.replications:
            report(0)
            tallies.append(self.lineup.play(self.plan, self.seed, replication, report))
        return tallies
