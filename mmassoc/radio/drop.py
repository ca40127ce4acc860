"""A drop is one draw of everything random in a deployment. Its covered spots become the zones."""

import hashlib
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import SiteMap, Units, Zones, limits
from mmassoc.model.arrays import Floats, Integers
from mmassoc.radio.budget import LOWEST_SINR_DB, Radio
from mmassoc.radio.links import Channel, RadioLinks, Sites, mapped_links

# Sweeps and searches load one deployment again and again, with other traffic.
_REMEMBERED_DROPS = 8
_recent: dict[object, "Drop"] = {}


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """The stations and spots of a deployment. It needs `loss_db`, or else both sets of positions.

    Attributes:
        signals_dbm: By station, power plus gain.
        heights_m: By station.
        weights: By spot.
        sites: Shape (stations, 2), in metres.
        spots: Shape (spots, 2), in metres.
        loss_db: A coverage map of shape (spots, stations), NaN where there is no path.
    """

    signals_dbm: Floats
    heights_m: Floats
    weights: Floats
    sites: Floats | None
    spots: Floats | None
    loss_db: Floats | None = None

    def digest(self) -> bytes:
        digest = hashlib.sha256()
        for field in fields(self):
            if (array := getattr(self, field.name)) is not None:
                digest.update(f"{field.name}{array.shape}".encode())
                digest.update(np.ascontiguousarray(array).data)
        return digest.digest()


class Drop(NamedTuple):
    """`spot_zones` gives each spot's zone, or -1 for a spot without a link."""

    zones: Zones
    site_map: SiteMap
    spot_zones: Integers


def dropped(survey: Survey, radio: Radio, units: Units, minislots: int) -> Drop:
    """The zones and the map, computed or remembered."""
    key = (survey.digest(), radio, units, minislots)
    drop = _recent.pop(key, None) or _computed(survey, radio, units, minislots)
    _recent[key] = drop
    for oldest in list(_recent)[:-_REMEMBERED_DROPS]:
        _recent.pop(oldest, None)
    return drop


def _computed(survey: Survey, radio: Radio, units: Units, minislots: int) -> Drop:
    if survey.loss_db is None:
        links = _channel(survey, radio).strongest_links()
    else:
        links = mapped_links(radio, survey.signals_dbm, survey.loss_db)
    counts = np.bincount(links.spots, minlength=len(survey.weights))
    covered = counts > 0
    if not survey.weights[covered].any():
        raise InputError(f"nobody is in coverage: {_why_uncovered(survey, radio)}")
    zones = _zones(links, counts[covered], survey.weights[covered], radio, units, minislots)
    is_drawn = survey.loss_db is None or 0 < radio.link_blockage < 1
    site_map = SiteMap(
        coverage=min(float(survey.weights[covered].sum() / survey.weights.sum()), 1),
        sites=_frozen(survey.sites, slice(None)),
        spots=_frozen(survey.spots, covered),
        uncovered=_frozen(survey.spots, ~covered),
        drop_seed=radio.drop_seed if is_drawn else None,
    )
    return Drop(zones, site_map, np.where(covered, np.cumsum(covered) - 1, -1))


def _channel(survey: Survey, radio: Radio) -> Channel:
    if survey.sites is None or survey.spots is None:
        raise InputError("without a coverage map, sites and spots need positions")
    return Channel(radio, Sites(survey.sites, survey.heights_m, survey.signals_dbm), survey.spots)


def _zones(
    links: RadioLinks, counts: Integers, weights: Floats, radio: Radio, units: Units, minislots: int
) -> Zones:
    sinr_db = _single(links.sinr_db)
    minislot_seconds = units.slot_seconds / minislots
    packets = _single(radio.bits_per_second(sinr_db) * minislot_seconds / (8 * units.packet_bytes))
    if not limits.MIN_LINK <= packets.min() <= packets.max() <= limits.MAX_LINK:
        raise InputError(
            f"links would carry {packets.min():.3g} to {packets.max():.3g} packets in a mini-slot, "
            f"where {limits.MIN_LINK:g} to {limits.MAX_LINK:g} are possible. Check bandwidth_mhz, "
            "slot_seconds, minislots and packet_bytes"
        )
    return Zones(weights, np.append(0, np.cumsum(counts)), links.stations, packets, sinr_db=sinr_db)


def _why_uncovered(survey: Survey, radio: Radio) -> str:
    used = np.flatnonzero(survey.weights)
    if survey.loss_db is not None:
        best = np.fmax.reduce(
            survey.signals_dbm - radio.noise_dbm - survey.loss_db[used], axis=None
        )
        if not np.isfinite(best):
            return "the coverage map has no path from any station to any user"
        return _too_weak(f"the map's best link has a SINR of {best:.0f} dB before body blockage")
    channel = _channel(survey, radio)
    metres, stations = channel.nearest_sites(used)
    if metres.min() > radio.propagation.range_m:
        return (
            f"the nearest user is {metres.min():,.0f} m from a site, and the model {radio.model!r} "
            f"reaches {radio.propagation.range_m:,g} m. Check that the positions of sites and "
            "users are in the same units and order"
        )
    best = channel.sinr_db(used, stations).max()
    return _too_weak(
        f"the nearest user is {metres.min():,.0f} m from a site, and the best SINR from a user's "
        f"nearest site is {best:.0f} dB"
    )


def _too_weak(finding: str) -> str:
    return (
        f"{finding}, where a link needs {LOWEST_SINR_DB} dB. Check power_dbm, gain_db and "
        "bandwidth_mhz"
    )


def _frozen(positions: Floats | None, rows: slice | np.typing.NDArray[np.bool_]) -> Floats | None:
    if positions is None:
        return None
    chosen = np.array(positions[rows], dtype=np.float64)
    chosen.flags.writeable = False  # every scenario of a remembered drop shares it
    return chosen


def _single(values: Floats) -> Floats:
    """Seven digits are plenty, halve a saved result, and hide how platforms round logarithms."""
    return values.astype(np.float32).astype(np.float64)
