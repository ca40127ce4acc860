"""What ties a scenario to the physical world. Neither the engine nor a solver reads it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from mmassoc.model import limits
from mmassoc.model.arrays import Floats, Integers

if TYPE_CHECKING:
    from mmassoc.model.scenario import Scenario


@dataclass(frozen=True)
class Units:
    """The length of a slot in seconds, and the size of a packet in bytes."""

    slot_seconds: float
    packet_bytes: int

    def __post_init__(self) -> None:
        vars(self).update(
            slot_seconds=limits.real_number("slot_seconds", self.slot_seconds, 1e-9, 1e9),
            packet_bytes=limits.whole_number("packet_bytes", self.packet_bytes, 1, 10**10),
        )

    @property
    def slot_ms(self) -> float:
        return 1e3 * self.slot_seconds

    @property
    def packet_mbps(self) -> float:
        """Mbit/s that one packet in every slot makes."""
        return 8e-6 * self.packet_bytes / self.slot_seconds


class Unit(NamedTuple):
    """What a scenario shows a quantity in. `factor` converts to it from the model's own unit."""

    factor: float
    name: str


def delay_unit(scenario: "Scenario") -> Unit:
    """For a figure in mini-slots."""
    if scenario.units is None:
        return Unit(1, "mini-slots")
    return Unit(scenario.units.slot_ms / scenario.network.minislots, "ms")


def throughput_unit(scenario: "Scenario") -> Unit:
    """For a user's or a link's rate, in packets per mini-slot."""
    if scenario.units is None:
        return Unit(1, "packets per mini-slot")
    return Unit(scenario.units.packet_mbps * scenario.network.minislots, "Mbit/s")


def traffic_unit(scenario: "Scenario") -> Unit:
    """For a load or a capacity, in packets per slot."""
    if scenario.units is None:
        return Unit(1, "packets per slot")
    return Unit(scenario.units.packet_mbps, "Mbit/s")


def in_mbps(packets_per_slot: float, scenario: "Scenario") -> float | None:
    """None without physical units."""
    return traffic_unit(scenario).factor * float(packets_per_slot) if scenario.units else None


@dataclass(frozen=True, eq=False)
class SiteMap:
    """Where a deployment's sites and spots lie, and how many users they cover.

    Positions have shape (count, 2), in metres east and north. They are None where a coverage map
    gave none.

    Attributes:
        coverage: The share of the users, by weight, that have a link.
        sites: By station.
        spots: By zone.
        uncovered: The spots without a link, which bring no traffic.
        drop_seed: What fixed the random positions and losses; None if nothing was drawn.
        recipe: The scenario keys that made the drop, for a reader of the result.
        azimuths_deg: By station, its bearing, or None if it is all-round. None without sectors.
        frequencies_ghz: By station. None if all have the same.
        station_ids: By station, the identifier that its list has beside the name, or "". None if
            no station has one.
        spot_numbers: By zone, and then by uncovered spot, its place from 1 in the user's positions
            or coverage map. None for spots that were scattered.
        spot_ids: In the same order, the identifiers that the user's file gives them, if any.
    """

    coverage: float
    sites: Floats | None = None
    spots: Floats | None = None
    uncovered: Floats | None = None
    drop_seed: int | None = None
    recipe: Mapping[str, object] | None = None
    azimuths_deg: Sequence[float | None] | None = None
    frequencies_ghz: Sequence[float] | None = None
    station_ids: Sequence[str] | None = None
    spot_numbers: Integers | None = None
    spot_ids: Sequence[str] | None = None

    @property
    def site_count(self) -> int | None:
        """Stations at one position are one site. None without positions."""
        return None if self.sites is None else len(np.unique(self.sites, axis=0))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SiteMap) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(self)
        )

    def __hash__(self) -> int:
        return hash((self.coverage, self.drop_seed))


@dataclass(frozen=True)
class SignalPercentiles:
    """What users get from their strongest station, covered or not, while all others are busy.

    Each list holds the percentiles 1 to 99, in dB. An infinite one is None: a user may have no
    path to any station, or hear no interferer.

    Attributes:
        coupling_loss_db: The power sent over the power received, with the antennas' gains.
        sinr_db: The signal over interference plus noise.
        sir_db: The signal over interference alone.
        isolation_db: What was taken off each interferer: the scenario's, or else 0.
        spots: How many spots were measured.
    """

    PERCENTS: ClassVar[range] = range(1, 100)

    coupling_loss_db: list[float | None]
    sinr_db: list[float | None]
    sir_db: list[float | None]
    isolation_db: float
    spots: int

    @property
    def curves(self) -> dict[str, list[float | None]]:
        """The three lists, by what tables and charts call them."""
        return {"coupling loss": self.coupling_loss_db, "SINR": self.sinr_db, "SIR": self.sir_db}
