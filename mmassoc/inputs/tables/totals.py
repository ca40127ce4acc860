"""Finds a row that sums up the others, and would otherwise pass for the largest of them."""

import re
from collections.abc import Sequence

import numpy as np

from mmassoc.inputs.tables.table import Table
from mmassoc.model.arrays import Floats, Integers

_LABEL = re.compile(
    r"\W*((grand|sub)[ -]?)?(tota(ls?|le|al|lt|ux)|sum|summ[ae]|suma|som+[ae]|(ins)?gesamt(summe)?"
    r"|razem|celkem|toplam|yhteensä|összesen|итого|всего|合計|合计|总计|總計|小計|小计|합계"
    r"|average|mean)\s*([:(].*|\W*)",
    re.IGNORECASE,
)
_ADVICE = "remove it. If it is a station, set check_totals = false"


def check_site_totals(table: Table, columns: Sequence[Floats], names: Sequence[str] | None) -> None:
    """Refuse a row that is surely a total, and point out one that may be.

    One station can be as fast as two others together, so the arithmetic needs support: a label, a
    missing name, or a sum too exact to be chance. The rates are the first of the `columns`.
    """
    rates, count = columns[0], len(table)
    rows = table.whole_rows([int(line) for lines in table.lines for line in lines])
    subtotals = _subtotals(rates)
    for row in range(count):
        cells = [*rows[row], names[row] if names else ""]
        label = next((cell for cell in cells if _LABEL.fullmatch(cell)), None)
        if label is None:
            continue
        is_mean = np.isclose(rates[row], rates.mean(), rtol=0.01)
        if count > 1 and (row in (count - 1, *subtotals) or is_mean or rates[row] == rates.max()):
            raise table.error(row, f"{label!r} looks like a summary of the other rows; {_ADVICE}")
        table.note(row, f"{label!r} is taken as a station. If it is a summary, remove it")

    row = int(rates.argmax())
    if count > 2 and _is_sum(rates, row, 2e-3):
        is_exact = _is_sum(rates, row, 1e-9)
        is_unlikely = count > 3 and (
            len(f"{rates[row]:.9e}".split("e")[0].replace(".", "").rstrip("0")) > 2
            or (count > 5 and len(set(rates.tolist())) > 3)
            or any(_is_sum(column, row, 1e-9) for column in columns[1:])
        )
    elif len(subtotals) > 1:
        row, is_exact, is_unlikely = subtotals[0], True, False
    else:
        return
    if names and _is_of_a_series(names, row):
        return
    fault = f"its rate, {rates[row]:g}, is the sum of other rows', so it looks like a total"
    if (names and not names[row]) or (names and is_exact and is_unlikely):
        raise table.error(row, f"{fault}; {_ADVICE}")
    table.note(row, f"{fault}. It is taken as a station; if it is none, remove it")


def check_log_total(table: Table, sizes: Integers) -> None:
    row = int(sizes.argmax())
    if len(sizes) > 2 and _is_sum(sizes, row, 0):
        fault = "its size is the sum of the other rows', so it looks like a total"
        if any(map(_LABEL.fullmatch, table.whole_rows([table.line(row)])[0])):
            raise table.error(row, f"{fault}; remove it")
        if len(sizes) > 3 and sizes[row] > 100:
            table.note(row, f"{fault}. It is taken as a user; if it is none, remove it")


def _is_sum(values: Floats | Integers, row: int, tolerance: float) -> bool:
    value = float(values[row])
    return value > 0 and abs(float(values.sum(dtype=float)) - 2 * value) <= tolerance * value


def _subtotals(values: Floats) -> list[int]:
    """The rows that each sum up two or more rows since the last such."""
    found, total, count = [], 0.0, 0
    for row, value in enumerate(values.tolist()):
        if count > 1 and abs(value - total) <= 1e-9 * value:
            found.append(row)
            total, count = 0.0, 0
        else:
            total, count = total + value, count + 1
    return found


def _is_of_a_series(names: Sequence[str], row: int) -> bool:
    """Like `ap3` beside `ap1`, or `c` beside `a`."""
    stems = [re.sub(r"\d+|\b[a-zA-Z]\b", "#", name) for name in names]
    return "#" in stems[row] and stems.count(stems[row]) > 1
