"""Carries warnings back from work that may run in another process, or be read from a file."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from mmassoc.catching import caught_warnings
from mmassoc.errors import MmassocWarning, warn

Tell = Callable[[str], None]
"""Takes the text of a warning: `warn` itself, or a list's `append`."""


@contextmanager
def warnings_to(tell: Tell) -> Iterator[None]:
    """Only one thread at a time can catch warnings, so long simulations should stay outside."""
    if tell is warn:
        yield
        return
    with caught_warnings(MmassocWarning) as texts:
        yield
    for text in texts:
        tell(text)


class DropWarnings:
    """Gives a warning once, though it comes from many drops with other figures in each."""

    def __init__(self, drops: int) -> None:
        self._drops = drops
        self._first: dict[str, str] = {}
        self._drop_seeds: dict[str, dict[int, None]] = {}

    def add(self, drop_seed: int, texts: Iterable[str]) -> None:
        for text in texts:
            # Quoted names are kept, since two policies may differ in a number alone.
            kind = re.sub(r"((?<!\w)'[^']*')|\d[\d,.e+]*", r"\1", text)
            self._first.setdefault(kind, text)
            self._drop_seeds.setdefault(kind, {})[drop_seed] = None

    def issue(self) -> None:
        for kind, text in self._first.items():
            first, *others = self._drop_seeds[kind]
            more = f" (and likewise in {len(others):,} more of the {self._drops:,})"
            warn(f"in drop {first}{more if others else ''}: {text}")
