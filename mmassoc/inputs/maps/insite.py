"""A coverage map as Wireless InSite writes it: a .p2m file for each transmitter.

A comment names the columns, as in `# <X(m)> <Y(m)> <Z(m)> <Distance(m)> <PathLoss(dB)>`. Each row
starts with one more, the receiver's number.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.archives import first_bytes
from mmassoc.inputs.maps.coverage import Coverage, paired, pivoted
from mmassoc.inputs.places.spots import Spots
from mmassoc.inputs.tables.table import ColumnReading, TableReading
from mmassoc.inputs.text import read_text
from mmassoc.model.arrays import Floats

_HEADER = re.compile(r"<\s*X\s*\(m\)\s*>\s*<\s*Y\s*\(m\)\s*>\s*<\s*Z\s*\(m\)\s*>.*", re.IGNORECASE)
_QUANTITY = re.compile(r"path\s*(loss|gain).*\(db\)", re.IGNORECASE)
_TRANSMITTER = re.compile(r"\.(t\d+_\d+)\.r\d+\.")
_NO_PATH_DB = 250


def is_insite(path: Path) -> bool:
    return path.suffix == ".p2m" or bool(_HEADER.search(first_bytes(path).decode("latin-1")))


def read_insite(paths: Sequence[Path], names: Sequence[str] | None) -> Coverage:
    """Listed stations go with the transmitters by name, or else in the order of the files."""
    files = [_read(path) for path in paths]
    links = np.concatenate([rows for rows, _ in files])
    lines = np.concatenate([numbers for _, numbers in files])
    file_of = np.repeat(np.arange(len(paths)), [len(rows) for rows, _ in files])
    rows = Spots(
        place=lambda row: f"{paths[file_of[row]]}, row {lines[row]}",
        weight=np.ones(len(links)),
        x=links[:, 0],
        y=links[:, 1],
    )
    own = [found[1] if (found := _TRANSMITTER.search(p.name)) else p.stem for p in paths]
    coverage = pivoted(rows, links[:, :3], [own[at] for at in file_of.tolist()], links[:, 3])
    return paired(coverage, names)


def _read(path: Path) -> tuple[Floats, list[int]]:
    """Rows of x, y, z and the path loss, and the line of each."""
    text = read_text(path)
    header = _HEADER.search(text)
    headings = [
        heading.strip() for heading in re.findall("<([^<>]*)>", header[0] if header else "")
    ]
    if not (headings and (quantity := _QUANTITY.fullmatch(headings[-1]))):
        has = f"holds {' and '.join(headings[4:])}" if headings[4:] else "has no such header"
        raise InputError(
            f"{path}: of Wireless InSite's files, a coverage map is one of path loss or path gain, "
            f"headed <X(m)> <Y(m)> <Z(m)> <Distance(m)> <PathLoss(dB)>. This one {has}"
        )
    rows, lines = [], []
    for line, content in enumerate(text.split("\n"), start=1):
        if cells := content.partition("#")[0].split():
            try:
                numbers = list(map(float, cells))
            except ValueError:
                numbers = []
            if len(numbers) != len(headings) + 1:
                raise InputError(
                    f"{path}, row {line}: it must have {len(headings) + 1} numbers, which are the "
                    f"receiver's own and {', '.join(headings)}"
                )
            rows.append((*numbers[1:4], numbers[-1]))
            lines.append(line)
    if not rows:
        raise InputError(f"{path}: there are no rows below the header")
    links = np.array(rows)
    links[:, 3] *= -1 if quantity[1].lower() == "gain" else 1
    links[links[:, 3] >= _NO_PATH_DB, 3] = np.nan
    columns = [
        *(ColumnReading(axis, headings[at], "m") for at, axis in enumerate("xy")),
        ColumnReading("path_loss", headings[-1], f"dB, with {_NO_PATH_DB} for no path"),
    ]
    TableReading(str(path), "Wireless InSite", columns, len(rows), {}, []).announce()
    return links, lines
