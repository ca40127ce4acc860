"""Measures a deployment's signal while it is loaded, but only for a caller who asks."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mmassoc.model.physical import SignalPercentiles
from mmassoc.radio.signal import signal
from mmassoc.radio.survey import Survey

_signals: ContextVar[list[SignalPercentiles] | None] = ContextVar("signals", default=None)


@contextmanager
def measured_signals() -> Iterator[list[SignalPercentiles]]:
    """Collect the signal of every deployment whose links are computed inside."""
    signals: list[SignalPercentiles] = []
    token = _signals.set(signals)
    try:
        yield signals
    finally:
        _signals.reset(token)


def measure_if_asked(survey: Survey) -> None:
    if (signals := _signals.get()) is not None:
        signals.append(signal(survey))
