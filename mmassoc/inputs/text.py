"""The one place where a user's bytes become text."""

import codecs
from pathlib import Path

from mmassoc.errors import InputError, warn

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def read_text(path: Path, code_page: str | None = None) -> str:
    """The file's text with \\n for line ends. `code_page` is for files that are not Unicode."""
    try:
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive, not text; save it as CSV")
    text = _decoded(content, path, code_page)
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def _decoded(content: bytes, path: Path, code_page: str | None) -> str:
    encoding = _unicode_encoding(content)
    if encoding is None:
        try:
            return content.decode("utf-8")
        except UnicodeDecodeError:
            encoding = code_page or "cp1252"
        if code_page is None:
            warn(
                f"{path} is not UTF-8, so it is read as Windows-1252. If names look wrong, save "
                'it as UTF-8, or give a CSV file\'s code page in the scenario: encoding = "cp1251"'
            )
            return content.decode(encoding, errors="replace")
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"encoding {encoding!r} is unknown; try a name like cp1250") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid {encoding}: {error}") from None


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with every Latin letter and digit.
    even_zeros, odd_zeros = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even_zeros, odd_zeros) > min(len(content), 400) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None
