"""Finds the strong links of a channel without computing every pair.

A distant site with a line of sight can beat a near one without, so the nearest sites are not
enough. The spots are cut into tiles of neighbours. For a tile, a site's least distance and greatest
gain bound how lucky a pair's random numbers must be for the link to matter. Only the few pairs that
are so lucky get the full formulas, and the result is exactly that of computing every pair.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmassoc.model.arrays import Floats, Integers
from mmassoc.progress import report_progress
from mmassoc.radio import draws
from mmassoc.radio.antenna import peak_gain_db
from mmassoc.radio.channel import Channel, ModelledChannel, batches
from mmassoc.radio.links import RadioLinks, candidates, joined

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


def strongest_links(channel: Channel) -> RadioLinks:
    """Each spot's candidates among the links in reach, by spot and then station."""
    radio, sites = channel.survey.radio, channel.survey.site_numbers
    spots = np.arange(len(channel.survey.weights))
    parts = (
        (_above(channel, tile, _floors_db(channel, tile)) for tile in _tiles(channel, spots))
        if isinstance(channel, ModelledChannel)
        else links_above(channel, spots, radio.weakest_link_db)
    )
    return joined([candidates(links, radio.candidates, sites) for links in parts])


def links_above(channel: Channel, spots: Integers, floor_db: float) -> Iterator[RadioLinks]:
    """The spots' pairs that are at least this strong, in parts that are the same in every tier."""
    if isinstance(channel, ModelledChannel):
        for tile in _tiles(channel, spots):
            yield _above(channel, tile, np.full(len(tile.spots), floor_db))
        return
    for part in batches(spots, len(channel.survey.carriers)):
        sinr = channel.sinr_db(part[:, None], channel.tier)
        rows, columns = np.nonzero(sinr >= floor_db)
        yield RadioLinks(part[rows], channel.tier[columns], sinr[rows, columns])


def _tiles(channel: ModelledChannel, wanted: Integers) -> Iterator[_Tile]:
    from scipy.spatial import KDTree

    survey, done = channel.survey, 0
    shifts = np.zeros((1, 2))
    if survey.wrap_shifts is not None:
        shifts = np.vstack([shifts, survey.wrap_shifts])
    copies = (shifts[:, None] + channel.sites[channel.tier]).reshape(-1, 2)
    index, is_indoor = KDTree(copies), survey.buildings.is_indoor[wanted]
    for members in filter(len, (wanted[~is_indoor], wanted[is_indoor])):
        for spots in _neighbourhoods(channel.spots, members):
            low, high = channel.spots[spots].min(axis=0), channel.spots[spots].max(axis=0)
            radius = channel.model.range_m + float(np.hypot(*(high - low))) / 2 + 1
            found = np.array(index.query_ball_point((low + high) / 2, radius), dtype=np.int64)
            places, owners = copies[found], found % len(channel.tier)
            least_m = np.full(len(channel.tier), np.inf)
            np.minimum.at(least_m, owners, np.hypot(*(places - np.clip(places, low, high)).T))
            near, least_m = channel.tier[least_m < np.inf], least_m[least_m < np.inf]
            order = np.lexsort([survey.site_numbers[near], least_m])
            yield _Tile(spots, near[order], least_m[order])
            done += len(spots)
            report_progress(done / len(wanted), "computing the radio links")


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
    outside_db = float((floors_db + channel.penetration_db[tile.spots]).min())
    rows, stations = _lucky_pairs(channel, tile, outside_db)
    links = RadioLinks(tile.spots[rows], stations, channel.sinr_db(tile.spots[rows], stations))
    return links.taken(links.sinr_db >= floors_db[rows])


def _lucky_pairs(
    channel: ModelledChannel, tile: _Tile, floor_db: float
) -> tuple[Integers, Integers]:
    """The pairs that could reach the floor at best: each one's place in the tile, and station."""
    sight_bar, clear_bar, obstructed_bar = (
        np.minimum(chance * draws.HALF_WORD, draws.HALF_WORD - 1).astype(np.uint32)
        for chance in _best_chances(channel, tile, floor_db)
    )
    places, stations = [], []
    for part in batches(np.arange(len(tile.spots)), len(tile.near)):
        sight, shadow = draws.halves(channel.survey.words(tile.spots[part, None], tile.near))
        lucky = ((sight <= sight_bar) & (shadow <= clear_bar)) | (shadow <= obstructed_bar)
        rows, columns = np.divmod(np.flatnonzero(lucky), len(tile.near))
        places.append(part[rows])
        stations.append(tile.near[columns])
    return np.concatenate(places), np.concatenate(stations)


def _best_chances(channel: ModelledChannel, tile: _Tile, floor_db: float) -> Iterator[Floats]:
    """By station, the most chance of a line of sight, and of the floor with one and without."""
    from scipy.special import ndtr

    survey, near = channel.survey, tile.near
    heights = np.unique(survey.buildings.heights_m[tile.spots])[:, None]
    outdoor_m = tile.least_m - survey.buildings.depths_m[tile.spots].max()
    yield _SLACK_CHANCE * channel.sight_chance(outdoor_m, heights[-1])
    peaks = peak_gain_db(survey.stations.antenna_rows[near])
    best = survey.budgets_db[near] + np.where(survey.stations.is_sector[near], peaks, 0)
    losses = channel.loss_db(tile.least_m, near, heights)
    for loss, deviation in zip(losses, channel.shadowing_db(tile.spots[:1]), strict=True):
        margin = best - loss.min(axis=0) - floor_db + _SLACK_DB
        yield ndtr(margin / deviation) if survey.radio.shadowing else np.where(margin >= 0, 1.0, 0)
