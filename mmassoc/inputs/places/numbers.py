"""The numbers in a table of places, in the model's units."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from mmassoc.inputs.tables import units
from mmassoc.inputs.tables.choice import note_guesses
from mmassoc.inputs.tables.fields import Field, Request
from mmassoc.inputs.tables.numerals import MISSING, Numerals, column_unit
from mmassoc.inputs.tables.table import OTHERS, Table
from mmassoc.model.arrays import Floats

DATA_RATE = Field(
    "data_rate",
    "data_rate_column",
    (units.DATA_RATE,),
    r"(data|bit|link|peak|max)_?rate|throughput|(link_)?speed|capacity|[kmg]?bps|[kmg]?bit_s",
)
NO_PATH = MISSING | {"inf", "+inf", "infinity"}


def numeric_columns(table: Table) -> list[str]:
    return [name for name, column in table.columns.items() if column.field.dimensions]


def read_numbers(
    table: Table, names: Iterable[str], missing: Mapping[str, Collection[str]] | None = None
) -> dict[str, Floats]:
    """Those of the named columns that the table has. A rate in bit/s becomes a data rate.

    `missing` has, for the columns that may lack a value, the cells that say so.
    """
    wanted = [name for name in names if name in table.columns]
    if "rate" in wanted and "data_rate" not in wanted and _has_data_rates(table):
        table.columns["data_rate"] = replace(table.columns.pop("rate"), field=DATA_RATE)
        wanted[wanted.index("rate")] = "data_rate"
    numerals = Numerals(table, numeric_columns(table), counts=["channels"])
    numbers = {}
    for name in wanted:
        column = table.columns[name]
        dimension = column.field.dimensions[0]
        if name in ("cost", "channels", "weight", "data_rate") and not dimension.factor(
            column.unit or ""
        ):
            column.unit = None  # euros or people: any one unit will do
        unit = column_unit(table, column, dimension, None)
        values = numerals.floats(name, dimension, unit, (missing or {}).get(name, ()))
        spelt = numerals.units[name]
        column.meaning = (
            ", ".join(filter(None, {u or column.unit or "": 0 for u in spelt})) or dimension.base
        )
        if name == "data_rate":
            if None in spelt and set(spelt) - {None, "%"} and not column.unit:
                raise table.cell_error(column, spelt[None], "{} has no unit, and other rows have")
            column.meaning = column.meaning if column.unit or any(spelt) else "any one unit"
            values /= float(unit)  # zeta is in the heading's unit
        numbers[name] = values
    return numbers


def read_losses(table: Table, picked: Sequence[int]) -> Floats:
    """Some of the table's other columns, in dB by (row, column). The rest of them are dropped."""
    column = table.columns[OTHERS.name]
    column.select(picked)
    column.join_short_runs()
    column.meaning = "path loss in dB"
    numerals = Numerals(table, numeric_columns(table))
    loss_db = numerals.floats(OTHERS.name, units.DECIBELS, Decimal(1), NO_PATH)
    return loss_db.reshape(len(table), -1)


def announce(table: Table, request: Request) -> None:
    note_guesses(table, request)
    table.reading().announce()


def _has_data_rates(table: Table) -> bool:
    column = table.columns["rate"]
    spelt = [column.unit or "", *(re.sub(r"^[\W\d]*", "", cell) for cell in column.texts())]
    return any(map(units.DATA_RATE.factor, spelt))
