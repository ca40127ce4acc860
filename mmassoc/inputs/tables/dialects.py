"""The ways in which a line of text is cut into cells."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

COMMENT = re.compile(
    r"[ \t]*(#(?!N/A|NAME\?|[A-Z/0]+!)|//|%|```)"  # but not a spreadsheet's error, such as #REF!
    r"|(?=[-=+|: ]*+$).*[-=]{3}"  # a rule under the header
)


@dataclass(frozen=True)
class Dialect:
    """`tidy` rewrites whole lines so that one `delimiter` stands between cells."""

    name: str
    delimiter: str
    tidy: Callable[[bytes], bytes] = bytes
    is_spaced: bool = False
    decimal_point: bool | None = None

    def cells(self, line: str) -> list[str]:
        tidied = self.tidy(line.encode()).decode()
        try:
            cells = next(csv.reader([tidied], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            return []
        return [cell.strip() for cell in cells]


_UNIT_IN_BRACKETS = re.compile(rb" (?=[(\[][^ \n\d]{1,12}[)\]])")
_BEFORE_CLOCK = re.compile(rb"(?<=[-/.]\d\d) (?=\d\d?:\d\d)|(?<=[-/.]\d{4}) (?=\d\d?:\d\d)")
_BEFORE_UNIT = re.compile(rb"(?<=\d) (?=(?:[kKMG]?i?(?:B|bps|bit/s)|[mun]?s|dBm?|[AP]M)(?:\s|$))")


def _single_spaced(text: bytes) -> bytes:
    text = text.replace(b"\t", b" ")
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def _rejoined(text: bytes) -> bytes:
    """Keeps `Time (s)`, `2026-05-01 11:59` and `12 kB` in one cell each."""
    text = _UNIT_IN_BRACKETS.sub(b"", _single_spaced(text))
    return _BEFORE_UNIT.sub(b"", _BEFORE_CLOCK.sub(b"T", text))


def _wide_gaps_as_tabs(text: bytes) -> bytes:
    lines = (re.sub(rb"[ \t]{2,}", b"\t", line.strip()) for line in text.split(b"\n"))
    return b"\n".join(lines)


COMMAS = Dialect("commas", ",", decimal_point=True)
TABS = Dialect("tabs", "\t")
# In a file of one column the first wins, which leaves commas free to be decimal marks.
DIALECTS = [
    TABS,
    Dialect("semicolons", ";", decimal_point=False),
    Dialect("bars", "|"),
    COMMAS,
    replace(COMMAS, name="full-width commas", tidy=lambda t: t.replace("\uff0c".encode(), b",")),
    Dialect("spaces", " ", _single_spaced, is_spaced=True),
    Dialect("spaces", "\t", _wide_gaps_as_tabs, is_spaced=True),
    Dialect("spaces", " ", _rejoined, is_spaced=True),
]
