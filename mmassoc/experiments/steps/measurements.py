"""One policy's replications on one scenario, gathered as they are played, and their estimates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mmassoc.engine.histogram import Histogram
from mmassoc.engine.tally import Tally
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.roster import Roster
from mmassoc.model import Scenario
from mmassoc.progress import Progress, span
from mmassoc.results.metrics import METRICS, metric_names, unit_factor
from mmassoc.results.percentiles import MOST_GROUPS, GroupedUsers, Percentile, metric_estimate
from mmassoc.results.statistics import Estimate

_ROUND = 1000  # replications whose histograms are held at once
_NOBODY = Histogram(np.empty(0, np.uint16), np.empty(0, np.uint64))


class PooledUnits:
    """The metrics and the users of independent units: replications, or drops.

    Histograms take far more room than metrics, so they are dealt out to a fixed number of groups
    and pooled there.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.samples: dict[str, list[float | None]] = {name: [] for name in metric_names(scenario)}
        self._groups: dict[str, dict[int, Histogram]] = {"delay": {}, "throughput": {}}
        self._users: dict[str, GroupedUsers] = {}

    def extend(
        self,
        metrics: Iterable[Mapping[str, float | None]],
        delays: list[Histogram],
        throughputs: list[Histogram],
    ) -> None:
        """The next units, in order."""
        self._users.clear()
        self._deal("delay", delays)
        self._deal("throughput", throughputs)
        for unit in metrics:
            for name, value in unit.items():
                self.samples[name].append(value)

    def users(self, metric: str) -> GroupedUsers:
        """The values behind a metric of delay or throughput, in that metric's unit."""
        quantity = METRICS[metric].quantity
        if quantity not in self._users:
            self._users[quantity] = GroupedUsers(list(self._groups[quantity].values()))
        return self._users[quantity].scaled(unit_factor(metric, self.scenario))

    def percentiles(self, metrics: Iterable[str]) -> dict[str, Percentile]:
        """For those of the metrics that are percentiles, if any user finished."""
        return {
            name: found
            for name in metrics
            if (percent := METRICS[name].percent)
            and (found := self.users(name).percentile(percent))
        }

    def estimate(self, metric: str) -> Estimate:
        return metric_estimate(metric, self.samples, self.percentiles([metric]))

    def _deal(self, quantity: str, histograms: list[Histogram]) -> None:
        groups = self._groups[quantity]
        for turn in range(min(len(histograms), MOST_GROUPS)):
            group = (len(self.samples["cost"]) + turn) % MOST_GROUPS
            parts = histograms[turn::MOST_GROUPS] + ([groups[group]] if group in groups else [])
            groups[group] = Histogram.pooled(parts) if len(parts) > 1 else parts[0]


class Measurements(PooledUnits):
    """`Measurements(scenario, tallies).estimate(metric)` is what a tournament would report.

    The `tallies` that are kept have no histograms.
    """

    def __init__(self, scenario: Scenario, tallies: Sequence[Tally] = ()) -> None:
        super().__init__(scenario)
        self.tallies: list[Tally] = []
        self.add(tallies)

    def add(self, tallies: Sequence[Tally]) -> None:
        """The next replications, in order."""
        self.extend(
            (tally.metrics(self.scenario) for tally in tallies),
            [tally.delays for tally in tallies],
            [tally.throughputs for tally in tallies],
        )
        self.tallies += [replace(tally, delays=_NOBODY, throughputs=_NOBODY) for tally in tallies]


def play_into(
    measured: Mapping[str, Measurements],
    roster: Roster,
    workers: Workers,
    seed: int,
    replications: range,
    progress: Progress | None,
) -> None:
    """Adds these replications to the measurements of each member, which go by its label."""
    total = len(replications)
    for done in range(0, total, _ROUND):
        part = replications[done : done + _ROUND]
        own = span(progress, done / total, (done + len(part)) / total)
        for label, tallies in roster.play(workers, seed, part, own).items():
            measured[label].add(tallies)
