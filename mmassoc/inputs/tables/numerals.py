"""Reads numbers written in any locale, and refuses those that could be read in two ways."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mmassoc.errors import InputError
from mmassoc.inputs.tables.shapes import Group, groups, plain_integers
from mmassoc.inputs.tables.table import Cells, Column, Table
from mmassoc.inputs.tables.units import NUMBER, Dimension
from mmassoc.model.arrays import Floats, Integers

BILLION = 10**9
HUGE = 9 * 10**18
"""Stands for any whole part that 64 bits cannot hold."""

MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "(empty)", "\\n"}

_QUANTITY = re.compile(
    r"(?P<numeral>[+-]?[.,]?\d(?:[\d.,' ]*[\d.,])?)(?:[eE](?P<exponent>[+-]?\d{1,3}))?"
    r"\s*(?P<unit>[^\d\s.,]\D*)?",
    re.ASCII,
)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1.234 and 1,234
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,' ])(\d\d(?P=group)(?<=,))*\d{3}((?P=group)\d{3})*"
    r"((?!(?P=group))[.,](?P<fraction>\d+))?"
)
_NOT_A_NUMBER = "must be a finite number, not {}"


@dataclass(frozen=True)
class _Value:
    """A shape's worth: the number at `digits`, times ten to the `power`, times `multiple`."""

    digits: list[int]
    power: int
    multiple: int
    unit: str | None


class Numerals:
    """Reads a table's columns of numbers.

    Args:
        table: The table.
        names: The columns that hold numbers. Each may show the others' decimal mark.
        counts: Those of them whose numbers are whole, unless they have a unit.
    """

    def __init__(self, table: Table, names: Iterable[str], counts: Collection[str] = ()) -> None:
        self._table, self._counts = table, counts
        self._columns = {name: table.columns[name] for name in names}
        self._shown: dict[str, set[str]] = {}
        self._whole = self
        self.units: dict[str, dict[str | None, int]] = {}
        """For each column that was read: the units in its cells, and where each first stands."""

    def of_part(self, column: Column) -> "Numerals":
        """A reader of a column's first cells, which still knows the whole table's decimal mark."""
        part = Numerals(self._table, [], self._counts)
        part._columns, part._whole = {column.field.name: column}, self
        return part

    def floats(
        self, name: str, dimension: Dimension, unit: Decimal, missing: Collection[str] = ()
    ) -> Floats:
        """The column in the dimension's base unit. Bare numbers are in `unit`."""
        values = np.full(len(self._columns[name]), np.nan)
        self.units[name] = {}
        pieces = self._columns[name].pieces()
        for group, value in self._values(name, pieces, dimension, unit, missing):
            if len(value.digits) <= 15 and -22 <= value.power <= 0:  # both sides are exact
                numbers = group.number(value.digits) / float(10**-value.power)
            else:
                digits = np.ascontiguousarray(group.octets[:, value.digits])
                texts = np.strings.add(digits.view(f"S{len(value.digits)}"), b"e%d" % value.power)
                numbers = np.array(list(map(float, texts.ravel().tolist())))
            with np.errstate(over="ignore"):
                values[group.where] = numbers * value.multiple
        if np.isinf(values).any():
            raise self._fault(name, int(np.isinf(values).argmax()), _NOT_A_NUMBER)
        return values

    def exact(
        self, name: str, dimension: Dimension, unit: Decimal, missing: Collection[str] = ()
    ) -> tuple[Integers, NDArray[np.int32]]:
        """Whole parts and billionths. A negative number has the whole part -1; a missing one, 0."""
        wholes = np.zeros(len(self._columns[name]), np.int64)
        billionths = np.zeros(len(wholes), np.int32)
        self.units[name] = {}
        for start, chunk in self._columns[name].pieces():
            if unit == 1 and (integers := plain_integers(chunk)) is not None:
                wholes[start : start + len(chunk)] = integers
                self.units[name].setdefault(None, start)
                continue
            for group, value in self._values(name, [(start, chunk)], dimension, unit, missing):
                wholes[group.where], fractions = _exact(group, value)
                if fractions.any():  # zeros that are never written take no memory
                    billionths[group.where] = fractions
        return wholes, billionths

    def _values(
        self,
        name: str,
        pieces: Iterable[tuple[int, Cells]],
        dimension: Dimension,
        unit: Decimal,
        missing: Collection[str],
    ) -> Iterator[tuple[Group, _Value]]:
        for group in _refined(pieces):
            if group.shape.decode().casefold() in missing:
                continue
            first = int(group.indices[0])
            is_ambiguous = _is_ambiguous(group.shape)
            marks = frozenset(self._whole._marks(name) if is_ambiguous else ())
            if is_ambiguous and len(marks) != 1:
                numeral = re.split(r"[^\d.,+-]", self._columns[name].cell(first))[0]
                digits = re.sub(r"[.,]", "", numeral)
                cause = f"{{}} could be {digits} or a fraction. Write {digits} or {numeral}0"
                raise self._fault(name, first, cause)
            try:
                value = _value(group.shape, marks, dimension, unit)
            except ValueError as fault:
                raise self._fault(name, first, str(fault)) from None
            self.units[name].setdefault(value.unit, first)
            yield group, value

    def _marks(self, name: str) -> set[str]:
        """Where a column does not show its decimal mark, the other columns or the format do."""
        if own := self._shown_marks(name):
            return own
        others = set().union(*map(self._shown_marks, self._columns))
        return others or ({"."} if self._table.decimal_point else set())

    def _shown_marks(self, name: str) -> set[str]:
        if name not in self._shown:
            column = self._columns[name]
            is_angle = column.field.dimensions[0].base == "degrees"
            shapes = {group.shape.decode() for group in _refined(column.pieces())}
            marks = {_decimal_mark(shape, name in self._counts, is_angle) for shape in shapes}
            self._shown[name] = {"."} if column.typed else marks - {""}
        return self._shown[name]

    def _fault(self, name: str, index: int, cause: str) -> InputError:
        return self._table.cell_error(self._columns[name], index, cause)


def column_unit(table: Table, column: Column, dimension: Dimension, key: str | None) -> Decimal:
    """The size of the unit that the column states, or 1."""
    factor = dimension.factor(column.unit) if column.unit else Decimal(1)
    if factor is None:
        raise InputError(
            f"{table.path}: the column {column.headings[0]!r} is in {column.unit!r}, which is not "
            f"a unit such as {dimension.examples}. {f'Set {key}' if key else 'Convert it'}"
        )
    return factor


def _refined(pieces: Iterable[tuple[int, Cells]]) -> Iterator[Group]:
    """Groups whose shapes keep the digits that matter: exponents, and the zeros of 0.250, 1.000."""
    for group in groups(pieces):
        shape = group.shape
        if exponent := re.match(rb"[^eE]*[9.,][eE][+-]?(9{1,3})(?!9)", shape):
            start, end = exponent.span(1)
            exponents = group.number(range(start, end))
            for value in np.unique(exponents).tolist():
                digits = b"%0*d" % (end - start, value)
                yield group.part(shape[:start] + digits + shape[end:], exponents == value)
        elif grouped := re.match(rb"[+-]?(9{1,3})[.,' ](999)(?!9)", shape):
            first, (start, end) = grouped.start(1), grouped.span(2)
            is_small = group.number([first]) == 0
            is_round = ~is_small & (group.number(range(start, end)) == 0)
            for spelling, chosen in [
                (shape, ~is_small & ~is_round),
                (shape[:first] + b"0" + shape[first + 1 :], is_small),
                (shape[:start] + b"000" + shape[end:], is_round),
            ]:
                if chosen.any():
                    yield group.part(spelling, chosen)
        else:
            yield group


@lru_cache(maxsize=1024)
def _is_ambiguous(shape: bytes) -> bool:
    match = _QUANTITY.fullmatch(shape.decode())
    return bool(match and not match["exponent"] and _AMBIGUOUS.fullmatch(match["numeral"]))


def _decimal_mark(shape: str, is_count: bool, is_angle: bool) -> str:
    """The mark that the cell can only be using as its decimal mark, if any."""
    match = _QUANTITY.fullmatch(shape)
    if not match or not (marks := re.findall(r"[.,]", match["numeral"])):
        return ""
    mark = marks[-1]
    other = "," if mark == "." else "."
    if is_angle or match["unit"] == "%" or not _is_ambiguous(shape.encode()):
        return other if marks.count(mark) > 1 else str(mark)
    return other if is_count and not match["unit"] and not shape.endswith("000") else ""


@lru_cache(maxsize=1024)
def _value(shape: bytes, marks: frozenset[str], dimension: Dimension, unit: Decimal) -> _Value:
    match = _QUANTITY.fullmatch(shape.decode())
    if not match:
        raise ValueError(_NOT_A_NUMBER)
    numeral, spelt = match["numeral"], match["unit"]
    grouped = None if match["exponent"] else _GROUPED.fullmatch(numeral)
    if grouped and grouped["group"] not in marks:
        decimals = len(grouped["fraction"] or "")
    elif _PLAIN.fullmatch(numeral):
        decimals = len(numeral.replace(",", ".").partition(".")[2])
    else:
        raise ValueError(_NOT_A_NUMBER)
    factor = unit
    if spelt:
        known = (
            NUMBER.factor(spelt)
            or dimension.factor(spelt)
            or dimension.factor(spelt.replace(" ", ""))
        )
        if known is None:
            raise ValueError(f"{_NOT_A_NUMBER}. Its unit may be {dimension.examples}")
        factor = known
    scale = int(factor.normalize().as_tuple().exponent)
    return _Value(
        digits=[i for i, letter in enumerate(numeral) if letter.isdigit()],
        power=int(match["exponent"] or 0) - decimals + scale,
        multiple=int(factor.scaleb(-scale)) * (-1 if numeral.startswith("-") else 1),
        unit=spelt,
    )


def _exact(group: Group, value: _Value) -> tuple[Integers, Integers]:
    digits, point = value.digits, len(value.digits) + value.power

    def number(start: int, end: int) -> Integers:
        """The digits from `start` to `end`, as if zeros stood on both sides of the cell."""
        inside = digits[max(start, 0) : max(end, 0)]
        zeros = max(end - len(digits), 0) if inside else 0
        return group.number(inside) * np.int64(10**zeros) if zeros else group.number(inside)

    def any_digit(positions: list[int]) -> NDArray[np.bool_]:
        return np.asarray((group.octets[:, positions] != ord("0")).any(axis=1))

    whole, billionths = number(point - 19, point), number(point, point + 9)
    if point + 9 < len(digits):  # round half to even
        tenths = number(point + 9, point + 10)
        is_over = any_digit(digits[max(point + 10, 0) :]) | (billionths % 2 == 1)
        billionths += (tenths > 5) | ((tenths == 5) & is_over)
    if point > 18:
        whole[any_digit(digits[: point - 19]) | (number(point - 19, point - 18) == 9)] = HUGE
    if (multiple := abs(value.multiple)) > 1 or point + 9 < len(digits):
        carry, billionths = np.divmod(billionths * multiple, BILLION)
        whole = np.minimum(whole, HUGE // multiple) * multiple + carry
    if value.multiple < 0:
        whole[(whole > 0) | (billionths > 0)] = -1
    return whole, billionths
