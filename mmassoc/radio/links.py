"""Lists of links, and which of them a spot keeps as its candidates."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mmassoc.model.arrays import Flags, Floats, Integers
from mmassoc.model.limits import MAX_STATIONS


class RadioLinks(NamedTuple):
    """Arrays by link. Spots and stations count from 0, and `sinr_db` is signal over noise."""

    spots: Integers
    stations: Integers
    sinr_db: Floats

    def taken(self, which: Integers | Flags) -> "RadioLinks":
        places = np.flatnonzero(which) if which.dtype == bool else which  # quicker than three masks
        return RadioLinks(self.spots[places], self.stations[places], self.sinr_db[places])


def candidates(links: RadioLinks, kept: int, site_numbers: Integers) -> RadioLinks:
    """Each spot's `kept` strongest links, and the strongest to each of its `kept` best sites."""
    links, ranks = by_strength(links)
    pairs = links.spots * len(site_numbers) + site_numbers[links.stations]
    best_of_sites = np.sort(np.unique(pairs, return_index=True)[1])
    is_kept = ranks < kept
    is_kept[best_of_sites[_ranks(links.spots[best_of_sites]) < kept]] = True
    return links.taken(is_kept)


def by_strength(links: RadioLinks) -> tuple[RadioLinks, Integers]:
    """The links by spot, strongest first, and each one's rank at its spot, from 0."""
    # One key sorts several times as fast as three. The limits on spots and stations make it fit.
    weakness = np.unique(-links.sinr_db, return_inverse=True)[1]
    keys = (links.spots * len(weakness) + weakness) * MAX_STATIONS + links.stations
    links = links.taken(keys.argsort())
    return links, _ranks(links.spots)


def concatenated(parts: Iterable[RadioLinks]) -> RadioLinks:
    return RadioLinks(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def joined(parts: Iterable[RadioLinks]) -> RadioLinks:
    """Ordered by spot, and then by station."""
    links = concatenated(parts)
    return links.taken(np.argsort(links.spots * MAX_STATIONS + links.stations))


def _ranks(sorted_spots: Integers) -> Integers:
    firsts = np.flatnonzero(np.diff(sorted_spots, prepend=-1))
    return np.arange(len(sorted_spots)) - firsts.repeat(np.diff(firsts, append=len(sorted_spots)))
