"""Each spot's strongest links, from the formulas or from a coverage map.

A distant site with a line of sight can beat a near one without, so the nearest sites are not
enough. The spots are cut into tiles of neighbours. For a tile, a site's least distance bounds how
lucky a pair's random numbers must be for the link to matter. Only the few pairs that are so lucky
get the full formulas, and the result is exactly that of computing every pair.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmassoc.model.arrays import Floats, Integers
from mmassoc.progress import report_progress
from mmassoc.radio import draws
from mmassoc.radio.budget import Radio

_TILE_SPOTS = 128
_PAIRS_AT_ONCE = 50_000  # so that the work arrays stay in the processor's cache
_FIRST_LOOK = 5  # nearest sites for each link kept
_SLACK_DB = 1e-3  # keeps rounding from costing a link
_SLACK_CHANCE = 1.01  # the indoor line-of-sight curve steps up by 0.5% between its pieces


class RadioLinks(NamedTuple):
    """Arrays by link. Spots and stations count from 0."""

    spots: Integers
    stations: Integers
    sinr_db: Floats

    def taken(self, which: Integers | NDArray[np.bool_]) -> "RadioLinks":
        return RadioLinks(self.spots[which], self.stations[which], self.sinr_db[which])


@dataclass(frozen=True, eq=False)
class Sites:
    """Arrays by station.

    Attributes:
        positions: Shape (stations, 2), in metres.
        heights_m: Of the antennas.
        signals_dbm: Power plus gain: what would arrive with no path loss.
    """

    positions: Floats
    heights_m: Floats
    signals_dbm: Floats


class _Tile(NamedTuple):
    """Neighbouring spots, the stations in range, nearest first, and their least distances."""

    spots: Integers
    near: Integers
    least_m: Floats


class Channel:
    """The random channel between the sites and spots of one drop. `spots` has shape (count, 2)."""

    def __init__(self, radio: Radio, sites: Sites, spots: Floats) -> None:
        self._radio, self._sites, self._spots = radio, sites, spots
        self._model = radio.propagation
        self._budgets_db = sites.signals_dbm - radio.noise_dbm
        self._words = _PairWords(radio, len(spots), len(sites.positions))

    def sinr_db(self, spots: Integers, stations: Integers) -> Floats:
        """For pairs given by number, which broadcast; -inf beyond the model's range."""
        from scipy.special import ndtri

        offsets = self._spots[spots] - self._sites.positions[stations]
        ground = np.hypot(offsets[..., 0], offsets[..., 1])
        words = self._words(spots, stations)
        sight, shadow = draws.uniforms(words)
        in_sight = sight < self._sight_chance(ground)
        loss = np.where(in_sight, *self._loss_db(ground, stations))
        if self._radio.shadowing:
            spreads = self._model.clear.shadowing_db, self._model.obstructed.shadowing_db
            loss += np.where(in_sight, *spreads) * ndtri(shadow)
        sinr = self._budgets_db[stations] - loss - _blockage_db(self._radio, words)
        return np.where(ground <= self._model.range_m, sinr, -np.inf)

    def strongest_links(self) -> RadioLinks:
        """Each spot's `candidates` strongest links of those in reach, by spot and then station."""
        found = []
        for tile in self._tiles():
            floor = self._floor_db(tile)
            found.append(_strongest(self._above(tile, floor), self._radio.candidates))
        return joined(found)

    def links_above(self, floor_db: float) -> Iterator[RadioLinks]:
        """Every pair that is at least this strong, for a few spots at a time."""
        return (self._above(tile, floor_db) for tile in self._tiles())

    def nearest_sites(self, spots: Integers) -> tuple[Floats, Integers]:
        """For each of these spots, the ground distance to its nearest site, and which that is."""
        from scipy.spatial import KDTree

        metres, stations = KDTree(self._sites.positions).query(self._spots[spots])
        return np.asarray(metres), np.asarray(stations, dtype=np.int64)

    def _tiles(self) -> Iterator[_Tile]:
        from scipy.spatial import KDTree

        index, done = KDTree(self._sites.positions), 0
        for spots in _neighbourhoods(self._spots, np.arange(len(self._spots))):
            low, high = self._spots[spots].min(axis=0), self._spots[spots].max(axis=0)
            radius = self._model.range_m + float(np.hypot(*(high - low))) / 2 + 1
            near = np.array(index.query_ball_point((low + high) / 2, radius), dtype=np.int64)
            near = near[np.argsort(np.hypot(*(self._sites.positions[near] - (low + high) / 2).T))]
            places = self._sites.positions[near]
            yield _Tile(spots, near, np.hypot(*(places - np.clip(places, low, high)).T))
            done += len(spots)
            report_progress(done / len(self._spots), "computing the radio links")

    def _floor_db(self, tile: _Tile) -> float:
        """A SINR under which no link is among the strongest of any spot in the tile."""
        kept, weakest_link = self._radio.candidates, self._radio.weakest_link_db
        if len(tile.near) <= _FIRST_LOOK * kept:
            return weakest_link
        sinr = self.sinr_db(tile.spots[:, None], tile.near[: _FIRST_LOOK * kept])
        weakest = float(np.partition(sinr, -kept, axis=1)[:, -kept].min())
        return max(weakest - _SLACK_DB, weakest_link)

    def _above(self, tile: _Tile, floor_db: float) -> RadioLinks:
        spots, stations = self._lucky_pairs(tile, floor_db)
        return _at_least(RadioLinks(spots, stations, self.sinr_db(spots, stations)), floor_db)

    def _lucky_pairs(self, tile: _Tile, floor_db: float) -> tuple[Integers, Integers]:
        """The pairs that could reach the floor, were each spot at the site's least distance."""
        near, least_m = tile.near, tile.least_m
        clear, obstructed = (
            self._budgets_db[near] - loss - floor_db + _SLACK_DB
            for loss in self._loss_db(least_m, near)
        )
        bars = [
            np.minimum(chance * draws.HALF_WORD, draws.HALF_WORD - 1).astype(np.uint32)
            for chance in (
                _SLACK_CHANCE * self._sight_chance(least_m),
                self._shadow_chance(clear, self._model.clear.shadowing_db),
                self._shadow_chance(obstructed, self._model.obstructed.shadowing_db),
            )
        ]
        spots, stations = [], []
        for part in np.array_split(tile.spots, 1 + len(tile.spots) * len(near) // _PAIRS_AT_ONCE):
            sight, shadow = draws.halves(self._words(part[:, None], near))
            lucky = ((sight <= bars[0]) & (shadow <= bars[1])) | (shadow <= bars[2])
            rows, columns = np.divmod(np.flatnonzero(lucky), len(near))
            spots.append(part[rows])
            stations.append(near[columns])
        return np.concatenate(spots), np.concatenate(stations)

    def _shadow_chance(self, margin_db: Floats, spread_db: float) -> Floats:
        """The chance that shadowing takes no more than the margin."""
        from scipy.special import ndtr

        chance = ndtr(margin_db / spread_db) if self._radio.shadowing else margin_db >= 0
        return np.asarray(chance, dtype=np.float64)

    def _sight_chance(self, ground_m: Floats) -> Floats:
        if self._radio.los == "random":
            return self._model.sight_chance(ground_m)
        return np.full_like(ground_m, self._radio.los == "always")

    def _loss_db(self, ground_m: Floats, stations: Integers) -> tuple[Floats, Floats]:
        heights = self._sites.heights_m[stations]
        return self._model.loss_db(ground_m, heights, self._radio.frequency_ghz)


class MappedChannel:
    """The same from a coverage map, of shape (spots, stations) and NaN for no path.

    The map holds line of sight and shadowing already, so only body blockage is drawn.
    """

    def __init__(self, radio: Radio, signals_dbm: Floats, loss_db: Floats) -> None:
        self._radio, self._loss_db = radio, loss_db
        self._budgets_db = signals_dbm - radio.noise_dbm
        self._words = _PairWords(radio, *loss_db.shape)

    def strongest_links(self) -> RadioLinks:
        parts = self.links_above(self._radio.weakest_link_db)
        return joined([_strongest(links, self._radio.candidates) for links in parts])

    def links_above(self, floor_db: float) -> Iterator[RadioLinks]:
        spots = np.arange(len(self._loss_db))
        for part in np.array_split(spots, 1 + self._loss_db.size // _PAIRS_AT_ONCE):
            sinr = self._budgets_db - self._loss_db[part]
            rows, columns = np.nonzero(sinr >= floor_db)
            blockage = _blockage_db(self._radio, self._words(part[rows], columns))
            yield _at_least(
                RadioLinks(part[rows], columns, sinr[rows, columns] - blockage), floor_db
            )


class _PairWords:
    """The random word of each spot and station."""

    def __init__(self, radio: Radio, spots: int, stations: int) -> None:
        self._spots = draws.keys(radio.drop_seed, draws.Purpose.SPOT, spots)
        self._stations = draws.keys(radio.drop_seed, draws.Purpose.STATION, stations)

    def __call__(self, spots: Integers, stations: Integers) -> draws.Words:
        return draws.mixed(self._spots[spots] + self._stations[stations])


def _blockage_db(radio: Radio, words: draws.Words) -> Floats:
    blocked = draws.uniforms(draws.mixed(words))[0] < radio.link_blockage
    return np.where(blocked, radio.link_blockage_db, 0.0)


def _neighbourhoods(positions: Floats, members: Integers) -> Iterator[Integers]:
    """Groups of neighbours, by halving along the longer side."""
    if len(members) <= _TILE_SPOTS:
        yield members
        return
    own = positions[members]
    half = len(members) // 2
    order = np.argpartition(own[:, np.ptp(own, axis=0).argmax()], half)
    yield from _neighbourhoods(positions, members[order[:half]])
    yield from _neighbourhoods(positions, members[order[half:]])


def by_strength(links: RadioLinks) -> tuple[RadioLinks, Integers]:
    """The links by spot, strongest first, and each one's rank at its spot, from 0."""
    order = np.lexsort([links.stations, -links.sinr_db, links.spots])
    spots = links.spots[order]
    return links.taken(order), np.arange(len(order)) - spots.searchsorted(spots)


def joined(parts: Iterable[RadioLinks]) -> RadioLinks:
    """Ordered by spot, and then by station."""
    links = RadioLinks(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return links.taken(np.lexsort([links.stations, links.spots]))


def _at_least(links: RadioLinks, floor_db: float) -> RadioLinks:
    return links.taken(links.sinr_db >= floor_db)


def _strongest(links: RadioLinks, kept: int) -> RadioLinks:
    ordered, ranks = by_strength(links)
    return ordered.taken(ranks < kept)
