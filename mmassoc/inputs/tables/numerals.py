"""Reads numbers written in any locale, and refuses those that could be read in two ways."""

import math
import re
from collections.abc import Collection, Iterable
from datetime import timedelta
from decimal import Context, Decimal
from functools import lru_cache, partial
from itertools import islice

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.tables import arrow
from mmassoc.inputs.tables.column import Arrays, Cell, Cells, Column, ascii_text, distinct
from mmassoc.inputs.tables.table import Table
from mmassoc.inputs.tables.units import NUMBER, TIME, Dimension
from mmassoc.model.arrays import Floats, Integers

BILLION = 10**9
_HUGE = 9 * 10**18  # stands for any whole part that 64 bits cannot hold

MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "(empty)", "\\n"}

_QUANTITY = re.compile(
    r"(?P<numeral>[+-]?[.,]?\d(?:[\d.,' ]*[\d.,])?)(?P<exponent>[eE][+-]?\d{1,3})?"
    r"\s*(?P<unit>[^\d\s.,]\D*)?",
    re.ASCII,
)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1.234 and 1,234
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,' ])(\d\d(?P=group)(?<=,))*\d{3}((?P=group)\d{3})*"
    r"((?!(?P=group))[.,]\d+)?"
)
_OTHER_MARK = {".": ",", ",": "."}
_NOT_A_NUMBER = "must be a finite number, not {}"
_EXACTLY = Context(prec=100)
_CELLS_OF_EVIDENCE = 2000


class Numerals:
    """Reads a table's columns of numbers.

    Each of the columns `names` may show the others' decimal mark. Among them, the bare numbers of
    the `counts` can only be whole.
    """

    def __init__(self, table: Table, names: Iterable[str], counts: Collection[str] = ()) -> None:
        self._table, self._names, self._counts = table, list(names), counts
        self._shown: dict[str, set[str]] = {}
        self.units: dict[str, dict[str | None, int]] = {}
        """For each column that was read: the units in its cells, and where each first stands."""

    def floats(
        self, name: str, dimension: Dimension, unit: Decimal, missing: Collection[str] = ()
    ) -> Floats:
        """The column in the dimension's base unit. Bare numbers are in `unit`."""
        return self._read(self._table.columns[name], dimension, unit, missing, exactly=False)[0]

    def exact(
        self, column: Column, dimension: Dimension, unit: Decimal, missing: Collection[str] = ()
    ) -> Arrays:
        """Whole parts and billionths. A negative number has the whole part -1; a missing one, 0."""
        return self._read(column, dimension, unit, missing, exactly=True)

    def _read(
        self, column: Column, of: Dimension, unit: Decimal, missing: Collection[str], exactly: bool
    ) -> Arrays:
        name, error = column.field.name, partial(self._table.cell_error, column)
        units = self.units[name] = {}

        def rule(cell: Cell, index: int) -> tuple[float, ...]:
            text, spelt = ascii_text(cell), None
            if text.casefold() in missing:
                return (0, 0) if exactly else (math.nan,)
            if isinstance(cell, timedelta) and of is TIME:
                number, spelt = Decimal(cell // cell.resolution).scaleb(-6), "s"
            elif isinstance(cell, int | float | Decimal) and math.isfinite(cell):
                number = Decimal(text)
            elif (match := _QUANTITY.fullmatch(text)) and (bare := self._bare(name, match, index)):
                number, spelt = Decimal(bare), match["unit"]
            else:
                raise error(index, _NOT_A_NUMBER)
            power, multiple = _scale(spelt, unit, of)
            if not multiple:
                raise error(index, f"{_NOT_A_NUMBER}. Its unit may be {of.examples}")
            units.setdefault(spelt, index)
            if exactly:
                parts = min(round(number.scaleb(9 + power, _EXACTLY)) * multiple, _HUGE * BILLION)
                return divmod(parts, BILLION) if parts >= 0 else (-1, 0)
            if math.isinf(value := float(number.scaleb(power, _EXACTLY)) * multiple):
                raise error(index, _NOT_A_NUMBER)
            return (value,)

        def in_bulk(cells: Cells, indices: range) -> Arrays | None:
            mark = self._mark(name) if arrow.may_hold(cells, b".,") else "."
            is_odd = mark == "," and self._table.decimal_point  # the rule points that out
            cells, spelt = arrow.numerals(cells, None if is_odd else mark, missing)
            power, multiple = _scale(spelt, unit, of)
            if cells is None or not multiple or cells.null_count == len(cells):
                return None
            if exactly:
                arrays = _exact(cells, power, multiple)
            else:
                values = arrow.floats(cells) if (power, multiple) == (0, 1) else None
                arrays = None if values is None else [values]
            if arrays:
                units.setdefault(spelt, indices.start)
            return arrays

        return column.convert([np.int64, np.int32] if exactly else [np.float64], rule, in_bulk)

    def _bare(self, name: str, match: re.Match[str], index: int) -> str | None:
        """The number with a decimal point and no other mark."""
        numeral, exponent = match["numeral"], match["exponent"] or ""
        grouped = None if exponent else _GROUPED.fullmatch(numeral)
        is_ambiguous = grouped and _AMBIGUOUS.fullmatch(numeral)
        if grouped and not (is_ambiguous and self._is_fraction(name, numeral, index)):
            numeral = numeral.replace(grouped["group"], "")
        return numeral.replace(",", ".") + exponent if _PLAIN.fullmatch(numeral) else None

    def _is_fraction(self, name: str, numeral: str, index: int) -> bool:
        """Whether a number such as 1.250 has a decimal mark, as opposed to a thousands mark."""
        mark, table, digits = self._mark(name), self._table, re.sub(r"[.,]", "", numeral)
        line = table.line(index // len(table.columns[name].positions))
        if "." in numeral and table.decimal_point is None and not any(self._shown.values()):
            mark, advice = ".", f"If the points in {name} are thousands marks, remove them"
            table.note_once(line, f"{numeral} is read as a fraction", advice)
        elif not mark:
            cause = f"{{}} could be {digits} or a fraction. Write {digits} or {numeral}0"
            raise table.cell_error(table.columns[name], index, cause)
        elif mark == "," and "." in numeral and table.decimal_point and name in self._counts:
            advice = "If it is a fraction of a larger unit, name that in the heading"
            table.note_once(line, f"{numeral} is read as {digits}", advice)
        return mark in numeral

    def _mark(self, name: str) -> str | None:
        """The column's decimal mark, if its cells, the other columns or the format settle it."""
        marks = self._shown_marks(name) or set().union(*map(self._shown_marks, self._names))
        marks = marks or ({"."} if self._table.decimal_point else set())
        return next(iter(marks)) if len(marks) == 1 else None

    def _shown_marks(self, name: str) -> set[str]:
        if name not in self._shown:
            column = self._table.columns[name]
            is_angle = column.field.dimensions[0].base == "degrees"
            runs = (run for _, piece in column.pieces() for run in (piece[:9999], piece[9999:]))
            marked = (run for run in runs if isinstance(run, list) or arrow.may_hold(run, b".,"))
            cells = (cell for run in marked for cell in distinct(run)[0])
            marks = (_shown_mark(cell, name in self._counts, is_angle) for cell in cells)
            self._shown[name] = set(islice(filter(None, marks), _CELLS_OF_EVIDENCE))
        return self._shown[name]


def column_unit(table: Table, column: Column, dimension: Dimension, key: str | None) -> Decimal:
    """The size of the unit that the column states, or 1."""
    if not (factor := dimension.factor(column.unit) if column.unit else Decimal(1)):
        raise InputError(
            f"{table.path}: the column {column.headings[0]!r} is in {column.unit!r}, which is not "
            f"a unit such as {dimension.examples}. {f'Set {key}' if key else 'Convert it'}"
        )
    return factor


def wholes_and_billionths(parts: Integers, per_whole: int = BILLION) -> Arrays:
    wholes = parts // per_whole
    return wholes, (parts - wholes * per_whole) * (BILLION // per_whole)


def _exact(cells: Cells, power: int, multiple: int) -> Arrays | None:
    parts, times, over = arrow.integers(cells), multiple * 10 ** max(power, 0), 10 ** max(-power, 0)
    if parts is None:
        parts, times, over = arrow.fixed_point(cells, 9 + power), multiple, BILLION
    if parts is None or not 0 <= parts.min() <= parts.max() <= _HUGE // times:
        return None
    return [parts * times] if over == 1 else wholes_and_billionths(parts * times, over)


def _shown_mark(cell: Cell, is_count: bool, is_angle: bool) -> str | None:
    """The mark that the cell can only be using as its decimal mark, if any."""
    if isinstance(cell, float):
        return "."
    match = _QUANTITY.fullmatch(ascii_text(cell))
    if not match or not (marks := re.findall(r"[.,]", numeral := match["numeral"])):
        return None
    mark: str = marks[-1]
    if is_angle or match["unit"] == "%" or match["exponent"] or not _AMBIGUOUS.fullmatch(numeral):
        return _OTHER_MARK[mark] if marks.count(mark) > 1 else mark
    is_no_fraction = is_count and not match["unit"] and not numeral.endswith("000")
    return _OTHER_MARK[mark] if is_no_fraction else None


@lru_cache(maxsize=256)
def _scale(spelt: str | None, unit: Decimal, dimension: Dimension) -> tuple[int, int]:
    """The unit in a cell, or else the column's, as a power of ten and a whole multiple of it.

    The power only moves the decimal mark, and so adds no error. An unknown unit's multiple is 0.
    """
    if spelt:
        known = dimension.factor(spelt) or dimension.factor(spelt.replace(" ", ""))
        unit = NUMBER.factor(spelt) or known or Decimal(0)
    power = int(unit.normalize().as_tuple().exponent)
    return power, int(unit.scaleb(-power))
