"""Opens a file that may be compressed, and refuses one that expands without reason."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from mmassoc.catching import caught_warnings
from mmassoc.errors import InputError
from mmassoc.inputs.archives import reporting_damage
from mmassoc.inputs.text import unreadable

BLOCK_BYTES = 2**21
# Any file may expand to the first size, and none past the second. Logs shrink 5 to 20 times.
FREE_EXPANSION, MAX_EXPANSION, MAX_RATIO = 100 * 10**6, 2 * 10**9, 200

_ZIP = b"PK\x03\x04"
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    _ZIP: lambda stored: (archive := zipfile.ZipFile(stored)).open(_members(archive)[0]),
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save it as .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
    **dict.fromkeys(
        [b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n"],
        "a packet capture; export it from Wireshark as CSV",
    ),
}


class File:
    """A table's file, which can be read many times. Its first bytes tell its kind, not its name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with path.open("rb") as stream:
                self._piped = None if path.is_file() else stream.read(FREE_EXPANSION + 1)
        except (OSError, ValueError) as error:
            raise unreadable(path, error) from None
        if len(self._piped or b"") > FREE_EXPANSION:
            raise InputError(f"{path} is a stream of over {FREE_EXPANSION / 1e6:g} MB; save it")
        self.size = path.stat().st_size if self._piped is None else len(self._piped)
        with self.open() as stream:
            self._start = stream.read(8)
            is_zip = self._start.startswith(_ZIP)
            members = _members(zipfile.ZipFile(stream)) if is_zip else []
        for mark, cause in _UNSUPPORTED.items():
            if self._start.startswith(mark):
                raise InputError(f"{path} is {cause}")
        self.check_expansion(sum(member.file_size for member in members))
        self.is_parquet = self._start.startswith(b"PAR1")
        self.is_workbook = any(member.filename == "xl/workbook.xml" for member in members)
        if is_zip and not self.is_workbook and len(members) != 1:
            raise InputError(
                f"{path} is an archive of {len(members)} files, and no .xlsx workbook. "
                "Unpack it, or save it as CSV"
            )
        if not is_zip and self._start.startswith(tuple(_UNPACKERS)):
            for _ in self.blocks():  # unpacking alone meets the limit far sooner than parsing would
                pass

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes as they are stored."""
        stream = self.path.open("rb") if self._piped is None else io.BytesIO(self._piped)
        with reporting_damage(self.path), stream:
            yield stream

    @contextmanager
    def parsing(self, kind: str) -> Iterator[IO[bytes]]:
        """The same, for a library that passes on whatever its parsers raise or warn of."""
        with self.open() as stream, caught_warnings():
            try:
                yield stream
            except (InputError, MemoryError):
                raise
            except Exception as error:
                raise InputError(f"{self.path} cannot be read as {kind}: {error}") from None

    def blocks(self) -> Iterator[bytes]:
        """The bytes, unpacked."""
        with self.open() as stored:
            unpack = next((_UNPACKERS[m] for m in _UNPACKERS if self._start.startswith(m)), None)
            stream = unpack(stored) if unpack else stored
            while block := stream.read(BLOCK_BYTES):
                if unpack:
                    self.check_expansion(stream.tell(), stored.tell())
                yield block

    def check_expansion(self, expanded: int, stored: int | None = None) -> None:
        """Refuse the file if `stored` bytes of it, or else all, become too many."""
        if expanded > min(max(FREE_EXPANSION, MAX_RATIO * (stored or self.size)), MAX_EXPANSION):
            raise InputError(
                f"{self.path} expands past the limit for a compressed file: {MAX_RATIO} times its "
                f"size once over {FREE_EXPANSION / 1e6:g} MB, and {MAX_EXPANSION / 1e9:g} GB in "
                "all. If it is sound, give it as plain CSV"
            )


def _members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [m for m in archive.infolist() if not (m.is_dir() or m.filename.startswith("__MACOSX/"))]
