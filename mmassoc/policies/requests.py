"""The syntax in which users ask for policies, such as "whittle,mixed:weight=0.3"."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from mmassoc.policies.parameters import parameter_text

_COMMA_BEFORE_SETTING = re.compile(r",(?=\s*\w+\s*=)")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^][=]*])")


class Setting(NamedTuple):
    """One `key=value`. The value stays text, since the parameter's default says how to read it."""

    key: str
    value: str
    text: str  # as it was typed, spaces included


@dataclass(frozen=True)
class ParsedRequest:
    """A request for one policy. `name` may also be `origin/name`, or the path of a tuned policy."""

    name: str
    settings: tuple[Setting, ...] = ()

    @classmethod
    def of(cls, name: str, arguments: Mapping[str, object]) -> Self:
        """The request that gives a policy's constructor these arguments."""
        values = {key: _value_text(value) for key, value in arguments.items()}
        return cls(name, tuple(Setting(key, text, f"{key}={text}") for key, text in values.items()))

    @property
    def text(self) -> str:
        return ":".join([self.name, *(setting.text for setting in self.settings)])

    @property
    def name_without_origin(self) -> str:
        return self.name.rpartition("/")[2]

    def sets(self, key: str) -> bool:
        return any(setting.key == key for setting in self.settings)


def parse_list(text: str) -> list[ParsedRequest]:
    """Requests with commas between them."""
    parts = _COMMA_OUTSIDE_BRACKETS.split(with_colons(text))
    return [parse_one(part) for part in parts if part.strip()]


def parse_one(text: str) -> ParsedRequest:
    """A name, and settings that each follow a colon."""
    name, *settings = (part.strip() for part in text.split(":"))
    return ParsedRequest(name, tuple(map(_parse_setting, settings)))


def with_colons(text: str) -> str:
    """A comma before `key=` goes on with the settings of the same policy, as a colon does."""
    return _COMMA_BEFORE_SETTING.sub(":", text)


def _parse_setting(text: str) -> Setting:
    key, _, value = text.partition("=")
    return Setting(key.strip(), value.strip(), text)


def _value_text(value: object) -> str:
    return f"[{','.join(map(str, value))}]" if isinstance(value, list) else parameter_text(value)
