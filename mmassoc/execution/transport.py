"""Carries a policy to another process, even one whose class lives in a notebook or a loose file."""

import io
import linecache
import marshal
import pickle
from types import CodeType

import cloudpickle

from mmassoc.policies.base import Policy


def pack(policy: Policy) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream).dump(policy)
    return stream.getvalue()


def unpack(packed: bytes) -> Policy:
    policy: Policy = pickle.loads(packed)
    return policy


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle drops the file names of code; an author's traceback needs them, and the lines."""

    def reducer_override(self, value: object) -> object:
        if isinstance(value, CodeType):
            return _restore_code, (marshal.dumps(value), linecache.getlines(value.co_filename))
        return super().reducer_override(value)


def _restore_code(marshalled: bytes, lines: list[str]) -> CodeType:
    code: CodeType = marshal.loads(marshalled)
    linecache.cache[code.co_filename] = (0, None, lines, code.co_filename)
    return code
