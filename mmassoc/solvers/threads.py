"""Keeps BLAS on one thread while a solver runs.

More threads would change the order of the sums, so that results depended on the cores. On matrices
this small they also cost more than they save.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, which must be loaded to be limited)
from threadpoolctl import ThreadpoolController


class _SharedLimit:
    """The limit belongs to the process, so only the last caller to leave may lift it."""

    def __init__(self) -> None:
        self._lock, self._callers = threading.Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock, _briefly_in_control() as libraries:
            limit = libraries.limit(limits=1, user_api="blas")
            if not self._callers:
                self._first_limit = limit
            self._callers += 1
        try:
            yield
        finally:
            with self._lock, _briefly_in_control():
                self._callers -= 1
                if not self._callers:
                    self._first_limit.restore_original_limits()


@contextmanager
def _briefly_in_control() -> Iterator[ThreadpoolController]:
    """Lets a limit that is set inside the block be lifted by another thread.

    Once a thread has set OpenBLAS's limit, threadpoolctl 3.8 ignores the others until that thread
    leaves a `with` block. A block over no libraries does that, and restores nothing.
    """
    libraries = ThreadpoolController()
    with libraries.select(user_api=[]).limit():
        yield libraries


one_blas_thread = _SharedLimit()
