"""What this machine has to offer, so that work too large for it is refused before it starts."""

import contextlib
import os
from functools import cache
from pathlib import Path

from mmassoc.errors import InputError

_CONTAINER_LIMITS = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
_ASSUMED_MEMORY = 8 * 2**30


@cache
def memory_budget() -> int:
    """Bytes that one computation may plan to use: half of the machine's or container's memory."""
    try:
        sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError):  # Windows has no sysconf
        sizes = [_ASSUMED_MEMORY]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes) // 2


def require_memory(size: float, purpose: str) -> None:
    """Raise an InputError unless `size` bytes fit. `purpose` should name the keys that set it."""
    if size > memory_budget():
        raise InputError(
            f"{purpose} would need {size / 2**30:,.1f} GiB, and the limit is "
            f"{memory_budget() / 2**30:,.1f} GiB (half of this machine's memory)"
        )
