"""A drop is one draw of everything random in a deployment. Its covered spots become the zones."""

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import SiteMap, Units, Zones, limits
from mmassoc.model.arrays import Floats
from mmassoc.radio.budget import Radio
from mmassoc.radio.links import Links


def zones_of(links: Links, weights: Floats, radio: Radio, units: Units, minislots: int) -> Zones:
    """A zone for each spot that has a link. `weights` is by spot."""
    covered, counts = np.unique(links.spots, return_counts=True)
    sinr_db = _single(links.sinr_db)
    minislot_seconds = units.slot_seconds / minislots
    packets = _single(radio.bits_per_second(sinr_db) * minislot_seconds / (8 * units.packet_bytes))
    if not limits.MIN_LINK <= packets.min() <= packets.max() <= limits.MAX_LINK:
        raise InputError(
            f"links would carry {packets.min():.3g} to {packets.max():.3g} packets in a mini-slot, "
            f"where {limits.MIN_LINK:g} to {limits.MAX_LINK:g} are possible. Check bandwidth_mhz, "
            "slot_seconds, minislots and packet_bytes"
        )
    starts = np.append(0, np.cumsum(counts))
    return Zones(weights[covered], starts, links.stations, packets, sinr_db=sinr_db)


def map_of(
    links: Links, weights: Floats, sites: Floats | None, spots: Floats | None, seed: int | None
) -> SiteMap:
    """The positions, with the spots parted into those with a link and those without."""
    covered = np.bincount(links.spots, minlength=len(weights)) > 0
    coverage = float(weights[covered].sum() / weights.sum())
    if spots is None:
        return SiteMap(coverage, sites, drop_seed=seed)
    return SiteMap(coverage, sites, spots[covered], spots[~covered], seed)


def _single(values: Floats) -> Floats:
    """Seven digits are plenty, halve a saved result, and hide how platforms round logarithms."""
    return values.astype(np.float32).astype(np.float64)
