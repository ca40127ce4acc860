"""What a result says, apart from the medium: notes and grids of plain text."""

import math
import statistics
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mmassoc.results.statistics import Estimate

MISSING = "-"


@dataclass(frozen=True)
class TextTable:
    """A table. Its first `keys` columns name the row; `words` are the other columns of text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int = 1
    words: tuple[int, ...] = ()

    @classmethod
    def of_columns(
        cls, title: str, columns: dict[str, list[str]], keys: int = 1, words: tuple[int, ...] = ()
    ) -> "TextTable":
        return cls(title, list(columns), list(zip(*columns.values(), strict=True)), keys, words)

    def is_text(self, column: int) -> bool:
        return column < self.keys or column in self.words

    @property
    def ends_in_verdict(self) -> bool:
        """Whether the last column is words that follow a number."""
        last = len(self.header) - 1
        return self.is_text(last) and not self.is_text(last - 1)


class Verbatim(str):
    """A line to be copied, which a terminal must not break."""


Sheet = list[str | TextTable]
"""Paragraphs and tables, in reading order."""

Sections = dict[str, Sheet]
"""Sheets by title, which a page folds away."""


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that none can act on a terminal."""
    if text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode()
        if char != "\n" and (unicodedata.category(char) in ("Cc", "Cs") or _reorders(char))
        else char
        for char in text
    )


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def range_text(rising: Iterable[str]) -> str:
    """As in "1 to 3", or the one figure if the ends read alike."""
    texts = list(rising)
    return texts[0] if texts[0] == texts[-1] else f"{texts[0]} to {texts[-1]}"


def number(value: float | None, digits: int = 6) -> str:
    return MISSING if value is None else f"{value:.{digits}g}"


def amount(value: float, digits: int = 4) -> str:
    """Rounded to so many digits, and written out as in 13,000."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:z,.12g}" if abs(rounded) < 1e12 else f"{rounded:g}"


def percentage(share: float) -> str:
    """To two digits, as in 14% and 0.35%."""
    return f"{amount(100 * share, 2 if abs(share) < 0.995 else 3)}%"


def estimates(
    column: Sequence[Estimate], percent: bool = False, negligible: float = 0
) -> list[str]:
    """Each as mean ± half-width, aligned, with as many decimals as the intervals deserve.

    The column shares one number of decimals. A cell that this would round to "± 0", or a clear
    difference to "1 ± 1", gets more, unless its mean is below `negligible`.
    """
    scale, unit = (100, "%") if percent else (1, "")
    column = [estimate.affine(scale) for estimate in column]
    shared = 2 if percent else _shared_decimals(column)
    styles = [_style(estimate, shared, scale * negligible) for estimate in column]
    return aligned(
        [
            MISSING
            if estimate.mean is None
            else f"{estimate.mean:z{style}}{unit}"
            + ("" if estimate.half_width is None else f" ± {estimate.half_width:{style}}")
            for estimate, style in zip(column, styles, strict=True)
        ]
    )


def aligned(cells: Sequence[str]) -> list[str]:
    """With the half-widths padded to one length, so that the signs ± stand in line."""
    parts = [cell.partition(" ± ") for cell in cells]
    width = max((len(margin.strip()) for _, _, margin in parts), default=0)
    return [mean + (sign and f"{sign}{margin.strip():>{width}}") for mean, sign, margin in parts]


def _shared_decimals(column: Sequence[Estimate]) -> int | None:
    """None if the numbers need exponents."""
    largest = max((abs(estimate.mean or 0) for estimate in column), default=0)
    if largest and not 1e-4 <= largest < 1e9:
        return None
    widths = [estimate.half_width for estimate in column if estimate.half_width]
    finest = max(statistics.median(widths), largest * 1e-6) if widths else largest / 100
    decimals = _decimals(finest) if finest else 0
    # One more for all keeps the column straight, where that is enough.
    return decimals + any(_rounds_away(estimate, decimals) for estimate in column)


def _style(estimate: Estimate, shared: int | None, negligible: float) -> str:
    if shared is None:
        return ".3e"
    size, finest = abs(estimate.mean or 0), _finest(estimate)
    if size < negligible or not _rounds_away(estimate, shared):
        return f".{shared}f"
    return f".{max(_decimals(finest), shared)}f" if max(size, finest) >= 1e-5 else ".1e"


def _rounds_away(estimate: Estimate, decimals: int) -> bool:
    size, half_width = abs(estimate.mean or 0), estimate.half_width or 0
    if estimate.sign and round(size, decimals) == round(half_width, decimals):
        return True
    return 0 < _finest(estimate) <= 0.5 * 10.0**-decimals


def _finest(estimate: Estimate) -> float:
    """The smallest step that the cell should show. A width that is only rounding error is none."""
    size, half_width = abs(estimate.mean or 0), estimate.half_width or 0
    return half_width if half_width > size * 1e-6 else size / 10


def _decimals(finest: float) -> int:
    return max(0, math.ceil(math.log10(1.5 / finest)))


def _reorders(char: str) -> bool:
    return "\u202a" <= char <= "\u202e" or "\u2066" <= char <= "\u2069"
