"""The traffic at which a policy first offers a station all that it can serve.

A run shows instability only some way past that point, so a search by pass and fail ends too high.
But a station's load is in proportion to the traffic, and can be measured at the scale that failed.
"""

import math

import numpy as np

from mmassoc.experiments.steps.instability import StationWork
from mmassoc.results.statistics import Estimate


def saturation(scale: float, seen: StationWork, fresh: StationWork) -> Estimate:
    """From two sets of replications at `scale`. In those `seen`, some queue must be growing.

    They pick the stations, and the `fresh` ones measure them, so that luck in the picking biases
    nothing. Under a fixed split the busiest station sets the limit alone. Under a policy that
    watches the queues, those that are always busy share their work. The interval covers both.
    """
    loads = seen.loads().mean(axis=0)
    busiest = np.arange(len(loads)) == np.argmax(loads)
    alone, shared = fresh.load(busiest), fresh.load(seen.always_busy() | busiest)

    def scale_at(load: float | None) -> float:
        return scale / load if load and load > 0 else math.inf

    if not (alone.ci95 and shared.ci95):
        return Estimate(scale_at(shared.mean), None)
    ends = [scale_at(load) for load in (*alone.ci95, *shared.ci95)]
    return Estimate(scale_at(shared.mean), (min(ends), max(ends)))


def least(first: Estimate, second: Estimate) -> Estimate:
    """The estimate of the lower of two limits, both of which have a mean."""
    mean = min(first.mean or 0, second.mean or 0)
    if not (first.ci95 and second.ci95):
        return Estimate(mean, None)
    return Estimate(mean, (min(first.ci95[0], second.ci95[0]), min(first.ci95[1], second.ci95[1])))
