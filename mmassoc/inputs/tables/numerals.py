"""Reads numbers written in any locale, and refuses those that could be read in two ways."""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from datetime import timedelta
from decimal import Context, Decimal
from functools import lru_cache
from itertools import islice

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.tables import arrow
from mmassoc.inputs.tables.column import Arrays, Cell, CellError, Cells, Column, ascii_text
from mmassoc.inputs.tables.table import Table
from mmassoc.inputs.tables.units import NUMBER, TIME, Dimension
from mmassoc.model.arrays import Floats

BILLION = 10**9
HUGE = 9 * 10**18
"""Stands for any whole part that 64 bits cannot hold."""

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

    Args:
        table: The table.
        names: The columns that hold numbers. Each may show the others' decimal mark.
        counts: Those of them whose bare numbers can only be whole.
    """

    def __init__(self, table: Table, names: Iterable[str], counts: Collection[str] = ()) -> None:
        self._table, self._names, self._counts = table, list(names), counts
        self._shown: dict[str, set[str]] = {}
        self._noted: set[str] = set()
        self.units: dict[str, dict[str | None, int]] = {}
        """For each column that was read: the units in its cells, and where each first stands."""

    def floats(
        self, name: str, dimension: Dimension, unit: Decimal, missing: Collection[str] = ()
    ) -> Floats:
        """The column in the dimension's base unit. Bare numbers are in `unit`."""

        def rule(cell: Cell, index: int) -> list[float]:
            if type(cell) is float and math.isfinite(cell) and unit == 1:
                self.units[name].setdefault(None, index)
                return [cell]
            if not (quantity := self._quantity(name, cell, index, dimension, unit, missing)):
                return [math.nan]
            if math.isinf(value := float(quantity[0]) * quantity[1]):
                raise CellError(index, _NOT_A_NUMBER)
            return [value]

        def in_bulk(cells: Cells, indices: range) -> Arrays | None:
            cells, spelt = arrow.bare_numerals(cells, missing)
            if spelt or unit != 1 or (cells.null_count and not missing):
                return None
            cells = arrow.with_points(cells, self._mark(name))
            if cells is None or (values := arrow.floats(cells)) is None:
                return None
            if cells.null_count < len(cells):
                self.units[name].setdefault(None, indices[int(np.isnan(values).argmin())])
            return [values]

        self.units[name] = {}
        return self._table.convert(self._table.columns[name], [np.float64], rule, in_bulk)[0]

    def exact(
        self,
        name: str,
        dimension: Dimension,
        unit: Decimal,
        missing: Collection[str] = (),
        part: Column | None = None,
    ) -> Arrays:
        """Whole parts and billionths. A negative number has the whole part -1; a missing one, 0.

        `part` has the column's first cells, if only those are wanted.
        """

        def rule(cell: Cell, index: int) -> tuple[int, int]:
            if not (quantity := self._quantity(name, cell, index, dimension, unit, missing)):
                return 0, 0
            billionths = round(quantity[0].scaleb(9, _EXACTLY)) * quantity[1]
            return divmod(min(billionths, HUGE * BILLION), BILLION) if billionths >= 0 else (-1, 0)

        def in_bulk(cells: Cells, indices: range) -> Arrays | None:
            cells, spelt = arrow.bare_numerals(cells, missing)
            factor = _factor(spelt, dimension) if spelt else unit
            if not factor or cells.null_count > (len(cells) - 1 if missing else 0):
                return None
            if not (arrays := arrow.exact_integers(cells, factor)):
                is_noted = self._table.decimal_point and self._mark(name) == ","  # by the rule
                cells = arrow.with_points(cells, None if is_noted else self._mark(name))
                arrays = cells and arrow.exact_decimals(cells, *_power_and_multiple(factor))
            if arrays:
                self.units[name].setdefault(spelt, indices.start)
            return arrays

        self.units[name] = {}
        column = part or self._table.columns[name]
        return self._table.convert(column, [np.int64, np.int32], rule, in_bulk)

    def _quantity(
        self,
        name: str,
        cell: Cell,
        index: int,
        dimension: Dimension,
        unit: Decimal,
        missing: Collection[str],
    ) -> tuple[Decimal, int] | None:
        """The cell in the base unit, as a number and a whole factor. None if it is missing."""
        text, spelt, factor = ascii_text(cell), None, unit
        if text.casefold() in missing:
            return None
        if isinstance(cell, timedelta) and dimension is TIME:
            number, spelt = Decimal(cell // cell.resolution).scaleb(-6), "s"
        elif isinstance(cell, int | float | Decimal) and math.isfinite(cell):
            number = Decimal(text)
        elif match := _QUANTITY.fullmatch(text):
            number, spelt = self._number(name, match, index), match["unit"]
        else:
            raise CellError(index, _NOT_A_NUMBER)
        if spelt and not (factor := _factor(spelt, dimension)):
            raise CellError(index, f"{_NOT_A_NUMBER}. Its unit may be {dimension.examples}")
        self.units[name].setdefault(spelt, index)
        power, multiple = _power_and_multiple(factor)
        return number.scaleb(power, _EXACTLY), multiple

    def _number(self, name: str, match: re.Match[str], index: int) -> Decimal:
        numeral, exponent = match["numeral"], match["exponent"] or ""
        grouped = None if exponent else _GROUPED.fullmatch(numeral)
        is_ambiguous = grouped and _AMBIGUOUS.fullmatch(numeral)
        if grouped and not (is_ambiguous and self._is_fraction(name, match, index)):
            numeral = numeral.replace(grouped["group"], "")
        elif not _PLAIN.fullmatch(numeral):
            raise CellError(index, _NOT_A_NUMBER)
        return Decimal(numeral.replace(",", ".") + exponent)

    def _is_fraction(self, name: str, match: re.Match[str], index: int) -> bool:
        """Whether a number such as 1.250 has a decimal mark, as opposed to a thousands mark."""
        numeral, mark, table = match["numeral"], self._mark(name), self._table
        digits = re.sub(r"[.,]", "", numeral)
        guess = None
        if not mark and "." in numeral and table.decimal_point is None and not self._marks(name):
            mark, guess = ".", f"a fraction. If it is {digits}, remove the thousands marks"
        elif not mark:
            cause = f"{{}} could be {digits} or a fraction. Write {digits} or {numeral}0"
            raise CellError(index, cause)
        elif mark == "," and "." in numeral and table.decimal_point and name in self._counts:
            guess = f"{digits}. If it is a fraction of a larger unit, name that in the heading"
        if guess and name not in self._noted:
            self._noted.add(name)
            row = index // len(table.columns[name].positions)
            table.note(row, f"{numeral} is read as {guess}")
        return mark in numeral

    def _mark(self, name: str) -> str | None:
        """The column's decimal mark, if the file settles it."""
        marks = self._marks(name) or ({"."} if self._table.decimal_point else set())
        return next(iter(marks)) if len(marks) == 1 else None

    def _marks(self, name: str) -> set[str]:
        """The marks that the column shows to be decimal, or else that the other columns do."""
        return self._shown_marks(name) or set().union(*map(self._shown_marks, self._names))

    def _shown_marks(self, name: str) -> set[str]:
        if name not in self._shown:
            column = self._table.columns[name]
            is_angle = column.field.dimensions[0].base == "degrees"
            marks = (_shown_mark(c, name in self._counts, is_angle) for c in _marked(column))
            self._shown[name] = set(islice(filter(None, marks), _CELLS_OF_EVIDENCE))
        return self._shown[name]


def column_unit(table: Table, column: Column, dimension: Dimension, key: str | None) -> Decimal:
    """The size of the unit that the column states, or 1."""
    factor = dimension.factor(column.unit) if column.unit else Decimal(1)
    if factor is None:
        raise InputError(
            f"{table.path}: the column {column.headings[0]!r} is in {column.unit!r}, which is not "
            f"a unit such as {dimension.examples}. {f'Set {key}' if key else 'Convert it'}"
        )
    return factor


def _marked(column: Column) -> Iterator[Cell]:
    for _, cells in column.pieces():
        yield from cells if isinstance(cells, list) else arrow.as_list(arrow.with_marks(cells))


def _shown_mark(cell: Cell, is_count: bool, is_angle: bool) -> str | None:
    """The mark that the cell can only be using as its decimal mark, if any."""
    if isinstance(cell, float | Decimal):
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
def _factor(spelt: str, dimension: Dimension) -> Decimal:
    """The size of a unit in a cell, or 0 if it is unknown."""
    known = dimension.factor(spelt) or dimension.factor(spelt.replace(" ", ""))
    return NUMBER.factor(spelt) or known or Decimal(0)


@lru_cache(maxsize=256)
def _power_and_multiple(factor: Decimal) -> tuple[int, int]:
    """Powers of ten only move the decimal mark, and so add no error."""
    power = int(factor.normalize().as_tuple().exponent)
    return power, int(factor.scaleb(-power))
