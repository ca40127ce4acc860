"""Finds a row that sums up the others, and would otherwise pass for the largest of them."""

import re
from collections.abc import Sequence

import numpy as np

from mmassoc.inputs.tables.table import Table
from mmassoc.model.arrays import Floats, Integers

_LABEL = re.compile(
    r"\W*((grand|sub)[ -]?)?(tota(ls?|le|al|lt|ux)|sum|summ[ae]|suma|som+[ae]|(ins)?gesamt(summe)?"
    r"|razem|celkem|toplam|yhteensä|összesen|итого|всего|合計|合计|总计|總計|小計|小计|합계"
    r"|kokku|jumlah|ukupno|spolu|i alt|σύνολο|المجموع|average|mean)\s*([:(].*|\W*)",
    re.IGNORECASE,
)
_ADVICE = "remove it. If it is a station, set check_totals = false"


@np.errstate(all="ignore")
def check_site_totals(table: Table, columns: Sequence[Floats], names: Sequence[str] | None) -> None:
    """Refuse a row that is surely a total, and point out one that may be.

    One station can be as fast as two others together, so the arithmetic needs support: a label, a
    missing name, or a sum too exact to be chance. The rates are the first of the `columns`.
    """
    rates, count = columns[0], len(table)
    subtotals = _subtotals(rates)
    for row in range(count):
        cells = [*_whole_row(table, row), names[row] if names else ""]
        label = next((cell for cell in cells if _LABEL.fullmatch(cell)), None)
        is_aside = label not in (cells[0], cells[-1]) and row < count - 1
        if label is None or (is_aside and not (row in subtotals or _is_sum(rates, row, 0.01))):
            continue
        is_mean = np.isclose(rates[row], rates.mean(), rtol=0.01)
        if count > 1 and (row in (count - 1, *subtotals) or is_mean or rates[row] == rates.max()):
            raise table.error(row, f"{label!r} looks like a summary of the other rows; {_ADVICE}")
        table.note(row, f"{label!r} is taken as a station. If it is a summary, remove it")

    is_sum = count > 2 and _is_sum(rates, int(rates.argmax()), 2e-3)
    row = subtotals[0] if len(subtotals) > 1 and not is_sum else int(rates.argmax())
    stems = [re.sub(r"\d+|\b[a-zA-Z]\b", "#", name) for name in names or [""] * count]
    in_series = ["#" in stem and stems.count(stem) > 1 for stem in (stems[row], stems[row - 1])]
    stands_out = in_series[1] and len(set(stems)) == 2  # as "all" does among ap1, ap2 and ap3
    if in_series[0] or not (is_sum or len(subtotals) > 1 or (row in subtotals and stands_out)):
        return
    rate, kinds, sums = rates[row], len(set(rates)), [_is_sum(c, row, 1e-9) for c in columns]
    is_varied = (stands_out and kinds > 2) or (count > 5 and kinds > 3)
    is_round = not f"{rate:.9e}"[3:11].strip("0")
    is_no_accident = count > 3 and sums[0] and (any(sums[1:]) or is_varied or not is_round)
    fault = f"its rate, {rate:g}, is the sum of other rows', so it looks like a total"
    words = names[row].casefold().split() if names else []
    is_labelled = not words or words[0] in ("all", "overall") or any(map(_LABEL.fullmatch, words))
    if names and (is_no_accident or is_labelled):
        raise table.error(row, f"{fault}; {_ADVICE}")
    table.note(row, f"{fault}. It is taken as a station; if it is none, remove it")


@np.errstate(all="ignore")
def check_total(table: Table, name: str, values: Floats | Integers, *, sizes: bool = False) -> None:
    """Refuse a labelled row that sums a column up. Among `sizes`, point out an unlabelled one."""
    row = int(values.argmax() if sizes else np.abs(values.sum() - 2 * values).argmin())
    if len(values) > 2 and _is_sum(values, row, 0 if sizes else 1e-4):
        fault = f"its {name} is the sum of the other rows', so it looks like a total"
        if any(map(_LABEL.fullmatch, _whole_row(table, row))):
            raise table.error(row, f"{fault}; remove it")
        if sizes and len(values) > 3 and values[row] > 100:
            table.note(row, f"{fault}. It is taken as a user; if it is none, remove it")


def _whole_row(table: Table, row: int) -> list[str]:
    return list(map(str, table.last_rows.get(table.line(row), [])))


def _is_sum(values: Floats | Integers, row: int, tolerance: float) -> bool:
    value = float(values[row])
    return bool(value) and abs(values.sum(dtype=float) - 2 * value) <= tolerance * abs(value)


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
