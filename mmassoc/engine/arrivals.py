"""The tables from which arriving users are drawn."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from mmassoc.model import Scenario, Zones
from mmassoc.model.arrays import Floats, Integers

Aliases = tuple[Floats, Integers]


class ArrivalTables(NamedTuple):
    """Alias tables for a user's zone and size, and for the number of users in a slot.

    A trace draws only zones. `most_users` is how many one chunk can bring.
    """

    zones: Aliases
    sizes: Aliases | None
    crowds: Aliases | None
    most_users: int

    @classmethod
    def of(cls, scenario: Scenario, zones: Zones, chunk_slots: int) -> Self:
        if scenario.trace is not None:
            # Chunks near the end can be shorter, but each starts at a multiple of the full length.
            chunks = scenario.trace.slots // chunk_slots
            firsts = np.flatnonzero(np.diff(chunks, prepend=-1, append=-1))
            return cls(_zone_aliases(zones), None, None, int(np.diff(firsts).max()))
        law = scenario.network.arrivals
        crowds = law.slot_totals(np.ones(1))
        return cls(
            _zone_aliases(zones),
            _alias_table(law.size_probabilities),
            _alias_table(crowds),
            chunk_slots * (len(crowds) - 1),
        )


@lru_cache(maxsize=2)
def _zone_aliases(zones: Zones) -> Aliases:
    return _alias_table(zones.shares)


def _alias_table(probabilities: Floats) -> Aliases:
    """Walker's method: pick a column at random, then keep it or take its alias."""
    keep = probabilities * len(probabilities)
    alias = np.arange(len(keep), dtype=np.int64)
    short, tall = np.flatnonzero(keep < 1).tolist(), np.flatnonzero(keep >= 1).tolist()
    while short and tall:
        column, donor = short.pop(), tall[-1]
        alias[column] = donor
        keep[donor] -= 1 - keep[column]
        if keep[donor] < 1:
            short.append(tall.pop())
    return keep, alias
