"""Turns whatever goes wrong in a plugin's code into a message for its author."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mmassoc.errors import InputError, MmassocError, PolicyError
from mmassoc.model.arrays import Floats

_PACKAGE = Path(__file__).parents[1]


class ContractError(PolicyError):
    """A policy returned something that it may not; the message does not yet say which policy."""


def real_numbers(returned: object, subject: str) -> Floats:
    """What a policy gave as scores, or a ContractError about `subject`."""
    scores = np.asarray(returned)
    if scores.dtype.kind not in "biuf":
        found = "None" if scores.shape == () and scores.item() is None else scores.dtype.name
        raise ContractError(f"{subject} returned {found}, not real numbers")
    return scores.astype(np.float64, copy=False)


@contextmanager
def blamed_on(label: str) -> Iterator[None]:
    """Run a policy's code, so that any failure names the policy."""
    try:
        yield
    except ContractError as error:
        raise PolicyError(f"policy {label!r}: {error}") from None
    except InputError as error:
        raise InputError(f"policy {label!r}: {error}") from None
    except MmassocError:
        raise
    except (Exception, SystemExit) as error:
        raise PolicyError(f"policy {label!r} failed:\n{authors_traceback(error)}") from error


def authors_traceback(error: BaseException) -> str:
    """The exception with the lines of the plugin that led to it, and none of mmassoc's."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not _is_machinery(frame.filename)
    ]
    lines = traceback.StackSummary.from_list(frames).format()
    return "".join(lines + traceback.format_exception_only(error)).rstrip()


def _is_machinery(filename: str) -> bool:
    path = Path(filename)
    return (
        path.is_relative_to(_PACKAGE)
        or path.suffix == ".pyx"
        or path.name == "contextlib.py"
        or filename.startswith("<frozen ")
        or not {"importlib", "pluggy"}.isdisjoint(path.parts)
    )
