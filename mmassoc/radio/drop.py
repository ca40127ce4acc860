"""A drop is one draw of everything random in a deployment. Its covered spots become the zones."""

from typing import NamedTuple

import numpy as np

from mmassoc.errors import InputError
from mmassoc.machine import require_memory
from mmassoc.model import Interference, SiteMap, Units, Zones, limits
from mmassoc.model.arrays import Flags, Floats, Integers
from mmassoc.model.efficiency import efficiency, power_ratio, single_precision
from mmassoc.model.interference import ASSUMED_BUSY
from mmassoc.radio.budget import Radio
from mmassoc.radio.channel import Channel, ModelledChannel, channels
from mmassoc.radio.interferers import MOST_FOLLOWED, links_and_interferers
from mmassoc.radio.links import RadioLinks, joined
from mmassoc.radio.search import strongest_links
from mmassoc.radio.survey import Survey

MAX_TIERS = 32

# Sweeps and searches load one deployment again and again, with other traffic.
_REMEMBERED_DROPS = 8
_recent: dict[object, "Drop"] = {}
# A drowned link stays in reach. It is this that policies see, while the engine has its true rate.
_LEAST_SEEN_LINK = 1.001 * limits.MIN_LINK
_BYTES_PER_LINK = 100  # at the peak, while they are sorted


class Drop(NamedTuple):
    """`spot_zones` gives each spot's zone, or -1 for a spot without a link."""

    zones: Zones
    site_map: SiteMap
    spot_zones: Integers
    interference: Interference | None


def dropped(survey: Survey, units: Units, minislots: int) -> Drop:
    """The zones and the map, computed or remembered."""
    key = (survey.digest(), units, minislots)
    drop = _recent.pop(key, None) or _computed(survey, units, minislots)
    _recent[key] = drop
    for oldest in list(_recent)[:-_REMEMBERED_DROPS]:
        _recent.pop(oldest, None)
    return drop


def _computed(survey: Survey, units: Units, minislots: int) -> Drop:
    _check_size(survey)
    tiers = channels(survey)
    if (isolation_db := survey.radio.isolation_db) is None:
        links, heard = joined(map(strongest_links, tiers)), None
    else:
        links, heard = links_and_interferers(tiers, isolation_db)
    counts = np.bincount(links.spots, minlength=len(survey.weights))
    covered = counts > 0
    if not survey.weights[covered].any():
        raise InputError(f"nobody is in coverage: {_why_uncovered(survey, tiers)}")
    hertz = 1e6 * survey.stations.bandwidth_mhz
    widths = hertz * units.slot_seconds / minislots / (8 * units.packet_bytes)
    zones = _zones(links, counts[covered], survey.weights[covered], survey.radio, widths)
    interference = None
    if heard is not None:
        interference = _interference(survey, heard, covered, widths)
        seen = interference.links_while_busy(zones, ASSUMED_BUSY)
        zones = zones.with_links(single_precision(np.maximum(seen, _LEAST_SEEN_LINK)))
    spot_zones = np.where(covered, np.cumsum(covered) - 1, -1)
    return Drop(zones, _site_map(survey, covered), spot_zones, interference)


def _check_size(survey: Survey) -> None:
    """Refuse what could not be computed, before any of it is."""
    if survey.loss_db is None and (survey.sites is None or survey.spots is None):
        raise InputError("without a coverage map, sites and spots need positions")
    if not survey.tiers:
        raise InputError("every station has enabled = false; switch at least one on")
    if len(survey.tiers) > MAX_TIERS:
        raise InputError(
            f"the stations have {len(survey.tiers):,} different pairs of frequency_ghz and model, "
            f"and the most is {MAX_TIERS}. Give those that share a band the same frequency"
        )
    spots, kept, needed = len(survey.weights), survey.radio.candidates, 0
    for tier in survey.tiers:
        has_shared_sites = len(np.unique(survey.site_numbers[tier])) < len(tier)
        links = min(len(tier), 2 * kept - 1 if has_shared_sites else kept)
        needed += _BYTES_PER_LINK * links
        if survey.radio.isolation_db is not None:
            needed += min(len(tier), MOST_FOLLOWED // 2) * (60 + 30 * links)
    require_memory(spots * needed, f"the links of {spots:,} spots with candidates = {kept}")


def _site_map(survey: Survey, covered: Flags) -> SiteMap:
    radio, stations = survey.radio, survey.stations
    is_drawn = survey.loss_db is None or 0 < radio.link_blockage < 1
    azimuths = [None if np.isnan(own) else own % 360 for own in stations.azimuth_deg.tolist()]
    return SiteMap(
        coverage=min(float(survey.weights[covered].sum() / survey.weights.sum()), 1),
        sites=_frozen(survey.sites, slice(None)),
        spots=_frozen(survey.spots, covered),
        uncovered=_frozen(survey.spots, ~covered),
        drop_seed=radio.drop_seed if is_drawn else None,
        azimuths_deg=azimuths if stations.is_sector.any() else None,
        frequencies_ghz=stations.frequency_ghz.tolist() if survey.carriers.any() else None,
    )


def _zones(
    links: RadioLinks, counts: Integers, weights: Floats, radio: Radio, widths: Floats
) -> Zones:
    """`widths` is, by station, the packets that a delivery carries for each bit/s/Hz."""
    sinr_db = single_precision(links.sinr_db)
    sinr = power_ratio(sinr_db) if radio.rate_table else 10 ** (sinr_db / 10)
    packets = single_precision(widths[links.stations] * efficiency(sinr, radio.rate_table))
    if not limits.MIN_LINK <= packets.min() <= packets.max() <= limits.MAX_LINK:
        raise InputError(
            f"links would carry {packets.min():.3g} to {packets.max():.3g} packets in a mini-slot, "
            f"where {limits.MIN_LINK:g} to {limits.MAX_LINK:g} are possible. Check bandwidth_mhz, "
            "slot_seconds, minislots and packet_bytes"
        )
    return Zones(weights, np.append(0, np.cumsum(counts)), links.stations, packets, sinr_db=sinr_db)


def _interference(
    survey: Survey, heard: RadioLinks, covered: Flags, widths: Floats
) -> Interference:
    return Interference(
        np.append(0, np.cumsum(np.bincount(heard.spots, minlength=len(covered))[covered])),
        heard.stations,
        power_ratio(heard.sinr_db),
        carriers=survey.carriers,
        widths=widths,
        isolation_db=survey.radio.isolation_db or 0,
        rate_table=survey.radio.rate_table,
    )


def _why_uncovered(survey: Survey, tiers: list[Channel]) -> str:
    used = np.flatnonzero(survey.weights)
    if survey.loss_db is not None:
        sinr = survey.budgets_db - survey.loss_db[used]
        best = np.fmax.reduce(sinr[:, survey.stations.enabled], axis=None)
        if not np.isfinite(best):
            return "the coverage map has no path from any station to any user"
        return _too_weak(
            f"the map's best link has a SINR of {best:.0f} dB before body blockage", survey.radio
        )
    best, metres, channel = max(
        (_nearest_links(tier, used) for tier in tiers if isinstance(tier, ModelledChannel)),
        key=lambda found: (found[0], -found[1]),
    )
    if metres > channel.model.range_m:
        return (
            f"the nearest user is {metres:,.0f} m from a site, and the model "
            f"'{survey.stations.model[channel.tier[0]]}' reaches {channel.model.range_m:,g} m. "
            "Check that the positions of sites and users are in the same units and order"
        )
    return _too_weak(
        f"the nearest user is {metres:,.0f} m from a site, and the best SINR from a user's "
        f"nearest site is {best:.0f} dB",
        survey.radio,
    )


def _nearest_links(
    channel: ModelledChannel, spots: Integers
) -> tuple[float, float, ModelledChannel]:
    """The best SINR and the least distance between any of the spots and its nearest station."""
    from scipy.spatial import KDTree

    metres, nearest = KDTree(channel.sites[channel.tier]).query(channel.spots[spots])
    best = channel.sinr_db(spots, channel.tier[np.asarray(nearest)]).max()
    return float(best), float(np.min(metres)), channel


def _too_weak(finding: str, radio: Radio) -> str:
    return (
        f"{finding}, where a link needs {radio.weakest_link_db:g} dB. Check power_dbm, gain_db "
        "and bandwidth_mhz"
    )


def _frozen(positions: Floats | None, rows: slice | Flags) -> Floats | None:
    if positions is None:
        return None
    chosen = np.array(positions[rows], dtype=np.float64)
    chosen.flags.writeable = False  # every scenario of a remembered drop shares it
    return chosen
