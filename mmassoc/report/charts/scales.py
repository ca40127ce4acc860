"""A map's colours: a few classes with round limits, which read more exactly than a smooth bar."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from mmassoc.model.arrays import Floats
from mmassoc.report.blocks import amount, percentage

# From blue to red, which colour-blind readers can tell apart.
_BLUES = ["#364B9A", "#4A86BE", "#83B8D7", "#B5DCE0"]
_GOOD_TO_BAD = [*_BLUES, "#FED676", "#F99858", "#DD3D2D", "#7A0020"]
_BUSY_LIMITS = [(0.5, 0.75, 0.9), (0.2, 0.4, 0.6), (0.1, 0.2, 0.3), (0.05, 0.1, 0.15)]
_ROUND_NUMBERS = (1, 1.5, 2, 3, 5, 7)  # in each decade


@dataclass(frozen=True)
class Scale:
    """A colour for each class of values. Rising `limits` part them, and the ends are open."""

    title: str
    limits: Sequence[float]
    colours: Sequence[str]
    higher_is_better: bool = False
    written: Callable[[float], str] = amount

    def colours_of(self, values: ArrayLike) -> NDArray[np.str_]:
        return np.array(self.colours)[np.searchsorted(self.limits, values, side="right")]

    @property
    def colours_from_best(self) -> Sequence[str]:
        return self.colours[::-1] if self.higher_is_better else self.colours

    @property
    def labels(self) -> list[str]:
        texts = [self.written(limit) for limit in self.limits]
        between = [f"{low} to {high}" for low, high in pairwise(texts)]
        return [f"under {texts[0]}", *between, f"{texts[-1]} or more"]


def busy_scale(highest: float) -> Scale:
    """A lightly loaded network gets lower limits, and no black, which stands for nearly full."""
    limits = next((each for each in _BUSY_LIMITS if each[-1] <= highest), _BUSY_LIMITS[-1])
    darkest = "#000000" if limits is _BUSY_LIMITS[0] else "#484848"
    return Scale(
        "utilisation", limits, ["#FFFFFF", "#CCCCCC", "#888888", darkest], written=percentage
    )


def service_scale(
    title: str, values: Floats, higher_is_better: bool = False, are_poor: bool = False
) -> Scale:
    """Round limits at about equal ratios, over most of the values and at least a decade.

    The good end has the wider class, since it is the poor service that matters. NaN is no value.
    Values that span less than the scale take its good end, unless they `are_poor`.
    """
    known = values[values > 0]
    tails = [1, 90] if higher_is_better else [10, 99]
    low, high = np.percentile(known, tails) if len(known) else (1, 1)
    decades = np.arange(np.floor(np.log10(low)) - 2, np.log10(high) + 2)
    ladder = np.outer(10**decades, _ROUND_NUMBERS).ravel()
    first, last = np.searchsorted(ladder, low), np.searchsorted(ladder, high, side="right") - 1
    steps = len(_GOOD_TO_BAD) - 2
    if higher_is_better != are_poor:
        first = min(first, last - steps)
    else:
        last = max(last, first + steps)
    colours = _GOOD_TO_BAD[::-1] if higher_is_better else _GOOD_TO_BAD
    limits = ladder[np.linspace(first, last, steps + 1).round().astype(int)]
    return Scale(title, limits.tolist(), colours, higher_is_better)


def parameter_scale(title: str, values: Floats) -> Scale:
    """Even steps. Where the values have both signs, the palest colour is that of zero."""
    low, high, palette = values.min(), values.max(), colormaps["Purples"]
    if low < 0 < high:
        high, palette = max(high, -low), colormaps["PuOr"]
        low = -high
    ticks = np.asarray(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high))
    limits = ticks[(low < ticks) & (ticks < high)].tolist() or [float(low)]
    colours = [to_hex(rgba) for rgba in palette(np.linspace(0.08, 0.92, len(limits) + 1))]
    return Scale(title, limits, colours)
