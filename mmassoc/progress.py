"""How far a verb has come.

Its caller hears one share of the whole work. Slow set-up, however deep in the layers, reports named
stages instead, which need no argument to be passed down to it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

Progress = Callable[[float], None]
"""Told the share of the work that is done, from 0 to 1."""

Listener = Callable[[float, str], None]
"""Takes the share of a stage that is done, from 0 to 1, and a few words that name the stage."""

_STAGE_SHARE = 1 / 3  # of the work that is left; nobody knows beforehand how long a stage takes
_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=())


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Adds a listener to what this thread reports inside the block. `None` silences them all."""
    token = _listeners.set((*_listeners.get(), listener) if listener else ())
    try:
        yield
    finally:
        _listeners.reset(token)


def report_progress(share: float, stage: str) -> None:
    """Says that `share` of a stage, such as "solving for prices", is done.

    It costs next to nothing when nobody listens. What a listener raises passes through.
    """
    for listener in _listeners.get():
        listener(share, stage)


def span(progress: Progress | None, start: float, end: float) -> Progress | None:
    """Progress for the part of the work that lies between two shares of the whole."""
    return progress and (lambda share: progress(start + share * (end - start)))


def part_of(progress: Progress | None, done: int, parts: int) -> Progress | None:
    """Progress for one of several equal parts of the work, after `done` others."""
    return span(progress, done / parts, (done + 1) / parts)


@contextmanager
def setting_up(progress: Progress | None) -> Iterator[Progress | None]:
    """Counts the stages reported inside towards `progress`, and yields progress for the rest."""
    before = taken = 0.0
    latest = (0.0, "")

    def count(share: float, stage: str) -> None:
        nonlocal before, taken, latest
        if share < latest[0] or stage != latest[1]:
            before = taken
        latest, taken = (share, stage), before + share * _STAGE_SHARE * (1 - before)
        if progress:
            progress(taken)

    with listening(count):
        yield progress and (lambda share: progress(taken + share * (1 - taken)))


class MonotonicProgress:
    """A context around a caller's `progress`, which hears a share that never falls and ends at 1.

    What the callback raises leaves the context as it is, and no policy or worker is blamed for it.
    """

    def __init__(self, progress: Progress | None) -> None:
        self.progress = progress
        self.reached = 0.0

    def __call__(self, share: float) -> None:
        self.reached = max(self.reached, min(share, 1.0))
        try:
            if self.progress:
                self.progress(self.reached)
        except (Exception, SystemExit) as error:
            raise _CallbackRaised(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, _CallbackRaised):
            original: BaseException = error.args[0]
            raise original from original.__cause__
        if error is None and self.progress:
            self.progress(1.0)


class _CallbackRaised(BaseException):
    """Like KeyboardInterrupt, it passes every handler between the callback and its context."""
