"""What mmassoc raises and warns, and the wording that its messages share."""

import difflib
import inspect
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class MmassocError(Exception):
    """A failure whose message is complete without a traceback."""


class InputError(MmassocError, ValueError):
    """A scenario, file, option or policy name cannot be used. The command line exits with 2."""


class RunError(MmassocError, RuntimeError):
    """The input was accepted, but the run failed. The command line exits with 1."""


class PolicyError(RunError):
    """A policy raised an exception or broke its contract."""


class MmassocWarning(UserWarning):
    """The run goes on, but its reader should know this."""


def warn(message: str) -> None:
    """Issue an MmassocWarning that points at the first caller outside this package."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MmassocWarning, stacklevel=level)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(mistyped: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them when none is near."""
    names = list(known)
    if nearest := difflib.get_close_matches(mistyped.lower(), names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    if not names:
        return "There are none."
    return f"Known: {textwrap.shorten(', '.join(names), 350, placeholder=' ...')}."
