"""Holds an engine's counts by station and by zone, and its records, to an oracle's users."""

import copy

import numpy as np
from numpy.testing import assert_allclose

from mmassoc.engine._census import RECORD


def assert_census(plan, seed, replication, rule, users, rel=1e-11):
    """Both with and without records, which take different paths. The rule plays as two rivals."""
    true = {name: np.array([user[name] for user in users], RECORD[name]) for name in RECORD.names}
    finished, delays = ~np.isnan(true["delay"]), np.nan_to_num(true["delay"])
    throughputs = np.nan_to_num(true["packets"] / true["delay"])
    by_station = [true["packets"] > 0, finished, true["packets"], true["size"] - true["packets"]]
    plan = copy.copy(plan)
    plan.mapped_replications = (replication + 1) * plan.scenario.network.has_links
    for plan.keeps_records in (False, True):
        _, tally = plan.play(seed, replication, [rule, rule])
        for found, terms in zip(tally.by_station, [*by_station, delays], strict=True):
            assert_allclose(found, np.bincount(true["station"], terms, len(found)), rel)
        if plan.mapped_replications:
            for found, terms in zip(tally.by_zone.T, [finished, delays, throughputs], strict=True):
                assert_allclose(found, np.bincount(true["zone"], terms, len(found)), rel + 1e-7)
    for name, values in true.items():
        assert_allclose(tally.records[name], values, rel, 1e-9, err_msg=name)
