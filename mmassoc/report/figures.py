"""A result's charts as the bytes of PNG and PDF files, drawn on several cores."""

from collections.abc import Sequence
from dataclasses import dataclass

from mmassoc.errors import warn
from mmassoc.execution.helpers import Helpers
from mmassoc.machine import allowed_jobs
from mmassoc.results.base import Result

# By kind of result. The others have too few figures for another process to be worth starting.
MOST_HELPERS = {"tournament": 3, "sweep": 3, "tune": 3, "reproduce": 7}


@dataclass(frozen=True)
class Picture:
    """A rendered `Chart`."""

    name: str
    caption: str
    png: bytes
    pdf: bytes
    main: bool
    section: str
    is_wide: bool  # too wide to share a row of the page
    pins: Sequence[Sequence[float]] = ()
    policy: str | None = None
    lacks_glyphs: bool = False


def pictures(result: Result) -> list[Picture]:
    """The same bytes for the same result, whatever the cores and the user's matplotlib settings."""
    count = min(allowed_jobs() - 1, MOST_HELPERS.get(result.kind, 0))
    with Helpers(count, "mmassoc.report.rendering") as helpers:
        # Only now, so that the helpers import matplotlib while this process does.
        from mmassoc.report.rendering import rendered_charts

        drawn = rendered_charts(result, helpers)
    if any(picture.lacks_glyphs for picture in drawn):
        warn("the figures' font lacks some characters of your names; the tables show them in full")
    return drawn
