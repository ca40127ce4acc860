"""What each kind of result says. The terminal, LaTeX and HTML all render these same sheets."""

from collections.abc import Callable
from typing import Any

from mmassoc.report.blocks import Sheet
from mmassoc.report.sheets import reproduction, small, sweep, tournament
from mmassoc.results.base import Result

_SHEETS: dict[str, Callable[[Any], Sheet]] = {
    "tournament": tournament.summary,
    "sweep": sweep.summary,
    "reproduce": reproduction.summary,
    "index": small.index,
    "bound": small.bound,
    "check-policy": small.contract,
    "listing": small.listing,
}
_FULL_SHEETS: dict[str, Callable[[Any], Sheet]] = {
    "tournament": tournament.full,
    "sweep": sweep.full,
    "reproduce": reproduction.full,
    "index": small.full_index,
}


def sheet(result: Result) -> Sheet:
    """What fits a terminal."""
    return _SHEETS[result.kind](result)


def full_sheet(result: Result) -> Sheet:
    """What fits a page."""
    return _FULL_SHEETS.get(result.kind, sheet)(result)
