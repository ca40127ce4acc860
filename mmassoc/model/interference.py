"""Which stations each zone hears, and what that leaves of its links while they are busy.

With powers as multiples of the noise, a user who receives S from its own station has

    SINR = S / (1 + the sum of the powers that it hears from other busy stations on that carrier).
"""

import hashlib
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.efficiency import RateTable, checked_table, efficiency, power_ratio
from mmassoc.model.zones import Zones

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ASSUMED_BUSY = 0.5
"""The links that policies see count each interferer as busy for this share of the time."""


class Interference:
    """Read-only arrays, beside the `Zones` of a deployment.

    Attributes:
        starts: Zone z hears the entries starts[z]..starts[z + 1] - 1.
        stations: By entry, the station. It may be the one that serves the user, which is left out.
        powers: By entry, what arrives while that station is busy, as a multiple of the noise.
        carriers: By station, a number. Only stations with the same one interfere.
        widths: By station, the packets that a delivery carries for each bit/s/Hz.
        isolation_db: By how much the powers lie below those of the signals.
        rate_table: What turns a SINR into bit/s/Hz; None for the formula.
    """

    def __init__(
        self,
        starts: ArrayLike,
        stations: ArrayLike,
        powers: ArrayLike,
        *,
        carriers: ArrayLike,
        widths: ArrayLike,
        isolation_db: float,
        rate_table: RateTable | None = None,
    ) -> None:
        self.starts: Integers = np.array(starts, dtype=np.int64)
        self.stations: Integers = np.array(stations, dtype=np.int64)
        self.powers: Floats = np.array(powers, dtype=np.float64)
        self.carriers: Integers = np.array(carriers, dtype=np.int64)
        self.widths: Floats = np.array(widths, dtype=np.float64)
        self.isolation_db = limits.real_number("isolation_db", isolation_db, 0, limits.MAX_LOSS_DB)
        self.rate_table = None if rate_table is None else checked_table(rate_table)
        for array in self._arrays():
            array.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interference) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<interference {self.isolation_db:g} dB down, in {len(self.powers):,} entries>"

    @cached_property
    def digest(self) -> str:
        """SHA-256 of all that it holds, the same on every platform."""
        digest = hashlib.sha256(repr((self.isolation_db, self.rate_table)).encode())
        for array in self._arrays():
            digest.update(array.astype(array.dtype.newbyteorder("<")).data)
        return digest.hexdigest()

    def check(self, zones: Zones, stations: int) -> None:
        """Raise an InputError unless the arrays are those of these zones and stations."""
        if zones.sinr_db is None:
            raise InputError("interference needs each link's SINR, which only a deployment has")
        if (
            self.starts.shape != (len(zones) + 1,)
            or self.starts[0] != 0
            or np.diff(self.starts).min() < 0
            or {self.stations.shape, self.powers.shape} != {(self.starts[-1],)}
            or {self.carriers.shape, self.widths.shape} != {(stations,)}
            or not ((self.stations >= 0) & (self.stations < stations)).all()
        ):
            raise InputError("the arrays of the interference do not match the zones and stations")
        for extreme in (np.min, np.max):
            limits.real_number("an interferer's power", extreme(self.powers, initial=0), 0, 1e35)
            limits.real_number("a station's width", extreme(self.widths), 1e-12, 1e12)
            limits.real_number("a link's SINR in dB", extreme(zones.sinr_db), -100, 350)

    def coupling(self, zones: Zones) -> "csr_array":
        """By [link, station], the power with which the station disturbs the link while busy."""
        from scipy.sparse import csr_array

        shape = len(zones), len(self.carriers)
        heard = csr_array((self.powers, self.stations, self.starts), shape)[zones.zone_of_link]
        serving = np.repeat(zones.stations, np.diff(heard.indptr))
        is_own = heard.indices == serving
        heard.data[is_own | (self.carriers[heard.indices] != self.carriers[serving])] = 0
        heard.eliminate_zeros()
        return csr_array(heard)

    def links(self, zones: Zones, received: ArrayLike) -> Floats:
        """By link, the packets that a delivery carries under that much interference."""
        assert zones.sinr_db is not None
        sinr = power_ratio(zones.sinr_db) / np.add(1, received)
        return self.widths[zones.stations] * efficiency(sinr, self.rate_table)

    def links_while_busy(self, zones: Zones, busy: float) -> Floats:
        """The same, with every interferer's power weighted by `busy`, from 0 to 1."""
        received = self.coupling(zones) @ np.full(len(self.carriers), busy) if busy else 0
        return self.links(zones, received)

    def _arrays(self) -> list[Floats | Integers]:
        return [self.starts, self.stations, self.powers, self.carriers, self.widths]
