"""From one policy's measurements to its result."""

from typing import Any

import numpy as np

from mmassoc.engine.tally import StationUsers
from mmassoc.errors import warn
from mmassoc.experiments.steps.by_place import StationRatios, ZoneFigures
from mmassoc.experiments.steps.instability import is_unstable, overloaded_stations
from mmassoc.experiments.steps.measurements import Measurements, PooledUnits
from mmassoc.experiments.steps.roster import PreparedEntrant
from mmassoc.model.arrays import Floats
from mmassoc.policies.entrants import Entrant
from mmassoc.results.percentiles import GroupedUsers
from mmassoc.results.statistics import half_widths
from mmassoc.results.tournament import PolicyResult


def summary(member: PreparedEntrant, measured: Measurements) -> PolicyResult:
    """Warns of users that the figures leave out."""
    entrant, scenario, tallies = member.entrant, measured.scenario, measured.tallies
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
        reads_size=member.reads_size,
        unfinished_users=sum(tally.unfinished_users for tally in tallies),
        unstable=unstable,
        overloaded_stations=overloaded_stations(scenario, tallies) if unstable else [],
        note=member.note,
        **pooled_fields(entrant, measured, curves, users),
        **StationRatios.over(scenario, tallies).fields(),
        **vars(ZoneFigures.over(scenario.network, tallies)),
    )


def pooled_fields(
    entrant: Entrant, measured: PooledUnits, curves: Floats, users: Floats
) -> dict[str, Any]:
    """The fields of a `PolicyResult` that are found alike from replications and from drops.

    `curves` has each unit's running cost, and `users` is in proportion to each station's.
    """
    return {
        "name": entrant.label,
        "origin": entrant.origin,
        "source": entrant.source,
        "station_share": (users / users.sum()).tolist() if users.any() else [None] * len(users),
        "samples": measured.samples,
        "pooled": measured.percentiles(measured.samples),
        "running_cost": curves.mean(axis=0).tolist(),
        "running_cost_half_width": half_widths(curves).tolist() if len(curves) > 1 else None,
        "delay_percentiles": _percentile_curve(measured.users("delay")),
        "throughput_percentiles": _percentile_curve(measured.users("throughput")),
    }


def _percentile_curve(users: GroupedUsers) -> list[float] | None:
    percentiles = users.pool.percentiles
    return None if percentiles is None else percentiles[:99].tolist()
