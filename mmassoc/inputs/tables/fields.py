"""What a reader wants from a table, and which headings supply it."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from mmassoc.inputs.tables.units import NUMBER, Dimension

_LONGEST_HEADING = 200
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_WORD_START = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_WORD = re.compile(r"[^\s_.,:/-]+")
_VALUE = re.compile(r"[\[+\u2212-]?[.,]?\d|.*\d:\d\d")


@dataclass(frozen=True, eq=False)
class Field:
    """A column that a reader can use.

    Attributes:
        name: Its own heading.
        key: The scenario key that names another heading for it.
        dimensions: What its numbers may measure. Text has none.
        usual: A pattern for its other headings, in snake case.
        last_resort: A pattern for headings that serve when there is no usual one.
        beside: A field without which this one is read only if the scenario names its column.
    """

    name: str
    key: str | None = None
    dimensions: tuple[Dimension, ...] = (NUMBER,)
    usual: str = ""
    last_resort: str = ""
    beside: "Field | None" = None

    def knows(self, unit: str) -> bool:
        return any(dimension.factor(unit) for dimension in self.dimensions)


@dataclass(frozen=True)
class Request:
    """The columns to read.

    Attributes:
        layouts: The table must have every field of one of these.
        chosen: The headings or column numbers that the scenario gives, by key.
        optional: Fields to read if they are there.
        first_layout_wins: Whether a table may have several layouts.
        literal: Whether a header that names its layout exactly must name the optional fields too.
            Such files have always loaded, and their other columns must not start to count.
        near_misses: Whether to point out columns that are named nearly as an optional field is.
        others: To read all the other columns as one, the headings to expect, if any are known.
        parses_early: Whether whole numbers and ISO times need not be kept as they are spelt.
        most_rows: A workbook, which is slow to read, is refused as soon as it has more.
    """

    layouts: Sequence[Sequence[Field]]
    chosen: Mapping[str, str]
    optional: Sequence[Field] = ()
    first_layout_wins: bool = False
    literal: bool = False
    near_misses: bool = False
    others: Collection[str] | None = None
    parses_early: bool = False
    most_rows: int | None = None

    def choice(self, field: Field) -> str | None:
        return self.chosen.get(field.key or "")


class Rank(IntEnum):
    """How surely a heading means a field. The least is the surest."""

    CHOSEN = 0
    EXACT = 1
    USUAL = 2
    LAST_RESORT = 3


@dataclass(frozen=True)
class Match:
    """The columns that fit a field equally well."""

    field: Field
    rank: Rank
    positions: list[int]


def is_value(cell: str) -> bool:
    """Whether the cell looks like a number or a time, and so not like a heading."""
    return bool(_VALUE.match(cell.strip()[:_LONGEST_HEADING]))


@lru_cache(maxsize=2**15)
def plain_name(heading: str) -> str:
    """The heading without differences of case, spacing or width."""
    text = unicodedata.normalize("NFKC", heading).strip().lstrip("# ")
    return re.sub(r"[\s_-]+", "_", text.casefold())


@lru_cache(maxsize=2**15)
def name_and_unit(heading: str, field: Field) -> tuple[str, str | None]:
    """Split `Time (ms)`, `time_ms`, `timeMs` or `time in ms`. A lone unit is its own name."""
    text = unicodedata.normalize("NFKC", heading[:_LONGEST_HEADING]).strip().lstrip("#%/ ")
    unit = None
    if bracketed := _BRACKETED.fullmatch(text):
        text, unit = bracketed[1], bracketed[2].strip().removeprefix("in ") or None
    text = _WORD_START.sub(" ", text)
    for word in () if unit else _WORD.finditer(text):
        if field.knows(tail := text[word.start() :]):
            text, unit = text[: word.start()] or text, tail
            break
    return "_".join(_WORD.findall(text.casefold())).removesuffix("_in"), unit


def words(heading: str) -> list[str]:
    """The runs of letters in `outcome_time` or `localUTCTime`, in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", heading)]


def find(field: Field, header: Sequence[str], request: Request) -> Match | None:
    """The columns that best fit the field."""
    if (choice := request.choice(field)) is not None:
        positions = _chosen_positions(choice, header)
        return Match(field, Rank.CHOSEN, positions) if positions else None
    taken = {i for other in request.chosen.values() for i in _chosen_positions(other, header)}
    ranks = [None if i in taken else _rank(heading, field) for i, heading in enumerate(header)]
    best = min(filter(None, ranks), default=None)
    return Match(field, best, [i for i, rank in enumerate(ranks) if rank == best]) if best else None


def best_layouts(header: Sequence[str], request: Request) -> list[list[Match]]:
    """The layouts that the header supplies best. There are several if it is ambiguous."""
    found = ([find(field, header, request) for field in layout] for layout in request.layouts)
    supplied = [list(filter(None, matches)) for matches in found if all(matches)]

    def doubt(matches: list[Match]) -> tuple[int, int]:
        ranks = [match.rank for match in matches]
        return -ranks.count(Rank.CHOSEN), sum(ranks)

    return [matches for matches in supplied if doubt(matches) == min(map(doubt, supplied))]


def column_number(choice: str | None) -> int | None:
    return int(choice) if choice and re.fullmatch(r"[0-9]{1,9}", choice) else None


def _chosen_positions(choice: str, header: Sequence[str]) -> list[int]:
    number = column_number(choice)
    if number is not None and 1 <= number <= len(header):
        return [number - 1]
    for spelling in (str.strip, plain_name, lambda text: plain_name(re.split(r" ?[(\[]", text)[0])):
        if found := [i for i, text in enumerate(header) if spelling(text) == spelling(choice)]:
            return found
    return []


@lru_cache(maxsize=2**15)
def _rank(heading: str, field: Field) -> Rank | None:
    if not heading or len(heading) > _LONGEST_HEADING or is_value(heading):
        return None
    if plain_name(heading) == field.name:
        return Rank.EXACT
    name, unit = name_and_unit(heading, field)
    # The last word of `sent_bytes` is both its unit and part of its name.
    names = {name, f"{name}_{unit}".casefold()} - {""}
    patterns = {Rank.USUAL: f"{field.name}|{field.usual}", Rank.LAST_RESORT: field.last_resort}
    return min((r for r in patterns for n in names if re.fullmatch(patterns[r], n)), default=None)
