"""What differs between the drops of a deployment, each a random draw of its spots and links."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any, NamedTuple, Self

from mmassoc.model import Scenario

DROP_KEY = "radio.drop_seed"


@dataclass(frozen=True)
class DropRecord:
    """One drop. The attributes are the keys of an entry of `by_drop` in the JSON.

    With its `drop_seed`, `seed` and `replications`, a run without `drops` repeats it.
    """

    drop_seed: int
    seed: int
    replications: int
    spots: int  # in coverage
    coverage: float
    offered_load: float
    capacity: float
    interfered_capacity: float | None
    lower_bound: float | None = None

    @classmethod
    def of(cls, scenario: Scenario, seed: int, replications: int) -> Self:
        site_map = scenario.site_map
        assert site_map is not None
        assert site_map.drop_seed is not None
        spots, loads = len(scenario.network.reach), mean_loads(scenario, [])
        return cls(site_map.drop_seed, seed, replications, spots, site_map.coverage, *loads)


class Loads(NamedTuple):
    """In packets per slot. Where stations interfere, the capacity lies between two ends."""

    offered: float
    capacity: float  # if no station interfered
    interfered_capacity: float | None  # if all did, all the time


def mean_loads(scenario: Scenario, by_drop: Sequence[DropRecord]) -> Loads:
    """Over the drops; without any, the scenario's own."""
    network = scenario.network
    if not by_drop:
        interfered = float(network.interfered_capacity) if network.interference else None
        return Loads(float(scenario.offered_load), float(network.capacity), interfered)
    lower_ends = [drop.interfered_capacity for drop in by_drop if drop.interfered_capacity]
    return Loads(
        fmean(drop.offered_load for drop in by_drop),
        fmean(drop.capacity for drop in by_drop),
        fmean(lower_ends) if lower_ends else None,
    )


def drop_keys(by_drop: Sequence[DropRecord]) -> dict[str, Any]:
    """What a result's JSON says of its drops."""
    return {"drops": len(by_drop) or None, "by_drop": [asdict(drop) for drop in by_drop]}
