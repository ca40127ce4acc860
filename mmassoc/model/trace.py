"""Users as a log recorded them."""

import hashlib
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.arrays import Integers
from mmassoc.model.arrivals import Arrivals
from mmassoc.model.zones import ROUNDING

_USERS_PER_WINDOW = 100
_LEAST_WINDOWS = 40


class Trace:
    """Recorded users, to replay. Users of one slot keep their given order.

    Args:
        slots: Each user's slot, counted from 0.
        sizes: Each user's file, in packets.
        zones: Each user's zone by position, from 0. Without it, zones are drawn at random.
    """

    def __init__(self, slots: ArrayLike, sizes: ArrayLike, zones: ArrayLike | None = None) -> None:
        when = _whole_numbers("slot", slots, 0, limits.MAX_SLOTS - 1)
        size = _whole_numbers("size", sizes, 1, limits.MAX_FILE_SIZE)
        if len(when) != len(size):
            raise InputError(f"a trace has {len(when)} slots but {len(size)} sizes")
        # Logs mostly come in order, and ten million rows are worth not copying again.
        order = np.argsort(when, kind="stable") if (when[1:] < when[:-1]).any() else slice(None)
        self.slots: Integers = when[order]
        self.sizes: Integers = size[order]
        self.slots.flags.writeable = self.sizes.flags.writeable = False
        self.zones: Integers | None = None
        if zones is not None:
            where = _whole_numbers("zone", zones, 0, limits.MAX_ZONES - 1)
            if len(when) != len(where):
                raise InputError(f"a trace has {len(when)} slots but {len(where)} zones")
            self.zones = where[order]
            self.zones.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trace) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<Trace of {len(self.slots):,} users in {self.horizon:,} slots>"

    @property
    def horizon(self) -> int:
        """Slots up to and including the last user's."""
        return int(self.slots[-1]) + 1

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the users, the same on every platform."""
        digest = hashlib.sha256()
        for column in (self.slots, self.sizes, self.zones):
            if column is not None:
                digest.update(column.astype("<i8", copy=False).data)
        return digest.hexdigest()

    def fit(self, *, poisson: bool = False) -> Arrivals:
        """An arrival law with the trace's load, for the policies and solvers.

        The paper's model has one user in a slot, so users who share one count as a single file.
        With `poisson` they stay apart, as they must where each has links of its own.
        """
        return self._fitted_poisson if poisson else self._fitted

    @cached_property
    def burstiness(self) -> float | None:
        """How much more the packets in a window of time vary than if slots were independent.

        It is a ratio of variances, near 1 for traffic that follows the fitted law. A window holds
        100 users on average, or fewer in a short trace. None if the trace is too short to tell.
        """
        windows = max(len(self.slots) // _USERS_PER_WINDOW, _LEAST_WINDOWS)
        width = self.horizon // windows
        if width < 2 or len(self.slots) < 5 * windows:
            return None
        slots, packets = self._packets_by_slot()
        totals = packets.astype(np.float64)
        per_slot = (totals**2).sum() / self.horizon - (totals.sum() / self.horizon) ** 2
        by_window = np.bincount(slots // width, totals, windows)[:windows]
        return float(by_window.var(ddof=1) / (width * per_slot)) if per_slot > 0 else None

    def scaled(self, factor: float) -> "Trace":
        """The same users, `factor` times as close together."""
        return Trace(np.floor(self.slots / factor * (1 + ROUNDING)), self.sizes, self.zones)

    @cached_property
    def _fitted_poisson(self) -> Arrivals:
        weights = np.bincount(self.sizes)[1:].tolist()
        return Arrivals(users_per_slot=len(self.slots) / self.horizon, size_weights=weights)

    @cached_property
    def _fitted(self) -> Arrivals:
        slots, packets = self._packets_by_slot()
        np.minimum(packets, limits.MAX_FILE_SIZE, out=packets)
        return Arrivals(len(slots) / self.horizon, size_weights=np.bincount(packets)[1:].tolist())

    def _packets_by_slot(self) -> tuple[Integers, Integers]:
        """The slots that have users, and the packets that arrive in each."""
        is_last = np.append(self.slots[1:] != self.slots[:-1], True)
        packets = np.cumsum(self.sizes)[is_last]
        packets[1:] -= packets[:-1]
        return self.slots[is_last], packets


def _whole_numbers(key: str, values: ArrayLike, lowest: int, highest: int) -> Integers:
    array = np.asarray(values)
    if array.ndim != 1 or array.size == 0 or array.dtype.kind not in "iuf":
        raise InputError(f"a trace needs a list of numbers for {key}, one for each user")
    if array.dtype.kind != "f" and lowest <= array.min() and array.max() <= highest:
        return array.astype(np.int64, copy=array.flags.writeable or not array.flags.owndata)
    wrong = np.flatnonzero(~((array >= lowest) & (array <= highest) & (array == np.floor(array))))
    if wrong.size:
        limits.whole_number(f"{key} of user {wrong[0] + 1}", array[wrong[0]], lowest, highest)
    return array.astype(np.int64)
