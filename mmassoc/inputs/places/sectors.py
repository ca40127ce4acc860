"""The columns of a site list that has a row for each sector.

Without an azimuth column, the others are read only where the scenario names them. Such lists have
always loaded, and a column that they happen to have must not start to change their results.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mmassoc.errors import suggestion
from mmassoc.inputs.tables import units
from mmassoc.inputs.tables.fields import Field, Request, plain_name
from mmassoc.inputs.tables.numerals import MISSING
from mmassoc.inputs.tables.table import Table
from mmassoc.model.arrays import Floats
from mmassoc.radio.budget import RANGES
from mmassoc.radio.propagation import MODELS

_ANTENNA = "((antenna|ant|sector|cell)_?)?"
_DOWNLINK = "((dl|downlink|tx|carrier|cent(er|re)|channel)_?)*"
_TILT = "(down_?)?tilt(_?angle)?"

AZIMUTH = Field(
    "azimuth_deg", "azimuth_column", (units.ANGLE,), f"{_ANTENNA}(az(i|imuth?)?(_?angle)?|bearing)"
)
SECTOR = Field("sector", None, (), "(cell|sector)_?(name|id)", "sector|cell", beside=AZIMUTH)
_TILT_PARTS = [
    Field("electrical_tilt", None, (units.ANGLE,), f"e(lec(trical)?)?_?{_TILT}"),
    Field("mechanical_tilt", None, (units.ANGLE,), f"m(ech(anical)?)?_?{_TILT}"),
]
_OTHERS = [
    Field("tilt_deg", "tilt_column", (units.ANGLE,), f"{_ANTENNA}(total_?)?{_TILT}"),
    *_TILT_PARTS,
    Field(
        "antenna_rows",
        "rows_column",
        usual="((antenna|ant|array|n|num|number_of)_?)?rows|vertical_?elements",
    ),
    Field("frequency_ghz", "frequency_column", (units.GIGAHERTZ,), f"{_DOWNLINK}freq(uency)?|fc"),
    Field("bandwidth_mhz", "bandwidth_column", (units.MEGAHERTZ,), f"{_DOWNLINK}(band_?width|bw)"),
    Field("model", "model_column", (), "(propagation|path_?loss|channel)_?model", "environment"),
    Field("enabled", "enabled_column", (), "(is_?)?(enabled|active)|on_?air|in_?service", "status"),
]
SECTOR_FIELDS = [AZIMUTH, *(replace(field, beside=AZIMUTH) for field in _OTHERS)]
ALL_ROUND = MISSING | {"omni", "nd"}
"""What an azimuth cell may hold for a station that is no sector. ND is non-directional."""

_ON = "true yes y 1 on enabled active on_air in_service live unlocked"
_OFF = "false no n 0 off disabled inactive off_air out_of_service planned decommissioned locked"
_WORDS: dict[str, Mapping[str, object]] = {
    "model": {name: name for name in MODELS},
    "enabled": dict.fromkeys(_ON.split(), True) | dict.fromkeys(_OFF.split(), False),
}


def sector_words(table: Table, request: Request) -> dict[str, list[Any]]:
    """The columns of words, as values; None for an empty cell."""
    values = {}
    for name, known in _WORDS.items():
        if (column := table.columns.get(name)) is None:
            continue
        words = [
            plain_name(text) if text.casefold() not in MISSING else "" for text in column.texts()
        ]
        if known.keys().isdisjoint(words) and not request.choice(column.field):
            # Model is often the make of the equipment.
            table.notes.append(
                f"{table.path}: the column {column.headings[0]!r} is ignored, as no cell is a "
                f"value of {name}"
            )
            del table.columns[name]
            continue
        for row, word in enumerate(words):
            if word and word not in known:
                hint = suggestion(word, known) if name == "model" else "Write true or false"
                raise table.cell_error(column, row, f"cannot be {{}}. {hint}")
        values[name] = [known.get(word) for word in words]
    return values


def settle_sector_numbers(table: Table, numbers: dict[str, Floats]) -> None:
    """In place, add up the two kinds of tilt, and convert frequencies that state no unit."""
    parts = {f.name: numbers.pop(f.name) for f in _TILT_PARTS if f.name in numbers}
    if parts and "tilt_deg" in numbers:
        for name in parts:
            del table.columns[name]
    elif parts:
        tilts = np.array(list(parts.values()))
        numbers["tilt_deg"] = np.where(
            np.isnan(tilts).all(axis=0), np.nan, np.nansum(tilts, axis=0)
        )
    _infer_unit(table, numbers, "frequency_ghz", {"MHz": 1e3, "kHz": 1e6, "Hz": 1e9})
    _infer_unit(table, numbers, "bandwidth_mhz", {"Hz": 1e6}, least=1)  # less could be in kHz


def _infer_unit(
    table: Table, numbers: dict[str, Floats], name: str, counts: dict[str, float], least: float = 0
) -> None:
    """The key's range is so narrow that numbers in these units lie outside it, and apart."""
    if name not in numbers or table.columns[name].unit:
        return
    lowest, highest = RANGES[name]
    given = numbers[name][~np.isnan(numbers[name])]
    for unit, count in counts.items():
        if ((given >= max(lowest, least) * count) & (given <= highest * count)).all():
            numbers[name] = np.round(numbers[name] / count, 9)
            table.columns[name].meaning = unit
            return
