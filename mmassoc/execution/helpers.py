"""Shares a few seconds' work with other processes, without waiting for them to start."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, suppress
from typing import TypeVar

from mmassoc.execution.processes import ctrl_c_held_back, start_pool

ItemT = TypeVar("ItemT")
OutcomeT = TypeVar("OutcomeT")

_IN_HAND = 2  # for each helper, so that it has work while this process is busy with its own


def map_with_helpers(
    work: Callable[[ItemT], OutcomeT], items: Sequence[ItemT], helpers: int
) -> list[OutcomeT]:
    """This process works from the front, and helpers from the back once they have started.

    What a helper fails to do is done here, so that an error is raised as it would be without them.
    """
    waiting = deque(range(len(items)))
    outcomes: dict[int, OutcomeT] = {}
    given: dict[int, Future[OutcomeT]] = {}
    # A daemon may have no children (AssertionError), and some systems have no semaphores.
    no_helpers = suppress(OSError, NotImplementedError, AssertionError, BrokenExecutor)
    with ExitStack() as stack:
        started: list[Future[bool]] = []
        if helpers:
            with no_helpers, ctrl_c_held_back():
                pool = start_pool(helpers)
                stack.callback(pool.shutdown, kill_workers=True)
                # To receive the function, a helper imports all that it needs.
                started = [pool.submit(callable, work) for _ in range(helpers)]
        while waiting:
            room = _IN_HAND * sum(future.done() for future in started)
            with no_helpers:
                while sum(not future.done() for future in given.values()) < min(
                    room, len(waiting) - 1
                ):
                    given[waiting[-1]] = pool.submit(work, items[waiting[-1]])
                    waiting.pop()
            at = waiting.popleft()
            outcomes[at] = work(items[at])
        for at, future in given.items():
            outcomes[at] = work(items[at]) if future.exception() else future.result()
    return [outcomes[at] for at in range(len(items))]
