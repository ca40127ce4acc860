"""Where users stand, as a file of positions or a coverage map lists them."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mmassoc.inputs.columns import SpotKeys
from mmassoc.inputs.places.coordinates import POSITIONS, read_coordinates, read_placed
from mmassoc.inputs.places.numbers import announce, read_numbers
from mmassoc.inputs.positions import Positions
from mmassoc.inputs.tables.fields import Field, Request
from mmassoc.inputs.tables.table import Table
from mmassoc.model.arrays import Flags, Floats, Integers

WEIGHT = Field("weight", "weight_column", usual="weights", last_resort="users|population")
SPOT_ID = Field("identifier", None, (), "id|(spot|point|user|ue|rx|receiver)_?(id|name)", "name")


@dataclass(frozen=True, eq=False, kw_only=True)
class Spots:
    """Every array is by spot. Columns that the file lacks are None.

    Attributes:
        place: Names a spot in a message.
        grid: The shape of the array that the spots came in, if any.
        rows: Where each stood among all that were listed, from 0. None until some are dropped.
    """

    place: Callable[[int], str]
    weight: Floats
    x: Floats | None = None
    y: Floats | None = None
    latitude: Floats | None = None
    longitude: Floats | None = None
    ids: NDArray[np.object_] | None = None
    grid: tuple[int, ...] = ()
    rows: Integers | None = None

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def coordinates(self) -> dict[str, Floats]:
        """By position key, and empty if the spots are not placed."""
        if self.x is not None and self.y is not None:
            return {"x": self.x, "y": self.y}
        if self.latitude is not None and self.longitude is not None:
            return {"latitude": self.latitude, "longitude": self.longitude}
        return {}

    @property
    def positions(self) -> Positions | None:
        return Positions.of_columns(self.coordinates, self.place)

    @property
    def listed_rows(self) -> Integers:
        return np.arange(len(self)) if self.rows is None else self.rows

    def kept(self, wanted: Flags) -> Self:
        """Without the other spots."""
        chosen = np.flatnonzero(wanted)
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            name: value[chosen]
            for name, value in (values | {"rows": self.listed_rows}).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self, place=lambda row: self.place(int(chosen[row])), grid=(), **arrays)


def read_spots(
    path: Path, keys: SpotKeys, code_page: str | None, *, may_lack: bool = False
) -> Spots:
    """A file of user positions. If it `may_lack` some, those are NaN."""
    identifier = replace(SPOT_ID, last_resort="name|label|user|spot|ue")
    placed = Request(
        POSITIONS,
        keys.chosen_columns(),
        [WEIGHT, identifier],
        first_layout_wins=True,
        near_misses=True,
    )
    table, request = read_placed(path, placed, code_page, keys.sheet)
    columns = spot_columns(table, may_lack=may_lack)
    announce(table, request)
    return Spots(**columns)


def spot_columns(table: Table, *, may_lack: bool = False) -> dict[str, Any]:
    """The table's rows, as the keywords of `Spots`."""
    identifier = table.columns.pop(SPOT_ID.name, None)
    return {
        "place": table.place,
        "ids": None if identifier is None else np.array(identifier.texts(), dtype=object),
        "weight": np.ones(len(table)),
        **read_coordinates(table, may_lack=may_lack),
        **read_numbers(table, [WEIGHT.name]),
    }
