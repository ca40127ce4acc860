"""The strength of any pair of a spot and a station, from the formulas or from a coverage map."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from mmassoc.model.arrays import Floats, Integers
from mmassoc.radio import draws
from mmassoc.radio.antenna import sector_gain_db
from mmassoc.radio.buildings import INDOOR_SHADOWING_DB
from mmassoc.radio.propagation import MODELS, length
from mmassoc.radio.survey import Survey

PAIRS_AT_ONCE = 50_000  # so that the work arrays stay in the processor's cache


class Channel(ABC):
    """The channel to one of the survey's `tiers`. Stations keep their numbers in the survey."""

    def __init__(self, survey: Survey, tier: Integers) -> None:
        self.survey, self.tier = survey, tier
        self.carrier = int(survey.carriers[tier[0]])

    @abstractmethod
    def sinr_db(self, spots: Integers, stations: Integers) -> Floats:
        """Signal over noise for pairs given by number, which broadcast; -inf without a path."""

    def in_range(self, spots: Integers) -> Integers:
        """The stations that may have a path to any of these spots."""
        return self.tier

    def _blockage_db(self, words: draws.Words) -> Floats:
        radio = self.survey.radio
        blocked = draws.uniforms(draws.mixed(words))[0] < radio.link_blockage
        return np.where(blocked, radio.link_blockage_db, 0.0)


class MappedChannel(Channel):
    """A map holds sight, shadowing, walls and antennas already, so only body blockage is drawn."""

    def sinr_db(self, spots: Integers, stations: Integers) -> Floats:
        survey = self.survey
        assert survey.loss_db is not None
        sinr = survey.budgets_db[stations] - survey.loss_db[spots, stations]
        sinr -= self._blockage_db(survey.words(spots, stations))
        return np.where(np.isnan(sinr), -np.inf, sinr)


class ModelledChannel(Channel):
    """The random channel of a path-loss model."""

    def __init__(self, survey: Survey, tier: Integers) -> None:
        super().__init__(survey, tier)
        assert survey.sites is not None
        assert survey.spots is not None
        self.sites, self.spots = survey.sites, survey.spots
        self.model = MODELS[survey.stations.model[tier[0]]]
        self._frequency_ghz = float(survey.stations.frequency_ghz[tier[0]])
        self._has_sectors = survey.stations.is_sector[tier].any()
        shifts = np.zeros((1, 2))
        if survey.wrap_shifts is not None:
            shifts = np.vstack([shifts, survey.wrap_shifts])
        # By [east or north, copy, station].
        self._copies = (shifts[:, None] + self.sites[tier]).transpose(2, 0, 1).copy()
        self.penetration_db = survey.buildings.penetration_db(self._frequency_ghz)

    def sinr_db(self, spots: Integers, stations: Integers) -> Floats:
        from scipy.special import ndtri

        survey, buildings = self.survey, self.survey.buildings
        offsets = self._offsets(spots, stations)
        ground, heights = length(offsets[..., 0], offsets[..., 1]), buildings.heights_m[spots]
        words = survey.words(spots, stations)
        sight, shadow = draws.uniforms(words)
        in_sight = sight < self.sight_chance(ground - buildings.depths_m[spots], heights)
        loss = np.where(in_sight, *self.loss_db(ground, stations, heights))
        if survey.radio.shadowing:
            loss += np.where(in_sight, *self.shadowing_db(spots)) * ndtri(shadow)
        loss += self.penetration_db[spots]
        if self._has_sectors:
            loss -= self._sector_gain_db(offsets, ground, stations, heights)
        sinr = survey.budgets_db[stations] - loss - self._blockage_db(words)
        return np.where(ground <= self.model.range_m, sinr, -np.inf)

    def in_range(self, spots: Integers) -> Integers:
        return self.near(spots)[0]

    def near(self, spots: Integers) -> tuple[Integers, Floats]:
        """The stations in range of the box around these spots, and their distances from it."""
        places = self.spots[spots].T[:, :, None]
        low, high = places.min(axis=1, keepdims=True), places.max(axis=1, keepdims=True)
        least_m = length(*(self._copies - self._copies.clip(low, high))).min(axis=0)
        is_near = least_m <= self.model.range_m + 1
        return self.tier[is_near], least_m[is_near]

    def sight_chance(self, outdoor_m: Floats, user_heights_m: Floats) -> Floats:
        if self.survey.radio.los == "random":
            return self.model.sight_chance(np.maximum(outdoor_m, 0), user_heights_m)
        return np.full_like(outdoor_m, self.survey.radio.los == "always")

    def loss_db(
        self, ground_m: Floats, stations: Integers, user_heights_m: Floats
    ) -> tuple[Floats, Floats]:
        """The path loss with a line of sight, and without."""
        heights = self.survey.stations.height_m[stations]
        return self.model.loss_db(ground_m, heights, self._frequency_ghz, user_heights_m)

    def shadowing_db(self, spots: Integers) -> tuple[Floats, Floats]:
        """Its standard deviation with a line of sight, and without."""
        is_indoor = self.survey.buildings.is_indoor[spots]
        return (
            np.where(is_indoor, INDOOR_SHADOWING_DB, self.model.clear.shadowing_db),
            np.where(is_indoor, INDOOR_SHADOWING_DB, self.model.obstructed.shadowing_db),
        )

    def _offsets(self, spots: Integers, stations: Integers) -> Floats:
        """Metres east and north to each spot, from the station or from its nearest copy."""
        offsets = self.spots.take(spots, axis=0) - self.sites.take(stations, axis=0)
        if (shifts := self.survey.wrap_shifts) is None:
            return offsets
        # The shifts are equally long, so the one that points most towards the spot comes nearest.
        along = offsets @ shifts.T
        nearest = along.argmax(axis=-1, keepdims=True)
        is_nearer = np.take_along_axis(along, nearest, axis=-1) > shifts[0] @ shifts[0] / 2
        return np.where(is_nearer, offsets - shifts.take(nearest[..., 0], axis=0), offsets)

    def _sector_gain_db(
        self, offsets: Floats, ground_m: Floats, stations: Integers, user_heights_m: Floats
    ) -> Floats:
        own = self.survey.stations
        bearing = np.degrees(np.arctan2(offsets[..., 0], offsets[..., 1]))
        below = np.degrees(np.arctan2(own.height_m[stations] - user_heights_m, ground_m))
        aside = bearing - own.azimuth_deg[stations]
        gain = sector_gain_db(aside, below, own.tilt_deg[stations], own.antenna_rows[stations])
        return np.where(np.isnan(aside), 0, gain)


def channels(survey: Survey) -> list[Channel]:
    """One for each tier."""
    kind = ModelledChannel if survey.loss_db is None else MappedChannel
    return [kind(survey, tier) for tier in survey.tiers]


def neighbourhoods(positions: Floats, spots: Integers, most: int) -> Iterator[Integers]:
    """The spots in groups of neighbours, by halving along the longer side."""
    if len(spots) <= most:
        yield spots
        return
    own = positions[spots]
    half = len(spots) // 2
    order = np.argpartition(own[:, np.ptp(own, axis=0).argmax()], half)
    yield from neighbourhoods(positions, spots[order[:half]], most)
    yield from neighbourhoods(positions, spots[order[half:]], most)


def batches(spots: Integers, stations: int) -> Iterator[Integers]:
    """The spots, a few at a time, to be paired with that many stations."""
    step = max(PAIRS_AT_ONCE // max(stations, 1), 1)
    return (spots[first : first + step] for first in range(0, len(spots), step))
