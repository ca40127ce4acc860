"""Shares a few seconds' work with other processes, without waiting for them to start."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from importlib import import_module
from typing import Any, Self, TypeVar

from mmassoc.execution.processes import ctrl_c_held_back, start_pool

ItemT = TypeVar("ItemT")
OutcomeT = TypeVar("OutcomeT")

_IN_HAND = 2  # for each helper, so that it has work while this process is busy with its own
# Some systems have no semaphores, and a daemon may have no children (AssertionError).
_REFUSALS = (OSError, NotImplementedError, AssertionError, BrokenExecutor)


class Helpers:
    """A context with `count` processes, which begin by importing the `module` of their work.

    What they cannot do is done in this process, so any error is raised as it would be without them.
    """

    def __init__(self, count: int, module: str) -> None:
        self.count, self.module = count, module
        self._pool: Any = None
        self._imports: list[Future[None]] = []

    def __enter__(self) -> Self:
        if self.count:
            with suppress(*_REFUSALS), ctrl_c_held_back():
                self._pool = start_pool(self.count)
                self._imports = [self._pool.submit(_load, self.module) for _ in range(self.count)]
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def map(self, work: Callable[[ItemT], OutcomeT], items: Sequence[ItemT]) -> list[OutcomeT]:
        """This process works from the front, and the helpers that are ready from the back."""
        waiting = deque(range(len(items)))
        outcomes: dict[int, OutcomeT] = {}
        given: dict[int, Future[OutcomeT]] = {}
        while waiting:
            at = waiting.popleft()
            room = _IN_HAND * sum(future.done() for future in self._imports)
            in_hand = sum(not future.done() for future in given.values())
            with suppress(*_REFUSALS):
                while in_hand < min(room, len(waiting)):
                    given[waiting[-1]] = self._pool.submit(work, items[waiting[-1]])
                    waiting.pop()
                    in_hand += 1
            outcomes[at] = work(items[at])
        for at, future in given.items():
            outcomes[at] = work(items[at]) if future.exception() else future.result()
        return [outcomes[at] for at in range(len(items))]


def _load(module: str) -> None:
    import_module(module)
