"""TOML text, with a guard against keys on which the parser would take minutes."""

import re
import tomllib
import unicodedata
from typing import Any

from mmassoc.errors import InputError

MAX_KEY_PARTS = 32
MAX_KEY_LENGTH = 1_000

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_KEY_PARTS}}}")


def parse_toml(text: str) -> dict[str, Any]:
    """The document, or an InputError that names the line."""
    _refuse_deep_keys(text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = _hint(text, str(error))
        raise InputError(f"this is not valid TOML: {shortened(str(error), 300)}{hint}") from None


def parse_value(text: str) -> object:
    """A value as TOML would read it, or else the text itself."""
    try:
        return parse_toml(f"value = {text}")["value"]
    except InputError:
        pass
    try:
        return float(text)  # .5 is no TOML
    except ValueError:
        return text.strip()


def shortened(text: str, length: int = 80) -> str:
    """Without its middle, if it would flood a message."""
    return text if len(text) <= length else f"{text[: length // 2]}...{text[-length // 2 :]}"


def _hint(text: str, message: str) -> str:
    """Names what word processors and web pages put in, which looks right on the screen."""
    if place := re.search(r"line (\d+), column (\d+)\)$", message):
        line = text.split("\n")[int(place[1]) - 1]
        character = line[int(place[2]) - 1 :][:1]
        if not character.isascii():
            name = unicodedata.name(character, "special character").lower()
            return f". There is a {name} there, which TOML allows only inside plain quotation marks"
    return ". In a path, write / for \\" if "\\" in text else ""


def _refuse_deep_keys(text: str) -> None:
    bare = _STRING_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    if found := _DEEP_KEY.search(bare):
        line = bare.count("\n", 0, found.start()) + 1
        raise InputError(f"the key on line {line} has more than {MAX_KEY_PARTS} dotted parts")
