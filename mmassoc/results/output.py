"""Writes JSON and CSV, and puts files in place whole or not at all."""

import contextlib
import csv
import errno
import io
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
    return "".join(map(_csv_line, lines))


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


def _csv_line(cells: Collection[object]) -> str:
    if set(map(type, cells)) <= {int, float}:  # far quicker, for the long tables of scores
        return ",".join(map(repr, cells)) + "\n"
    # Some Pythons quote only the line breaks of their terminator, so it has to hold both kinds.
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\r\n").writerow(map(_inert, cells))
    return stream.getvalue().removesuffix("\r\n") + "\n"


def _inert(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return cell
