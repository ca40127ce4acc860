"""All that a deployment's links are computed from."""

import hashlib
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmassoc.model.arrays import Flags, Floats, Integers
from mmassoc.radio import draws
from mmassoc.radio.budget import Radio
from mmassoc.radio.buildings import Buildings


class Transmitters(NamedTuple):
    """Arrays by station, named as a station's keys are. An all-round one's azimuth is NaN."""

    power_dbm: Floats
    gain_db: Floats
    height_m: Floats
    azimuth_deg: Floats
    tilt_deg: Floats
    antenna_rows: Floats
    frequency_ghz: Floats
    bandwidth_mhz: Floats
    model: NDArray[np.str_]
    enabled: Flags

    @property
    def is_sector(self) -> Flags:
        return ~np.isnan(self.azimuth_deg)


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """The stations and spots of a deployment. It needs `loss_db`, or else both sets of positions.

    Attributes:
        radio: What all links share.
        stations: What each station has of its own, with the defaults filled in.
        weights: By spot.
        sites: Shape (stations, 2), in metres.
        spots: Shape (spots, 2), in metres.
        loss_db: A coverage map of shape (spots, stations), NaN where there is no path.
        wrap_shifts: With wrap-around, how far each copy of the sites is moved, of shape (6, 2).
        indoor: The chance that a spot is indoors.
        high_loss: The chance that it then has high-loss walls.
    """

    radio: Radio
    stations: Transmitters
    weights: Floats
    sites: Floats | None
    spots: Floats | None
    loss_db: Floats | None = None
    wrap_shifts: Floats | None = None
    indoor: float = 0
    high_loss: float = 0.5

    def digest(self) -> bytes:
        digest = hashlib.sha256()
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        for name, part in (parts.pop("stations")._asdict() | parts).items():
            if isinstance(part, np.ndarray):
                digest.update(f"{name}{part.shape}".encode())
                digest.update(np.ascontiguousarray(part).view(np.uint8).data)
            else:
                digest.update(f"{name}={part!r}".encode())
        return digest.digest()

    @cached_property
    def site_numbers(self) -> Integers:
        """By station. Stations at one position are one site, and sites count up as they appear."""
        if self.sites is None:
            return np.arange(len(self.stations.enabled))
        numbers: dict[tuple[float, float], int] = {}
        return np.array([numbers.setdefault((x, y), len(numbers)) for x, y in self.sites.tolist()])

    @cached_property
    def carriers(self) -> Integers:
        """By station, the number of its frequency."""
        return np.unique(self.stations.frequency_ghz, return_inverse=True)[1]

    @cached_property
    def tiers(self) -> list[Integers]:
        """The stations that are on, in groups of one frequency and one model."""
        groups: dict[tuple[int, str], list[int]] = {}
        for station in np.flatnonzero(self.stations.enabled):
            key = self.carriers[station], self.stations.model[station]
            groups.setdefault(key, []).append(int(station))
        return [np.array(group) for group in groups.values()]

    @cached_property
    def noise_dbm(self) -> Floats:
        """By station, in one of its channels."""
        return np.array([self.radio.noise_dbm(width) for width in self.stations.bandwidth_mhz])

    @cached_property
    def budgets_db(self) -> Floats:
        """By station, the signal over the noise with no path loss and no sector's gain."""
        return self.stations.power_dbm + self.stations.gain_db - self.noise_dbm

    @cached_property
    def buildings(self) -> Buildings:
        return Buildings.drawn(len(self.weights), self.indoor, self.high_loss, self.radio.drop_seed)

    def words(self, spots: Integers, stations: Integers) -> draws.Words:
        """The random word of each pair, which a site's stations share. The numbers broadcast."""
        return draws.mixed(self.spot_keys[spots] + self.station_keys[stations])

    @cached_property
    def spot_keys(self) -> draws.Words:
        return draws.keys(self.radio.drop_seed, draws.Purpose.SPOT, len(self.weights))

    @cached_property
    def station_keys(self) -> draws.Words:
        sites = self.site_numbers
        return draws.keys(self.radio.drop_seed, draws.Purpose.SITE, len(sites))[sites]
