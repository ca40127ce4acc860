"""A scenario's [arrivals]: a law in packets or in Mbit/s, or a traffic log."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import numpy as np

from mmassoc.errors import InputError, warn
from mmassoc.inputs.columns import LogKeys
from mmassoc.inputs.schema import ArrivalsSection, at_most_one, refuse
from mmassoc.model import Arrivals, Network, Trace, Units, Zones, limits
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.zones import airtimes

DEPLOYED_UNITS = Units(slot_seconds=0.000125, packet_bytes=1500)
DEFAULT_FILE_MB = 0.5

_USER_KEYS = ["probability", "users_per_slot", "mbps"]
_SIZE_KEYS = ["max_size", "sizes", "size_weights", "file_mb", "file_weights", "file_sigma"]
_LOGNORMAL_SIZES = 64
_MOST_PADDING = 0.05
_SAVED_TRACE = re.compile(r"trace-[0-9a-f]{16}\.csv")


def units_of(section: ArrivalsSection, *, deployed: bool) -> Units | None:
    """The slot's length and the packet's size, where the scenario has them."""
    given = section.given("slot_seconds", "packet_bytes")
    if deployed:
        return replace(DEPLOYED_UNITS, **given)
    if len(given) == 1:
        raise InputError(f"it needs both slot_seconds and packet_bytes, not {min(given)} alone")
    return Units(**given) if given else None


def require_units(key: str, units: Units | None) -> Units:
    if units is None:
        raise InputError(
            f"{key} needs physical units: give slot_seconds and packet_bytes under [arrivals], "
            "or give the stations positions"
        )
    return units


def arrival_law(section: ArrivalsSection, units: Units | None) -> Arrivals:
    """The law of a section that names no trace."""
    refuse(section, ["poisson", *LogKeys.model_fields], "there is no trace to describe")
    users = at_most_one(section, *_USER_KEYS)
    if users is None or not (section.given(*_SIZE_KEYS) or users == "mbps"):
        raise InputError(
            "it needs probability or users_per_slot with max_size or size_weights, or mbps, "
            "or else a trace"
        )
    if section.mbps is None:
        return Arrivals(**section.given(users), size_weights=_size_weights(section, units))
    units = require_units("mbps", units)
    files = Arrivals(0, size_weights=_size_weights(section, units))
    most = limits.MAX_USERS_PER_SLOT * mbps_per_user(files, units)
    if most < section.mbps < math.inf:
        raise InputError(
            f"mbps = {section.mbps:g} would bring over {limits.MAX_USERS_PER_SLOT:,} users in a "
            "slot. Its unit is Mbit/s, not bit/s"
        )
    users_per_slot = limits.real_number("mbps", section.mbps, 0, most) / mbps_per_user(files, units)
    return Arrivals(users_per_slot=users_per_slot, size_weights=files.size_weights)


def mbps_per_user(law: Arrivals, units: Units) -> float:
    """The traffic that one user in every slot makes."""
    return law.mean_size * units.packet_mbps


def is_saved(section: ArrivalsSection) -> bool:
    """Whether the trace is one that a results folder keeps, whose zones are final."""
    return bool(_SAVED_TRACE.fullmatch(section.trace or ""))


def logged_trace(
    section: ArrivalsSection,
    folder: Path,
    code_page: str | None,
    units: Units | None,
    zone_names: Sequence[str | None] | None,
) -> Trace:
    """The log's users. Without `zone_names`, a column of zones is not read."""
    from mmassoc.inputs.trace import read_trace

    if zone_names is None:
        refuse(section, ["zone_column"], "the scenario lists no zones or user positions to name")
    seconds, size = (units.slot_seconds, units.packet_bytes) if units else (None, None)
    return read_trace(folder / str(section.trace), section, seconds, size, code_page, zone_names)


def check_trace_keys(section: ArrivalsSection) -> None:
    refuse(section, [*_USER_KEYS, *_SIZE_KEYS], "trace stands alone")


def fitted(network: Network, trace: Trace, section: ArrivalsSection) -> Network:
    """The network as the trace describes it to the policies."""
    if section.poisson is False and network.keeps_users_apart:
        raise InputError("poisson cannot be false with flows, or where users have links")
    zones = network.zones
    if trace.zones is not None and isinstance(zones, Zones) and not is_saved(section):
        zones = zones.with_weights(np.bincount(trace.zones, minlength=len(zones)))
    arrivals = trace.fit(poisson=network.keeps_users_apart or bool(section.poisson))
    return replace(network, arrivals=arrivals, zones=zones)


def _size_weights(section: ArrivalsSection, units: Units | None) -> Sequence[float]:
    """The weights of files of 1, 2, 3, ... packets."""
    in_packets = list(section.given("max_size", "sizes", "size_weights"))
    in_bytes = list(section.given("file_mb", "file_weights", "file_sigma"))
    if in_packets and in_bytes:
        raise InputError(f"give either {in_packets[0]} or {in_bytes[0]}, not both")
    if not in_packets:
        units = require_units((in_bytes or ["mbps"])[0], units)
        return _by_size(*_files_in_packets(section, units))
    at_most_one(section, "max_size", "sizes")
    if section.sizes is None:
        return Arrivals(0, section.max_size, size_weights=section.size_weights).size_weights
    sizes = [limits.whole_number("sizes", size, 1, limits.MAX_FILE_SIZE) for size in section.sizes]
    return _by_size(np.array(sizes), _weights("size_weights", section.size_weights, len(sizes)))


def _files_in_packets(section: ArrivalsSection, units: Units) -> tuple[Integers, Floats]:
    """Each file size in whole packets, and its weight."""
    given = [DEFAULT_FILE_MB] if section.file_mb is None else section.file_mb
    megabytes = np.array([limits.real_number("file_mb", size, 1e-100, 1e100) for size in given])
    weights = _weights("file_weights", section.file_weights, len(given))
    if section.file_sigma is not None:
        spread = _lognormal_means(limits.real_number("file_sigma", section.file_sigma, 0, 3))
        megabytes, weights = np.outer(megabytes, spread).ravel(), np.repeat(weights, len(spread))
    exact = 1e6 * megabytes / units.packet_bytes
    if exact.max() > limits.MAX_FILE_SIZE:
        raise InputError(
            f"file_mb gives a file of {megabytes.max():g} MB, which is over "
            f"{limits.MAX_FILE_SIZE:,} packets. Its unit is 1e6 bytes; for files so large, "
            "raise packet_bytes"
        )
    sizes = airtimes(exact, 1)
    if (padding := (sizes @ weights) / (exact @ weights) - 1) > _MOST_PADDING:
        warn(
            f"files are rounded up to whole packets of {units.packet_bytes:,} bytes, which makes "
            f"them {1 + padding:.3g} times as large as file_mb. Lower packet_bytes to avoid that"
        )
    return sizes, weights


def _lognormal_means(sigma: float) -> Floats:
    """The means of equally likely slices of a lognormal law whose own mean is 1."""
    normal, count = NormalDist(), _LOGNORMAL_SIZES
    below = [normal.cdf(normal.inv_cdf(edge / count) - sigma) for edge in range(1, count)]
    return np.asarray(count * np.diff([0, *below, 1]))


def _weights(key: str, given: list[float] | None, count: int) -> Floats:
    if not count:
        raise InputError("the list of sizes is empty")
    if given is None:
        return np.ones(count)
    if len(given) != count:
        raise InputError(f"{key} has {len(given)} weights for {count} sizes")
    weights = np.array([limits.real_number(key, weight, 0, limits.MAX_WEIGHT) for weight in given])
    if not weights.any():
        raise InputError(f"{key} needs at least one weight above 0")
    return weights


def _by_size(sizes: Integers, weights: Floats) -> list[float]:
    return list(np.bincount(sizes, weights)[1:].tolist())
