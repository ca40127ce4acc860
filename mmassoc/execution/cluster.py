"""A Dask cluster as a `concurrent.futures.Executor`. Dask itself reruns a lost worker's batches."""

import logging
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from mmassoc.errors import InputError, RunError, warn
from mmassoc.version import __version__

_CONNECT_SECONDS = 10


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """The executor of the scheduler at `address`; None for no address."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install mmassoc with its [dask] extra") from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise RunError(f"no Dask scheduler answers at {address}") from None
    except Exception as error:  # Dask has no one type for an address that it cannot parse
        raise InputError(f"--scheduler {address!r} is not a usable address: {error}") from None
    with _dask_logs_muted(), client:
        try:
            _check_workers(client, address)
            # Batches are not worth hashing, and workers are no place to keep their results.
            yield client.get_executor(pure=False)
        except Exception:
            if client.status == "running":
                raise
            raise RunError(f"the connection to the Dask scheduler at {address} was lost") from None


def stop_if_cancelled(done: float) -> None:
    """A pulse for work in other processes. Dask marks a cancelled task, but lets it run on."""
    if (distributed := sys.modules.get("distributed")) is None:
        return
    try:
        worker = distributed.get_worker()
    except ValueError:  # some other executor's process
        return
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled":
        raise RunError("stopped")


@contextmanager
def _dask_logs_muted() -> Iterator[None]:
    """The client logs tracebacks for a lost connection, which is reported here in one line."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _check_workers(client: Any, address: str) -> None:
    def installed_version() -> str | None:  # local, so that it travels with its code
        try:
            from mmassoc.version import __version__ as theirs
        except ImportError:
            return None
        return theirs

    versions = client.run(installed_version)
    if not versions:
        warn(f"the scheduler at {address} has no workers yet; waiting for some")
    for worker, version in versions.items():
        if version != __version__:
            found = f"has mmassoc {version}" if version else "cannot import mmassoc"
            raise RunError(f"the worker {worker} {found}; it needs {__version__}")
