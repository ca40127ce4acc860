"""Reads packed columns: numbers as short text, so that a million links fit in a result's JSON.

A column is NumPy's name for a little-endian type, a colon, and the values' bytes in Base64. The
type is the narrowest that holds every value exactly. `results/scenarios.py` writes them.
"""

import base64
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mmassoc.errors import InputError
from mmassoc.model import limits
from mmassoc.model.arrays import Floats

PACKED_TYPES = ["u1", "u2", "f4", "f8"]  # narrowest first


def unpacked(text: object) -> Floats:
    """The values. Raises ValueError unless the text is a column of finite numbers."""
    kind, _, content = str(text).partition(":")
    if kind not in PACKED_TYPES:
        raise ValueError("it is no packed column")
    values = np.frombuffer(base64.b64decode(content, validate=True), f"<{kind}")
    if not np.isfinite(values).all():
        raise ValueError("it holds a number that is not finite")
    return values.astype(np.float64)


PackedColumn = Annotated[Any, BeforeValidator(unpacked)]
"""The type of such a key in a `Section`."""


def require_counts(columns: Mapping[str, Floats]) -> None:
    """Raise an InputError unless each column could count or number stations."""
    for key, values in columns.items():
        if ((values < 0) | (values > limits.MAX_STATIONS) | (values % 1 != 0)).any():
            raise InputError(f"{key} must be whole numbers from 0 to {limits.MAX_STATIONS:,}")
