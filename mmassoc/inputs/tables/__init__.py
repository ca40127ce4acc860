"""The one reader of tables: logs, site lists, user positions and coverage maps.

`reader` opens a file of any format, finds its header, and cuts out the wanted columns. `numerals`
and `stamps` have the rules that turn one cell into a value, and `arrow` gives the same values in
bulk for the plain cells of large files.
"""

from importlib import import_module
from typing import TYPE_CHECKING


class _OnFirstUse:
    """Stands for `arrow`, because a small file is read sooner than pyarrow is imported."""

    def __getattr__(self, name: str) -> object:
        return getattr(import_module(f"{__name__}.arrow"), name)


if not TYPE_CHECKING:
    arrow = _OnFirstUse()
