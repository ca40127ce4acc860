"""Entrants, replications and a seed: all of a tournament except the scenario."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from mmassoc.engine.plan import CURVE_POINTS, Plan
from mmassoc.engine.tally import METRICS, Tally
from mmassoc.errors import InputError, warn
from mmassoc.execution.batches import CallbackLineup, Lineup, TableLineup
from mmassoc.execution.workers import Progress, Workers, part_of
from mmassoc.machine import require_memory
from mmassoc.model import Network, Scenario, limits
from mmassoc.policies.base import IndexPolicy, Policy, score_table
from mmassoc.policies.entrants import Entrant, PolicyRequests, enter
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.fingerprint import fingerprint
from mmassoc.policies.registry import PluginFiles
from mmassoc.results.statistics import half_widths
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
        tables = [entrant.policy for entrant in self.entrants if is_tabulated(entrant.policy)]
        planes = sum(network.arrivals.max_size if policy.reads_size else 1 for policy in tables)
        _require_table_memory(8 * planes * stations * (network.buffer + 1), network)
        require_memory(
            self.replications * len(self.entrants) * (1024 + 8 * CURVE_POINTS + 48 * stations),
            f"the results of {self.replications:,} replications on {stations:,} stations",
        )
        for entrant in self.entrants:
            with blamed_on(entrant.label):
                entrant.policy.check(network)

    def play(
        self, scenario: Scenario, workers: Workers, progress: Progress | None
    ) -> TournamentResult:
        _warn_of_pitfalls(scenario)
        lower_bound = _lower_bound(scenario) if self.with_bound else None
        plan, lineups = Plan(scenario), self._lineups(scenario.network)
        measured: dict[str, PolicyResult] = {}
        for done, (lineup, members) in enumerate(lineups):
            tallies = workers.play(
                plan, self.seed, lineup, self.replications, part_of(progress, done, len(lineups))
            )
            for (entrant, reads_size), own in zip(members, zip(*tallies, strict=True), strict=True):
                measured[entrant.label] = _summary(entrant, reads_size, own)
        policies = [measured[entrant.label] for entrant in self.entrants]
        return TournamentResult(scenario, self.seed, ranked(policies), lower_bound)

    def _lineups(self, network: Network) -> list[tuple[Lineup, list[tuple[Entrant, bool]]]]:
        """Each lineup with its members, and whether they read the file size."""
        tables, tabulated = TableLineup([]), []
        callbacks: list[tuple[Lineup, list[tuple[Entrant, bool]]]] = []
        for entrant in self.entrants:
            lineup = lineup_for(entrant, network)
            if isinstance(lineup, TableLineup):
                tables.tables.extend(lineup.tables)
                tabulated.append((entrant, len(lineup.tables[0]) > 1))
                _require_table_memory(sum(table.nbytes for table in tables.tables), network)
            else:
                callbacks.append((lineup, [(entrant, bool(entrant.policy.reads_size))]))
        return [(tables, tabulated), *callbacks] if tabulated else callbacks


def is_tabulated(policy: Policy) -> bool:
    """An IndexPolicy with a `choose` of its own has to be asked."""
    return isinstance(policy, IndexPolicy) and type(policy).choose is IndexPolicy.choose


def lineup_for(entrant: Entrant, network: Network) -> Lineup:
    """Prepare a copy of the entrant's policy, so that the caller's object stays as it was."""
    with blamed_on(entrant.label):
        policy = copy.deepcopy(entrant.policy)
        policy.prepare(network)
        if isinstance(policy, IndexPolicy) and is_tabulated(policy):
            return TableLineup([score_table(policy, network)])
    return CallbackLineup(entrant.label, policy)


def _code(entrant: Entrant) -> str:
    with blamed_on(entrant.label):
        return fingerprint(entrant.policy)


def _require_table_memory(size: int, network: Network) -> None:
    require_memory(
        size,
        f"the policies' score tables for {len(network.stations):,} stations and a buffer of "
        f"{network.buffer:,}",
    )


def _warn_of_pitfalls(scenario: Scenario) -> None:
    load, capacity, trace = scenario.offered_load, scenario.network.capacity, scenario.trace
    if load >= capacity:
        warn(
            f"the offered load ({load:.4g} packets per slot) reaches the total capacity "
            f"({capacity:.4g}); only the buffers keep the queues finite"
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


def _lower_bound(scenario: Scenario) -> float | None:
    from mmassoc.solvers.relaxation.bound import lower_bound

    try:
        if scenario.trace:
            raise InputError("it holds for independent arrivals, and a trace need not obey it")
        return lower_bound(scenario.network)
    except InputError as error:
        warn(f"no gap to the lower bound is given: {error}")
        return None


def _summary(entrant: Entrant, reads_size: bool, tallies: tuple[Tally, ...]) -> PolicyResult:
    metrics = [tally.metrics() for tally in tallies]
    curves = np.array([tally.running_cost for tally in tallies])
    users = np.sum([tally.users_by_station for tally in tallies], axis=0)
    unfinished = sum(tally.unfinished_users for tally in tallies)
    if unfinished:
        warn(
            f"under {entrant.label!r}, {unfinished:,} users were still queued long after the "
            "horizon. They have no delay or throughput, so those figures are too good"
        )
    return PolicyResult(
        name=entrant.label,
        reads_size=reads_size,
        origin=entrant.origin,
        source=entrant.source,
        station_share=(users / users.sum()).tolist() if users.any() else [None] * len(users),
        unfinished_users=unfinished,
        samples={metric: [sample[metric] for sample in metrics] for metric in METRICS},
        running_cost=curves.mean(axis=0).tolist(),
        running_cost_half_width=half_widths(curves).tolist() if len(curves) > 1 else None,
    )
