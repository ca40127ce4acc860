"""Entrants, a seed, and the rules for stopping and ranking: a tournament without its scenario."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from mmassoc.engine.plan import CURVE_POINTS
from mmassoc.errors import InputError
from mmassoc.execution.workers import Workers
from mmassoc.experiments.bound import bound_for
from mmassoc.experiments.steps.measurements import Measurements, play_into
from mmassoc.experiments.steps.options import MAX_DROPS, DefaultReplications, Options
from mmassoc.experiments.steps.pitfalls import warn_of_pitfalls
from mmassoc.experiments.steps.precision import Precision
from mmassoc.experiments.steps.roster import Roster, check_entrants
from mmassoc.experiments.steps.summary import summary
from mmassoc.machine import require_memory
from mmassoc.model import Network, Scenario, limits
from mmassoc.policies.entrants import Entrant, PolicyRequests, enter
from mmassoc.progress import Progress, setting_up, span
from mmassoc.results.metrics import default_ranking, require_metric
from mmassoc.results.records import require_room, user_table
from mmassoc.results.tournament import PolicyResult, TournamentResult, ranked

_FIRST_ROUND_SHARE = 0.25  # of the progress, while nobody knows how many replications will follow


@dataclass(frozen=True)
class Contest:
    """Checked once, then played on one scenario or on each point of a sweep."""

    entrants: list[Entrant]
    seed: int
    precision: Precision
    rank_by: str | None = None
    bound: bool = False
    tight: bool = False
    drops: int | None = None
    records: bool = False

    @classmethod
    def between(cls, policies: PolicyRequests, options: Options) -> Self:
        replications, drops = options["replications"], options["drops"]
        if drops is not None:
            drops = limits.whole_number("drops", drops, 1, MAX_DROPS)
            if options["precision"] is not None:
                raise InputError(
                    "precision adds replications, which cannot narrow the spread between drops. "
                    "Raise --drops instead: four times as many halve an interval, and with "
                    "--output the finished ones are kept"
                )
            if isinstance(replications, DefaultReplications):
                replications = replications.in_each_drop
        return cls(
            enter(policies, options["plugins"]),
            limits.whole_number("seed", options["seed"], 0, limits.MAX_SEED),
            Precision.asked(replications, options["precision"], options["max_replications"]),
            options["rank_by"],
            bool(options["bound"] or options["tight"]),
            bool(options["tight"]),
            drops,
            bool(options["records"]),
        )

    def entrants_on(self, network: Network) -> list[Entrant]:
        """The default line-up depends on whether the network has links."""
        return [entrant for entrant in self.entrants if entrant.plays_on(network)]

    def metric_on(self, scenario: Scenario) -> str:
        """What the policies are ranked by."""
        if self.rank_by is None:
            return default_ranking(scenario)
        return require_metric("rank_by", self.rank_by, scenario)

    def identity(self, scenarios: Iterable[Scenario]) -> dict[str, object]:
        """What must be the same for two runs to share a folder.

        The ranking need not be, unless it decides the number of replications. Nor need the number
        of drops, since more extend the same ones. A policy's code is judged by what it does, in
        `resume`.
        """
        precision = self.precision
        entrants = (entrant for at in scenarios for entrant in self.entrants_on(at.network))
        return {
            "seed": self.seed,
            "replications": precision.first,
            "precision": precision.share and [precision.share, precision.cap, self.rank_by],
            "bound": "tight" if self.tight else self.bound,
            "policies": {entrant.label: entrant.request for entrant in entrants},
        } | ({"drops": True} if self.drops else {})

    def check(self, scenario: Scenario) -> None:
        """Refuse what cannot be played, before anything large is computed or allocated."""
        self.metric_on(scenario)
        network, stations = scenario.network, len(scenario.network.stations)
        entrants, most = self.entrants_on(network), self.precision.cap
        key = " (max_replications)" if self.precision.share else ""
        require_memory(
            most * len(entrants) * (4096 + 8 * CURVE_POINTS + 144 * stations),
            f"the results of {most:,} replications{key} on {stations:,} stations",
        )
        self._require_room(scenario, self.precision.first)
        check_entrants(entrants, network)

    def play(
        self,
        scenario: Scenario,
        workers: Workers,
        progress: Progress | None,
        sibling: TournamentResult | None = None,
    ) -> TournamentResult:
        """`sibling` differs only in the varied entrants, so the rest need not be computed again."""
        warn_of_pitfalls(scenario)
        entrants = self.entrants_on(scenario.network)
        measured = {}
        if sibling and not self.precision.share:
            measured = {kept.label: sibling[kept.label] for kept in entrants if not kept.is_varied}
        with setting_up(progress) as rest:
            lower_bound = sibling.lower_bound if sibling else self.lower_bound(scenario)
            new = [entrant for entrant in entrants if entrant.label not in measured]
            roster = Roster(new, scenario, self.records)
        played = self._replicated(roster, workers, rest)
        for member in roster.members:
            measured[member.entrant.label] = summary(member, played[member.entrant.label])
        result = self.ranking(scenario, measured.values(), lower_bound)
        if not self.records:
            return result
        tallies = {label: own.tallies for label, own in played.items()}
        return replace(result, kept_records=user_table(scenario, tallies))

    def ranking(
        self, scenario: Scenario, policies: Iterable[PolicyResult], lower_bound: float | None
    ) -> TournamentResult:
        """Measurements, fresh or saved, put in rank order. Ties keep the order of entry."""
        by_name, metric = {policy.name: policy for policy in policies}, self.metric_on(scenario)
        entered = [by_name[entrant.label] for entrant in self.entrants_on(scenario.network)]
        self.precision.warn_if_missed(metric, {p.name: p.metrics[metric] for p in entered})
        return TournamentResult(
            scenario,
            self.seed,
            ranked(entered, metric),
            lower_bound,
            rank_by=metric,
            precision=self.precision.share,
        )

    def lower_bound(self, scenario: Scenario) -> float | None:
        return bound_for(scenario, self.tight, None) if self.bound else None

    def _require_room(self, scenario: Scenario, replications: int) -> None:
        if self.records:
            policies = len(self.entrants_on(scenario.network))
            require_room(scenario, policies * replications * (self.drops or 1))

    def _replicated(
        self, roster: Roster, workers: Workers, progress: Progress | None
    ) -> dict[str, Measurements]:
        """Each member's measurements, from as many rounds as the precision asks for."""
        scenario, precision = roster.scenario, self.precision
        measured = {member.entrant.label: Measurements(scenario) for member in roster.members}
        if not precision.share:
            play_into(measured, roster, workers, self.seed, range(precision.first), progress)
            return measured
        metric = self.metric_on(scenario)
        played, total, start, end = 0, precision.first, 0.0, _FIRST_ROUND_SHARE
        while True:
            self._require_room(scenario, total)
            more = range(played, total)
            play_into(measured, roster, workers, self.seed, more, span(progress, start, end))
            estimates = [own.estimate(metric) for own in measured.values()]
            played, total = total, precision.next_total(total, estimates)
            if total == played:
                return measured
            # The forecast may fall short, so it is counted with a further round to spare.
            ahead = precision.forecast(played, estimates) + total // 5 - played
            start, end = end, end + (1 - end) * (total - played) / ahead
