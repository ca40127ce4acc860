"""The one place where a user's bytes become text."""

import codecs
import io
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import chain
from pathlib import Path

from mmassoc.errors import InputError, warn

Blocks = Callable[[], Iterator[bytes]]
"""Gives a file's content from the start, piece by piece, each time that it is called."""

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRAY_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)
}
_ADVICE = (
    "If names look wrong, save it as UTF-8, or give a CSV file's code page in the scenario: "
    'encoding = "cp1251"'
)


def read_text(path: Path, code_page: str | None = None) -> str:
    """The file's text with \\n for line ends. `code_page` is for files that are not Unicode."""
    try:
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive, not text")
    return b"".join(as_utf8(partial(iter, [content]), path, code_page)()).decode()


def unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}")


def as_utf8(content: Blocks, path: Path, code_page: str | None) -> Blocks:
    """The same content in UTF-8, with \\n for line ends."""

    @cache
    def encoding() -> tuple[str, str]:
        return _encoding(content(), path, code_page)

    def blocks() -> Iterator[bytes]:
        # Learning the encoding takes a pass over the file, which plain ASCII never needs.
        source = content()
        for block in source:
            if not block.isascii() or any(byte in block for byte in b"\0\r\x1a"):
                break
            yield block
        else:
            return
        for text in _decoded(chain([block], source), path, *encoding()):
            if "\0" in text:
                raise InputError(f"{path} is not a text file")
            yield text.replace("\ufeff", "").rstrip("\x1a").encode(errors="replace")

    return blocks


def _decoded(blocks: Iterable[bytes], path: Path, encoding: str, errors: str) -> Iterator[str]:
    try:
        "a".encode(encoding)  # refuses codecs that are not for text, such as zlib
        letters = codecs.getincrementaldecoder(encoding)(errors)
    except (LookupError, ValueError):
        raise InputError(f"encoding {encoding!r} is unknown; try a name like cp1250") from None
    decoder = io.IncrementalNewlineDecoder(letters, translate=True)
    for block in chain(filter(None, blocks), [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except ValueError as error:
            raise InputError(f"{path} is not valid {encoding}: {error}") from None
        has_strays = errors == "surrogateescape" and not text.isascii()
        yield text.translate(_STRAY_AS_WESTERN) if has_strays else text


def _encoding(blocks: Iterator[bytes], path: Path, code_page: str | None) -> tuple[str, str]:
    """The codec, and its treatment of bytes that do not fit."""
    start = next(blocks, b"")
    wide = _wide_encoding(start)
    sound, stray = _utf8_census(chain([start], blocks))
    if wide or not stray:
        return wide or "utf-8", "strict"
    is_marked = start.startswith(codecs.BOM_UTF8)
    if code_page and not is_marked:
        return code_page, "strict"
    if is_marked or sound >= stray:
        count = "one stray byte" if stray == 1 else f"{stray:,} stray bytes"
        warn(f"{path} is UTF-8 but for {count}, read as Windows-1252. {_ADVICE}")
        return "utf-8", "surrogateescape"
    warn(f"{path} is not UTF-8, so it is read as Windows-1252. {_ADVICE}")
    return "cp1252", "replace"


def _utf8_census(blocks: Iterable[bytes]) -> tuple[int, int]:
    """How many characters beyond ASCII are sound UTF-8, and how many bytes are not."""
    decoder = codecs.getincrementaldecoder("utf-8")("ignore")
    sound = stray = 0
    for block in blocks:
        if block.isascii():
            continue
        text = decoder.decode(block)
        stray += len(block) - len(text.encode())
        sound += len(text) - len(text.encode("ascii", "ignore"))
    return sound, stray


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with every Latin letter and digit.
    even_zeros, odd_zeros = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even_zeros, odd_zeros) > min(len(content), 400) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None
