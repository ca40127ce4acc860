"""Local worker processes that leave Ctrl-C and stdout to their parent, and do not outlive it."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def start_pool(jobs: int) -> Any:
    """A loky executor. Its workers are spawned, not forked, and a dead one fails its futures."""
    import loky

    # Each process has a core to itself, so its NumPy should start no threads.
    pool = loky.ProcessPoolExecutor(
        jobs, initializer=_settle_in, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
    )
    pool.submit(int)  # the first task launches the workers
    return pool


@contextmanager
def ctrl_c_held_back() -> Iterator[None]:
    """Delay Ctrl-C here, and mask it in new processes, which would die noisily while starting."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # started later, it would lift the mask
    pressed = threading.Event()
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.set())
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if pressed.is_set():
        signal.raise_signal(signal.SIGINT)


def _settle_in(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # a policy's prints must not end up in the results

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if sys.platform != "win32":  # there an orphan keeps its parent's number
        threading.Thread(target=leave_with_parent, daemon=True).start()
