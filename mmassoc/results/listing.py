"""A list of what is on offer: policies or scenarios."""

from dataclasses import dataclass
from typing import Any

from mmassoc.results.base import Result, Row
from mmassoc.version import __version__


@dataclass(frozen=True, repr=False)
class Listing(Result):
    """`rows()` has an entry for each."""

    kind = "listing"

    subject: str
    entries: list[Row]
    version: str = __version__

    def rows(self) -> list[Row]:
        return list(self.entries)

    def _contents(self) -> dict[str, Any]:
        return {self.subject: self.rows()}
