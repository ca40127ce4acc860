"""One policy's search for the most traffic that meets the targets, on one scenario."""

from functools import lru_cache

from mmassoc.errors import InputError
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.instability import StationWork, is_unstable
from mmassoc.experiments.steps.measurements import Measurements, play_into
from mmassoc.experiments.steps.roster import Roster, check_entrants
from mmassoc.experiments.steps.saturation import least, saturation
from mmassoc.experiments.steps.targets import MISSED, excess, percentile_excess
from mmassoc.experiments.steps.threshold import EDGE, Excess, Threshold
from mmassoc.experiments.steps.warnings import Tell, warnings_to
from mmassoc.model import Scenario, limits
from mmassoc.model.physical import in_mbps
from mmassoc.policies.entrants import Entrant
from mmassoc.progress import Progress, listening, report_progress, span
from mmassoc.results.capacity import INSTABILITY, REFUSAL, PolicyCapacity, Reading
from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate

_STEP_SHARE = 0.18  # of the progress that is left; a search takes about eight steps


def first_load(base: Scenario, replications: int) -> Scenario:
    """The scenario that a search plays first."""
    return base.scaled(Threshold(*_load_range(base), replications).first)


def _load_range(base: Scenario) -> tuple[float, float]:
    """The lowest and the highest scale to try."""
    if base.offered_load == 0:
        raise InputError(f"{base.name} has no traffic, so there is nothing to scale")
    arrivals = base.network.arrivals
    highest = (1 - EDGE) * float(base.network.capacity) / base.offered_load
    if base.trace is None or arrivals.is_poisson:
        most_users = (1 - EDGE) * limits.MAX_USERS_PER_SLOT if arrivals.is_poisson else 1
        highest = min(highest, most_users / arrivals.mean_users)
    return min(EDGE * highest / (1 - EDGE), 1.0), highest


class LoadSearch:
    """Plays one entrant at the loads that a search asks for, and keeps what it measured."""

    def __init__(
        self,
        entrant: Entrant,
        base: Scenario,
        levels: dict[str, float],
        seed: int,
        workers: Workers,
        progress: Progress | None,
        tell: Tell,
    ) -> None:
        self.entrant, self.base, self.levels = entrant, base, levels
        self.seed, self.workers, self.progress = seed, workers, progress
        self.measured: dict[float, Measurements] = {}
        self.readings: dict[float, Reading] = {}
        self.refusal, self.reads_size, self.progress_left = "", False, 1.0
        self.tell = tell
        # A search comes back to its latest loads, and set-up there can be slow.
        self.roster_at = lru_cache(maxsize=4)(self._roster_at)

    def run(self, replications: int) -> PolicyCapacity:
        scale = Threshold(*_load_range(self.base), replications).run(self._read)
        readings = [self.readings[load] for load in sorted(self.readings)]
        failed = next((reading for reading in readings if reading.missed), None)
        limited_by = failed.missed[0] if failed else None
        if failed and scale.mean and limited_by != REFUSAL:
            scale, limited_by = self._within_saturation(scale, failed)
        self.roster_at.cache_clear()
        if limited_by == REFUSAL:
            self.tell(f"more traffic is refused by {self.refusal}")
        mbps = in_mbps(self.base.offered_load, self.base)
        return PolicyCapacity(
            name=self.entrant.label,
            scale=scale,
            mbps=scale.affine(mbps) if mbps else None,
            outcome="no load" if scale.mean is None else "found" if limited_by else "every load",
            limited_by=limited_by,
            reads_size=self.reads_size,
            origin=self.entrant.origin,
            readings=readings,
        )

    def _within_saturation(self, found: Estimate, failed: Reading) -> tuple[Estimate, str]:
        """The answer and its cause, given that a queue may be growing at the first failed load."""
        measured, cause = self.measured[failed.scale], failed.missed[0]
        seen = StationWork(measured.scenario, measured.tallies)
        if not seen.growing().any():
            # The step between a load that passed and one that failed is no 95% interval.
            return (Estimate(found.mean, None) if cause == INSTABILITY else found), cause
        fresh, played = Measurements(measured.scenario), len(measured.tallies)
        self._play(failed.scale, fresh, range(played, 2 * played))
        limit = saturation(failed.scale, seen, StationWork(fresh.scenario, fresh.tallies))
        is_clear = limit.ci95 is not None and limit.ci95[1] < failed.scale
        if INSTABILITY not in failed.missed and not is_clear:
            return found, cause
        answer = least(found, limit)
        return answer, cause if answer.mean == found.mean else INSTABILITY

    def _play(self, scale: float, measured: Measurements, replications: range) -> None:
        before, self.progress_left = self.progress_left, self.progress_left * (1 - _STEP_SHARE)
        step = span(self.progress, 1 - before, 1 - self.progress_left)
        with listening(None):
            own = {self.entrant.label: measured}
            play_into(own, self.roster_at(scale), self.workers, self.seed, replications, step)

    def _roster_at(self, scale: float) -> Roster:
        scenario = self.base.scaled(scale)
        with warnings_to(self.tell):
            check_entrants([self.entrant], scenario.network)
            return Roster([self.entrant], scenario)

    def _read(self, scale: float, replications: int) -> Excess:
        report_progress(0, f"playing {self.entrant.label} at scale {scale:.3g}")
        with listening(None):
            try:
                roster = self.roster_at(scale)
            except InputError as error:
                if all(load > scale for load in self.readings):
                    raise
                self.refusal, self.readings[scale] = str(error), Reading(scale, 0, {}, [REFUSAL])
                return MISSED
        measured = self.measured.setdefault(scale, Measurements(roster.scenario))
        self._play(scale, measured, range(len(measured.tallies), replications))
        self.reads_size |= roster.members[0].reads_size
        self.readings[scale], worst = _reading(scale, measured, self.levels)
        if any(tally.out_of_reach for tally in measured.tallies) and len(self.readings) == 1:
            self.tell(
                f"{self.entrant.label!r} sends users out of their reach, and they count as blocked"
            )
        return worst


def _reading(
    scale: float, measured: Measurements, levels: dict[str, float]
) -> tuple[Reading, Excess]:
    """The reading at one load, and by how much its worst metric misses."""
    scenario, tallies = measured.scenario, measured.tallies
    metrics = {name: measured.estimate(name) for name in levels}
    excesses = {
        name: percentile_excess(name, level, measured.users(name))
        if METRICS[name].percent
        else excess(name, level, metrics[name])
        for name, level in levels.items()
    }
    missed = sorted(
        (name for name in levels if excesses[name].mean > 0), key=lambda name: -excesses[name].mean
    )
    worst = Excess(*map(max, zip(*excesses.values(), strict=True)))
    if is_unstable(scenario, tallies) or any(tally.unfinished_users for tally in tallies):
        missed, worst = [*missed, INSTABILITY], MISSED
    return Reading(scale, len(tallies), metrics, missed), worst
