"""The ordinary lower bound, by the finest method that suits the network."""

from contextlib import suppress
from functools import lru_cache

from mmassoc.errors import warn
from mmassoc.machine import TooLargeError
from mmassoc.model import Network
from mmassoc.solvers.assumptions import LOWER_BOUND
from mmassoc.solvers.lone import cost_without_choice, offers_choice
from mmassoc.solvers.relaxation.plain.bound import fits_tables, plain_bound
from mmassoc.solvers.relaxation.zoned.bound import zoned_bound
from mmassoc.solvers.threads import one_blas_thread

_ROUNDING = 1e-9


@lru_cache(maxsize=4)
def lower_bound(network: Network) -> float:
    """What no lossless policy can beat, whatever the buffer: a cost per slot, or a mean delay."""
    LOWER_BOUND.require(network)
    if network.offered_load == 0:
        return 0.0
    with one_blas_thread():
        if fits_tables(network):
            with suppress(TooLargeError):
                return plain_bound(network)
        if not offers_choice(network):
            with suppress(TooLargeError):
                return cost_without_choice(network) * (1 - _ROUNDING)
        bound = zoned_bound(network)
    if fits_tables(network) or not offers_choice(network):
        warn(
            "the lower bound holds, but comes from a coarse grid, as the queues here are very long"
        )
    return bound
