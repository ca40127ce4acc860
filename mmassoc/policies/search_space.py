"""What a built-in policy tells `tune`: which parameters to search, and between which values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from mmassoc.model import Network


class Pilot(Protocol):
    """Short runs of the untuned policy, on the data of the search."""

    def mean_queue(self) -> float:
        """In deliveries, with stations weighted by their costs."""


@dataclass(frozen=True)
class Parameter:
    """A constructor's keyword that is searched: a number, or a list of them with one range.

    Attributes:
        key: The keyword.
        low: The lowest value allowed.
        high: The highest.
        start: The untuned value; None for the middle of the range.
        is_whole: Whether only whole numbers are allowed.
        step: The size of the first moves, as a share of the range.
        find_start: For a better start that takes time to find. It is called once all input has
            been checked, and returns a value for `key` and for each of `companions`. It is not
            called if the user has set any of those.
        companions: Keywords that give the values their meaning, and stay fixed in the search.
        finds_near_best: Whether the start that is found leaves little for the search to gain.
    """

    key: str
    low: float
    high: float
    start: Any = None
    is_whole: bool = False
    step: float = 0.2
    find_start: Callable[[Pilot], dict[str, Any]] | None = None
    companions: tuple[str, ...] = ()
    finds_near_best: bool = False

    @property
    def is_list(self) -> bool:
        return np.ndim(self.start) == 1


@runtime_checkable
class Tunable(Protocol):
    """A built-in policy that knows what is worth searching.

    Plugins are never asked, not even subclasses of these, whose constructors may differ.
    """

    def search_space(self, network: Network) -> list[Parameter]:
        """It is called before any work starts, so it must be quick."""
