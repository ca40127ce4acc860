"""The link budget: the settings and the noise that turn a path loss into a signal strength.

Body blockage follows MacCartney, Rappaport and Rangan (arXiv:1709.05883).
"""

import math
from dataclasses import dataclass

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.efficiency import RateTable, checked_table
from mmassoc.radio.propagation import MODELS, Propagation

THERMAL_NOISE_DBM_PER_HZ = -174
DEFAULT_MIN_SINR_DB = -10
MAX_CANDIDATES = 64
MAX_ANTENNA_ROWS = 256

RANGES = {
    "frequency_ghz": (0.5, 100),
    "bandwidth_mhz": (0.1, 20_000),
    "power_dbm": (-50, 90),
    "gain_db": (-100, 100),
    "height_m": (1.5, 1_000),
    "azimuth_deg": (-360, 360),
    "tilt_deg": (-90, 90),
    "noise_figure_db": (0, 50),
    "interference_db": (0, 100),
    "link_blockage": (0, 1),
    "link_blockage_db": (0, limits.MAX_LOSS_DB),
    "isolation_db": (0, limits.MAX_LOSS_DB),
    "min_sinr_db": (-50, 100),
    "indoor": (0, 1),
    "high_loss": (0, 1),
}
# The units that a value too large for its key was probably typed in, and how many make the key's.
_SMALLER_UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "frequency_ghz": ("GHz", {"MHz": 1e3, "Hz": 1e9}),
    "bandwidth_mhz": ("MHz", {"Hz": 1e6}),
    **dict.fromkeys(("link_blockage", "indoor", "high_loss"), ("parts of 1", {"per cent": 100})),
}


@dataclass(frozen=True)
class Radio:
    """What all links share. The fields are the keys of a scenario's [radio] section."""

    model: str = "umi"
    frequency_ghz: float = 28
    bandwidth_mhz: float = 400
    power_dbm: float = 30
    gain_db: float = 20
    height_m: float | None = None
    tilt_deg: float = 0
    antenna_rows: int = 1
    noise_figure_db: float = 10
    interference_db: float = 0
    los: str = "random"
    shadowing: bool = True
    link_blockage: float = 0.06
    link_blockage_db: float = 15.8
    candidates: int = 6
    drop_seed: int = 1
    isolation_db: float | None = None
    min_sinr_db: float | None = None
    rate_table: RateTable | None = None

    def __post_init__(self) -> None:
        limits.one_of("model", self.model, list(MODELS))
        limits.one_of("los", self.los, ["random", "always", "never"])
        limits.whole_number("candidates", self.candidates, 1, MAX_CANDIDATES)
        checked("antenna_rows", self.antenna_rows)
        limits.whole_number("drop_seed", self.drop_seed, 0, limits.MAX_SEED)
        if self.height_m is None:
            vars(self).update(height_m=self.propagation.height_m)
        if self.rate_table is not None:
            vars(self).update(rate_table=checked_table(self.rate_table))
        given = {key: value for key in RANGES if (value := getattr(self, key, None)) is not None}
        vars(self).update({key: checked(key, value) for key, value in given.items()})

    @property
    def propagation(self) -> Propagation:
        return MODELS[self.model]

    def noise_dbm(self, bandwidth_mhz: float) -> float:
        """Noise in one channel, with the margin for interference."""
        thermal = THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(1e6 * bandwidth_mhz)
        return thermal + self.noise_figure_db + self.interference_db

    @property
    def weakest_link_db(self) -> float:
        """The least signal over noise at which a user may join a station."""
        if self.min_sinr_db is not None:
            return self.min_sinr_db
        return DEFAULT_MIN_SINR_DB if self.rate_table is None else self.rate_table[0][0]


def checked(key: str, value: float) -> float:
    """The value of one of a deployment's keys, or an InputError that guesses at a wrong unit."""
    if key == "antenna_rows":
        return limits.whole_number(key, value, 1, MAX_ANTENNA_ROWS)
    lowest, highest = RANGES[key]
    unit, smaller = _SMALLER_UNITS.get(key, ("", {}))
    for typed, count in smaller.items():
        if highest < value <= highest * count and value >= lowest * count:
            raise InputError(
                f"{key} is in {unit}, and {value:g} looks like {typed}. Write {value / count:g}"
            )
    if key == "isolation_db" and -highest <= value < 0:
        raise InputError(f"isolation_db is a loss, so it is positive. Write {-value:g}")
    if key == "tilt_deg" and highest < value <= 180:
        raise InputError(
            f"tilt_deg counts down from the horizon, and {value:g} looks like an angle from the "
            f"zenith. Write {value - 90:g}"
        )
    if key == "power_dbm" and highest < value < 1e9:
        raise InputError(
            f"power_dbm is in dBm, and {value:g} is over a megawatt. "
            f"{value:g} mW would be {10 * math.log10(value):.1f} dBm"
        )
    return limits.real_number(key, value, lowest, highest)
