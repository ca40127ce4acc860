"""Keeps a results folder to one writer at a time."""

import contextlib
import errno
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mmassoc.errors import InputError, warn
from mmassoc.results.output import UNSUPPORTED

LOCK = ".mmassoc.lock"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Refuses other writers. The system holds the lock, and frees it however the process ends."""
    import filelock

    with contextlib.ExitStack() as stack:
        with as_output_folder(folder):
            if _supports_locks(folder):
                try:
                    stack.enter_context(filelock.FileLock(folder / LOCK, timeout=0))
                except filelock.Timeout:
                    raise InputError(
                        f"another run is writing to {folder}. "
                        "Wait for it to end, or choose another folder"
                    ) from None
            else:
                warn(
                    "the output folder is on a file system without locks, so nothing keeps a "
                    "second run from writing to it at the same time"
                )
        yield


@contextlib.contextmanager
def as_output_folder(folder: Path) -> Iterator[None]:
    """Turns the system's errors inside into the refusal of this folder."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot use {folder} as the output folder: {error.strerror}") from None


def _supports_locks(folder: Path) -> bool:
    """Tried on a file that nobody else can hold, because filelock does not say.

    By its version and the error, it reports a missing lock as a busy one, raises, or falls back on
    a marker file, which a killed run would leave behind.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in {errno.ENOLCK, *UNSUPPORTED}:
                return False
            raise
    return True
