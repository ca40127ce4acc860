"""The units that a heading, a cell or a key may name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True, eq=False)
class Dimension:
    """What a column measures. `factor` gives a unit's size in the base unit, or None."""

    base: str
    examples: str
    factor: Callable[[str], Decimal | None]


def _listed(base: str, examples: str, spellings: dict[str, str]) -> Dimension:
    factors = {unit: Decimal(size) for size, units in spellings.items() for unit in units.split()}
    return Dimension(base, examples, lambda unit: factors.get(unit.casefold().rstrip(".")))


_DATA = re.compile(
    r"(?:(?P<prefix>[kmgt])(?:ilo|ega|iga|era|(?P<binary>i|ibi|ebi))?)? ?"
    r"(?P<word>bits?|bytes?|octets?|b|o)",
    re.IGNORECASE,
)
_PER_SECOND = re.compile(r"(.+?)(?:ps|(?: ?/ ?|[ _]per[ _]|_)(?:s|sec|second))", re.IGNORECASE)


def _bytes(unit: str, *, bits_are_usual: bool = False) -> Decimal | None:
    if not (match := _DATA.fullmatch(unit)):
        return None
    word, prefix = match["word"], match["prefix"] or ""
    size = Decimal(1024 if match["binary"] else 1000) ** " kmgt".index(prefix.lower() or " ")
    # Case tells Mb from MB, but nothing in size_mb or MBPS.
    is_bits = word.lower().startswith("bit") or (
        word == "b" and (bits_are_usual or prefix.isupper())
    )
    return size / 8 if is_bits else size


def _megabits_per_second(unit: str) -> Decimal | None:
    match = _PER_SECOND.fullmatch(unit.lower() if unit.endswith("BPS") else unit)
    size = _bytes(match[1] if match else unit, bits_are_usual=True)
    return size * 8 / 10**6 if size and (match or "bit" in unit.lower()) else None


TIME = _listed(
    "s",
    "s, ms, us, ns, min, h or days",
    {
        "1": "s sec secs second seconds",
        "1e-3": "ms msec msecs milli millis millisecond milliseconds",
        "1e-6": "us \u03bcs usec usecs micro micros microsecond microseconds",
        "1e-9": "ns nsec nsecs nano nanos nanosecond nanoseconds",
        "60": "min mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
    },
)
BYTES = Dimension("bytes", "B, kB, MB, KiB, bits or packets", _bytes)
PACKETS = _listed("packets", "packets", {"1": "packet packets pkt pkts"})
SLOTS = _listed("slots", "slots", {"1": "slot slots"})
DATA_RATE = Dimension("Mbit/s", "kbps, Mbit/s, Gbps or MB/s", _megabits_per_second)
LENGTH = _listed(
    "m", "m, km or ft", {"1": "m metre metres meter meters", "1e3": "km", "0.3048": "ft feet foot"}
)
_DEGREES = "° deg degree degrees dd wgs84"
LATITUDE = _listed("degrees", "degrees", {"1": f"{_DEGREES} n °n", "-1": "s °s"})
LONGITUDE = _listed("degrees", "degrees", {"1": f"{_DEGREES} e °e", "-1": "w °w"})
ANGLE = _listed("degrees", "degrees", {"1": "° deg degs degree degrees"})
GIGAHERTZ = _listed(
    "GHz", "GHz, MHz, kHz or Hz", {"1": "ghz", "1e-3": "mhz", "1e-6": "khz", "1e-9": "hz"}
)
MEGAHERTZ = _listed(
    "MHz", "GHz, MHz, kHz or Hz", {"1e3": "ghz", "1": "mhz", "1e-3": "khz", "1e-6": "hz"}
)
POWER = _listed("dBm", "dBm", {"1": "dbm"})
DECIBELS = _listed("dB", "dB", {"1": "db dbi"})
NUMBER = _listed("", "% or none", {"0.01": "% percent pct"})
