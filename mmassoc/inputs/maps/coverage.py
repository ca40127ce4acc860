"""A coverage map, whatever form it came in."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mmassoc.errors import InputError, suggestion, warn
from mmassoc.inputs.entries import StationEntries
from mmassoc.inputs.places.spots import Spots
from mmassoc.inputs.positions import POSITION_KEYS
from mmassoc.inputs.tables.fields import plain_name
from mmassoc.machine import require_memory
from mmassoc.model import limits
from mmassoc.model.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class Coverage(Spots):
    """Spots with their path loss.

    Attributes:
        loss_db: By (spot, station). NaN is no path.
        outdoor: The spots at which there can be users, if the map says.
        sites: By station, its x and y, if the map says.
    """

    station_names: list[str]
    loss_db: Floats
    outdoor: Flags | None = None
    sites: list[dict[str, float]] = field(default_factory=list)

    def station_entries(self, listed: StationEntries) -> StationEntries:
        """Those listed, or else the map's. They stand at the map's sites, unless some say where."""
        entries = listed or {
            f"station {number}": {"name": name} for number, name in enumerate(self.station_names, 1)
        }
        if not self.sites or any(key in keys for keys in listed.values() for key in POSITION_KEYS):
            return entries
        return {at: entries[at] | site for at, site in zip(entries, self.sites, strict=True)}


def pivoted(rows: Spots, keys: Floats, stations: Sequence[str], loss_db: Floats) -> Coverage:
    """The map of a list of links. Those with equal rows of `keys` are at one spot."""
    first, spot_of = _groups(keys + 0.0)
    numbers: dict[str, int] = {}
    station_of = np.array([numbers.setdefault(name, len(numbers)) for name in stations])
    limits.whole_number("the number of stations", len(numbers), 1, limits.MAX_STATIONS)
    size = len(first) * len(numbers)
    require_memory(32 * size, f"a map of {len(first):,} spots and {len(numbers):,} stations")
    firsts, link_of = _groups((spot_of * len(numbers) + station_of)[:, None])
    for row in np.flatnonzero(firsts[link_of] != np.arange(len(link_of)))[:1]:
        raise InputError(
            f"{rows.place(row)}: the station {stations[row]!r} has a row for this spot already. "
            "Keep one row for each spot and station"
        )
    matrix = np.full((len(first), len(numbers)), np.nan)
    matrix[spot_of, station_of] = loss_db
    spots: dict[str, Any] = vars(rows.kept(np.isin(np.arange(len(rows)), first))) | {"rows": None}
    return Coverage(**spots, station_names=list(numbers), loss_db=matrix)


def matching_columns(names: Sequence[str], headings: Sequence[str]) -> list[list[int]]:
    """By name, the headings that are the same, or else the same but for case and spacing."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for position, text in enumerate(headings):
        exact.setdefault(text, []).append(position)
        loose.setdefault(plain_name(text), []).append(position)
    return [exact.get(name) or loose.get(plain_name(name), []) for name in names]


def paired(coverage: Coverage, names: Sequence[str] | None) -> Coverage:
    """With a column for each listed station: by its name, or else in order."""
    if names is None:
        return coverage
    mapped = coverage.station_names
    if all(matches := matching_columns(names, mapped)):
        columns = [at for at, *_ in matches]
        sites = coverage.sites and [coverage.sites[at] for at in columns]
        coverage = replace(coverage, loss_db=coverage.loss_db[:, columns], sites=sites)
    elif len(names) != len(mapped):
        name = names[matches.index([])]
        raise InputError(
            f"the map has {len(mapped):,} transmitters for {len(names):,} stations, and none is "
            f"called {name!r}. {suggestion(name, mapped)}"
        )
    elif len(names) > 1:
        warn(f"the map's transmitters go with the stations in order: {mapped[0]} is {names[0]!r}")
    return replace(coverage, station_names=list(names))


def gain_as_loss(gains: Floats, spots: Spots, stations: Sequence[str]) -> Floats:
    """`gains` are by (spot, station). A ray tracer may give over 1 in a transmitter's own cell."""
    is_over = gains > 1
    is_stray = 10 * (is_over.sum() - 1) < np.count_nonzero(gains > 0) > 2 * is_over.sum()
    is_wrong = (gains < 0) | np.isinf(gains) | (is_over & ~is_stray)
    for faults in (is_wrong, is_over):
        if not faults.any():
            continue
        row, column = map(int, np.unravel_index(faults.argmax(), faults.shape))
        place, gain = f"{spots.place(row)}, station {stations[column]}", gains[row, column]
        if faults is is_wrong:
            raise InputError(
                f"{place}: path_gain is a ratio of powers from 0 to 1, not {gain:g}. For a loss "
                "in dB, use map"
            )
        more = f", as are {faults.sum() - 1:,} more" if faults.sum() > 1 else ""
        warn(f"{place}: a path gain of {gain:g} is over 1, and is taken as 1{more}")
    with np.errstate(divide="ignore"):
        return -10 * np.log10(np.minimum(gains, 1))


def checked_losses(coverage: Coverage) -> Coverage:
    """No real path loses as little as 1 dB, so such a cell holds something else."""
    loss_db = coverage.loss_db
    if not (wrong := loss_db <= 1).any():
        return coverage
    row, column = np.unravel_index(wrong.argmax(), wrong.shape)
    value = loss_db[row, column]
    if value < 0:
        cause = "A negative number is a gain or a received power: a gain of -90 dB is a loss of 90"
    elif value == 0 and (loss_db > 1).any():
        cause = "Where there is no path, leave the cell empty, or give NaN"
    else:
        cause = "This looks like a linear gain: give -10 log10(gain), or an array as path_gain"
    raise InputError(
        f"{coverage.place(int(row))}: {coverage.station_names[column]} is {value:g}, but a "
        f"coverage map holds path loss in positive dB. {cause}"
    )


def _groups(rows: Floats | Integers) -> tuple[Integers, Integers]:
    """Where each different row first stands, and by row which of those it is."""
    _, first, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[inverse.ravel()]
