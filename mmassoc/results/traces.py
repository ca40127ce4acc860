"""Writes a trace out, as the CSV file that a results folder keeps beside its scenario."""

import numpy as np
from numpy.typing import NDArray

from mmassoc.model import Trace
from mmassoc.model.arrays import Integers

_ROWS_AT_ONCE = 2**16
_PADDING = np.uint8(0)


def trace_text(trace: Trace) -> str:
    """The trace as a `slot,size` file. Zones go by number, since a name could be another's."""
    from mmassoc.inputs.trace import ZONE_NUMBER

    columns = {"slot": trace.slots, "size": trace.sizes}
    if trace.zones is not None:
        columns[ZONE_NUMBER.name] = trace.zones + 1
    pieces = (
        _csv_rows([column[start : start + _ROWS_AT_ONCE] for column in columns.values()])
        for start in range(0, len(trace.slots), _ROWS_AT_ONCE)
    )
    return "".join([",".join(columns), "\n", *pieces])


def _csv_rows(columns: list[Integers]) -> str:
    """Writes one decimal place of all rows at a time, then removes the short numbers' padding."""
    letters = []
    for column in columns:
        digits: list[NDArray[np.uint8]] = []
        rest = column
        while not digits or rest.any():
            higher = rest // 10
            digit = (rest - 10 * higher).astype(np.uint8) + ord("0")
            digits.append(np.where(rest > 0, digit, _PADDING) if digits else digit)
            rest = higher
        letters += [*reversed(digits), np.full(len(column), ord(","), np.uint8)]
    letters[-1][:] = ord("\n")
    return np.stack(letters, axis=1).tobytes().translate(None, bytes([_PADDING])).decode()
