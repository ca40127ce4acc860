"""What a result says, apart from the medium: notes and grids of plain text."""

import math
import statistics
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rich.cells import cell_len

from mmassoc.results.statistics import Estimate

MISSING = "-"
WRAPPED_WIDTH = 24  # a column of text can wrap down to this
_GAP = 2  # between columns


@dataclass(frozen=True)
class Grid:
    """A table. Its first `keys` columns name the row; `words` are the other columns of text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int = 1
    words: tuple[int, ...] = ()
    section: str = ""  # on a page, the folded section that it goes in

    @classmethod
    def of_columns(
        cls, title: str, columns: dict[str, list[str]], keys: int = 1, words: tuple[int, ...] = ()
    ) -> "Grid":
        return cls(title, list(columns), list(zip(*columns.values(), strict=True)), keys, words)

    def under(self, section: str) -> "Grid":
        return replace(self, section=section)

    def is_text(self, column: int) -> bool:
        return column < self.keys or column in self.words

    def width(self, column: int) -> int:
        return max(cell_len(printable(row[column])) for row in [self.header, *self.rows])

    def column_groups(self, available: int) -> Iterator[list[int]]:
        """The columns in groups that fit so many characters, each led by the key columns."""
        needed = [min(self.width(i), WRAPPED_WIDTH) + _GAP for i in range(len(self.header))]
        group = keys = list(range(self.keys))
        for column in range(self.keys, len(needed)):
            if group != keys and sum(needed[i] for i in [*group, column]) - _GAP > available:
                yield group
                group = keys
            group = [*group, column]
        yield group


class Verbatim(str):
    """A line to be copied, which a terminal must not break."""


Sheet = list[str | Grid]
"""Paragraphs and tables, in reading order."""

Sections = dict[str, Sheet]
"""Sheets by title, which a page folds away."""

METRIC_UNITS = {
    "cost": "per slot",
    "blocked": "share of packets",
    "delay": "mini-slots",
    "delay_p99": "mini-slots",
    "throughput": "packets per mini-slot",
    "fairness": "Jain's index",
}


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that none can act on a terminal."""
    return "".join(
        char.encode("unicode_escape").decode()
        if char != "\n" and (unicodedata.category(char) in ("Cc", "Cs") or _reorders(char))
        else char
        for char in text
    )


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float | None, digits: int = 6) -> str:
    return MISSING if value is None else f"{value:.{digits}g}"


def estimates(column: Sequence[Estimate], percent: bool = False) -> list[str]:
    """Each as mean ± half-width, aligned, with as many decimals as the intervals deserve."""
    scale, unit = (100, "%") if percent else (1, "")
    column = [estimate.affine(scale) for estimate in column]
    largest = max(abs(estimate.mean or 0) for estimate in column)
    if percent:
        style = ".2f"
    elif largest and not 1e-4 <= largest < 1e9:
        style = ".3e"
    else:
        widths = [estimate.half_width for estimate in column if estimate.half_width]
        finest = max(statistics.median(widths), largest * 1e-6) if widths else largest / 100
        style = f".{max(0, math.ceil(math.log10(1.5 / finest))) if finest else 0}f"
    margins = [
        "" if estimate.half_width is None else f"{estimate.half_width:{style}}"
        for estimate in column
    ]
    width = max(map(len, margins))
    return [
        MISSING
        if estimate.mean is None
        else f"{estimate.mean:z{style}}{unit}" + (margin and f" ± {margin:>{width}}")
        for estimate, margin in zip(column, margins, strict=True)
    ]


def _reorders(char: str) -> bool:
    return "\u202a" <= char <= "\u202e" or "\u2066" <= char <= "\u2069"
