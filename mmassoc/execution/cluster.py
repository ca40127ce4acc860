"""A Dask cluster as a `concurrent.futures.Executor`. Dask itself reruns a lost worker's batches."""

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
    with client:
        _check_workers(client, address)
        # Batches are not worth hashing, and a worker's memory is no place to keep their results.
        yield client.get_executor(pure=False)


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
