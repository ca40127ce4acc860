"""What every section of a scenario file shares: strict keys, and forgiving numbers."""

import contextlib
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _unquoted(value: object) -> object:
    """Lets `minislots = "20"` through."""
    if isinstance(value, str):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value)
    return value


def _whole(value: object) -> object:
    """Lets `slots = 1e6` through."""
    number = _unquoted(value)
    if isinstance(number, float):
        return int(number) if number.is_integer() else value
    return number


Whole = Annotated[int, BeforeValidator(_whole)]
Real = Annotated[float, BeforeValidator(_unquoted)]
Text = Annotated[str, Field(pattern=r"\S")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)

    def given(self, *keys: str) -> dict[str, Any]:
        """Those of the keys that the file sets, so that the model's defaults fill the rest."""
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
