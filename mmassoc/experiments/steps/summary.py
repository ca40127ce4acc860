"""From one policy's tallies to its result."""

from collections.abc import Sequence

import numpy as np

from mmassoc.engine.tally import HORIZON, MIDWAY, Tally
from mmassoc.errors import warn
from mmassoc.model import Scenario
from mmassoc.model.arrays import Floats
from mmassoc.policies.entrants import Entrant
from mmassoc.results.statistics import half_widths
from mmassoc.results.tournament import PolicyResult

# A queue is running away if it is never idle, and its growth in the second half of the run is this
# share of its final length (steady growth gives a half) and this many files.
_NEVER_IDLE = 0.99
_RUNAWAY_SHARE = 0.25
_RUNAWAY_FILES = 10


def summary(
    entrant: Entrant, scenario: Scenario, tallies: Sequence[Tally], reads_size: bool, note: str = ""
) -> PolicyResult:
    """Warns of users that the figures leave out."""
    metrics = [tally.metrics(scenario) for tally in tallies]
    curves = np.array([tally.running_cost for tally in tallies])
    users = np.sum([tally.users_by_station for tally in tallies], axis=0)
    unfinished = sum(tally.unfinished_users for tally in tallies)
    if unfinished:
        warn(
            f"under {entrant.label!r}, {unfinished:,} users were still queued long after the "
            "horizon. They have no delay or throughput, so those figures are too good"
        )
    if strays := sum(tally.out_of_reach for tally in tallies):
        warn(
            f"{entrant.label!r} sent {strays:,} users to stations out of their reach, and they "
            "count as blocked. Give its choose() a parameter airtimes, which is infinite there"
        )
    return PolicyResult(
        name=entrant.label,
        reads_size=reads_size,
        origin=entrant.origin,
        source=entrant.source,
        station_share=(users / users.sum()).tolist() if users.any() else [None] * len(users),
        unfinished_users=unfinished,
        samples={metric: [sample[metric] for sample in metrics] for metric in metrics[0]},
        running_cost=curves.mean(axis=0).tolist(),
        running_cost_half_width=half_widths(curves).tolist() if len(curves) > 1 else None,
        unstable=is_unstable(scenario, tallies),
        note=note,
        station_utilisation=np.mean([tally.utilisation() for tally in tallies], axis=0).tolist(),
        delay_percentiles=_mean_percentiles([tally.delays.percentiles for tally in tallies]),
        throughput_percentiles=_mean_percentiles([t.throughputs.percentiles for t in tallies]),
        zone_station=_usual_stations(scenario, tallies),
    )


def is_unstable(scenario: Scenario, tallies: Sequence[Tally]) -> bool:
    """Whether some station's queue is still growing at the horizon.

    The paper's short buffers are part of its model, and a full one shows as blocking. On links the
    buffer is a second long and only hides the growth, so there the work turned away counts too.
    """
    network = scenario.network
    growth = np.mean([tally.late_growth() for tally in tallies], axis=0)
    final = np.mean([tally.stations.backlog[HORIZON] for tally in tallies], axis=0)
    busy = np.mean([tally.utilisation(since=MIDWAY) for tally in tallies], axis=0)
    least = np.maximum(_RUNAWAY_SHARE * final, _RUNAWAY_FILES * network.typical_airtime)
    return bool(((busy >= _NEVER_IDLE) & (growth > least)).any())


def _mean_percentiles(replications: list[Floats | None]) -> list[float] | None:
    measured = [percentiles[:99] for percentiles in replications if percentiles is not None]
    return np.mean(measured, axis=0).tolist() if measured else None


def _usual_stations(scenario: Scenario, tallies: Sequence[Tally]) -> list[int | None] | None:
    counts = [tally.users_by_link for tally in tallies if tally.users_by_link is not None]
    if not counts:
        return None
    reach, users = scenario.network.reach, np.sum(counts, axis=0)
    usual = reach.best(users)
    return [
        station if count else None
        for station, count in zip(
            reach.stations[usual].tolist(), users[usual].tolist(), strict=True
        )
    ]
