"""The columns of a site list for an antenna's power, gain and height."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.places.coordinates import AXIS
from mmassoc.inputs.places.numbers import read_numbers
from mmassoc.inputs.tables import units
from mmassoc.inputs.tables.fields import Field, Request, name_and_unit, plain_name, words
from mmassoc.inputs.tables.numerals import MISSING
from mmassoc.inputs.tables.table import Table
from mmassoc.model.arrays import Floats
from mmassoc.radio.budget import RANGES

_POWER_NAME = "((tx|transmit)_?)?power"
_MILLIWATTS = {"mw": 1.0, "kw": 1e6, "milliwatts": 1.0} | dict.fromkeys(["w", "watt", "watts"], 1e3)
_OVER_DBM = {"dbm": 0, "dbw": 30}
# No factor turns watts into dBm, so each of these units leaves the number as it is.
_ANY_POWER = units.Dimension(
    "dBm",
    "dBm, dBW, W, mW or kW",
    lambda unit: Decimal(1) if unit.casefold().rstrip(".") in _MILLIWATTS | _OVER_DBM else None,
)
_HIGHEST_LOWEST_MAST_M = 150

POWER = Field(
    "power_dbm",
    "power_column",
    (units.POWER,),
    _POWER_NAME,
    rf"({_POWER_NAME}|(tx_?)?pwr|p_?tx|tx)_?(in_)?({'|'.join(_MILLIWATTS)}|dbw)|watts",
)
POWER_UNIT = Field("power_unit", None, (), f"{_POWER_NAME}_?units?")
HEIGHT = Field(
    "height_m", "height_column", (units.LENGTH,), "((antenna|ant|mast)_?)?height", AXIS.format("z")
)
ANTENNA_FIELDS = [
    POWER,
    Field("gain_db", "gain_column", (units.DECIBELS,), "((antenna|ant)_?)?gain"),
    HEIGHT,
    Field("bias_db", "bias_column", (units.DECIBELS,), "(cell_)?bias"),
]
# Headings that may mean these, or else something that must not take their place.
_POSSIBLY = {
    POWER: re.compile(r"(.*\b)?(power|pwr|ei?rp|dbm|dbw|[mk]?w|watts?)\b.*"),
    HEIGHT: re.compile(r"(.*\b)?(height|hgt|agl)\b.*|h( m)?"),
}


def read_powers(table: Table) -> dict[str, Floats]:
    """The column of powers in dBm, by its name, if there is one."""
    column, unit_column = map(table.columns.get, (POWER.name, POWER_UNIT.name))
    beside = unit_column.texts() if unit_column else []
    if column is None or not any(map(_ANY_POWER.factor, beside)):  # it may name a power supply
        table.columns.pop(POWER_UNIT.name, None)
        unit_column, beside = None, [""] * len(table)
    if column is None:
        return {}
    column.field = replace(POWER, dimensions=(_ANY_POWER,))
    column.unit = column.unit or name_and_unit(column.headings[0], column.field)[1]
    powers = read_numbers(table, [POWER.name], {POWER.name: MISSING})[POWER.name]
    for row, cell in enumerate(column.texts()):
        if np.isnan(powers[row]):
            continue
        own = re.sub(r"^.*\d[\s.,]*", "", cell)
        unit = (own or column.unit or beside[row] or "dBm").casefold().rstrip(".")
        if unit_column and not (own or column.unit or _ANY_POWER.factor(unit)):
            raise table.cell_error(unit_column, row, "must be dBm, dBW, W, mW or kW, not {}")
        if unit not in _MILLIWATTS:
            powers[row] += _OVER_DBM.get(unit, 0)
        elif powers[row] <= 0:
            raise table.cell_error(column, row, "must be over 0 W, not {}. Leave it empty")
        else:
            powers[row] = 10 * (np.log10(powers[row]) + np.log10(_MILLIWATTS[unit]))
    return {POWER.name: powers}


def note_ignored_antennas(table: Table) -> None:
    """Of a column that seems to give powers or heights, while the defaults stand for those."""
    for field, pattern in _POSSIBLY.items():
        likely = [text for text in table.unused if pattern.fullmatch(" ".join(words(text)))]
        is_said = any(f"{text!r} is ignored" in note for text in likely for note in table.notes)
        if likely and field.name not in table.columns and not is_said:
            is_radiated = re.search("(?i)ei?rp", likely[0])
            table.notes.append(
                f"{table.path}: the column {likely[0]!r} is ignored. If it is the {field.name}, "
                f"set {field.key}" + (". It includes the antenna's gain" if is_radiated else "")
            )


def drop_unlikely_heights(table: Table, request: Request) -> None:
    """A column z may be all zeros, or be measured from the sea."""
    column = table.columns.get(HEIGHT.name)
    if not column or request.choice(HEIGHT) or "height" in plain_name(column.headings[0]):
        return
    try:
        heights = read_numbers(table, [HEIGHT.name], {HEIGHT.name: MISSING})[HEIGHT.name]
    except InputError:
        heights = np.array([np.inf])
    given, (lowest, highest) = heights[~np.isnan(heights)], RANGES[HEIGHT.name]
    if given.size and lowest <= given.min() <= _HIGHEST_LOWEST_MAST_M and given.max() <= highest:
        return
    del table.columns[HEIGHT.name]
    table.unused.append(column.headings[0])
    if given.any():
        table.notes.append(
            f"{table.path}: the column {column.headings[0]!r} is ignored, as it seems to hold no "
            "heights above the ground. If it does, set height_column"
        )
