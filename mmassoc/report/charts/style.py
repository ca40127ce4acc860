"""How every figure looks. The colours are Okabe and Ito's, then Paul Tol's: colour-blind safe."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle, zip_longest
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from mmassoc.report.blocks import printable

RC_PARAMS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "text.hinting": "no_hinting",  # slow, and of no use at so many pixels to the inch
    "pdf.fonttype": 42,  # TrueType, which publishers accept
    "savefig.dpi": 200,
}
PANEL_INCHES = (5.6, 3.3)
BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8}  # behind text

_BUILT_IN = {
    "whittle": ("#0072B2", "o", "-"),
    "load": ("#E69F00", "s", "-"),
    "snr": ("#D55E00", "v", "-"),
    "throughput": ("#009E73", "^", "-"),
    # Sparse dashes, because it often lies right on top of throughput.
    "mixed": ("#CC79A7", "x", (0, (1.5, 4))),
    "random": ("#888888", "D", "-"),
    "lagrangian": ("#000000", "+", "--"),
    "optimal": ("#56B4E9", "*", ":"),
    "lookahead": ("#00A0B0", "1", "--"),
    "max-weight": ("#7A3FB0", "d", "-"),
    "priced": ("#00543C", "H", "-"),
    "alpha-optimal": ("#C9A400", "s", "--"),
    "fair-share": ("#E0609A", "8", "-."),
    "shortest-delay": ("#8C5A2B", "p", "-."),
}
_COLOURS = [
    *["#882255", "#999933", "#332288", "#44AA99", "#CC6677", "#117733", "#DDCC77", "#AA4499"],
    *["#88CCEE", "#EE3377", "#555555", "#99DD55"],
]
_MARKERS = "PX<>ph"
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]
_LONGEST_LABEL = 36
_CONTEXT = 10  # characters that are kept before the first one that differs
_STYLE_LOCK = threading.RLock()


@contextmanager
def own_style(changes: Mapping[str, Any] | None = None) -> Iterator[None]:
    """matplotlib has one set of settings for the process, so threads take turns to draw.

    Unlike `rc_context`, this keeps a setting that the caller changes meanwhile in another thread.
    """
    settings = matplotlib.rcParams
    with _STYLE_LOCK:
        callers = settings.copy()
        matplotlib.style.use(["default", RC_PARAMS | dict(changes or {})])
        keys = [key for key in settings if key != "backend"]  # to read that one would choose it
        ours = {key: settings[key] for key in keys if settings[key] != callers[key]}
        try:
            yield
        finally:
            settings.update({key: callers[key] for key in ours if settings[key] == ours[key]})


def policy_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A built-in policy always looks the same, and the others do within one set of rivals."""
    listed = list(names)
    others = sorted(name for name in listed if name not in _BUILT_IN)
    styles = series_styles(others)
    return {name: styles.get(name) or _style(*_BUILT_IN[name]) for name in listed}


def series_styles(names: list[str]) -> dict[str, dict[str, Any]]:
    """No two share a colour: more than the palette holds are spread over a rainbow."""
    colours = _COLOURS
    if len(names) > len(colours):
        colours = [to_hex(rgba) for rgba in colormaps["turbo"](np.linspace(0, 1, len(names)))]
    looks = zip(colours, cycle(_MARKERS), cycle(_DASHES))
    return {name: _style(*look) for name, look in zip(names, looks, strict=False)}


def literal(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Users' text as matplotlib must be given it, short enough to leave room for the plot."""
    line = printable(text).replace("\n", " ")
    if len(line) > longest:
        line = f"{line[: longest - 13]}…{line[-12:]}"
    return line.replace("$", r"\$")


def literals(texts: Sequence[str]) -> list[str]:
    """As `literal`, but texts that differ still differ once they are shortened."""
    short = [literal(text) for text in texts]
    for clash in {label for label in short if short.count(label) > 1}:
        members = [at for at, label in enumerate(short) if label == clash]
        letters = enumerate(zip_longest(*(texts[at] for at in members)))
        start = max(next((at for at, found in letters if len(set(found)) > 1), 0) - _CONTEXT, 0)
        for at in members:
            part = texts[at][start : start + _LONGEST_LABEL - 2]
            short[at] = literal(
                "…" * (start > 0) + part + "…" * (start + len(part) < len(texts[at]))
            )
    return [
        f"{label} ({at + 1})" if short.count(label) > 1 else label for at, label in enumerate(short)
    ]


def _style(colour: str, marker: str, dashes: object) -> dict[str, Any]:
    return {"color": colour, "marker": marker, "linestyle": dashes}
