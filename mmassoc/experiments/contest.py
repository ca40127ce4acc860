"""Entrants, replications and a seed: all of a tournament except the scenario."""

import copy
from dataclasses import dataclass
from typing import Self

from mmassoc.engine.plan import CURVE_POINTS, Plan
from mmassoc.errors import InputError, warn
from mmassoc.execution.batches import CallbackLineup, Lineup, RuleLineup
from mmassoc.execution.workers import Progress, Workers, part_of
from mmassoc.experiments.pitfalls import warn_of_pitfalls
from mmassoc.experiments.summary import summary
from mmassoc.machine import require_memory
from mmassoc.model import Network, Scenario, limits
from mmassoc.policies.base import is_compiled, is_tabulated, rule_for
from mmassoc.policies.entrants import Entrant, PolicyRequests, enter
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.fingerprint import fingerprint
from mmassoc.policies.registry import PluginFiles
from mmassoc.results.metrics import default_ranking
from mmassoc.results.tournament import PolicyResult, TournamentResult, ranked

DEFAULT_REPLICATIONS = 50
DEFAULT_SEED = 1


@dataclass(frozen=True)
class Contest:
    """Checked once, then played on one scenario or on each point of a sweep."""

    entrants: list[Entrant]
    replications: int
    seed: int
    with_bound: bool

    @classmethod
    def between(
        cls,
        policies: PolicyRequests,
        plugins: PluginFiles,
        replications: int,
        seed: int,
        bound: bool,
    ) -> Self:
        return cls(
            enter(policies, plugins),
            limits.whole_number("replications", replications, 1, limits.MAX_REPLICATIONS),
            limits.whole_number("seed", seed, 0, limits.MAX_SEED),
            bound,
        )

    def entrants_on(self, network: Network) -> list[Entrant]:
        """The default line-up depends on whether the network has links."""
        return [entrant for entrant in self.entrants if entrant.plays_on(network)]

    def identity(self) -> dict[str, object]:
        """What must be the same for two runs to share a folder."""
        return {
            "seed": self.seed,
            "replications": self.replications,
            "bound": self.with_bound,
            "policies": sorted(entrant.label for entrant in self.entrants),
            "policy code": {entrant.label: _code(entrant) for entrant in self.entrants},
        }

    def check(self, scenario: Scenario) -> None:
        """Refuse what cannot be played, before anything large is computed or allocated."""
        network, stations = scenario.network, len(scenario.network.stations)
        entrants = self.entrants_on(network)
        planes = sum(
            network.arrivals.max_size if entrant.policy.reads_size else 1
            for entrant in entrants
            if is_compiled(entrant.policy) and is_tabulated(entrant.policy, network)
        )
        _require_table_memory(8 * planes * stations * (network.buffer + 1), network)
        require_memory(
            self.replications * len(entrants) * (4096 + 8 * CURVE_POINTS + 144 * stations),
            f"the results of {self.replications:,} replications on {stations:,} stations",
        )
        for entrant in entrants:
            with blamed_on(entrant.label):
                entrant.policy.check(network)

    def play(
        self, scenario: Scenario, workers: Workers, progress: Progress | None
    ) -> TournamentResult:
        warn_of_pitfalls(scenario)
        lower_bound = _lower_bound(scenario) if self.with_bound else None
        plan, lineups = Plan(scenario), self._lineups(scenario.network)
        measured: dict[str, PolicyResult] = {}
        for done, (lineup, members) in enumerate(lineups):
            tallies = workers.play(
                plan, self.seed, lineup, self.replications, part_of(progress, done, len(lineups))
            )
            for member, own in zip(members, zip(*tallies, strict=True), strict=True):
                measured[member.entrant.label] = summary(
                    member.entrant, scenario, own, member.reads_size, member.note
                )
        policies = [measured[entrant.label] for entrant in self.entrants_on(scenario.network)]
        return TournamentResult(
            scenario, self.seed, ranked(policies, default_ranking(scenario)), lower_bound
        )

    def _lineups(self, network: Network) -> list[tuple[Lineup, list["Prepared"]]]:
        """Each lineup with its members."""
        rules, compiled = RuleLineup([]), []
        callbacks: list[tuple[Lineup, list[Prepared]]] = []
        for entrant in self.entrants_on(network):
            member = prepared(entrant, network)
            if isinstance(member.lineup, RuleLineup):
                rules.rules.extend(member.lineup.rules)
                compiled.append(member)
                _require_table_memory(sum(rule.nbytes for rule in rules.rules), network)
            else:
                callbacks.append((member.lineup, [member]))
        return [(rules, compiled), *callbacks] if compiled else callbacks


@dataclass(frozen=True)
class Prepared:
    """An entrant that is ready to play on one network, in a lineup of its own."""

    entrant: Entrant
    lineup: Lineup
    reads_size: bool
    note: str


def prepared(entrant: Entrant, network: Network) -> Prepared:
    """Prepare a copy of the entrant's policy, so that the caller's object stays as it was."""
    lineup: Lineup
    with blamed_on(entrant.label):
        policy = copy.deepcopy(entrant.policy)
        policy.prepare(network)
        if is_compiled(policy):
            rule = rule_for(policy, network)
            lineup, reads_size = RuleLineup([rule]), rule.reads_size
        else:
            lineup, reads_size = CallbackLineup(entrant.label, policy), bool(policy.reads_size)
        note = getattr(policy, "note", "")
    return Prepared(entrant, lineup, reads_size, note if isinstance(note, str) else "")


def _code(entrant: Entrant) -> str:
    with blamed_on(entrant.label):
        return fingerprint(entrant.policy)


def _require_table_memory(size: int, network: Network) -> None:
    require_memory(
        size,
        f"the policies' score tables for {len(network.stations):,} stations and a buffer of "
        f"{network.buffer:,}",
    )


def _lower_bound(scenario: Scenario) -> float | None:
    from mmassoc.solvers.relaxation.bound import lower_bound

    try:
        if scenario.trace:
            raise InputError("it holds for independent arrivals, and a trace need not obey it")
        return lower_bound(scenario.network)
    except InputError as error:
        warn(f"no gap to the lower bound is given: {error}")
        return None
