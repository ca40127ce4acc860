"""Which columns of a coverage map are stations, where the scenario lists none.

A column must pass twice: its heading names no other quantity, and its numbers could be path loss.
One that passes but is unlike the others is kept, as it may be a station, and is pointed out.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mmassoc.inputs.places.coordinates import X
from mmassoc.inputs.tables.fields import name_and_unit, plain_name
from mmassoc.model.arrays import Flags, Floats

STATION = "(site|station|base_station|bs|cell|ap|gnb|enb|trp|tower|tx|transmitter|sector|antenna)"
LOSS = "path_?loss|(coupling_)?loss|pl|attenuation"

_LEAST_LOSS_DB, _MOST_LOSS_DB = 35, 300  # of a station's median; 1 m at 28 GHz loses 61 dB
_FEWEST_TO_COMPARE = 3  # numbers in a column
_NO_PATH_DB = {300, 400, 500, 999, 999.9, 1000, 9999, 99999, 1e6, 1e9}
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
    r"|(terrain|clutter|land_?use)(_(class|code|type|loss))?|ground_level|ele|area_m2|cell_size"
    r"|range|bearing|heading|phase|speed|time|date|freq|noise|temperature|count|samples"
    r"|traffic|demand|throughput|mbps|inhabitants|households|(n|num)_?users|(spot|point)_?no"
    rf"|((rx|received)_?)?power|rss|(min|max|mean|avg|median)_({LOSS})"
)
_AMBIGUOUS = {"ground", "pop", "users", "area", "zone"}  # a station, or another quantity
# After a number of its own, as in macro 28 GHz, a unit is part of a name.
_OTHER_UNITS = re.compile(
    r"(?!.*[\W_]\d+[_ ][a-z]+\W?$).*[(\[_ ](k?m|ft|deg|°|rad|dbm|[num]s|[kmg]?hz|%|mbps)[)\]]?"
)
_NUMBERED_STATION = re.compile(rf"{STATION}_?\d+(_\d+)?")
_STATIONS_LOSS = re.compile(rf"({LOSS})_(?P<after>\w+)|(?P<before>\w+?)_({LOSS})(_db)?")


def is_label(heading: str) -> bool:
    """Whether the column only numbers or describes the spots, as many maps' columns do."""
    return bool(_LABELS.fullmatch(plain_name(heading))) or name_and_unit(heading, X)[0] == "z"


def is_named_as_station(heading: str) -> bool:
    return bool(_NUMBERED_STATION.fullmatch(plain_name(heading)))


def is_named_as_loss(heading: str) -> bool:
    """Whether the heading says path loss, but not whose."""
    return bool(re.fullmatch(rf"({LOSS})(_?db)?", name_and_unit(heading.strip("<>"), X)[0]))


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
    # Beside pl_tx1, a column such as d_tx1 says something else of the same station.
    losses = {at: found for at in possible if (found := _STATIONS_LOSS.fullmatch(names[at]))}
    known = {found["after"] or found["before"] for found in losses.values()} - {"db", "path"}
    return [at for at in possible if at in losses or known.isdisjoint(_ends(names[at]))]


def by_values(headings: Sequence[str], values: Floats) -> list[int]:
    """The columns that hold path loss. If none seems to, all are kept, to be checked as such."""
    verdicts = [_could_be_loss(column) for column in values.T]
    series = {_series(text) for text, verdict in zip(headings, verdicts, strict=True) if verdict}
    if not series:
        return list(range(len(headings)))
    most = np.fmax.reduce(np.where(np.isinf(values), np.nan, values), axis=0)
    no_path = {most[at] for at, verdict in enumerate(verdicts) if verdict} | _NO_PATH_DB
    kept = [
        at
        for at, (heading, verdict) in enumerate(zip(headings, verdicts, strict=True))
        if verdict
        or (verdict is None and (np.isnan(most[at]) or most[at] in no_path))
        or is_named_as_station(heading)
        or _series(heading) in series
    ]
    # A column called path loss sums up several stations. Beside one other, it is the only loss.
    plain = [at for at in kept if is_named_as_loss(headings[at])]
    others = [at for at in kept if at not in plain]
    are_stations = len(others) > 1 or any(is_named_as_station(headings[at]) for at in others)
    return others if are_stations or not plain else plain


def doubt(names: Sequence[str], values: Floats) -> str | None:
    """A remark on the stations that are unlike the others, in their names or in their numbers."""
    counts = Counter(map(_series, names))
    numbered = [is_named_as_station(name) or counts[_series(name)] > 1 for name in names]
    has_series = 3 * sum(numbered) >= len(names)
    odd = [
        name
        for name, is_numbered, is_odd in zip(names, numbered, _are_odd(values), strict=True)
        if plain_name(name) in _AMBIGUOUS
        or (not is_numbered and (is_odd or (has_series and not re.search(r"\d", name))))
    ]
    if not odd:
        return None
    more = f" So are {', '.join(map(repr, odd[1:6]))}." if odd[1:] else ""
    return (
        f"the column {odd[0]!r} is taken as a station, as its numbers could be path loss. If it is "
        f"none, remove it or list the stations.{more}"
    ).removesuffix(".")


def _are_odd(values: Floats) -> Flags:
    """By column, whether it alone is in whole numbers, or hardly varies while the others do."""
    columns = [column[np.abs(column) < _MOST_LOSS_DB] for column in values.T]
    spreads = np.array(
        [np.ptp(own) if len(own) >= _FEWEST_TO_COMPARE else np.nan for own in columns]
    )
    if not (known := np.isfinite(spreads)).any():
        return np.zeros(len(columns), dtype=bool)
    is_whole = np.array([not (own % 1).any() for own in columns]) & known
    is_flat = 10 * spreads < np.median(spreads[known])
    return np.asarray(is_flat | (is_whole & (2 * is_whole.sum() <= known.sum())))


def _ends(name: str) -> list[str]:
    """The name without its first word, and without its last."""
    return [name.partition("_")[2], name.rpartition("_")[0]]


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
