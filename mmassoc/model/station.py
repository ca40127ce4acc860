"""One base station."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.service import FadingState, ServiceLaw, fading_states


@dataclass(frozen=True, init=False)
class Station:
    """A base station, with one queue.

    Args:
        rate: The chance that a channel makes a delivery in a mini-slot. Give this or `fading`.
        cost: The holding cost of one queued delivery for one slot.
        name: What results and zones call the station.
        fading: The (probability, rate) pairs from which each channel draws its rate in every slot.
        channels: How many channels serve the queue together.
        blockage: The chance that the whole station sends nothing in a slot.
        bias_db: What the policy `snr` adds to the strength of its links in a deployment.
        enabled: False for a station of a deployment that is switched off, and so has no links.
    """

    name: str
    cost: float
    fading: tuple[FadingState, ...]
    channels: int
    blockage: float
    bias_db: float = 0.0
    enabled: bool = True

    def __init__(
        self,
        rate: float | None = None,
        cost: float = 1.0,
        name: str = "",
        *,
        fading: Iterable[tuple[float, float]] | None = None,
        channels: int = 1,
        blockage: float = 0.0,
        bias_db: float = 0.0,
        enabled: bool = True,
    ) -> None:
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {name!r}")
        limits.require_type("enabled", enabled, bool)
        if fading is None:
            fading = [(1.0, limits.real_number("rate", rate, limits.MIN_RATE, 1))]
        elif rate is not None:
            raise InputError("give a station either rate or fading, not both")
        vars(self).update(
            name=name,
            cost=limits.real_number("cost", cost, limits.MIN_COST, limits.MAX_COST),
            fading=fading_states(fading),
            channels=limits.whole_number("channels", channels, 1, limits.MAX_CHANNELS),
            blockage=limits.real_number("blockage", blockage, 0, 1),
            bias_db=limits.real_number("bias_db", bias_db, -limits.MAX_BIAS_DB, limits.MAX_BIAS_DB),
            enabled=enabled,
        )
        if self.blockage == 1:
            raise InputError("blockage must be below 1, or the station never serves a packet")
        if self.rate < limits.MIN_RATE:
            raise InputError("fading and blockage leave the station a mean rate of zero")

    @cached_property
    def service(self) -> ServiceLaw:
        """The law that the engine draws from and the solvers integrate over."""
        return ServiceLaw(self.fading, self.channels, self.blockage)

    @cached_property
    def rate(self) -> float:
        """Mean packets served per mini-slot while busy, over all channels, fading and blockage."""
        return self.service.mean_rate
