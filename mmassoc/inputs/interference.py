"""Reads the interference that a result holds, as packed columns."""

from typing import Any

import numpy as np

from mmassoc.errors import InputError, located
from mmassoc.inputs.packed import PackedColumn, require_counts
from mmassoc.inputs.schema import parse
from mmassoc.inputs.section import Real, Section
from mmassoc.model import Interference

HOW_TO_INTERFERE = "stations interfere if a deployment sets isolation_db under [radio]"


class _Columns(Section):
    counts: PackedColumn
    stations: PackedColumn
    powers: PackedColumn
    carriers: PackedColumn
    widths: PackedColumn
    isolation_db: Real
    rate_table: Any = None


def read_interference(value: object) -> Interference | None:
    if value is None or isinstance(value, Interference):
        return value
    if not (isinstance(value, dict) and "counts" in value):
        raise InputError(f"{HOW_TO_INTERFERE}; remove interference")
    with located("interference"):
        columns = parse(_Columns, value)
        require_counts(columns.given("counts", "stations", "carriers"))
        keys = columns.given(
            "stations", "powers", "carriers", "widths", "isolation_db", "rate_table"
        )
        return Interference(np.append(0, np.cumsum(columns.counts)), **keys)
