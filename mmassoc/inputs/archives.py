"""A look into a file that may be no table, before a reader is chosen for it."""

import contextlib
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from mmassoc.errors import InputError

_HEAD_BYTES = 4096
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


def first_bytes(path: Path) -> bytes:
    """Without gzip, a byte-order mark or UTF-16's zeros. None of a pipe, lest it be used up."""
    start = b""
    with contextlib.suppress(*_DAMAGE):  # the reader of tables reports these
        if path.is_file():
            with path.open("rb") as stream:
                start = stream.read(_HEAD_BYTES)
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as unpacked:
                start = unpacked.read(_HEAD_BYTES)
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")


def archive_names(path: Path) -> list[str]:
    """The files in a zip archive; none for any other file."""
    if first_bytes(path).startswith(b"PK\x03\x04"):
        with contextlib.suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
            return [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
    return []


@contextlib.contextmanager
def opened_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    with reporting_damage(path), zipfile.ZipFile(path) as archive:
        yield archive


@contextlib.contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged or cut short: {error}") from None
