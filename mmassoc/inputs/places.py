"""Tables of places: site lists, user positions and coverage maps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc.inputs.columns import SiteKeys, SpotKeys
from mmassoc.inputs.numerals import plain_numerals
from mmassoc.inputs.table import read_table
from mmassoc.inputs.text import read_text
from mmassoc.model.arrays import Floats

StationEntries = dict[str, dict[str, Any]]
"""Each station's keys, by the place to name in a message about it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Spots:
    """Where users stand. Columns that the file lacks are None; `place(row)` names a row."""

    place: Callable[[int], str]
    weight: Floats
    x: Floats | None = None
    y: Floats | None = None
    latitude: Floats | None = None
    longitude: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Coverage(Spots):
    """Spots with their path loss in dB, by (spot, station). NaN is no path."""

    station_names: list[str]
    loss_db: Floats


def read_sites(
    path: Path, keys: SiteKeys, code_page: str | None, *, deployed: bool = False
) -> StationEntries:
    """A site list. Positions and radio columns are read if it is `deployed`, or has no rates."""
    optional = ["name", "cost", "channels", "blockage"]
    if deployed or "rate" not in read_text(path, code_page)[:300].lower():
        optional += ["rate", "data_rate", "power_dbm", "gain_db", "height_m", "bias_db"]
        table = read_table(path, [["x", "y"], ["latitude", "longitude"]], optional, code_page)
    else:
        table = read_table(path, [["rate"], ["data_rate"]], optional, code_page)
    numeric = [name for name in table.columns if name != "name"]
    columns: dict[str, list[Any]] = dict(table.columns)
    for name, numerals in plain_numerals(table, numeric, whole=["channels"]).items():
        columns[name] = [float(numeral) for numeral in numerals]
    return {
        table.place(row): {name: cells[row] for name, cells in columns.items()}
        for row in range(len(table.lines))
    }


def read_spots(path: Path, keys: SpotKeys, code_page: str | None) -> Spots:
    """A file of user positions."""
    table = read_table(path, [["x", "y"], ["latitude", "longitude"]], ["weight"], code_page)
    columns = {
        name: np.array(numerals, dtype=float)
        for name, numerals in plain_numerals(table, table.columns).items()
    }
    return Spots(place=table.place, **{"weight": np.ones(len(table.lines))} | columns)


def read_coverage(
    path: Path, station_names: Sequence[str] | None, code_page: str | None
) -> Coverage:
    """A coverage map. Without `station_names`, every other column is a station's."""
    header, *rows = [line.split(",") for line in read_text(path, code_page).splitlines()]
    values = np.array([[float(cell or "nan") for cell in row] for row in rows])
    columns = dict(zip(header, values.T, strict=True))
    spots = {name: columns.pop(name) for name in ("x", "y", "weight") if name in columns}
    names = list(station_names or columns)
    return Coverage(
        place=lambda row: f"{path}, row {row + 2}",
        station_names=names,
        loss_db=np.column_stack([columns[name] for name in names]),
        **{"weight": np.ones(len(rows))} | spots,
    )
