"""A drop is one draw of everything random in a deployment. Its covered spots become the zones."""

import hashlib
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmassoc.errors import InputError
from mmassoc.machine import require_memory
from mmassoc.model import Interference, SiteMap, Units, Zones, limits
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.efficiency import efficiency, power_ratio, single_precision
from mmassoc.model.interference import ASSUMED_BUSY
from mmassoc.radio.budget import Radio
from mmassoc.radio.interferers import MOST_FOLLOWED, interferers
from mmassoc.radio.links import Channel, MappedChannel, RadioLinks, Sites

# Sweeps and searches load one deployment again and again, with other traffic.
_REMEMBERED_DROPS = 8
_recent: dict[object, "Drop"] = {}
# A drowned link stays in reach. It is this that policies see, while the engine has its true rate.
_LEAST_SEEN_LINK = 1.001 * limits.MIN_LINK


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
    interference: Interference | None


def dropped(survey: Survey, radio: Radio, units: Units, minislots: int) -> Drop:
    """The zones and the map, computed or remembered."""
    key = (survey.digest(), radio, units, minislots)
    drop = _recent.pop(key, None) or _computed(survey, radio, units, minislots)
    _recent[key] = drop
    for oldest in list(_recent)[:-_REMEMBERED_DROPS]:
        _recent.pop(oldest, None)
    return drop


def _computed(survey: Survey, radio: Radio, units: Units, minislots: int) -> Drop:
    channel = (
        _channel(survey, radio)
        if survey.loss_db is None
        else MappedChannel(radio, survey.signals_dbm, survey.loss_db)
    )
    links = channel.strongest_links()
    counts = np.bincount(links.spots, minlength=len(survey.weights))
    covered = counts > 0
    if not survey.weights[covered].any():
        raise InputError(f"nobody is in coverage: {_why_uncovered(survey, radio)}")
    width = 1e6 * radio.bandwidth_mhz * units.slot_seconds / minislots / (8 * units.packet_bytes)
    zones = _zones(links, counts[covered], survey.weights[covered], radio, width)
    interference = _interference(channel, radio, covered, np.full(len(survey.signals_dbm), width))
    if interference is not None:
        seen = interference.links_while_busy(zones, ASSUMED_BUSY)
        zones = zones.with_links(single_precision(np.maximum(seen, _LEAST_SEEN_LINK)))
    is_drawn = survey.loss_db is None or 0 < radio.link_blockage < 1
    site_map = SiteMap(
        coverage=min(float(survey.weights[covered].sum() / survey.weights.sum()), 1),
        sites=_frozen(survey.sites, slice(None)),
        spots=_frozen(survey.spots, covered),
        uncovered=_frozen(survey.spots, ~covered),
        drop_seed=radio.drop_seed if is_drawn else None,
    )
    return Drop(zones, site_map, np.where(covered, np.cumsum(covered) - 1, -1), interference)


def _channel(survey: Survey, radio: Radio) -> Channel:
    if survey.sites is None or survey.spots is None:
        raise InputError("without a coverage map, sites and spots need positions")
    return Channel(radio, Sites(survey.sites, survey.heights_m, survey.signals_dbm), survey.spots)


def _zones(
    links: RadioLinks, counts: Integers, weights: Floats, radio: Radio, width: float
) -> Zones:
    """`width` is the packets that a delivery carries for each bit/s/Hz."""
    sinr_db = single_precision(links.sinr_db)
    sinr = power_ratio(sinr_db) if radio.rate_table else 10 ** (sinr_db / 10)
    packets = single_precision(width * efficiency(sinr, radio.rate_table))
    if not limits.MIN_LINK <= packets.min() <= packets.max() <= limits.MAX_LINK:
        raise InputError(
            f"links would carry {packets.min():.3g} to {packets.max():.3g} packets in a mini-slot, "
            f"where {limits.MIN_LINK:g} to {limits.MAX_LINK:g} are possible. Check bandwidth_mhz, "
            "slot_seconds, minislots and packet_bytes"
        )
    return Zones(weights, np.append(0, np.cumsum(counts)), links.stations, packets, sinr_db=sinr_db)


def _interference(
    channel: Channel | MappedChannel, radio: Radio, covered: NDArray[np.bool_], widths: Floats
) -> Interference | None:
    if radio.isolation_db is None:
        return None
    most_entries = len(covered) * min(len(widths), MOST_FOLLOWED // 2)
    require_memory(
        most_entries * (60 + 30 * radio.candidates),
        f"interference at {len(covered):,} spots with {radio.candidates} candidates",
    )
    heard = interferers(channel, radio.isolation_db)
    heard = heard.taken(covered[heard.spots])
    return Interference(
        np.append(0, np.cumsum(np.bincount(heard.spots, minlength=len(covered))[covered])),
        heard.stations,
        power_ratio(heard.sinr_db),
        carriers=np.zeros(len(widths)),
        widths=widths,
        isolation_db=radio.isolation_db,
        rate_table=radio.rate_table,
    )


def _why_uncovered(survey: Survey, radio: Radio) -> str:
    used = np.flatnonzero(survey.weights)
    if survey.loss_db is not None:
        best = np.fmax.reduce(
            survey.signals_dbm - radio.noise_dbm - survey.loss_db[used], axis=None
        )
        if not np.isfinite(best):
            return "the coverage map has no path from any station to any user"
        return _too_weak(
            f"the map's best link has a SINR of {best:.0f} dB before body blockage", radio
        )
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
        f"nearest site is {best:.0f} dB",
        radio,
    )


def _too_weak(finding: str, radio: Radio) -> str:
    return (
        f"{finding}, where a link needs {radio.weakest_link_db:g} dB. Check power_dbm, gain_db "
        "and bandwidth_mhz"
    )


def _frozen(positions: Floats | None, rows: slice | NDArray[np.bool_]) -> Floats | None:
    if positions is None:
        return None
    chosen = np.array(positions[rows], dtype=np.float64)
    chosen.flags.writeable = False  # every scenario of a remembered drop shares it
    return chosen
