"""Which columns of a coverage map are stations, where the scenario lists none.

A column must pass twice: its heading names no other quantity, and its numbers could be path loss.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mmassoc.inputs.places.coordinates import X
from mmassoc.inputs.tables.fields import name_and_unit, plain_name
from mmassoc.model.arrays import Floats

STATION = "(site|station|base_station|bs|cell|ap|gnb|enb|trp|tower|tx|transmitter|sector|antenna)"
LOSS = "path_?loss|(coupling_)?loss|pl|attenuation"

_LEAST_LOSS_DB, _MOST_LOSS_DB = 35, 300  # of a station's median; 1 m at 28 GHz loses 61 dB
_NO_PATH_DB = {300, 400, 500, 999, 999.9, 1000, 9999}
_LABELS = re.compile(
    r"z|id|index|row|name|(note|remark|comment)s?|(spot|point|user)(_?id)?|unnamed:?_0|"
)
# A station may be called Power Station or Time Square, but hardly Distance Street.
_QUANTITIES = re.compile(
    r"(\w+_)?(height|altitude|elevation|dist(ance)?|azimuth|angle|[az]o[ad]|toa|delay|doppler|rsrp"
    r"|rsrq|rssi|si?nr|index|idx|population|density|timestamp|frequency)(_\w+|\d+)?"
    rf"|(best|serving)_?({STATION}|server|pci|{LOSS})(_?id)?"
    r"|(\w+_)?(lat|lon|lng|latitude|longitude)|long"
    r"|((rx|tx|ue|user|pos|utm|grid|pixel|cell)_?)?([xyz]|easting|northing|row|col(umn)?)"
    r"|(f|o|u?u|object_?|(rx|ue|cell|grid|pixel|building|sample)_?)id|pci|alt|elev|agl|am?sl|d[est]m"
    r"|terrain|clutter|range|bearing|heading|phase|speed|time|date|freq|traffic|demand|count|samples"
    rf"|((rx|received)_?)?power|rss|(min|max|mean|avg|median)_({LOSS})"
)
_OTHER_UNITS = re.compile(r".*[(\[_ ](k?m|ft|deg|°|rad|dbm|[num]s|[kmg]?hz|%|mbps)[)\]]?")
_NUMBERED_STATION = re.compile(rf"{STATION}_?\d+(_\d+)?")


def is_label(heading: str) -> bool:
    """Whether the column only numbers or describes the spots, as many maps' columns do."""
    return bool(_LABELS.fullmatch(plain_name(heading))) or name_and_unit(heading, X)[0] == "z"


def is_named_as_station(heading: str) -> bool:
    return bool(_NUMBERED_STATION.fullmatch(plain_name(heading)))


def by_heading(headings: Sequence[str]) -> list[int]:
    """The columns whose headings could name stations."""
    names = [name_and_unit(heading.strip("<>"), X)[0] for heading in headings]
    stems = Counter(name[:-1] for name in map(plain_name, headings))  # hall_l tells of hall_m
    possible = [
        position
        for position, heading in enumerate(headings)
        if is_named_as_station(heading)
        or not (
            is_label(heading)
            or _QUANTITIES.fullmatch(names[position])
            or (_OTHER_UNITS.fullmatch(heading.casefold()) and stems[plain_name(heading)[:-1]] < 2)
        )
    ]
    # Beside the stations' own columns, one called path loss sums them up.
    return [at for at in possible if not re.fullmatch(LOSS, names[at])] or possible


def by_values(headings: Sequence[str], values: Floats) -> list[int]:
    """The columns that hold path loss. If none seems to, all are kept, to be checked as such."""
    verdicts = [_could_be_loss(column) for column in values.T]
    series = {_series(text) for text, verdict in zip(headings, verdicts, strict=True) if verdict}
    if not series:
        return list(range(len(headings)))
    most = np.fmax.reduce(np.where(np.isinf(values), np.nan, values), axis=0)
    no_path = {most[at] for at, verdict in enumerate(verdicts) if verdict} | _NO_PATH_DB
    return [
        at
        for at, (heading, verdict) in enumerate(zip(headings, verdicts, strict=True))
        if verdict
        or (verdict is None and (np.isnan(most[at]) or most[at] in no_path))
        or is_named_as_station(heading)
        or _series(heading) in series
    ]


def odd_one_out(names: Sequence[str]) -> str | None:
    """A name that is outside the series which all the others form, as tx1 and tx2 do."""
    counts = Counter(map(_series, names))
    if len(counts) != 2 or len(names) < 3 or min(counts.values()) > 1:
        return None
    odd = next(name for name in names if counts[_series(name)] == 1)
    return None if re.search(r"\d", odd) or is_named_as_station(odd) else odd


def _series(heading: str) -> str:
    return re.sub(r"\d+", "#", plain_name(heading))


def _could_be_loss(column: Floats) -> bool | None:
    """None if the column has only what could stand for no path: gaps, or one huge number."""
    values = column[np.isfinite(column)]
    if len(values) > 2 and values[0] <= 1 and (np.diff(values) == 1).all():
        return False  # it counts the rows
    if not (values := values[values < max(values.max(initial=0), _MOST_LOSS_DB)]).size:
        return None
    values = values[values != 0]  # a wrong mark for no path, which deserves its own error
    return bool(values.size and _LEAST_LOSS_DB <= np.median(values) <= _MOST_LOSS_DB)
