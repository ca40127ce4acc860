"""Finds the strong links of a channel without computing every pair.

A distant site with a line of sight can beat a near one without, so the nearest sites are not
enough. The spots are cut into tiles of neighbours. For a tile, a site's least distance and greatest
gain bound how lucky a pair's random numbers must be for the link to matter. Only the few pairs that
are so lucky get the full formulas, and the result is exactly that of computing every pair.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmassoc.machine import threaded_map
from mmassoc.model.arrays import Floats, Integers
from mmassoc.progress import report_progress
from mmassoc.radio import draws
from mmassoc.radio._screening import pairs_under_bars
from mmassoc.radio.antenna import peak_gain_db
from mmassoc.radio.channel import Channel, ModelledChannel, batches, neighbourhoods
from mmassoc.radio.links import RadioLinks, candidates, joined

_STAGE = "computing the radio links"
_TILE_SPOTS = 128
_FIRST_LOOK = 5  # nearest sites for each link kept
_SLACK_DB = 1e-3  # keeps rounding from costing a link
_SLACK_CHANCE = 1.01  # a line-of-sight curve may step up by 0.5% between its pieces


class _Tile(NamedTuple):
    """Neighbouring spots, all indoors or all outdoors.

    Attributes:
        near: The stations in range, nearest first. Those of a site stand together.
        least_m: For each of them, the least distance to any of the spots.
    """

    spots: Integers
    near: Integers
    least_m: Floats


class _BestCase(NamedTuple):
    """By station near a tile, the most that any spot gets before shadowing; and its deviation."""

    sinr_db: Floats
    shadowing_db: float

    def chance(self, floor_db: float) -> Floats:
        """That of reaching the floor."""
        from scipy.special import ndtr

        if not self.shadowing_db:
            return np.where(self.sinr_db >= floor_db, 1.0, 0.0)
        return np.asarray(ndtr((self.sinr_db - floor_db) / self.shadowing_db))

    def shadowed_db(self, places: Integers, deviates: Floats) -> Floats:
        return self.sinr_db[places] - self.shadowing_db * deviates


def strongest_links(channel: Channel) -> RadioLinks:
    """Each spot's candidates among the links in reach, by spot and then station."""
    radio, sites = channel.survey.radio, channel.survey.site_numbers
    spots = np.arange(len(channel.survey.weights))
    if isinstance(channel, ModelledChannel):
        tiles = _tiles(channel, spots)
        parts = threaded_map(lambda tile: _above(channel, tile, _floors_db(channel, tile)), tiles)
    else:
        parts = links_above(channel, spots, radio.weakest_link_db)
    return joined([candidates(links, radio.candidates, sites) for links in parts])


def links_above(channel: Channel, spots: Integers, floor_db: float) -> Iterator[RadioLinks]:
    """The spots' pairs that are at least this strong, in parts that are the same in every tier."""
    if isinstance(channel, ModelledChannel):
        yield from threaded_map(
            lambda tile: _above(channel, tile, np.full(len(tile.spots), floor_db)),
            _tiles(channel, spots),
        )
        return
    for part in batches(spots, len(channel.survey.carriers)):
        report_progress(float(spots.searchsorted(part[0]) / len(spots)), _STAGE)
        sinr = channel.sinr_db(part[:, None], channel.tier)
        rows, columns = np.nonzero(sinr >= floor_db)
        yield RadioLinks(part[rows], channel.tier[columns], sinr[rows, columns])


def _tiles(channel: ModelledChannel, wanted: Integers) -> Iterator[_Tile]:
    survey, done = channel.survey, 0
    is_indoor = survey.buildings.is_indoor[wanted]
    for members in filter(len, (wanted[~is_indoor], wanted[is_indoor])):
        for spots in neighbourhoods(channel.spots, members, _TILE_SPOTS):
            near, least_m = channel.near(spots)
            order = np.lexsort([survey.site_numbers[near], least_m])
            yield _Tile(spots, near[order], least_m[order])
            done += len(spots)
            report_progress(done / len(wanted), _STAGE)


def _floors_db(channel: ModelledChannel, tile: _Tile) -> Floats:
    """For each of the tile's spots, a strength under which no link is one of its candidates."""
    kept, weakest_link = channel.survey.radio.candidates, channel.survey.radio.weakest_link_db
    site_starts = np.flatnonzero(np.diff(channel.survey.site_numbers[tile.near], prepend=-1))
    looked_at = max(_FIRST_LOOK * kept, int(np.sum(tile.least_m[site_starts] == 0)))
    if len(site_starts) <= looked_at:
        return np.full(len(tile.spots), float(weakest_link))
    sinr = channel.sinr_db(tile.spots[:, None], tile.near[: site_starts[looked_at]])
    by_site = np.maximum.reduceat(sinr, site_starts[:looked_at], axis=1)
    last_kept: Floats = np.partition(by_site, -kept, axis=1)[:, -kept]
    return np.maximum(last_kept - _SLACK_DB, weakest_link)


def _above(channel: ModelledChannel, tile: _Tile, floors_db: Floats) -> RadioLinks:
    """The pairs that reach their spot's floor."""
    # Walls take as much from each of a spot's links, so the bound is on what arrives outside.
    outside_db = floors_db + channel.penetration_db[tile.spots] - _SLACK_DB
    rows, stations = _lucky_pairs(channel, tile, outside_db)
    links = RadioLinks(tile.spots[rows], stations, channel.sinr_db(tile.spots[rows], stations))
    return links.taken(links.sinr_db >= floors_db[rows])


def _lucky_pairs(
    channel: ModelledChannel, tile: _Tile, floors_db: Floats
) -> tuple[Integers, Integers]:
    """The pairs that could reach their floor at best: each one's place in the tile, and station.

    Comparing bare random bits with the tile's lowest floor rules out most. The rest are then held
    to their own spot's floor.
    """
    from scipy.special import ndtri

    sight_chance, clear, obstructed = _best_cases(channel, tile)
    sight_bar = _bar(sight_chance)
    clear_bar, obstructed_bar = (_bar(case.chance(floors_db.min())) for case in (clear, obstructed))
    survey = channel.survey
    keys = survey.spot_keys[tile.spots], survey.station_keys[tile.near]
    rows, columns = pairs_under_bars(*keys, sight_bar, clear_bar, obstructed_bar)
    sight, shadow = draws.halves(survey.words(tile.spots[rows], tile.near[columns]))
    deviates, floors = ndtri((shadow + 0.5) / draws.HALF_WORD), floors_db[rows]
    reaches = (sight <= sight_bar[columns]) & (clear.shadowed_db(columns, deviates) >= floors)
    reaches |= obstructed.shadowed_db(columns, deviates) >= floors
    return rows[reaches], tile.near[columns[reaches]]


def _best_cases(channel: ModelledChannel, tile: _Tile) -> tuple[Floats, _BestCase, _BestCase]:
    """The most chance of a line of sight by station, and the best cases with one and without."""
    survey, near = channel.survey, tile.near
    heights = np.unique(survey.buildings.heights_m[tile.spots])[:, None]
    outdoor_m = tile.least_m - survey.buildings.depths_m[tile.spots].max()
    peaks = peak_gain_db(survey.stations.antenna_rows[near])
    budgets = survey.budgets_db[near] + np.where(survey.stations.is_sector[near], peaks, 0)
    losses = channel.loss_db(tile.least_m, near, heights)
    clear, obstructed = (
        _BestCase(budgets - loss.min(axis=0), deviation.item() if survey.radio.shadowing else 0)
        for loss, deviation in zip(losses, channel.shadowing_db(tile.spots[:1]), strict=True)
    )
    return _SLACK_CHANCE * channel.sight_chance(outdoor_m, heights[-1]), clear, obstructed


def _bar(chance: Floats) -> NDArray[np.uint32]:
    """What 32 random bits stay at or under with that chance."""
    return np.minimum(chance * draws.HALF_WORD, draws.HALF_WORD - 1).astype(np.uint32)
