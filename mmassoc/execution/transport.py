"""Copies a policy, and carries it to another process, even if its class lives in a notebook."""

import copy
import io
import linecache
import marshal
import pickle
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from mmassoc.errors import PolicyError
from mmassoc.policies.base import Policy
from mmassoc.policies.faults import ContractError


def copied(policy: Policy) -> Policy:
    """A deep copy of whatever either `deepcopy` or cloudpickle can handle."""
    try:
        return _copy(policy)  # type: ignore[no-any-return]
    except Exception as error:
        raise ContractError(
            f"{_culprit(policy, _copy)} cannot be copied ({_reason(error)}), and each replication "
            "plays a fresh copy. Create or load it in start(), and keep only a path or plain data"
        ) from None


def master_copy(policy: Policy) -> Policy:
    """A copy from which others can be made.

    Some objects drop parts of themselves when copied, and cannot be copied a second time, as
    Stable-Baselines3's VecNormalize does. Then the master shares what the original holds.
    """
    master = copied(policy)
    try:
        _copy(master)
    except Exception:
        return copy.copy(policy)
    return master


def pack(policy: Policy) -> bytes:
    try:
        return _pickled(policy)
    except Exception as error:
        raise ContractError(
            f"{_culprit(policy, _pickled)} cannot be sent to a worker process ({_reason(error)}). "
            "Create or load it in start(), or run with one job"
        ) from None


def unpack(packed: bytes) -> Policy:
    try:
        return pickle.loads(packed)  # type: ignore[no-any-return]
    except Exception as error:
        raise ContractError(
            f"a worker process cannot rebuild it ({_reason(error)}). Install what it imports "
            "where the workers run, or run with one job"
        ) from None


def can_travel(policy: Policy) -> bool:
    try:
        _pickled(policy)
    except Exception:
        return False
    return True


def pack_task(task: object) -> bytes:
    """Work for another process. The policies in it must be able to travel."""
    return _pickled(task)


def unpack_task(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise PolicyError(
            f"a worker process cannot rebuild the policies ({_reason(error)}). Install what they "
            "import where the workers run, or run with one job"
        ) from None


def _copy(value: object) -> Any:
    try:
        return copy.deepcopy(value)
    except Exception:  # modules, streams, tensors that are part of a graph
        stream = io.BytesIO()
        pickler = _CodeSharingPickler(stream)
        pickler.dump(value)
        return _CodeSharingUnpickler(stream.getvalue(), pickler.shared).load()


def _pickled(value: object) -> bytes:
    stream = io.BytesIO()
    _TravelPickler(stream).dump(value)
    return stream.getvalue()


def _culprit(policy: Policy, attempt: Callable[[object], object]) -> str:
    for name, value in vars(policy).items():
        try:
            attempt(value)
        except Exception:
            return f"its attribute {name!r}"
    return "something that it uses"


def _reason(error: Exception) -> str:
    if isinstance(error, RecursionError) or isinstance(error.__cause__, RecursionError):
        return "it is nested too deeply"
    text = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {text}" if isinstance(error, KeyError) or not text else text


class _CodeSharingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves code in place. Unpickled here, a class would get frozen copies of its globals."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.shared: dict[int, object] = {}

    def persistent_id(self, value: object) -> int | None:
        if not isinstance(value, type | FunctionType | ModuleType):
            return None
        self.shared[id(value)] = value
        return id(value)


class _CodeSharingUnpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, shared: dict[int, object]) -> None:
        super().__init__(io.BytesIO(pickled))
        self.shared = shared

    def persistent_load(self, key: int) -> object:
        return self.shared[key]


class _TravelPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle drops the file names of code; an author's traceback needs them, and the lines."""

    def reducer_override(self, value: object) -> object:
        if isinstance(value, CodeType):
            return _restore_code, (marshal.dumps(value), linecache.getlines(value.co_filename))
        return super().reducer_override(value)


def _restore_code(marshalled: bytes, lines: list[str]) -> CodeType:
    code: CodeType = marshal.loads(marshalled)
    linecache.cache[code.co_filename] = (0, None, lines, code.co_filename)
    return code
