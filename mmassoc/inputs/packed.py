"""Columns of numbers as short text, so that a million links fit in a result's JSON.

A column is NumPy's name for a little-endian type, a colon, and the values' bytes in Base64. The
type is the narrowest that holds every value exactly.
"""

import base64

import numpy as np

from mmassoc.model.arrays import Floats, Integers

_TYPES = ["u1", "u2", "f4", "f8"]


def packed(values: Floats | Integers) -> str:
    """The values as text. An array of several dimensions is read row by row."""
    for kind in _TYPES:
        with np.errstate(all="ignore"):
            narrow = values.astype(f"<{kind}")
        if narrow.astype(values.dtype).tobytes() == values.tobytes():
            break
    return f"{kind}:{base64.b64encode(narrow.tobytes()).decode()}"


def unpacked(text: object) -> Floats:
    """The values again. Raises ValueError unless the text is a column of finite numbers."""
    kind, _, content = str(text).partition(":")
    if kind not in _TYPES:
        raise ValueError("it is no packed column")
    values = np.frombuffer(base64.b64decode(content, validate=True), f"<{kind}")
    if not np.isfinite(values).all():
        raise ValueError("it holds a number that is not finite")
    return values.astype(np.float64)
