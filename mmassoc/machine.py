"""What this machine has to offer, so that work too large for it is refused before it starts."""

import contextlib
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TypeVar

from mmassoc.errors import InputError

_CONTAINER_LIMITS = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
_CONTAINER_QUOTAS = ["/sys/fs/cgroup/cpu.max", "/sys/fs/cgroup/cpu/cpu.cfs_quota_us"]
_ASSUMED_MEMORY = 8 * 2**30
_MOST_PLANNED = 2 * 2**30

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_jobs: ContextVar[int | None] = ContextVar("jobs", default=None)


class TooLargeError(InputError):
    """The work would take too much memory or time. A cheaper method may still do it."""


def allowed_jobs() -> int:
    """The `jobs` of the run in this thread; outside a run, the cores that this process may use."""
    return _jobs.get() or _usable_cores()


def _usable_cores() -> int:
    if sys.platform == "linux" and not _may_limit_cores():
        return len(os.sched_getaffinity(0))
    import loky  # it knows every system's limits, but is slow to import

    return int(loky.cpu_count())


def _may_limit_cores() -> bool:
    """Whether loky's variable, or a container's quota of processor time, is set."""
    for path in _CONTAINER_QUOTAS:
        with contextlib.suppress(OSError):
            if not Path(path).read_text().startswith(("max", "-1")):
                return True
    return "LOKY_MAX_CPU_COUNT" in os.environ


@contextlib.contextmanager
def limited_to(jobs: int) -> Iterator[None]:
    """Sets `allowed_jobs` inside the block, so that no argument need be passed down to a solver."""
    token = _jobs.set(jobs)
    try:
        yield
    finally:
        _jobs.reset(token)


def threaded_map(function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
    """`map` on `allowed_jobs` threads, which takes only a few items ahead of its caller."""
    jobs = allowed_jobs()
    if jobs == 1:
        yield from map(function, items)
        return
    with futures.ThreadPoolExecutor(jobs) as threads:
        pending: deque[futures.Future[Answer]] = deque()
        for item in items:
            pending.append(threads.submit(function, item))
            if len(pending) > jobs:
                yield pending.popleft().result()
        for answer in pending:
            yield answer.result()


def memory_budget() -> int:
    """Bytes that one computation may plan to use: half of what this process can have."""
    return min(_allowances().values()) // 2


def planned_memory() -> int:
    """Bytes beyond which a solver takes a cheaper method, where it has one.

    It is fixed, so that the choice and the seeded results are the same on every machine that can
    spare that much.
    """
    return min(_MOST_PLANNED, memory_budget())


def require_memory(size: float, purpose: str) -> None:
    """Raise a TooLargeError unless `size` bytes fit. `purpose` should name the keys that set it."""
    if size > memory_budget():
        tightest = min(_allowances(), key=_allowances().__getitem__)
        raise TooLargeError(
            f"{purpose} would need {size / 2**30:,.1f} GiB, and the limit is "
            f"{memory_budget() / 2**30:,.1f} GiB (half of {tightest})"
        )


@cache
def _allowances() -> dict[str, int]:
    """Each limit on memory, in bytes, by the words for it."""
    try:
        sizes = {"this machine's memory": os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")}
    except (AttributeError, ValueError):  # Windows has no sysconf
        sizes = {"an assumed 8 GiB": _ASSUMED_MEMORY}
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            sizes["this container's memory"] = int(Path(path).read_text())
    if sys.platform != "win32":
        import resource

        for flag, limit, used in [
            ("-v", resource.RLIMIT_AS, "VmSize"),
            ("-d", resource.RLIMIT_DATA, "VmData"),
        ]:
            if (allowed := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                sizes[f"what `ulimit {flag}` leaves"] = max(allowed - _in_use(used), 0)
    return sizes


def _in_use(field: str) -> int:
    """Bytes that Python and its libraries have taken already. Only Linux tells."""
    try:
        status = Path("/proc/self/status").read_bytes()
        return 1024 * int(status.partition(f"{field}:".encode())[2].split()[0])
    except (OSError, IndexError):
        return 0
