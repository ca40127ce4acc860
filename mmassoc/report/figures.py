"""A result's charts as the bytes of PNG and PDF files, drawn on several cores."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial

from mmassoc.errors import warn
from mmassoc.execution.helpers import Helpers, Steps
from mmassoc.machine import allowed_jobs
from mmassoc.results.base import Result
from mmassoc.results.tournament import TournamentResult

# By kind of result. The others have too few figures for another process to be worth starting.
MOST_HELPERS = {"tournament": 3, "sweep": 3, "tune": 3, "reproduce": 7}

_helpers: ContextVar[Helpers | None] = ContextVar("helpers", default=None)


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


@contextmanager
def drawing_helpers(kind: str, jobs: int | None = None) -> Iterator[Helpers]:
    """Starts the processes that `pictures` uses inside the block, unless an outer one has.

    Around a whole command, they import matplotlib while its first steps leave cores idle.
    """
    if started := _helpers.get():
        yield started
        return
    count = min((jobs or allowed_jobs()) - 1, MOST_HELPERS.get(kind, 0))
    with Helpers(count, "mmassoc.report.rendering") as helpers:
        token = _helpers.set(helpers)
        try:
            yield helpers
        finally:
            _helpers.reset(token)


@contextmanager
def drawing_ahead(result: Result) -> Iterator[None]:
    """The helpers begin on `pictures(result)`, which the block calls after its other work."""
    with drawing_helpers(result.kind) as helpers:
        helpers.begin(_task(result))
        yield


def pictures(result: Result) -> list[Picture]:
    """The same bytes for the same result, whatever the cores and the user's matplotlib settings."""
    with drawing_helpers(result.kind) as helpers:
        drawn = helpers.share(_task(result))
    if any(picture.lacks_glyphs for picture in drawn):
        warn("the figures' font lacks some characters of your names; the tables show them in full")
    return drawn


def _task(result: Result) -> Steps[Picture]:
    if isinstance(result, TournamentResult):  # each helper gets a copy, and no chart needs these
        result = replace(result, kept_records=None)
    return partial(_steps, result)


def _steps(result: Result) -> Sequence[Callable[[], Picture]]:
    # Only now, so that the helpers are at work while this process imports matplotlib.
    from mmassoc.report.rendering import rendering_steps

    return rendering_steps(result)
