"""A policy's parameters, which are its constructor's keywords, and their values as text."""

import contextlib
import inspect
import math
from collections.abc import Mapping

from mmassoc.errors import InputError, suggestion
from mmassoc.policies.base import Policy
from mmassoc.policies.registry import policy_name


def parameter_defaults(policy_class: type[Policy]) -> dict[str, object]:
    """The constructor's keywords."""
    return {
        name: parameter.default
        for name, parameter in inspect.signature(policy_class).parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def constructed(policy_class: type[Policy], arguments: Mapping[str, object]) -> Policy:
    """A new policy. A ValueError counts as bad input if the user gave any arguments."""
    for key, default in parameter_defaults(policy_class).items():
        if default is inspect.Parameter.empty and key not in arguments:
            name = policy_name(policy_class)
            raise InputError(f"{key} has no default; set it as {name}:{key}=VALUE")
    try:
        return policy_class(**arguments)
    except ValueError as error:
        if not arguments:
            raise
        raise InputError(str(error)) from None


def parameter_text(value: object) -> str:
    """A value as it would be typed after `key=`."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def parsed_parameter(key: str, text: str, defaults: Mapping[str, object]) -> object:
    """The value that `key=text` gives a constructor with these defaults."""
    if key not in defaults:
        raise InputError(f"there is no parameter {key!r}. {suggestion(key, defaults)}")
    return _parameter_value(key, text, defaults[key])


def _parameter_value(key: str, text: str, default: object) -> object:
    """The default's type says how to read the text."""
    if isinstance(default, str):
        return text
    if text.startswith("[") and not isinstance(default, bool):
        items = text[1:-1].split(",") if text[1:-1].strip() else []
        if not text.endswith("]"):
            raise InputError(f"{key} must be a list of numbers such as [1,0,-2], not {text!r}")
        return [_parameter_value(f"each of {key}", item.strip(), 0) for item in items]
    value: object = {"true": True, "false": False, "none": None}.get(text.lower(), text)
    for number in (float, int):
        with contextlib.suppress(ValueError):
            value = number(text)
    if isinstance(default, bool):
        if value not in (True, False):
            raise InputError(f"{key} must be true or false, not {text!r}")
        return bool(value)
    not_finite = isinstance(value, float) and not math.isfinite(value)
    if not_finite or (isinstance(default, int | float) and isinstance(value, str | bool)):
        raise InputError(f"{key} must be a finite number, not {text!r}")
    return value
