"""Local worker processes that leave Ctrl-C and stdout to their parent, and do not outlive it."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_WORKER_ENVIRONMENT = {
    # Each process has a core to itself, so NumPy and the like should start no threads.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    # Workers end by being killed, which would lose what C's stdout had buffered.
    "PYTHONUNBUFFERED": "1",
}
_PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>


def start_pool(jobs: int) -> Any:
    """A loky executor. Its workers are spawned, not forked, and a dead one fails its futures."""
    import loky

    pool = loky.ProcessPoolExecutor(
        jobs, initializer=_settle_in, initargs=(os.getpid(),), env=_WORKER_ENVIRONMENT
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
    with suppress(OSError):  # there may be no stderr
        os.dup2(2, 1)  # a policy's prints, from Python or from C, must not end up in the results
    if sys.platform == "linux":
        # The thread below cannot run while C code holds the interpreter, but the kernel can.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if sys.platform != "win32":  # there an orphan keeps its parent's number
        threading.Thread(target=leave_with_parent, daemon=True).start()
