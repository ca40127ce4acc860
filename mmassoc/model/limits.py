"""The largest and smallest input that mmassoc accepts, and the checks that enforce it."""

import math
import numbers
import reprlib
from collections.abc import Sequence

from mmassoc.errors import InputError, suggestion

MAX_STATIONS = 10_000
MAX_MINISLOTS = 10_000
MAX_FILE_SIZE = 100_000
MAX_BUFFER = 1_000_000
MAX_SLOTS = 10**12
MAX_ZONES = 1_000_000
MAX_USERS_PER_SLOT = 10_000
MAX_CHANNELS = 64
MAX_FADING_STATES = 32
MAX_REPLICATIONS = 100_000
MAX_SEED = 2**64 - 1
# A trial is one channel in one mini-slot. The engine holds 256 slots of them at once.
MAX_TRIALS_PER_STATION = 64_000
MAX_TRIALS_PER_SLOT = 4_000_000
# Inside these, sums of squared costs and reciprocals of rates stay finite.
MIN_RATE = 1e-100
MIN_COST, MAX_COST = 1e-100, 1e100
MAX_WEIGHT = 1e100
# With the largest file, the weakest link gives an airtime that still fits 32 bits.
MIN_LINK, MAX_LINK = 1e-4, 1e9
MAX_BIAS_DB = 200
MAX_LOSS_DB = 1_000
MAX_RATE_STEPS = 64


def whole_number(key: str, value: object, lowest: int, highest: int) -> int:
    """`value` as an int, or an InputError that names `key`."""
    number = _finite(value)
    if number is None or number != int(number) or not lowest <= number <= highest:
        raise InputError(
            f"{key} must be a whole number from {lowest:,} to {highest:,}, not {_shown(value)}"
        )
    return int(number)


def real_number(key: str, value: object, lowest: float, highest: float) -> float:
    """`value` as a float, or an InputError that names `key`."""
    number = _finite(value)
    if number is not None and lowest <= number <= highest:
        return float(number)
    # A floor such as MIN_RATE only confuses someone who wrote zero or less.
    floor_is_technical = 0 < lowest < 1e-30 and (number is None or not 0 < number < lowest)
    floor = "above 0" if floor_is_technical else f"at least {lowest:g}"
    raise InputError(f"{key} must be a number {floor} and at most {highest:g}, not {_shown(value)}")


def one_of(key: str, value: object, choices: Sequence[str]) -> None:
    """Raise an InputError that names `key` unless `value` is among `choices`."""
    if value not in choices:
        raise InputError(f"{key} cannot be {_shown(value)}. {suggestion(str(value), choices)}")


def require_type(key: str, value: object, expected: type) -> None:
    """Raise an InputError that names `key` unless `value` is of that type."""
    if not isinstance(value, expected):
        raise InputError(f"{key} must be of type {expected.__name__}, not {type(value).__name__}")


def _finite(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    if isinstance(value, numbers.Integral):
        return int(value)
    return float(value) if math.isfinite(value) else None


def _shown(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number that large"
    return str(value) if isinstance(value, numbers.Real) else reprlib.repr(value)
