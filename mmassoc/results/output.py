"""Writes JSON and CSV, and puts files in place whole or not at all."""

import contextlib
import csv
import errno
import json
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from mmassoc.errors import RunError

PARTIAL = ".partial"
UNSUPPORTED = {errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}
"""How a file system says that it lacks an operation."""

_FORMULA = re.compile(r"\s*[-=+@\t\r]")


def json_text(document: object) -> str:
    """Strict JSON, indented, with each list of numbers on one line."""
    return _indented(document, "") + "\n"


def csv_text(rows: Sequence[Mapping[str, object]]) -> str:
    """None becomes an empty cell; text that a spreadsheet would run gets a leading apostrophe."""
    return cells_text([rows[0], *(row.values() for row in rows)])


def cells_text(lines: Iterable[Collection[object]]) -> str:
    """The same for lines of cells, the headings first."""
    # Some Pythons quote only the line breaks of their terminator, so it has to hold both kinds.
    writer = csv.writer(_Echo(), lineterminator="\r\n")

    def line(cells: Collection[object]) -> str:
        if set(map(type, cells)) <= {int, float}:  # far quicker, for the long tables of scores
            return ",".join(map(repr, cells))
        inert = [_inert(cell) if isinstance(cell, str) else cell for cell in cells]
        return str(writer.writerow(inert)).removesuffix("\r\n")

    return "".join(line(cells) + "\n" for cells in lines)


def write_atomically(path: Path, content: str | bytes) -> None:
    """After a crash or a full disk, `path` has its old content or the new, never a part."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            _sync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise RunError(
            f"cannot write {path}: {error.strerror}. What was saved before is intact; "
            "run the same command again to go on"
        ) from None


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise


def _indented(value: object, margin: str) -> str:
    inner = margin + "  "
    if isinstance(value, Mapping) and value:
        items = [f"{json.dumps(key)}: {_indented(item, inner)}" for key, item in value.items()]
        brackets = "{}"
    elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        items, brackets = [_indented(item, inner) for item in value], "[]"
    else:
        return json.dumps(value, allow_nan=False)
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{margin}{brackets[1]}"


class _Echo:
    """A stream that makes a CSV writer return each line."""

    write = staticmethod(str)


def _inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text
