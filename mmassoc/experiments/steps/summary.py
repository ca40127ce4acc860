"""From one policy's measurements to its result."""

import numpy as np

from mmassoc.engine.tally import StationUsers
from mmassoc.errors import warn
from mmassoc.experiments.steps.by_place import StationRatios, ZoneFigures
from mmassoc.experiments.steps.instability import is_unstable, overloaded_stations
from mmassoc.experiments.steps.measurements import Measurements
from mmassoc.policies.entrants import Entrant
from mmassoc.results.percentiles import GroupedUsers
from mmassoc.results.statistics import half_widths
from mmassoc.results.tournament import PolicyResult


def summary(
    entrant: Entrant, measured: Measurements, reads_size: bool, note: str = ""
) -> PolicyResult:
    """Warns of users that the figures leave out."""
    scenario, tallies = measured.scenario, measured.tallies
    curves = np.array([tally.running_cost for tally in tallies])
    users = StationUsers(*np.sum([tally.by_station for tally in tallies], axis=0)).admitted_users
    # A run that was cut short leaves users by design, and is marked as unstable.
    if unfinished := sum(tally.unfinished_users for tally in tallies if not tally.ran_away):
        warn(
            f"under {entrant.label!r}, {unfinished:,} of the users had not left long after the "
            "horizon. They have no delay or throughput, so those figures are too good"
        )
    if strays := sum(tally.out_of_reach for tally in tallies):
        warn(
            f"{entrant.label!r} sent {strays:,} users to stations out of their reach, and they "
            "count as blocked. Give its choose() a parameter airtimes, which is infinite there"
        )
    unstable = is_unstable(scenario, tallies)
    return PolicyResult(
        name=entrant.label,
        reads_size=reads_size,
        origin=entrant.origin,
        source=entrant.source,
        station_share=(users / users.sum()).tolist() if users.any() else [None] * len(users),
        unfinished_users=sum(tally.unfinished_users for tally in tallies),
        samples=measured.samples,
        pooled=measured.percentiles(measured.samples),
        running_cost=curves.mean(axis=0).tolist(),
        running_cost_half_width=half_widths(curves).tolist() if len(curves) > 1 else None,
        unstable=unstable,
        overloaded_stations=overloaded_stations(scenario, tallies) if unstable else [],
        note=note,
        delay_percentiles=percentile_curve(measured.users("delay")),
        throughput_percentiles=percentile_curve(measured.users("throughput")),
        **StationRatios.over(scenario, tallies).fields(),
        **vars(ZoneFigures.over(scenario.network, tallies)),
    )


def percentile_curve(users: GroupedUsers) -> list[float] | None:
    percentiles = users.pool.percentiles
    return None if percentiles is None else percentiles[:99].tolist()
