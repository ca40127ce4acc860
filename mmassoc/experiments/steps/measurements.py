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


class Measurements:
    """`Measurements(scenario, tallies).estimate(metric)` is what a tournament would report.

    Histograms take far more room than the rest of a tally. They are dealt out to a fixed number of
    groups and pooled there, and the `tallies` that are kept have none.
    """

    def __init__(self, scenario: Scenario, tallies: Sequence[Tally] = ()) -> None:
        self.scenario = scenario
        self.tallies: list[Tally] = []
        self.samples: dict[str, list[float | None]] = {name: [] for name in metric_names(scenario)}
        self._groups: dict[str, dict[int, Histogram]] = {"delay": {}, "throughput": {}}
        self._users: dict[str, GroupedUsers] = {}
        self.add(tallies)

    def add(self, tallies: Sequence[Tally]) -> None:
        """The next replications, in order."""
        self._users.clear()
        self._deal("delay", [tally.delays for tally in tallies])
        self._deal("throughput", [tally.throughputs for tally in tallies])
        for tally in tallies:
            for name, value in tally.metrics(self.scenario).items():
                self.samples[name].append(value)
            self.tallies.append(replace(tally, delays=_NOBODY, throughputs=_NOBODY))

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
            group = (len(self.tallies) + turn) % MOST_GROUPS
            parts = histograms[turn::MOST_GROUPS] + ([groups[group]] if group in groups else [])
            groups[group] = Histogram.pooled(parts) if len(parts) > 1 else parts[0]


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
