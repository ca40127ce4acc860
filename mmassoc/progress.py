"""How slow set-up, however deep in the layers, tells a verb's caller how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float, str], None]
"""Takes the share of a stage that is done, from 0 to 1, and a few words that name the stage."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Sends what this thread reports inside the block to `listener`, or with `None` nowhere."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(share: float, stage: str) -> None:
    """Says that `share` of a stage, such as "solving for prices", is done.

    It costs next to nothing when nobody listens. What the listener raises passes through.
    """
    if (listener := _listener.get()) is not None:
        listener(share, stage)
